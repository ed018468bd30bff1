//! Texts that have a name for messages: programs, rules, events and hosts.

use crate::error::Error;
use burlap_engine::base::{self, Guard, Limits};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

/// A decoded text, with the name that errors give it. Cloning it copies nothing.
#[derive(Clone, Debug)]
pub struct Source(pub(crate) Arc<base::Source>);

impl Source {
    /// A text that the caller has already. Any line ends will do.
    pub fn new(name: &str, text: &str) -> Self {
        Self(Arc::new(base::Source::new(name, text)))
    }

    /// Reads a file, if it fits well within `max_memory` bytes.
    ///
    /// # Errors
    /// If it cannot be read, is too large, or is neither UTF-8, UTF-16 nor XML in the encoding that it declares.
    pub fn open(path: impl AsRef<Path>, max_memory: u64) -> Result<Self, Error> {
        base::Source::open(path.as_ref(), &within(max_memory)).map(Arc::new).map(Self).map_err(Error::of)
    }

    /// Reads a stream to its end.
    ///
    /// # Errors
    /// As for [`Self::open`].
    pub fn read(name: &str, reader: impl Read, max_memory: u64) -> Result<Self, Error> {
        base::Source::read(name, reader, &within(max_memory)).map(Arc::new).map(Self).map_err(Error::of)
    }

    /// The text, with `\n` for every line end.
    pub fn text(&self) -> &str {
        self.0.text()
    }

    /// The name that errors give it.
    pub fn name(&self) -> &str {
        self.0.name()
    }
}

fn within(memory: u64) -> Arc<Guard> {
    Guard::new(Limits { memory, ..Limits::default() })
}
