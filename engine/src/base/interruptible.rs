//! Waits for work that cannot check the limits of its run, such as a blocking read, while still heeding those limits.
//!
//! The work is done on another thread, and the waiting thread checks the run's [`Guard`] in its stead.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};

use super::guard::Guard;
use super::stop::Stop;
use super::threads::{contain, spawn};

/// How long the waiting thread sleeps between two checks.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// Does the work on a thread of its own, and returns early if the guard ends the run.
///
/// The thread is then left to finish alone, and its result is dropped. So the work should change nothing that others
/// see, and should look at the guard as soon as it can.
pub fn interruptibly<T: Send + 'static>(
    guard: &Arc<Guard>,
    work: impl FnOnce(&Arc<Guard>) -> Result<T, Stop> + Send + 'static,
) -> Result<T, Stop> {
    let (reply, answer) = bounded(1);
    let workers_guard = Arc::clone(guard);
    spawn(move || drop(reply.send(contain(|| work(&workers_guard)).flatten())))?;
    wait_for(&answer, || guard.check())
}

/// Waits for the answer of another thread. Calls `check` now and then, and gives up with its error if it fails.
pub fn wait_for<T>(answer: &Receiver<Result<T, Stop>>, check: impl Fn() -> Result<(), Stop>) -> Result<T, Stop> {
    loop {
        match answer.recv_timeout(POLL_INTERVAL) {
            Ok(answer) => return answer,
            Err(RecvTimeoutError::Timeout) => check()?,
            Err(RecvTimeoutError::Disconnected) => return Err(Stop::fault("a thread ended without an answer")),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;

    use super::super::guard::Limits;
    use super::super::stop::Limit;
    use super::*;

    #[test]
    fn work_that_never_looks_at_the_guard_is_left_behind() {
        let time = Duration::from_millis(1);
        for (limits, stop) in [
            (Limits::default(), Stop::Interrupted),
            (Limits { time: Some(time), ..Limits::default() }, Limit::Time(time).into()),
        ] {
            let interrupt = Arc::clone(&limits.interrupt);
            let interrupts = stop == Stop::Interrupted;
            // The work blocks until the test is over, when the sender is dropped.
            let (_sender, receiver) = bounded::<()>(0);
            let work = move |_: &Arc<Guard>| {
                interrupt.store(interrupts, Relaxed);
                Ok(receiver.recv().is_ok())
            };
            assert_eq!(interruptibly(&Guard::new(limits), work), Err(stop));
        }
    }
}
