//! The public type of a text that has a name for error messages, such as a program, a rules file or a list of events.
//!
//! It wraps the engine's source, which does the decoding. The module `reading` adds ways to read one that can be
//! interrupted.

use crate::error::Error;
use burlap_engine::base::{self, Guard, Limits};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

/// A decoded text, with the name that errors give it. Clones share the text.
#[derive(Clone, Debug)]
pub struct Source(pub(crate) Arc<base::Source>);

impl Source {
    /// Makes a source from a text that the caller already has. Its lines may end with `\n`, `\r\n` or `\r`.
    pub fn new(name: &str, text: &str) -> Self {
        Self(Arc::new(base::Source::new(name, text)))
    }

    /// Reads and decodes a file, which must take less than half of `max_memory` bytes.
    ///
    /// # Errors
    /// If it cannot be read, is too large, or is neither UTF-8, UTF-16 nor XML in the encoding that it declares.
    pub fn open(path: impl AsRef<Path>, max_memory: u64) -> Result<Self, Error> {
        base::Source::open(path.as_ref(), &within(max_memory)).map(Arc::new).map(Self).map_err(Error::of)
    }

    /// Reads a stream to its end and decodes it, under the same limit as [`Self::open`].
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

    /// The name that errors give the text.
    pub fn name(&self) -> &str {
        self.0.name()
    }
}

/// Makes a guard that has this limit on memory, and the default for every other limit.
fn within(memory: u64) -> Arc<Guard> {
    Guard::new(Limits { memory, ..Limits::default() })
}
