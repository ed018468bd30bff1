//! The devices of a program that is being stepped, which remember what came from outside.
//!
//! The stepper goes back by running the program again from its start. The answer to every import and shell command is
//! kept, so that the second run repeats the first exactly, and no command runs twice. The other devices need no record:
//! the input and the events are given beforehand, and the screen is drawn afresh.

use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use burlap_engine::UBig;
use burlap_engine::base::{Guard, Source, Stop};
use burlap_engine::devices::{Awaited, Devices, Drawing, Event};

use super::snapshot::Snapshot;
use crate::observer::Progress;

/// At least this much of the end of the output is kept, and at most twice as much.
const OUTPUT_BYTES: usize = 16 << 10;

/// What the thread that runs the program tells the thread that called the `Stepper`.
pub enum News {
    /// The move is over, and has led to this snapshot.
    Arrived(Box<Snapshot>),
    /// A long move has come this far.
    Progress(Progress),
    /// A command or an import was carried out. A command may have written to the terminal.
    RanCommand,
}

/// The answer to each import and command so far, in the order in which they were asked for. `Ok(None)` is the answer to
/// the import of a file that does not exist.
pub type Answers = Vec<Result<Option<Source>, Stop>>;

/// Stands between one run of the program and its real devices.
pub struct Journal<'a> {
    devices: &'a mut dyn Devices,
    /// The answers of all the runs so far, which outlive this journal.
    answers: &'a mut Answers,
    /// How many answers this run has asked for, which is the index of the next.
    asked: usize,
    output: String,
    guard: &'a Guard,
    news: &'a Sender<News>,
    /// When the progress was last reported.
    last_news: Instant,
}

impl<'a> Journal<'a> {
    pub fn new(
        devices: &'a mut dyn Devices,
        answers: &'a mut Answers,
        guard: &'a Guard,
        news: &'a Sender<News>,
    ) -> Self {
        Self { devices, answers, asked: 0, output: String::new(), guard, news, last_news: Instant::now() }
    }

    /// The end of what has been printed.
    pub fn output(&self) -> &str {
        &self.output
    }

    /// Returns the answer to the run's next import or command. Only if no earlier run came this far does it `ask` the
    /// devices.
    fn recall(
        &mut self,
        ask: impl FnOnce(&mut dyn Devices) -> Result<Option<Source>, Stop>,
    ) -> Result<Option<Source>, Stop> {
        if self.asked == self.answers.len() {
            let answer = ask(self.devices);
            drop(self.news.send(News::RanCommand));
            match answer {
                // An interrupt or a limit of time or memory says nothing of the next attempt, so it is not kept.
                Err(stop) if stop.is_untimely() => return Err(stop),
                answer => self.answers.push(answer),
            }
        }
        self.asked += 1;
        self.answers[self.asked - 1].clone()
    }
}

impl Devices for Journal<'_> {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        self.output.push_str(text);
        if self.output.len() > 2 * OUTPUT_BYTES {
            self.output.drain(..self.output.floor_char_boundary(self.output.len() - OUTPUT_BYTES));
        }
        Ok(())
    }

    fn import(&mut self, name: &str) -> Result<Option<Source>, Stop> {
        self.recall(|devices| devices.import(name))
    }

    fn shell(&mut self, command: &str) -> Result<Source, Stop> {
        Ok(self.recall(|devices| devices.shell(command).map(Some))?.unwrap_or_else(|| Source::new("", "")))
    }

    fn pulse(&mut self, steps: &UBig) -> Result<(), Stop> {
        if self.last_news.elapsed() > Duration::from_millis(100) {
            self.last_news = Instant::now();
            drop(self.news.send(News::Progress(Progress::new(steps, self.guard))));
        }
        self.devices.pulse(steps)
    }

    fn read_line(&mut self) -> Result<Option<String>, Stop> {
        self.devices.read_line()
    }

    fn draw(&mut self, drawing: Drawing) -> Result<(), Stop> {
        self.devices.draw(drawing)
    }

    fn pixel(&mut self, x: i32, y: i32) -> Result<u32, Stop> {
        self.devices.pixel(x, y)
    }

    fn size(&mut self) -> Result<(i32, i32), Stop> {
        self.devices.size()
    }

    fn event(&mut self, awaited: Awaited) -> Result<Event, Stop> {
        self.devices.event(awaited)
    }

    fn has_used_screen(&self) -> bool {
        self.devices.has_used_screen()
    }
}
