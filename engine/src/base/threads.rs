//! Turns a thread that cannot start, or work that panics, into an error of its run, so that the process and its other
//! runs go on.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::{Builder, JoinHandle};

use super::stop::Stop;

/// Makes the fault for a thread that the system refused to start.
pub fn no_thread(error: std::io::Error) -> Stop {
    Stop::fault(format!("cannot start a thread: {error}"))
}

/// Starts a thread. Unlike [`std::thread::spawn`], this does not panic if the system refuses.
pub fn spawn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>, Stop> {
    Builder::new().spawn(work).map_err(no_thread)
}

/// Does the work on this thread, and turns a panic into a fault. After such a fault the caller must drop whatever the
/// work was changing, since that may be half done.
pub fn contain<T>(work: impl FnOnce() -> T) -> Result<T, Stop> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Stop::fault(format!("a thread panicked: {}", text.unwrap_or("it gave no reason")))
    })
}
