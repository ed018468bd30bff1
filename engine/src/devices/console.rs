//! The text devices that can be plugged into the actor.

use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::thread;

use crossbeam_channel::{Sender, unbounded};
use dashu_int::UBig;

use crate::base::{Guard, Reservation, Stop};

/// Where a program's text goes.
pub trait Console {
    fn print(&mut self, text: &str) -> io::Result<()>;

    fn trace(&mut self, _lines: &str) -> io::Result<()> {
        Ok(())
    }

    /// Called a few times a second during long work.
    fn progress(&mut self, _steps: &UBig) {}

    /// Called when the program starts to wait for its user.
    fn waiting(&mut self) {}

    /// Something that the user should know, although the run goes on.
    fn warn(&mut self, _message: &str) {}
}

/// A console that keeps the output, at the cost of the run's memory.
pub struct Recorder {
    output: String,
    memory: Reservation,
}

impl Recorder {
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self { output: String::new(), memory: Reservation::new(guard) }
    }

    pub fn into_output(self) -> String {
        self.output
    }
}

impl Console for Recorder {
    fn print(&mut self, text: &str) -> io::Result<()> {
        self.output.push_str(text);
        self.memory.set(self.output.len());
        Ok(())
    }
}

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

type LineReply = super::port::Reply<Option<String>>;

/// Answers requests for lines without ever blocking the actor.
pub(super) struct LineReader {
    input: Input,
    guard: Arc<Guard>,
    /// To the thread that reads standard input, once there is one. Nothing can cancel such a read, so it is not joined.
    requests: Option<Sender<LineReply>>,
}

impl LineReader {
    pub(super) fn new(input: Input, guard: &Arc<Guard>) -> Self {
        Self { input, guard: Arc::clone(guard), requests: None }
    }

    pub(super) fn answer(&mut self, reply: LineReply) {
        match &mut self.input {
            Input::Text(text) => drop(reply.send(next_line(text, &self.guard))),
            Input::Standard => {
                let requests = self.requests.get_or_insert_with(|| {
                    let (requests, inbox) = unbounded::<LineReply>();
                    let guard = Arc::clone(&self.guard);
                    thread::spawn(move || {
                        inbox.iter().for_each(|reply| drop(reply.send(next_line(&mut io::stdin().lock(), &guard))));
                    });
                    requests
                });
                drop(requests.send(reply));
            }
        }
    }
}

fn next_line(input: &mut impl BufRead, guard: &Guard) -> Result<Option<String>, Stop> {
    let room = guard.free_memory() / 2;
    let mut line = Vec::new();
    match input.take(room).read_until(b'\n', &mut line) {
        Err(error) => Err(Stop::fault(format!("cannot read standard input: {error}"))),
        Ok(length) if length as u64 == room => Err(guard.out_of_memory()),
        Ok(0) => Ok(None),
        Ok(_) => String::from_utf8(line).map(Some).map_err(|_| Stop::fault("standard input is not valid UTF-8")),
    }
}
