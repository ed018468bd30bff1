//! The `burlap` command, end to end.

mod harness;
mod languages;
mod limits;
mod run;
