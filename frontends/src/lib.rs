//! The languages of [burlap](https://docs.rs/burlap): text in, machine out; machine state in, text out.
//!
//! **Internal.** Nothing here is stable: use the `burlap` crate, which pins this one to its own version.

pub mod explore;
pub mod language;
pub mod modal;
pub mod rejoice;
pub mod run;
