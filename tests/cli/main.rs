//! The `burlap` command, end to end.

mod batch;
#[cfg(unix)]
mod bench;
mod explore;
mod harness;
mod languages;
mod limits;
mod run;
mod screen;
#[cfg(target_os = "linux")]
mod window;
