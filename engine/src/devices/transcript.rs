//! The devices of a move in a search, where printing is part of the state and nothing else may happen.

use std::path::Path;

use super::files::import;
use super::interface::Devices;
use crate::base::{Guard, Source, Stop};

pub struct Transcript<'a> {
    pub output: String,
    /// Files are taken not to change during a search, so reading one is no effect, and needs no actor.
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
        // It is copied into the state, and that into the search.
        self.guard.room_for(3 * (self.output.len() + text.len()) as u64)?;
        self.output.push_str(text);
        Ok(())
    }

    fn import(&mut self, name: &str) -> Result<Option<Source>, Stop> {
        import(name, self.imports, self.guard)
    }
}
