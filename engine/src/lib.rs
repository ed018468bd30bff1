//! The machines behind [burlap](https://docs.rs/burlap), a term- and multiset-rewriting engine.
//!
//! A *machine* holds the state of a loaded program and takes its steps. This crate parses no language: the crate
//! `burlap-frontends` reads a program and builds the machine for it.
//!
//! | Module | Job |
//! |---|---|
//! | [`base`] | Limits, reasons to stop, source text and diagnostics |
//! | [`machine`] | The interface that every machine has, and the switches of the fast paths |
//! | [`store`] | The terms that the machines share |
//! | [`devices`] | A program's input, output, files and screen |
//! | [`rewrite`] | Term rewriting, for Modal and REC |
//! | [`multiset`] | Multiset rewriting, for Rejoice and FRACTRAN |
//! | [`stack`], [`peephole`] | The stack machines of Caternary and Mogun, and Caternary's optimizer |
//! | [`expander`] | Macro expansion, for Nimic |
//! | [`explore`], [`net`] | The search of every state that a program can reach, and Petri nets |
//!
//! **Internal.** Nothing here is stable: use the `burlap` crate, which pins this one to its own version.

pub mod base;
pub mod devices;
pub mod expander;
pub mod explore;
#[cfg(feature = "jit")]
mod jit;
pub mod machine;
pub mod multiset;
pub mod net;
pub mod peephole;
pub mod rewrite;
pub mod stack;
pub mod store;

pub use dashu_int::ops;
pub use dashu_int::{IBig, UBig};
// The `burlap` crate derives the JSON of its reports through this, also without the feature that gives it `serde`.
pub use serde;
