//! Seeded property tests: every fast path against the reference engine, on random programs.
//!
//! `BURLAP_CASES=100 cargo test --release --test properties` runs a hundred times as many.

mod call_programs;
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
mod parsers;
mod pnml;
mod rec;
mod rec_systems;
mod rec_wide_rules;
mod rejoice;
mod rejoice_programs;
mod scaling;
mod sizes;
mod sweeps;
mod tree;
