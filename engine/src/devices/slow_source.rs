//! Reading a text from a pipe, a terminal or a device, without holding off the time limit or an interrupt.
//!
//! Such a read can block for ever, and cannot be called off. So a thread does it, and is left behind at a limit.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};

use crate::base::{Guard, Source, Stop, spawn};

const LOOK_INTERVAL: Duration = Duration::from_millis(20);

/// Reads any kind of file. A regular one never blocks, and needs no thread.
pub fn open(path: &Path, guard: &Arc<Guard>) -> Result<Source, Stop> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        let path = path.to_owned();
        on_a_thread(guard, move |guard| Source::open(&path, guard))
    } else {
        Source::open(path, guard)
    }
}

/// Reads a stream to its end.
pub fn read(name: &str, reader: impl Read + Send + 'static, guard: &Arc<Guard>) -> Result<Source, Stop> {
    let name = name.to_owned();
    on_a_thread(guard, move |guard| Source::read(&name, reader, guard))
}

fn on_a_thread(
    guard: &Arc<Guard>,
    read: impl FnOnce(&Guard) -> Result<Source, Stop> + Send + 'static,
) -> Result<Source, Stop> {
    let (reply, answer) = bounded(1);
    let readers_guard = Arc::clone(guard);
    spawn(move || drop(reply.send(read(&readers_guard))))?;
    wait_for(&answer, || guard.check())
}

/// Waits for the answer of a thread that reads, for as long as `check` allows.
pub(super) fn wait_for<T>(answer: &Receiver<Result<T, Stop>>, check: impl Fn() -> Result<(), Stop>) -> Result<T, Stop> {
    loop {
        match answer.recv_timeout(LOOK_INTERVAL) {
            Ok(answer) => return answer,
            Err(RecvTimeoutError::Timeout) => check()?,
            Err(RecvTimeoutError::Disconnected) => return Err(Stop::fault("the thread that reads has failed")),
        }
    }
}
