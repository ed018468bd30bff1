//! These tests run the built `burlap` command from end to end, as a user would, and check its output, its files and its
//! exit code. Each module covers one subcommand, language or concern, and `harness` runs the binary in a scratch
//! folder.
//!
//! The tests that need an outside program, such as tmux or Chromium, run only with `-- --include-ignored`.

mod batch;
#[cfg(unix)]
mod bench;
#[cfg(target_os = "linux")]
mod blocking;
#[cfg(target_os = "linux")]
mod checkpoints;
#[cfg(target_os = "linux")]
mod claims;
mod dialects;
mod drawings;
mod explore;
mod fractran;
mod harness;
mod languages;
mod limits;
#[cfg(unix)]
mod manual;
#[cfg(unix)]
mod neighbours;
mod notes;
mod outputs;
mod page;
mod pnml;
mod pnml_editors;
#[cfg(target_os = "linux")]
mod ranks;
#[cfg(unix)]
mod rec;
#[cfg(unix)]
mod rec_includes;
#[cfg(all(target_os = "linux", feature = "cluster"))]
mod recipes;
mod repl;
mod run;
mod screen;
#[cfg(all(target_os = "linux", feature = "cluster"))]
mod shares;
mod shortcuts;
#[cfg(target_os = "linux")]
mod signals;
mod slips;
#[cfg(unix)]
mod terminal;
#[cfg(target_os = "linux")]
mod window;
