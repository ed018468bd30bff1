//! Writing to a pipe, a socket or a terminal whose reader may stop reading.
//!
//! A write to one of those can block for ever, and cannot be called off. So a thread does the writing, and the caller
//! waits for that thread in a way that it can give up.

use std::io::{self, ErrorKind, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

/// How long the reader may take nothing before it is given up, once the job should stop.
const PATIENCE: Duration = Duration::from_secs(1);
/// How often a waiting writer asks whether the job should stop.
const LOOK_INTERVAL: Duration = Duration::from_millis(50);
/// The most bytes that are copied and handed to the thread at once.
const REQUEST_BYTES: usize = 64 << 10;
/// The thread writes in pieces of this size, so that a slow reader can be told from one that has stopped.
const PIECE_BYTES: usize = 4 << 10;

/// A writer that does not keep a job from stopping. It waits for its reader as any writer does, until the job should
/// stop. From then on it gives up, with [`ErrorKind::TimedOut`], if the reader takes nothing for a second.
///
/// It has no buffer. After it has given up, its thread stays until the reader reads or leaves.
pub struct Outlet<F> {
    /// Carries the bytes to write to the thread.
    requests: Sender<Vec<u8>>,
    /// Carries the outcome of each request back.
    answers: Receiver<io::Result<()>>,
    /// How many pieces the thread has written. While this grows, the reader is still reading.
    pieces_written: Arc<AtomicU64>,
    /// Returns true once the job has been interrupted or is out of time.
    should_stop: F,
    has_given_up: bool,
}

impl<F: Fn() -> bool> Outlet<F> {
    /// Starts the thread that writes. `open` gives the destination, and runs on that thread, because opening a named
    /// pipe blocks too. `should_stop` is asked now and then during a wait, and returns true once the job should stop.
    ///
    /// # Errors
    /// If the thread cannot start.
    pub fn new<W: Write>(open: impl FnOnce() -> io::Result<W> + Send + 'static, should_stop: F) -> io::Result<Self> {
        let (requests, inbox) = mpsc::channel::<Vec<u8>>();
        let (outbox, answers) = mpsc::channel();
        let pieces_written = Arc::new(AtomicU64::new(0));
        let counter = Arc::clone(&pieces_written);
        std::thread::Builder::new().spawn(move || match open() {
            Ok(mut destination) => {
                for bytes in inbox {
                    drop(outbox.send(write_in_pieces(&mut destination, &bytes, &counter)));
                }
            }
            Err(error) => drop(outbox.send(Err(error))),
        })?;
        Ok(Self { requests, answers, pieces_written, should_stop, has_given_up: false })
    }

    /// Waits until the thread has written the last request, and returns the outcome. Returns `None` if the reader is
    /// given up first.
    fn wait(&self) -> Option<io::Result<()>> {
        let mut seen = self.pieces_written.load(Relaxed);
        let mut stalled_since = Instant::now();
        while stalled_since.elapsed() < PATIENCE {
            match self.answers.recv_timeout(LOOK_INTERVAL) {
                Ok(answer) => return Some(answer),
                Err(RecvTimeoutError::Disconnected) => return Some(Err(io::Error::other("it could not be opened"))),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let written = self.pieces_written.load(Relaxed);
            if written != seen || !(self.should_stop)() {
                seen = written;
                stalled_since = Instant::now();
            }
        }
        None
    }
}

fn write_in_pieces(destination: &mut impl Write, bytes: &[u8], counter: &AtomicU64) -> io::Result<()> {
    for piece in bytes.chunks(PIECE_BYTES) {
        destination.write_all(piece)?;
        counter.fetch_add(1, Relaxed);
    }
    destination.flush()
}

impl<F: Fn() -> bool> Write for Outlet<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let request = &bytes[..bytes.len().min(REQUEST_BYTES)];
        if !self.has_given_up {
            // If the thread has ended, it has left the reason among its answers.
            drop(self.requests.send(request.to_vec()));
            match self.wait() {
                Some(answer) => return answer.map(|()| request.len()),
                None => self.has_given_up = true,
            }
        }
        Err(io::Error::new(ErrorKind::TimedOut, "nothing reads it"))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::io::Read;

    use super::*;

    /// The reader starts only after the outlet has waited for longer than its patience.
    #[test]
    fn a_late_reader_gets_everything_unless_the_job_should_stop() {
        let (mut reader, writer) = io::pipe().unwrap();
        let (start, started) = mpsc::channel();
        let reading = std::thread::spawn(move || {
            started.recv().unwrap();
            let mut bytes = Vec::new();
            reader.read_to_end(&mut bytes).map(|_| bytes).unwrap()
        });
        let waited = Cell::new(Duration::ZERO);
        let should_stop = || {
            waited.set(waited.get() + LOOK_INTERVAL);
            if waited.get() == PATIENCE + 4 * LOOK_INTERVAL {
                start.send(()).unwrap();
            }
            false
        };
        let bytes = Vec::from_iter((0..2_000_000u32).map(|index| (index % 251) as u8));
        Outlet::new(|| Ok(writer), should_stop).unwrap().write_all(&bytes).unwrap();
        assert!(reading.join().unwrap() == bytes);

        let (_idle_reader, writer) = io::pipe().unwrap();
        let refusal = Outlet::new(|| Ok(writer), || true).unwrap().write_all(&bytes).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::TimedOut);
    }
}
