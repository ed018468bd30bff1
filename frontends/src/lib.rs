//! The languages of [burlap](https://docs.rs/burlap): text in, machine out; machine state in, text out.
//!
//! **Internal.** Nothing here is stable: use the `burlap` crate, which pins this one to its own version.

pub mod caternary;
pub mod dialogue;
pub mod explore;
pub mod language;
pub mod modal;
pub mod mogun;
pub mod nimic;
pub mod rejoice;
pub mod run;
pub mod scene;
