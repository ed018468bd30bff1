//! The `burlap` command, end to end.

mod batch;
#[cfg(unix)]
mod bench;
mod explore;
mod harness;
mod languages;
mod limits;
#[cfg(unix)]
mod neighbours;
mod repl;
mod run;
mod screen;
#[cfg(unix)]
mod terminal;
#[cfg(target_os = "linux")]
mod window;
