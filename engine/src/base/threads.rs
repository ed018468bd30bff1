//! A thread that cannot start, or that panics, is an error of its run and no more.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::{Builder, JoinHandle};

use super::stop::Stop;

pub fn no_thread(error: std::io::Error) -> Stop {
    Stop::fault(format!("cannot start a thread: {error}"))
}

pub fn spawn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>, Stop> {
    Builder::new().spawn(work).map_err(no_thread)
}

/// Whatever the work was changing must be dropped after a panic, since it may be half done.
pub fn contain<T>(work: impl FnOnce() -> T) -> Result<T, Stop> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Stop::fault(format!("a thread panicked: {}", text.unwrap_or("it gave no reason")))
    })
}
