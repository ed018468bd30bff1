//! A program's lines of input. A run that is stopped while it waits for one takes nothing from whoever reads next.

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

type Line = Result<Option<String>, Stop>;

/// `deliver` gives the line back if nobody wants it any more, and then the next reader gets it.
fn read_standard(guard: &Guard, deliver: impl FnOnce(Line) -> Option<Line>) {
    static STANDARD: LazyLock<Mutex<(Lines, Option<Line>)>> = LazyLock::new(Mutex::default);
    let (lines, unclaimed) = &mut *STANDARD.lock().unwrap_or_else(PoisonError::into_inner);
    *unclaimed = deliver(unclaimed.take().unwrap_or_else(|| lines.next(&mut io::stdin().lock(), guard)));
}

/// The next line of standard input, for a reader that takes turns with programs. An interrupt ends the wait, but the time
/// limit does not, because it is for the programs.
pub fn standard_line(guard: &Arc<Guard>) -> Line {
    // The channel holds nothing, so a line that comes after an interrupt is kept for the next reader.
    let (reply, answer) = bounded(0);
    let readers_guard = Arc::clone(guard);
    spawn(move || read_standard(&readers_guard, |line| reply.send(line).err().map(|refused| refused.0)))?;
    wait_for(&answer, || if guard.limits().interrupt.load(Relaxed) { Err(Stop::Interrupted) } else { Ok(()) })
}

/// Waits for a line to be typed, since a read cannot be called off. Returns false if the run ends first.
fn wait_for_keys(requests: &Receiver<Sender<Line>>) -> bool {
    #[cfg(unix)]
    {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        let (input, patience) = (io::stdin(), Timespec { tv_sec: 0, tv_nsec: 20_000_000 });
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

/// Answers requests for lines without ever blocking the actor.
pub(super) struct LineReader {
    input: Input,
    lines: Lines,
    guard: Arc<Guard>,
    /// The thread that reads standard input, once there is one.
    reader: Option<(Sender<Sender<Line>>, JoinHandle<()>)>,
}

impl LineReader {
    pub(super) fn new(input: Input, guard: &Arc<Guard>) -> Self {
        Self { input, lines: Lines::default(), guard: Arc::clone(guard), reader: None }
    }

    pub(super) fn answer(&mut self, reply: Sender<Line>) {
        match (&mut self.input, &self.reader) {
            (Input::Text(text), _) => drop(reply.send(self.lines.next(text, &self.guard))),
            (Input::Standard, Some((requests, _))) => drop(requests.send(reply)),
            (Input::Standard, None) => {
                let ((requests, inbox), guard) = (unbounded::<Sender<Line>>(), Arc::clone(&self.guard));
                let serve = move || {
                    let is_typed = io::stdin().is_terminal();
                    for reply in inbox.iter().take_while(|_| !is_typed || wait_for_keys(&inbox)) {
                        read_standard(&guard, |line| reply.send(line).err().map(|refused| refused.0));
                    }
                };
                match spawn(serve) {
                    Ok(thread) => self.reader.insert((requests, thread)).0.send(reply).unwrap_or_default(),
                    Err(stop) => drop(reply.send(Err(stop))),
                }
            }
        }
    }
}

impl Drop for LineReader {
    /// The next keys may be for a line editor, so the thread must have stopped watching for them.
    fn drop(&mut self) {
        if let Some((requests, thread)) = self.reader.take().filter(|_| io::stdin().is_terminal()) {
            drop(requests);
            (0..50)
                .take_while(|_| !thread.is_finished())
                .for_each(|_| std::thread::sleep(std::time::Duration::from_millis(2)));
        }
    }
}
