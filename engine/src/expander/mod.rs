//! The macro expander that runs Nimic (`docs/nimic.md`).
//!
//! A program is one term: a *symbol*, or a *group* of terms in parentheses. A *macro* replaces a term that matches its
//! pattern with its filled template, and the run ends when the term is *stuck*, which means that no macro applies. The
//! *primitives* are built-in macros, and one of them defines new macros.
//!
//! `machine` finds and takes the steps. `compile` turns patterns and templates into code, `index` finds the macros that
//! could match a term, `operators` regroups a term around its infix operators, and `term` prints.

mod compile;
mod index;
mod machine;
mod operators;
mod term;

pub use self::compile::{Macro, MacroAction};
pub use self::machine::Expander;
pub use self::operators::pack;
pub use self::term::text;
