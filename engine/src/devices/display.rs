//! The part of the I/O actor (`actor.rs`) that owns the screen, the window and the source of events.
//!
//! A graphical program draws, and then waits for an event such as a key or a tick of the clock. This module opens the
//! window when it is first needed, decides when to redraw it, and answers each wait. A *frame* counts as finished when
//! the program waits. The program runs on another thread, which is called the *evaluator*.

use std::io::Write;
use std::time::{Duration, Instant};

use super::drawing::Drawing;
use super::events::{Awaited, Event, RECORDING_HEADER, Script};
use super::port::{Backchannel, Reply};
use super::screen::Screen;
use super::window::Window;
use crate::base::{SettingFault, Stop};

/// A finished frame is shown at once, but no more often than this.
const SHORTEST_FRAME: Duration = Duration::from_millis(8);
/// An unfinished frame is shown after this long. Showing it sooner would make animations flicker.
const LONGEST_UNSEEN: Duration = Duration::from_millis(50);
/// The longest that the actor sleeps on the window, even if nothing wakes it.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

/// Where a program's events come from.
pub enum EventSource {
    /// There are no events, so waiting for one is an error. The string is the reason that the error gives.
    None(String),
    /// The events are known beforehand, and the run ends when they run out.
    Script(Script),
    /// The events come from a window with this title, which opens once the program draws or waits.
    Window(String),
}

/// The screen of a run, with the window that shows it and the events that its program waits for.
pub(super) struct Display<'a> {
    pub screen: Screen,
    source: EventSource,
    window: Option<Window>,
    /// The file that gets a copy of each event that the program gets.
    recording: Option<&'a mut dyn Write>,
    /// While the program waits: the kind of event that it waits for, and where to send the event.
    waiting: Option<(Awaited, Reply<Event>)>,
    /// When the oldest drawing that the window does not show was made, or None if it shows them all.
    unseen_since: Option<Instant>,
    /// When the window was last redrawn.
    shown_at: Instant,
    /// The way to tell the evaluator that the run must end.
    backchannel: &'a Backchannel,
}

impl<'a> Display<'a> {
    pub fn new(
        screen: Screen,
        source: EventSource,
        recording: Option<&'a mut dyn Write>,
        backchannel: &'a Backchannel,
    ) -> Self {
        let shown_at = Instant::now();
        let mut display =
            Self { screen, source, window: None, recording, waiting: None, unseen_since: None, shown_at, backchannel };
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

    /// Notes that the program waits for an event. [`Self::update`] sends the reply.
    pub fn wait_for(&mut self, awaited: Awaited, reply: Reply<Event>) {
        self.waiting = Some((awaited, reply));
    }

    /// Opens the window if the program has drawn or waits. If that fails, this returns the reason for a warning, unless
    /// the program waits and so will get the reason as an error.
    pub fn open_if_wanted(&mut self) -> Option<String> {
        let is_wanted = self.window.is_none() && (self.unseen_since.is_some() || self.waiting.is_some());
        if !is_wanted {
            return None;
        }
        let EventSource::Window(title) = &self.source else { return None };
        match Window::open(title, &self.screen) {
            Ok(window) => {
                self.backchannel.waker.get_or_init(|| window.waker());
                self.window = Some(window);
                None
            }
            Err(reason) => {
                self.source = EventSource::None(reason.to_string());
                self.waiting.is_none().then(|| reason.to_string())
            }
        }
    }

    /// Redraws the window and answers a wait, as far as either is due. Returns how long the actor may sleep before it
    /// must call this again.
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
        if let Ok(event) = &answer {
            self.record(&event.text);
        }
        drop(reply.send(answer));
        sleep
    }

    /// Redraws the window if that is due, and returns how long it is until the next look is needed.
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
        self.shown_at = now;
        self.unseen_since = None;
        // The frame must be drawn before the program gets its event and starts on the next one.
        self.sleep(Duration::ZERO);
        Duration::ZERO
    }

    /// Sleeps until the window or the evaluator has news. Closing the window ends the run.
    pub fn sleep(&mut self, at_most: Duration) {
        if let Some(window) = &mut self.window
            && let Err(error) = window.wait(at_most, &self.screen)
        {
            self.backchannel.end(Stop::fault(format!("cannot draw in the window: {error}")));
            // The window is leaked, because closing it would need the connection to the display that has just failed.
            let _kept = std::mem::ManuallyDrop::new(self.window.take());
            self.source = EventSource::Script(Script::default());
        }
        if self.window.take_if(|window| window.is_closed()).is_some() {
            self.source = EventSource::Script(Script::default());
            self.backchannel.end(Stop::Quit);
        }
    }

    /// Writes a line to the recording, if there is one. Each line is written at once, so that a run that is killed
    /// leaves all the events that it saw.
    fn record(&mut self, line: &str) {
        if let Some(file) = &mut self.recording
            && let Err(error) = file.write_all(format!("{line}\n").as_bytes())
        {
            self.backchannel.end(Stop::fault(format!("cannot record the events: {error}")));
        }
    }
}
