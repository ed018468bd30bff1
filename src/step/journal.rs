//! The stepper goes back by running the program again. Whatever came from outside is kept, so that the second run is the
//! first one over again, and no command runs twice.

use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use burlap_engine::UBig;
use burlap_engine::base::{Guard, Source, Stop};
use burlap_engine::devices::{Awaited, Devices, Drawing, Event};

use super::snapshot::Snapshot;
use crate::observer::Progress;

/// How much of the output is kept.
const OUTPUT_BYTES: usize = 16 << 10;

/// What the program's thread tells the caller's.
pub enum News {
    Arrived(Box<Snapshot>),
    Progress(Progress),
    /// A command may have written to the terminal.
    RanCommand,
}

/// The answer to each import and command so far.
pub type Answers = Vec<Result<Option<Source>, Stop>>;

pub struct Journal<'a> {
    devices: &'a mut dyn Devices,
    answers: &'a mut Answers,
    asked: usize,
    output: String,
    guard: &'a Guard,
    news: &'a Sender<News>,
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

    fn recall(
        &mut self,
        ask: impl FnOnce(&mut dyn Devices) -> Result<Option<Source>, Stop>,
    ) -> Result<Option<Source>, Stop> {
        if self.asked == self.answers.len() {
            let answer = ask(self.devices);
            drop(self.news.send(News::RanCommand));
            self.answers.push(match answer {
                Err(stop) if stop.is_untimely() => return Err(stop),
                answer => answer,
            });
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
