//! The devices that a program has while a search explores all the ways in which it can run.
//!
//! A search tries many moves from each state, so no move may have a real effect. What a move prints is collected here,
//! to become part of the next state. Imports are allowed, and every other device is refused.

use std::path::Path;

use super::files::import;
use super::interface::Devices;
use crate::base::{Guard, Source, Stop};

/// Devices that collect what is printed, and can read files.
pub struct Transcript<'a> {
    /// The text that has been printed so far.
    pub output: String,
    /// The folder that imports are relative to, or None if they are refused. Files are taken not to change during a
    /// search, so reading one is no effect, and needs no I/O actor.
    imports: Option<&'a Path>,
    guard: &'a Guard,
}

impl<'a> Transcript<'a> {
    pub fn new(imports: Option<&'a Path>, guard: &'a Guard) -> Self {
        Self { output: String::new(), imports, guard }
    }
}

impl Devices for Transcript<'_> {
    fn refusal(&self, register: &str, device: &str) -> Stop {
        Stop::fault(format!("a program that is explored cannot use {device}, as `{register}` does here"))
    }

    fn print(&mut self, text: &str) -> Result<(), Stop> {
        // The output will exist three times: here, in the state, and in the search's copy of the state.
        self.guard.room_for(3 * (self.output.len() + text.len()) as u64)?;
        self.output.push_str(text);
        Ok(())
    }

    fn import(&mut self, name: &str) -> Result<Option<Source>, Stop> {
        import(name, self.imports, self.guard)
    }
}
