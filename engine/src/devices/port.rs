//! The evaluator's end of the channel to the actor. Writes are batched and need no reply; reads wait for one.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, Sender, bounded};
use dashu_int::UBig;

use super::Devices;
use super::actor::{Effect, Message};
use crate::guard::Guard;
use crate::source::Source;
use crate::stop::Stop;

const BATCH_BYTES: usize = 32 << 10;
/// How long an effect may wait in a batch, and how long a wait may ignore the limits.
const LATENCY: Duration = Duration::from_millis(10);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Port {
    outbox: Sender<Message>,
    batch: Vec<Effect>,
    batch_bytes: usize,
    /// Set by the actor when the run must end.
    ending: Arc<OnceLock<Stop>>,
    guard: Arc<Guard>,
    /// Both by the guard's clock.
    next_flush: Duration,
    next_progress: Duration,
}

impl Port {
    pub(super) fn new(outbox: Sender<Message>, ending: Arc<OnceLock<Stop>>, guard: Arc<Guard>) -> Self {
        let (next_flush, next_progress) = (LATENCY, 5 * PROGRESS_INTERVAL);
        Self { outbox, batch: Vec::new(), batch_bytes: 0, ending, guard, next_flush, next_progress }
    }

    fn send(&mut self, message: Message) -> Result<(), Stop> {
        self.outbox.send(message).map_err(|_| Stop::OutputClosed)?;
        self.ending.get().cloned().map_or(Ok(()), Err)
    }

    pub(super) fn flush(&mut self) -> Result<(), Stop> {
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
    fn ask<T>(&mut self, request: impl FnOnce(Sender<Result<T, Stop>>) -> Message) -> Result<T, Stop> {
        self.flush()?;
        let (reply, answer) = bounded(1);
        self.send(request(reply))?;
        loop {
            match answer.recv_timeout(5 * LATENCY) {
                Ok(answer) => return answer,
                Err(RecvTimeoutError::Timeout) => self.guard.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(Stop::OutputClosed),
            }
            self.ending.get().cloned().map_or(Ok(()), Err)?;
        }
    }
}

impl Devices for Port {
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
}
