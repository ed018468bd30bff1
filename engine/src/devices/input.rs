//! Supplies a program with lines of input, from standard input or from a given text.
//!
//! A read from standard input can block for ever and cannot be called off, so it is done on a thread of its own.
//! Several readers may use standard input in turn, such as the REPL and the programs that it runs. If a run is stopped
//! while it waits for a line, that line is kept for whoever reads next.

use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded, unbounded};

use super::lines::Lines;
use crate::base::{Guard, Stop, spawn, wait_for};

/// Where a program's lines come from.
pub enum Input {
    Standard,
    Text(io::Cursor<String>),
}

impl Input {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(io::Cursor::new(text.into()))
    }
}

/// The outcome of reading one line. None is the end of the input.
type LineResult = Result<Option<String>, Stop>;

/// Reads the next line of standard input, and passes it to `deliver`. If nobody wants the line any more, `deliver`
/// returns it, and the next call passes on that line without reading another.
fn read_standard(guard: &Guard, deliver: impl FnOnce(LineResult) -> Option<LineResult>) {
    static STANDARD: LazyLock<Mutex<(Lines, Option<LineResult>)>> = LazyLock::new(Mutex::default);
    let (lines, unclaimed) = &mut *STANDARD.lock().unwrap_or_else(PoisonError::into_inner);
    *unclaimed = deliver(unclaimed.take().unwrap_or_else(|| lines.next(&mut io::stdin().lock(), guard)));
}

/// Returns the next line of standard input, or None at its end, for a reader such as the REPL that takes turns with
/// programs. An interrupt ends the wait, but the time limit does not, because that limit is for the programs.
pub fn standard_line(guard: &Arc<Guard>) -> LineResult {
    // The channel holds nothing, so a line that comes after an interrupt is kept for the next reader.
    let (reply, answer) = bounded(0);
    let readers_guard = Arc::clone(guard);
    spawn(move || read_standard(&readers_guard, |line| reply.send(line).err().map(|refused| refused.0)))?;
    wait_for(&answer, || if guard.limits().interrupt.load(Relaxed) { Err(Stop::Interrupted) } else { Ok(()) })
}

/// Waits until the terminal has a line to read, so that the read, which cannot be called off, will not block. Returns
/// false if the run ends first, which closes `requests`.
fn wait_for_keys(requests: &Receiver<Sender<LineResult>>) -> bool {
    #[cfg(unix)]
    {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        let input = io::stdin();
        let patience = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };
        while matches!(
            poll(&mut [PollFd::new(&input, PollFlags::IN)], Some(&patience)),
            Ok(0) | Err(rustix::io::Errno::INTR)
        ) {
            if matches!(requests.try_recv(), Err(TryRecvError::Disconnected)) {
                return false;
            }
        }
    }
    true
}

/// Answers one run's requests for lines, without ever blocking the I/O actor that passes them on.
pub(super) struct LineReader {
    input: Input,
    /// The decoder for [`Input::Text`]. Standard input has one decoder for the whole process.
    lines: Lines,
    guard: Arc<Guard>,
    /// The thread that reads standard input, once there is one, after the channel that carries requests to it. A
    /// request is the sender for its reply.
    reader: Option<(Sender<Sender<LineResult>>, JoinHandle<()>)>,
}

impl LineReader {
    pub(super) fn new(input: Input, guard: &Arc<Guard>) -> Self {
        Self { input, lines: Lines::default(), guard: Arc::clone(guard), reader: None }
    }

    /// Has the next line sent to `reply`: at once for a text, and by the reading thread for standard input.
    pub(super) fn answer(&mut self, reply: Sender<LineResult>) {
        match (&mut self.input, &self.reader) {
            (Input::Text(text), _) => drop(reply.send(self.lines.next(text, &self.guard))),
            (Input::Standard, Some((requests, _))) => drop(requests.send(reply)),
            (Input::Standard, None) => {
                let (requests, inbox) = unbounded::<Sender<LineResult>>();
                let guard = Arc::clone(&self.guard);
                let serve = move || {
                    let is_typed = io::stdin().is_terminal();
                    for reply in &inbox {
                        if is_typed && !wait_for_keys(&inbox) {
                            break;
                        }
                        read_standard(&guard, |line| reply.send(line).err().map(|refused| refused.0));
                    }
                };
                match spawn(serve) {
                    Ok(thread) => {
                        drop(requests.send(reply));
                        self.reader = Some((requests, thread));
                    }
                    Err(stop) => drop(reply.send(Err(stop))),
                }
            }
        }
    }
}

impl Drop for LineReader {
    /// Gives the reading thread up to 100 ms to end. The next keys may be for a line editor, so the thread must have
    /// stopped watching for them.
    fn drop(&mut self) {
        if let Some((requests, thread)) = self.reader.take().filter(|_| io::stdin().is_terminal()) {
            drop(requests);
            for _ in 0..50 {
                if thread.is_finished() {
                    break;
                }
                std::thread::sleep(std::time::Duration::from_millis(2));
            }
        }
    }
}
