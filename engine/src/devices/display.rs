//! The actor's screen and events: where they come from, and when the window is opened and redrawn.

use std::io::Write;
use std::time::{Duration, Instant};

use super::drawing::Drawing;
use super::events::{Awaited, Event, RECORDING_HEADER, Script};
use super::port::{Link, Reply};
use super::screen::Screen;
use super::window::Window;
use crate::base::{SettingFault, Stop};

/// A finished frame is shown at once, but no more often than this.
const SHORTEST_FRAME: Duration = Duration::from_millis(8);
/// An unfinished one is shown after this long. Sooner would make animations flicker.
const LONGEST_UNSEEN: Duration = Duration::from_millis(50);
/// Even a window that nobody wakes looks up this often.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

pub enum EventSource {
    /// Waiting is an error, which gives this reason.
    None(String),
    Script(Script),
    /// A window with this title, once the program draws or waits.
    Window(String),
}

pub(super) struct Display<'a> {
    pub screen: Screen,
    source: EventSource,
    window: Option<Window>,
    recording: Option<&'a mut dyn Write>,
    waiting: Option<(Awaited, Reply<Event>)>,
    /// When the oldest drawing that the window does not show was made.
    unseen_since: Option<Instant>,
    shown_at: Instant,
    link: &'a Link,
}

impl<'a> Display<'a> {
    pub fn new(screen: Screen, source: EventSource, recording: Option<&'a mut dyn Write>, link: &'a Link) -> Self {
        let shown_at = Instant::now();
        let mut display =
            Self { screen, source, window: None, recording, waiting: None, unseen_since: None, shown_at, link };
        display.record(RECORDING_HEADER);
        display
    }

    pub fn has_window(&self) -> bool {
        self.window.is_some()
    }

    pub fn draw(&mut self, drawing: Drawing) {
        drawing.draw(&mut self.screen);
        self.unseen_since.get_or_insert_with(Instant::now);
    }

    pub fn wait_for(&mut self, awaited: Awaited, reply: Reply<Event>) {
        self.waiting = Some((awaited, reply));
    }

    /// Opens the window if the program has drawn or waits. Returns the reason if that has just failed.
    pub fn open_if_wanted(&mut self) -> Option<String> {
        let is_wanted = self.window.is_none() && (self.unseen_since.is_some() || self.waiting.is_some());
        let (true, EventSource::Window(title)) = (is_wanted, &self.source) else { return None };
        match Window::open(title, &self.screen) {
            Ok(window) => {
                self.link.waker.get_or_init(|| window.waker());
                self.window = Some(window);
                None
            }
            Err(reason) => {
                self.source = EventSource::None(reason.to_string());
                self.waiting.is_none().then(|| reason.to_string())
            }
        }
    }

    /// Shows the picture and answers a wait, as far as either is due. Returns how long the rest can wait.
    pub fn update(&mut self) -> Duration {
        let now = Instant::now();
        let mut sleep = self.show_if_due(now);
        let Some((awaited, reply)) = self.waiting.take() else { return sleep };
        let answer = match (&mut self.window, &mut self.source) {
            (Some(window), _) => match window.next_event(awaited, now) {
                Ok(event) => Ok(event),
                Err(next_tick) => {
                    sleep = sleep.min(next_tick.unwrap_or(sleep));
                    self.waiting = Some((awaited, reply));
                    return sleep;
                }
            },
            (_, EventSource::Script(script)) => script.next(awaited).ok_or(Stop::Quit),
            (_, EventSource::None(reason) | EventSource::Window(reason)) => {
                Err(SettingFault::NoEvents { reason: reason.to_string() }.into())
            }
        };
        answer.iter().for_each(|event| self.record(&event.text));
        drop(reply.send(answer));
        sleep
    }

    fn show_if_due(&mut self, now: Instant) -> Duration {
        let Some(window) = &mut self.window else { return LONGEST_SLEEP };
        let due = match self.unseen_since {
            Some(_) if self.waiting.is_some() => self.shown_at + SHORTEST_FRAME,
            Some(since) => since + LONGEST_UNSEEN,
            None => return LONGEST_SLEEP,
        };
        if due > now {
            return due - now;
        }
        window.request_redraw(&self.screen);
        (self.shown_at, self.unseen_since) = (now, None);
        // The frame must be drawn before the program gets its event and starts on the next one.
        self.sleep(Duration::ZERO);
        Duration::ZERO
    }

    /// Sleeps until the window or the evaluator has news. Closing the window ends the run.
    pub fn sleep(&mut self, at_most: Duration) {
        if let Some(Err(error)) = self.window.as_mut().map(|window| window.wait(at_most, &self.screen)) {
            self.link.end(Stop::fault(format!("cannot draw in the window: {error}")));
            // Closing it would need the display too.
            let _kept = std::mem::ManuallyDrop::new(self.window.take());
            self.source = EventSource::Script(Script::default());
        }
        if self.window.take_if(|window| window.is_closed()).is_some() {
            self.source = EventSource::Script(Script::default());
            self.link.end(Stop::Quit);
        }
    }

    /// A line at a time, so that a run that is killed leaves all that it saw.
    fn record(&mut self, line: &str) {
        if let Some(Err(error)) = self.recording.as_mut().map(|file| file.write_all(format!("{line}\n").as_bytes())) {
            self.link.end(Stop::fault(format!("cannot record the events: {error}")));
        }
    }
}
