//! The evaluator's end of the channel to the actor. Writes are batched and need no reply; reads wait for one.

use std::sync::OnceLock;
use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, Sender, bounded};
use dashu_int::UBig;

use super::drawing::Drawing;
use super::events::{Awaited, Event};
use super::interface::Devices;
use crate::base::{Guard, Source, Stop};

const BATCH_BYTES: usize = 32 << 10;
/// Counting pixels towards a batch keeps the actor from falling far behind, so that limits and Ctrl-C act promptly.
const PIXELS_PER_BYTE: usize = 64;
/// How long an effect may wait in a batch.
const LATENCY: Duration = Duration::from_millis(10);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

pub(super) type Reply<T> = Sender<Result<T, Stop>>;

pub(super) enum Effect {
    Print(String),
    Trace(String),
    Draw(Drawing),
}

pub(super) enum Message {
    Batch(Vec<Effect>),
    Progress(UBig),
    ReadLine(Reply<Option<String>>),
    Import(String, Reply<Option<Source>>),
    Shell(String, Reply<Source>),
    Pixel(i32, i32, Reply<u32>),
    Size(Reply<(i32, i32)>),
    Event(Awaited, Reply<Event>),
    Linger(Reply<()>),
}

/// What the actor tells the evaluator unasked.
#[derive(Default)]
pub(super) struct Link {
    ending: OnceLock<Stop>,
    /// Set once the actor sleeps on a window rather than on the channel.
    pub waker: OnceLock<Box<dyn Fn() + Send + Sync>>,
}

impl Link {
    /// The first reason counts.
    pub fn end(&self, stop: Stop) {
        self.ending.get_or_init(|| stop);
    }

    pub fn check(&self) -> Result<(), Stop> {
        self.ending.get().cloned().map_or(Ok(()), Err)
    }

    pub fn wake(&self) {
        self.waker.get().inspect(|wake| wake());
    }
}

/// Hands a message to the actor. It returns false once the actor has gone.
pub(super) type Outbox<'a> = Box<dyn FnMut(Message) -> bool + 'a>;

pub(super) struct Port<'a> {
    outbox: Outbox<'a>,
    batch: Vec<Effect>,
    batch_bytes: usize,
    has_used_screen: bool,
    link: &'a Link,
    guard: &'a Guard,
    /// Both times are read from the guard's clock.
    next_flush: Duration,
    next_progress: Duration,
}

impl<'a> Port<'a> {
    pub fn new(outbox: Outbox<'a>, link: &'a Link, guard: &'a Guard) -> Self {
        let (next_flush, next_progress) = (guard.elapsed() + LATENCY, guard.elapsed() + 5 * PROGRESS_INTERVAL);
        Self {
            outbox,
            batch: Vec::new(),
            batch_bytes: 0,
            has_used_screen: false,
            link,
            guard,
            next_flush,
            next_progress,
        }
    }

    fn send(&mut self, message: Message) -> Result<(), Stop> {
        if !(self.outbox)(message) {
            return Err(Stop::OutputClosed);
        }
        self.link.wake();
        self.link.check()
    }

    pub fn flush(&mut self) -> Result<(), Stop> {
        if self.batch.is_empty() {
            return Ok(());
        }
        self.batch_bytes = 0;
        let batch = std::mem::take(&mut self.batch);
        self.send(Message::Batch(batch))
    }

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
                Err(RecvTimeoutError::Timeout) => self.guard.check().and(self.link.check())?,
                Err(RecvTimeoutError::Disconnected) => return Err(Stop::OutputClosed),
            }
        }
    }
}

impl Devices for Port<'_> {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        match self.batch.last_mut() {
            Some(Effect::Print(earlier)) => earlier.push_str(text),
            _ => self.batch.push(Effect::Print(text.to_owned())),
        }
        self.batched(text.len())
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
            // The run is done already, whatever ends the wait.
            drop(self.ask(Message::Linger));
        }
    }
}
