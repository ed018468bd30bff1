//! The languages of [burlap](https://docs.rs/burlap): text in, machine out; machine state in, text out.
//!
//! A language is a value that holds its own options. It implements those that it has a use for of [`run::Runnable`],
//! [`step::Steppable`], [`explore::Explorable`] and [`convert::Convertible`].
//!
//! **Internal.** Nothing here is stable: use the `burlap` crate, which pins this one to its own version.

pub mod caternary;
pub mod convert;
pub mod explore;
pub mod fractran;
pub mod modal;
pub mod mogun;
mod net_twins;
pub mod nimic;
pub mod pnml;
mod primes;
pub mod rec;
pub mod rejoice;
pub mod run;
mod spelling;
pub mod step;
pub mod step_view;
