//! Reads a whole text, such as a program, from a pipe, a terminal or a device, without holding off the time limit or an
//! interrupt. The `guard` that each function takes has those limits.
//!
//! Such a read can block for ever, and cannot be called off. So a thread does it, and is left behind at a limit.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::base::{Guard, Source, Stop, interruptibly};

/// Reads any kind of file to its end. A regular file never blocks, so it is read without a thread.
pub fn open(path: &Path, guard: &Arc<Guard>) -> Result<Source, Stop> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        let path = path.to_owned();
        interruptibly(guard, move |guard| Source::open(&path, guard))
    } else {
        Source::open(path, guard)
    }
}

/// Reads a stream to its end. `name` is what messages call the text.
pub fn read(name: &str, reader: impl Read + Send + 'static, guard: &Arc<Guard>) -> Result<Source, Stop> {
    let name = name.to_owned();
    interruptibly(guard, move |guard| Source::read(&name, reader, guard))
}
