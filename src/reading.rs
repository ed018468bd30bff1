//! Reads a [`Source`] within all the limits of some [`Options`], for a text that may be slow to come, as from a pipe.
//!
//! These methods are not in `source.rs` because the options hold sources, and files must not import each other.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use burlap_engine::base::Guard;
use burlap_engine::devices::slow_source;

use crate::error::Error;
use crate::options::Options;
use crate::source::Source;

impl Source {
    /// Like [`Self::open`], but the time limit and the interrupt flag of the options end the wait for a named pipe or
    /// a device. A thread then stays behind until the text ends.
    ///
    /// # Errors
    /// As for [`Self::open`], and at the time limit or an interrupt.
    pub fn open_within(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        slow_source::open(path.as_ref(), &Guard::new(options.limits.clone())).map(Arc::new).map(Self).map_err(Error::of)
    }

    /// Like [`Self::read`], but the time limit and the interrupt flag of the options end the wait, as in
    /// [`Self::open_within`].
    ///
    /// # Errors
    /// As for [`Self::open_within`].
    pub fn read_within(name: &str, reader: impl Read + Send + 'static, options: &Options) -> Result<Self, Error> {
        slow_source::read(name, reader, &Guard::new(options.limits.clone())).map(Arc::new).map(Self).map_err(Error::of)
    }
}
