//! The evaluator's end of the channel to the I/O actor, and the messages that pass through it.
//!
//! The *evaluator* is the machine that runs a program, and the *actor* (`actor.rs`) owns the console, the files and the
//! screen. [`Port`] implements [`Devices`] for the evaluator. Printing and drawing need no reply, so they are gathered
//! into batches, which keeps messages few. A request that needs a reply first sends the batch, so effects keep program
//! order.

use std::sync::OnceLock;
use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, Sender, bounded};
use dashu_int::UBig;

use super::drawing::Drawing;
use super::events::{Awaited, Event};
use super::interface::Devices;
use crate::base::{Guard, Source, Stop};

/// A batch is sent as soon as it has grown to this size.
const BATCH_BYTES: usize = 32 << 10;
/// How many pixels of a drawing count as one byte of a batch. Counting them keeps the actor from falling far behind, so
/// that limits and Ctrl-C act promptly.
const PIXELS_PER_BYTE: usize = 64;
/// How long an effect may wait in a batch.
const LATENCY: Duration = Duration::from_millis(10);
/// The time between two reports of progress. The first comes only after five of these, so a short run makes none.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// Where the actor sends the answer to one request.
pub(super) type Reply<T> = Sender<Result<T, Stop>>;

/// An output that needs no reply, and so can wait in a batch.
pub(super) enum Effect {
    Print(String),
    /// Whole lines of the trace, each with its line end.
    Trace(String),
    Draw(Drawing),
}

/// What the evaluator sends to the actor. Each message with a [`Reply`] stands for a method of [`Devices`].
pub(super) enum Message {
    Batch(Vec<Effect>),
    /// The number of steps taken so far.
    Progress(UBig),
    ReadLine(Reply<Option<String>>),
    Import(String, Reply<Option<Source>>),
    Shell(String, Reply<Source>),
    Pixel(i32, i32, Reply<u32>),
    Size(Reply<(i32, i32)>),
    Event(Awaited, Reply<Event>),
    Linger(Reply<()>),
}

/// What the actor tells the evaluator unasked. Both threads share it.
#[derive(Default)]
pub(super) struct Backchannel {
    /// Why the run must end, once a device has decided that: the window was closed, say, or a write failed.
    ending: OnceLock<Stop>,
    /// Wakes the actor. It is set once a window is open, because the actor then sleeps on the window, and a message
    /// alone would not wake it.
    pub waker: OnceLock<Box<dyn Fn() + Send + Sync>>,
}

impl Backchannel {
    /// Asks the evaluator to stop. Only the first reason is kept.
    pub fn end(&self, stop: Stop) {
        self.ending.get_or_init(|| stop);
    }

    /// Fails with the reason if the run must end.
    pub fn check(&self) -> Result<(), Stop> {
        self.ending.get().cloned().map_or(Ok(()), Err)
    }

    /// Wakes the actor if it sleeps on a window.
    pub fn wake(&self) {
        if let Some(wake) = self.waker.get() {
            wake();
        }
    }
}

/// A function that hands a message to the actor. It returns false once the actor has gone.
pub(super) type MessageSink<'a> = Box<dyn FnMut(Message) -> bool + 'a>;

/// The devices of an ordinary run, as its evaluator sees them.
pub(super) struct Port<'a> {
    sink: MessageSink<'a>,
    /// The effects that have not been sent yet.
    batch: Vec<Effect>,
    /// The size of the batch, with drawings counted by their pixels too.
    batch_bytes: usize,
    has_used_screen: bool,
    backchannel: &'a Backchannel,
    guard: &'a Guard,
    /// When the batch is next due to be sent, by the guard's clock.
    next_flush: Duration,
    /// When progress is next due to be reported, by the guard's clock.
    next_progress: Duration,
}

impl<'a> Port<'a> {
    pub fn new(sink: MessageSink<'a>, backchannel: &'a Backchannel, guard: &'a Guard) -> Self {
        let next_flush = guard.elapsed() + LATENCY;
        let next_progress = guard.elapsed() + 5 * PROGRESS_INTERVAL;
        Self {
            sink,
            batch: Vec::new(),
            batch_bytes: 0,
            has_used_screen: false,
            backchannel,
            guard,
            next_flush,
            next_progress,
        }
    }

