//! The I/O actor. It runs on the calling thread, because some platforms allow a window only on the main one.

use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, TryRecvError, bounded};

use super::console::Console;
use super::display::{Display, EventSource};
use super::files::import;
use super::input::{Input, LineReader};
use super::interface::Devices;
use super::port::{Effect, Link, Message, Outbox, Port, Reply};
use super::screen::Screen;
use crate::base::{Guard, Stop, contain, no_thread};

/// A fast evaluator waits for a slow device rather than fill the memory with batches.
const QUEUED_MESSAGES: usize = 4;
/// A flood of messages keeps the window waiting no longer than this.
const LONGEST_NEGLECT: Duration = Duration::from_millis(5);

/// What the user lets a program do. Nothing in a program, or in a file beside it, can change this.
#[derive(Clone, Debug, Default)]
pub struct Permissions {
    /// The folder that imports are relative to. Without one they are refused.
    pub imports: Option<PathBuf>,
    pub shell: bool,
}

/// What is plugged into the actor.
pub struct Peripherals<'a> {
    pub console: &'a mut dyn Console,
    pub input: Input,
    pub permissions: Permissions,
    pub events: EventSource,
    /// Gets every event that the program gets.
    pub recording: Option<&'a mut dyn Write>,
    /// The evaluator gets no thread, and waits while the actor handles each message. There must be no window.
    pub takes_turns: bool,
}

impl<'a> Peripherals<'a> {
    /// The console, a screen that nobody sees, and nothing else.
    pub fn new(console: &'a mut dyn Console, input: Input) -> Self {
        Self {
            console,
            input,
            permissions: Permissions::default(),
            events: EventSource::None("it has no window".to_owned()),
            recording: None,
            takes_turns: false,
        }
    }
}

/// What is left when the actor has finished.
pub struct Served<T> {
    pub result: T,
    /// Set if a device ended the run, or failed after the evaluator's last look.
    pub ending: Option<Stop>,
    pub screen: Screen,
}

/// Runs `evaluate` on a thread of its own, and serves it until it returns and all its effects are done.
pub fn serve<T: Send>(
    peripherals: Peripherals,
    guard: &Arc<Guard>,
    evaluate: impl FnOnce(&mut dyn Devices) -> T + Send,
) -> Result<Served<T>, Stop> {
    let link = &Link::default();
    let Peripherals { console, input, permissions, events, recording, takes_turns } = peripherals;
    let display = Display::new(Screen::new(guard), events, recording.map(|file| file as _), link);
    let mut actor =
        Actor { console, lines: LineReader::new(input, guard), permissions, display, lingering: None, guard, link };
    let evaluate = |outbox: Outbox| {
        let mut port = Port::new(outbox, link, guard);
        let result = evaluate(&mut port);
        // A failure here is in the link too.
        drop(port.flush());
        result
    };
    let result = if takes_turns {
        evaluate(Box::new(|message| {
            actor.handle(message);
            actor.catch_up();
            true
        }))
    } else {
        let (outbox, inbox) = bounded(QUEUED_MESSAGES);
        thread::scope(|scope| {
            let evaluator = thread::Builder::new().spawn_scoped(scope, move || {
                let result = evaluate(Box::new(move |message| outbox.send(message).is_ok()));
                link.wake();
                result
            });
            let evaluator = evaluator.map_err(no_thread)?;
            actor.run(inbox);
            contain(|| evaluator.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })?
    };
    Ok(Served { result, ending: link.check().err(), screen: actor.display.screen })
}

struct Actor<'a> {
    console: &'a mut dyn Console,
    lines: LineReader,
    permissions: Permissions,
    display: Display<'a>,
    /// To be answered when there is no window.
    lingering: Option<Reply<()>>,
    guard: &'a Guard,
    link: &'a Link,
}

impl Actor<'_> {
    /// Does what is due for the display, and returns how long the rest can wait.
    fn catch_up(&mut self) -> Duration {
        if let Some(reason) = self.display.open_if_wanted() {
            self.console.warn_no_window(&reason);
        }
        let patience = self.display.update();
        if let Some(reply) = self.lingering.take_if(|_| !self.display.has_window()) {
            drop(reply.send(Ok(())));
        }
        patience
    }

    fn run(&mut self, inbox: Receiver<Message>) {
        let mut attended = Instant::now();
        loop {
            let patience = self.catch_up();
            if !self.display.has_window() {
                let Ok(message) = inbox.recv() else { return };
                self.handle(message);
                continue;
            }
            let patience = match inbox.try_recv() {
                Err(TryRecvError::Disconnected) => return,
                Err(TryRecvError::Empty) => patience,
                Ok(message) => {
                    self.handle(message);
                    if attended.elapsed() < LONGEST_NEGLECT {
                        continue;
                    }
                    Duration::ZERO
                }
            };
            self.display.sleep(patience);
            attended = Instant::now();
        }
    }

    /// A reply that cannot be sent is one that nobody waits for any more.
    fn handle(&mut self, message: Message) {
        match message {
            Message::Batch(effects) => effects.into_iter().for_each(|effect| self.perform(effect)),
            Message::Progress(_) if self.display.has_window() => self.console.waiting(),
            Message::Progress(steps) => self.console.progress(&steps),
            Message::ReadLine(reply) => {
                self.console.waiting();
                self.lines.answer(reply);
            }
            Message::Import(name, reply) => {
                drop(reply.send(import(&name, self.permissions.imports.as_deref(), self.guard)))
            }
            Message::Shell(command, reply) => {
                self.console.waiting();
                drop(reply.send(super::shell::run(&command, self.permissions.shell, self.guard)));
            }
            Message::Pixel(x, y, reply) => drop(reply.send(Ok(self.display.screen.pixel(x, y)))),
            Message::Size(reply) => drop(reply.send(Ok((self.display.screen.width(), self.display.screen.height())))),
            Message::Event(awaited, reply) => self.display.wait_for(awaited, reply),
            Message::Linger(reply) => self.lingering = Some(reply),
        }
    }

    fn perform(&mut self, effect: Effect) {
        let written = match effect {
            Effect::Print(text) => self.console.print(&text),
            Effect::Trace(lines) => self.console.trace(&lines),
            Effect::Draw(drawing) => return self.display.draw(drawing),
        };
        if let Err(error) = written {
            self.link.end(write_failure(&error));
        }
    }
}

pub fn write_failure(error: &io::Error) -> Stop {
    match error.kind() {
        ErrorKind::BrokenPipe => Stop::OutputClosed,
        _ => Stop::fault(format!("cannot write the output: {error}")),
    }
}
