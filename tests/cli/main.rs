//! The `burlap` command, end to end.

mod batch;
#[cfg(unix)]
mod bench;
#[cfg(target_os = "linux")]
mod checkpoints;
mod dialects;
mod drawings;
mod explore;
mod fractran;
mod harness;
mod languages;
mod limits;
#[cfg(unix)]
mod neighbours;
mod pnml;
#[cfg(target_os = "linux")]
mod ranks;
#[cfg(unix)]
mod rec;
mod repl;
mod run;
mod screen;
mod shortcuts;
#[cfg(unix)]
mod terminal;
#[cfg(target_os = "linux")]
mod window;