    /// Sends a message, and fails if the actor has gone or has ended the run.
    fn send(&mut self, message: Message) -> Result<(), Stop> {
        if !(self.sink)(message) {
            return Err(Stop::OutputClosed);
        }
        self.backchannel.wake();
        self.backchannel.check()
    }

    /// Sends the batch, unless it is empty.
    pub fn flush(&mut self) -> Result<(), Stop> {
        if self.batch.is_empty() {
            return Ok(());
        }
        self.batch_bytes = 0;
        let batch = std::mem::take(&mut self.batch);
        self.send(Message::Batch(batch))
    }

    /// Counts the bytes that were just added to the batch, and sends the batch if it is full.
    fn batched(&mut self, bytes: usize) -> Result<(), Stop> {
        self.batch_bytes += bytes;
        if self.batch_bytes < BATCH_BYTES { Ok(()) } else { self.flush() }
    }

    /// Sends a request after all earlier effects, and waits for its reply within the limits.
    fn ask<T>(&mut self, request: impl FnOnce(Reply<T>) -> Message) -> Result<T, Stop> {
        self.flush()?;
        let (reply, answer) = bounded(1);
        self.send(request(reply))?;
        loop {
            match answer.recv_timeout(5 * LATENCY) {
                Ok(answer) => return answer,
                Err(RecvTimeoutError::Timeout) => self.guard.check().and(self.backchannel.check())?,
                Err(RecvTimeoutError::Disconnected) => return Err(Stop::OutputClosed),
            }
        }
    }
}

impl Devices for Port<'_> {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        // A long text goes in pieces, whose memory is used again, and which the actor writes while the next are copied.
        let mut rest = text;
        loop {
            let (piece, after) = rest.split_at(rest.floor_char_boundary(2 * BATCH_BYTES));
            match self.batch.last_mut() {
                Some(Effect::Print(earlier)) => earlier.push_str(piece),
                _ => self.batch.push(Effect::Print(piece.to_owned())),
            }
            self.batched(piece.len())?;
            if after.is_empty() {
                return Ok(());
            }
            rest = after;
        }
    }

    fn trace(&mut self, line: &str) -> Result<(), Stop> {
        match self.batch.last_mut() {
            Some(Effect::Trace(earlier)) => earlier.extend([line, "\n"]),
            _ => self.batch.push(Effect::Trace(format!("{line}\n"))),
        }
        self.batched(line.len() + 1)
    }

    fn read_line(&mut self) -> Result<Option<String>, Stop> {
        self.ask(Message::ReadLine)
    }

    fn import(&mut self, name: &str) -> Result<Option<Source>, Stop> {
        self.ask(|reply| Message::Import(name.to_owned(), reply))
    }

    fn shell(&mut self, command: &str) -> Result<Source, Stop> {
        self.ask(|reply| Message::Shell(command.to_owned(), reply))
    }

    fn draw(&mut self, drawing: Drawing) -> Result<(), Stop> {
        let pixels = drawing.cost();
        if matches!(drawing, Drawing::Size { .. }) && pixels as u64 * 4 > self.guard.limits().memory {
            return Err(self.guard.out_of_memory());
        }
        self.has_used_screen = true;
        self.batch.push(Effect::Draw(drawing));
        self.batched(size_of::<Effect>() + pixels / PIXELS_PER_BYTE)
    }

    fn pixel(&mut self, x: i32, y: i32) -> Result<u32, Stop> {
        self.has_used_screen = true;
        self.ask(|reply| Message::Pixel(x, y, reply))
    }

    fn size(&mut self) -> Result<(i32, i32), Stop> {
        self.ask(Message::Size)
    }

    fn event(&mut self, awaited: Awaited) -> Result<Event, Stop> {
        self.has_used_screen = true;
        self.ask(|reply| Message::Event(awaited, reply))
    }

    fn has_used_screen(&self) -> bool {
        self.has_used_screen
    }

    fn pulse(&mut self, steps: &UBig) -> Result<(), Stop> {
        let now = self.guard.elapsed();
        if now >= self.next_flush {
            self.next_flush = now + LATENCY;
            self.flush()?;
        }
        if now >= self.next_progress {
            self.next_progress = now + PROGRESS_INTERVAL;
            self.send(Message::Progress(steps.clone()))?;
        }
        Ok(())
    }

    fn linger(&mut self) {
        if self.has_used_screen {
            // The run is done already, so it is no error if a limit or an interrupt ends the wait.
            drop(self.ask(Message::Linger));
        }
    }
}
