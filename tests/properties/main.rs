//! These property tests check burlap's first rule on random programs: a fast path never changes a status, result,
//! output or step count, and a shortcut of the explorer never gives a wrong verdict.
//!
//! A test compares burlap with something simpler: the reference engine, which follows a language's specification step
//! by step, or a small model that is written in the test's own file. The modules named `*_programs` and `rec_systems`
//! generate the programs, and `harness` runs and compares them. Each random program comes from a fixed seed, so a
//! failure can be repeated.
//!
//! `BURLAP_CASES=100 cargo test --release --test properties` runs a hundred times as many cases.

mod call_programs;
mod calls;
mod caternary;
mod constructs;
mod decide;
mod explore;
mod harness;
mod modal;
mod modal_programs;
mod mogun;
mod nests;
mod nets;
mod nimic;
mod notes;
mod ordinary_programs;
mod parsers;
mod pnml;
mod rec;
mod rec_systems;
mod rec_wide_rules;
mod rejoice;
mod rejoice_programs;
mod rule_tables;
mod scaling;
mod sizes;
mod sweeps;
mod tree;
