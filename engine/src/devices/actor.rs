//! The I/O actor, which owns the console, the input, the files and the screen of one run.
//!
//! [`serve`] starts the *evaluator*, which is the code that runs the program, on a new thread, and carries out the
//! messages that it sends through its `Port`, in order. The actor stays on the calling thread, because some platforms
//! allow a window only on the main one.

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
use super::port::{Backchannel, Effect, Message, MessageSink, Port, Reply};
use super::screen::Screen;
use crate::base::{Guard, Stop, contain, no_thread};

/// How many messages may wait for the actor. They are few, so that a fast evaluator waits for a slow device and does
/// not fill the memory with output.
const QUEUED_MESSAGES: usize = 4;
/// How long the actor may handle a flood of messages before it attends to the window again.
const LONGEST_NEGLECT: Duration = Duration::from_millis(5);

/// What the user lets a program do. Nothing in a program, or in a file beside it, can change this.
#[derive(Clone, Debug, Default)]
pub struct Permissions {
    /// The folder that imports are relative to. Without one they are refused.
    pub imports: Option<PathBuf>,
    /// True if the program may run shell commands.
    pub shell: bool,
}

/// The devices that a run is given, and the settings of its actor.
pub struct Peripherals<'a> {
    pub console: &'a mut dyn Console,
    pub input: Input,
    pub permissions: Permissions,
    pub events: EventSource,
    /// A file that gets every event that the program gets, so that the run can be replayed.
    pub recording: Option<&'a mut dyn Write>,
    /// If true, the evaluator gets no thread, and waits while the actor handles each message. There must then be no
    /// window.
    pub takes_turns: bool,
}

impl<'a> Peripherals<'a> {
    /// Gives a run this console and input, and a screen that nobody sees. It gets no events, no files and no shell.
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
    /// What the evaluator returned.
    pub result: T,
    /// The reason, if a device ended the run, or failed after the evaluator had last checked for that.
    pub ending: Option<Stop>,
    /// The screen as the program left it.
    pub screen: Screen,
}

/// Runs `evaluate` on a thread of its own, and serves it until it returns and all its effects are done.
pub fn serve<T: Send>(
    peripherals: Peripherals,
    guard: &Arc<Guard>,
    evaluate: impl FnOnce(&mut dyn Devices) -> T + Send,
) -> Result<Served<T>, Stop> {
    let backchannel = &Backchannel::default();
    let Peripherals { console, input, permissions, events, recording, takes_turns } = peripherals;
    let display = Display::new(Screen::new(guard), events, recording.map(|file| file as _), backchannel);
    let mut actor = Actor {
        console,
        lines: LineReader::new(input, guard),
        permissions,
        display,
        lingering: None,
        guard,
        backchannel,
    };
    let evaluate = |sink: MessageSink| {
        let mut port = Port::new(sink, backchannel, guard);
        let result = evaluate(&mut port);
        // If a device has failed, the backchannel has the reason too, and it is reported from there.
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
        let (sink, inbox) = bounded(QUEUED_MESSAGES);
        thread::scope(|scope| {
            let evaluator = thread::Builder::new().spawn_scoped(scope, move || {
                let result = evaluate(Box::new(move |message| sink.send(message).is_ok()));
                backchannel.wake();
                result
            });
            let evaluator = evaluator.map_err(no_thread)?;
            actor.run(inbox);
            contain(|| evaluator.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })?
    };
    Ok(Served { result, ending: backchannel.check().err(), screen: actor.display.screen })
}

struct Actor<'a> {
    console: &'a mut dyn Console,
    lines: LineReader,
    permissions: Permissions,
    display: Display<'a>,
    /// The reply to an evaluator that has finished and waits for the window to close. It is sent once there is no
    /// window.
    lingering: Option<Reply<()>>,
    guard: &'a Guard,
    backchannel: &'a Backchannel,
}

impl Actor<'_> {
    /// Opens and redraws the window and answers waits, as far as any of that is due. Returns how long the actor may
    /// sleep before it must be called again.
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

    /// Handles messages, and attends to the window in between, until the evaluator has finished and dropped its sender.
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

    /// Carries out one message. A failure to send a reply is ignored, since it means that the evaluator has stopped
    /// waiting.
    fn handle(&mut self, message: Message) {
        match message {
            Message::Batch(effects) => {
                for effect in effects {
                    self.perform(effect);
                }
            }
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
            self.backchannel.end(write_failure(&error));
        }
    }
}

/// Turns an error in writing the output into a reason to stop. A closed pipe, as under `| head`, is not a fault.
pub fn write_failure(error: &io::Error) -> Stop {
    match error.kind() {
        ErrorKind::BrokenPipe => Stop::OutputClosed,
        _ => Stop::fault(format!("cannot write the output: {error}")),
    }
}
