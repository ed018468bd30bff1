//! Standard output and standard error, written so that a reader who has stopped reading cannot hold off a signal or the
//! time limit. The subcommands print through [`Stream`], and not through `std::io` directly.
//!
//! A write to a full pipe blocks, so a stream that can block is written through an [`Outlet`], which does the writing
//! on a thread. If nothing reads it after a signal or the time limit, the stream is *given up*, and whatever is written
//! to it from then on is dropped. The command ends as it would at any signal or limit, and still writes its files and
//! its other stream.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use burlap::{Outlet, Status};

use super::interrupt::interrupt_flag;

/// A pipe that is ready takes this many bytes without blocking. A command that prints no more needs no thread for it.
const READY_BYTES: usize = if cfg!(target_os = "linux") { 4096 } else { 512 };

/// When the time limit is reached, or `None` if there is no limit.
static DEADLINE: Mutex<Option<Instant>> = Mutex::new(None);

/// One of the two standard streams that can be written. It has no buffer.
#[derive(Clone, Copy)]
pub enum Stream {
    Output,
    Errors,
}

/// How the bytes of a stream get to their destination.
enum Route {
    /// The stream has been written directly so far, with this many bytes.
    Starting(usize),
    /// The destination cannot block, or there is no thread to be had.
    Direct,
    /// The destination can block, so a thread writes to it.
    Watched(Outlet<fn() -> bool>),
    /// Nothing read the stream after a signal or at the time limit. The status says which.
    GivenUp(Status),
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts the time limit for the streams. Without one, only a signal ends the wait for a reader.
pub fn set_timeout(timeout: Option<Duration>) {
    *lock(&DEADLINE) = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
}

/// The status that says why the command should stop now, or `None` if it may go on.
fn reason_to_stop() -> Option<Status> {
    if interrupt_flag().load(Relaxed) {
        Some(Status::Interrupted)
    } else {
        lock(&DEADLINE).is_some_and(|deadline| deadline <= Instant::now()).then_some(Status::Limit)
    }
}

impl Stream {
    /// Locks the route of this stream, which the whole process shares.
    fn route(self) -> MutexGuard<'static, Route> {
        static ROUTES: [Mutex<Route>; 2] = [const { Mutex::new(Route::Starting(0)) }; 2];
        lock(&ROUTES[self as usize])
    }

    /// The status that says why the stream was given up, or `None` if it was not.
    pub fn given_up(self) -> Option<Status> {
        if let Route::GivenUp(status) = *self.route() { Some(status) } else { None }
    }

    fn destination(self) -> Box<dyn Write> {
        match self {
            Self::Output => Box::new(io::stdout()),
            Self::Errors => Box::new(io::stderr()),
        }
    }

    fn write_directly(self, bytes: &[u8]) -> io::Result<usize> {
        let mut destination = self.destination();
        destination.write_all(bytes)?;
        destination.flush().map(|()| bytes.len())
    }

    /// Calls whichever of the two functions takes this stream's handle. There are two because the handles differ in
    /// type.
    fn ask<T>(self, of_output: fn(io::Stdout) -> T, of_errors: fn(io::Stderr) -> T) -> T {
        match self {
            Self::Output => of_output(io::stdout()),
            Self::Errors => of_errors(io::stderr()),
        }
    }

    /// Chooses the route for a stream that has more to write than is sure to fit.
    fn lasting_route(self) -> Route {
        if !self.ask(can_block, can_block) {
            return Route::Direct;
        }
        let should_stop: fn() -> bool = || reason_to_stop().is_some();
        Outlet::new(move || Ok(self.destination()), should_stop).map_or(Route::Direct, Route::Watched)
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut route = self.route();
        if let Route::Starting(written) = *route {
            let total = written + bytes.len();
            let is_sure_to_fit = total <= READY_BYTES && self.ask(is_ready, is_ready);
            *route = if is_sure_to_fit { Route::Starting(total) } else { self.lasting_route() };
        }
        match &mut *route {
            Route::Starting(_) | Route::Direct => self.write_directly(bytes),
            Route::GivenUp(_) => Ok(bytes.len()),
            Route::Watched(outlet) => match (outlet.write(bytes), reason_to_stop()) {
                (Err(error), Some(status)) if error.kind() == ErrorKind::TimedOut => {
                    *route = Route::GivenUp(status);
                    Ok(bytes.len())
                }
                (written, _) => written,
            },
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Whether a write can wait for a reader, as it can with a pipe, a socket or a terminal, but not with a file.
#[cfg(unix)]
fn can_block(stream: impl std::os::fd::AsFd + IsTerminal) -> bool {
    use rustix::fs::{FileType, fstat};
    let kind = fstat(&stream).map(|found| FileType::from_raw_mode(found.st_mode));
    matches!(kind, Ok(FileType::Fifo | FileType::Socket)) || stream.is_terminal()
}

/// Whether the stream has room for a write right now.
#[cfg(unix)]
fn is_ready(stream: impl std::os::fd::AsFd) -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    poll(&mut [PollFd::new(&stream, PollFlags::OUT)], Some(&Timespec { tv_sec: 0, tv_nsec: 0 })) == Ok(1)
}

#[cfg(not(unix))]
fn can_block(_: impl IsTerminal) -> bool {
    true
}

#[cfg(not(unix))]
fn is_ready(_: impl IsTerminal) -> bool {
    false
}
