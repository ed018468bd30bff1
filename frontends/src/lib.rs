//! The languages of [burlap](https://docs.rs/burlap). Each *frontend* reads a language's text, loads it onto one of the
//! machines of the engine crate, and prints that machine's state in the language's own terms.
//!
//! A language is a value that holds its own options. It implements a trait for each thing that can be done with it:
//! [`run::Runnable`] to run a program, [`step::Steppable`] for the stepper and the REPL, [`explore::Explorable`] to
//! visit every way in which a program can run, and [`convert::Convertible`] to write it for other tools.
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
