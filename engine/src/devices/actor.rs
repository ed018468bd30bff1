//! The I/O actor. It runs on the calling thread, because some platforms allow a window only on the main one.

use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::thread;

use crossbeam_channel::{Sender, bounded};
use dashu_int::UBig;

use super::Devices;
use super::console::{Console, Input, LineReader, LineReply};
use super::port::Port;
use crate::guard::Guard;
use crate::source::Source;
use crate::stop::Stop;

/// A fast evaluator waits for a slow device rather than fill the memory with batches.
const QUEUED_MESSAGES: usize = 4;

/// What is plugged into the actor.
pub struct Peripherals<'a> {
    pub console: &'a mut dyn Console,
    pub input: Input,
    /// The folder that imports are relative to. Without one they are refused.
    pub imports: Option<PathBuf>,
}

impl<'a> Peripherals<'a> {
    /// The console, and nothing else.
    pub fn new(console: &'a mut dyn Console, input: Input) -> Self {
        Self { console, input, imports: None }
    }
}

pub(super) enum Effect {
    Print(String),
    Trace(String),
}

pub(super) enum Message {
    Batch(Vec<Effect>),
    Progress(UBig),
    ReadLine(LineReply),
    Import(String, Sender<Result<Option<Source>, Stop>>),
}

/// Runs `evaluate` on a thread of its own and serves it until it returns and all its effects are done.
/// Also returns the reason, if a device ended the run or failed after the evaluator's last look.
pub fn serve<T: Send>(
    peripherals: Peripherals,
    guard: &Arc<Guard>,
    evaluate: impl FnOnce(&mut dyn Devices) -> T + Send,
) -> (T, Option<Stop>) {
    let (outbox, inbox) = bounded(QUEUED_MESSAGES);
    let ending = Arc::new(OnceLock::new());
    let mut port = Port::new(outbox, Arc::clone(&ending), Arc::clone(guard));
    let Peripherals { console, input, imports } = peripherals;
    let mut actor = Actor { console, lines: LineReader::new(input, guard), imports, guard, ending: &ending };
    let result = thread::scope(|scope| {
        let evaluator = scope.spawn(move || {
            let result = evaluate(&mut port);
            // A failure here is in `ending` too.
            drop(port.flush());
            result
        });
        inbox.into_iter().for_each(|message| actor.handle(message));
        evaluator.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    (result, ending.get().cloned())
}

struct Actor<'a> {
    console: &'a mut dyn Console,
    lines: LineReader,
    imports: Option<PathBuf>,
    guard: &'a Guard,
    ending: &'a OnceLock<Stop>,
}

impl Actor<'_> {
    fn handle(&mut self, message: Message) {
        match message {
            Message::Batch(effects) => effects.into_iter().for_each(|effect| self.perform(effect)),
            Message::Progress(steps) => self.console.progress(&steps),
            Message::ReadLine(reply) => {
                self.console.waiting();
                self.lines.answer(reply);
            }
            Message::Import(name, reply) => drop(reply.send(self.import(&name))),
        }
    }

    fn perform(&mut self, effect: Effect) {
        let written = match effect {
            Effect::Print(text) => self.console.print(&text),
            Effect::Trace(lines) => self.console.trace(&lines),
        };
        if let Err(error) = written {
            self.ending.get_or_init(|| write_failure(&error));
        }
    }

    fn import(&self, name: &str) -> Result<Option<Source>, Stop> {
        let refusal = || Stop::fault("reading files is off; allow it with -a (--allow-import)");
        let path = self.imports.as_ref().ok_or_else(refusal)?.join(name);
        match path.metadata() {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Err(Stop::fault(error.to_string())),
            Ok(found) if found.is_file() => Source::open(&path, self.guard).map(Some),
            // Opening a pipe or a device could block the actor for ever.
            Ok(found) if !found.is_dir() => Err(Stop::fault("it is not a regular file")),
            _ => Ok(None),
        }
    }
}

fn write_failure(error: &io::Error) -> Stop {
    match error.kind() {
        ErrorKind::BrokenPipe => Stop::OutputClosed,
        _ => Stop::fault(format!("cannot write the output: {error}")),
    }
}
