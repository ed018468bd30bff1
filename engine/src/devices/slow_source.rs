//! Reading a text from a pipe, a terminal or a device, without holding off the time limit or an interrupt.
//!
//! Such a read can block for ever, and cannot be called off. So a thread does it, and is left behind at a limit.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::base::{Guard, Source, Stop, interruptibly};

/// Reads any kind of file. A regular one never blocks, and needs no thread.
pub fn open(path: &Path, guard: &Arc<Guard>) -> Result<Source, Stop> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        let path = path.to_owned();
        interruptibly(guard, move |guard| Source::open(&path, guard))
    } else {
        Source::open(path, guard)
    }
}

/// Reads a stream to its end.
pub fn read(name: &str, reader: impl Read + Send + 'static, guard: &Arc<Guard>) -> Result<Source, Stop> {
    let name = name.to_owned();
    interruptibly(guard, move |guard| Source::read(&name, reader, guard))
}
