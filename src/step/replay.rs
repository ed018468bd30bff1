//! One run of a program that is being stepped, from its start.
//!
//! A replay only ever goes forwards. To go back, the navigator, which is the thread behind a `Stepper`, drops it and
//! starts another. The [`Journal`] serves as its devices, and makes every replay the same.

use burlap_engine::UBig;
use burlap_engine::base::{Guard, Limit, Stop};
use burlap_engine::devices::Devices;
use burlap_engine::machine::Pause;
use burlap_frontends::step::SteppedSession;
use burlap_frontends::step_view::{Highlight, StepView};

use super::journal::Journal;
use super::snapshot::Snapshot;
use crate::error::Error;
use crate::wording;

/// How many bytes of a final state are shown.
const FINAL_BYTES: usize = 16 << 10;

/// A loaded program that is paused at some step, or has ended.
pub struct Replay<'a, 'b> {
    session: Box<dyn SteppedSession + 'a>,
    journal: Journal<'b>,
    /// Why the run has ended, in words for the user, or `None` while it has a next step.
    ending: Option<String>,
    /// True if an interrupt, or a limit of time or memory, stopped the run. That may have happened within a step, so
    /// this replay cannot go on, although a new one might get further.
    is_broken: bool,
    guard: &'a Guard,
}

impl<'a, 'b> Replay<'a, 'b> {
    pub fn new(session: Box<dyn SteppedSession + 'a>, journal: Journal<'b>, guard: &'a Guard) -> Self {
        Self { session, journal, ending: None, is_broken: false, guard }
    }

    pub fn is_broken(&self) -> bool {
        self.is_broken
    }

    pub fn steps(&mut self) -> UBig {
        self.session.machine().steps()
    }

    /// Records that the run has ended, and why.
    fn end(&mut self, stop: Stop) {
        self.is_broken = stop.is_untimely();
        let stop = wording::locate_fault(stop, |fault| self.session.locate(fault));
        let plain = if self.is_broken { "stopped" } else { "done" };
        self.ending = Some(Error::behind(Some(&stop)).map_or(plain.to_owned(), |cause| cause.to_string()));
    }

    /// Runs on until `target` steps have been taken in all or, if that is `None`, to the end. The step limit ends the
    /// run.
    pub fn advance(&mut self, target: Option<&UBig>) {
        let limit = self.guard.limits().steps.as_ref();
        if self.ending.is_none() {
            match self.session.machine().advance(target.into_iter().chain(limit).min(), &mut self.journal) {
                Ok(Pause::AtStep) if limit == Some(&self.steps()) => {
                    self.end(Limit::Steps(limit.cloned().unwrap_or_default()).into())
                }
                Ok(Pause::AtStep) => {}
                Ok(Pause::Done) => self.end(Stop::Quit),
                Err(stop) => self.end(stop),
            }
        }
    }

    /// Runs on to the first step after the present one whose rule contains `text`, and returns the step count before
    /// that step. The replay may then be one step past it. Returns `None` if the run ends first.
    pub fn seek(&mut self, text: &str) -> Option<UBig> {
        let start = self.steps();
        let holds = |rule: Option<String>| rule.is_some_and(|rule| rule.contains(text));
        while self.ending.is_none() {
            let steps = self.steps();
            if steps > start && holds(self.session.rule_ahead()) {
                return Some(steps);
            }
            // A machine looks at its limits only now and then, and each step here may be slow.
            if let Err(stop) = self.guard.check().and_then(|()| self.journal.pulse(&steps)) {
                self.end(stop);
            }
            self.advance(Some(&(&steps + 1u8)));
            // Some languages can tell the rule of a step only once the step has been taken.
            if steps > start && !self.is_broken && holds(self.session.rule_behind()) {
                return Some(steps);
            }
        }
        None
    }

    /// Describes the step that comes next or, if the run has ended, the final state.
    pub fn snapshot(&mut self) -> Snapshot {
        let mut view = None;
        if self.ending.is_none() {
            match self.session.view() {
                Ok(next_step) => view = Some(next_step),
                Err(stop) => self.end(stop),
            }
        }
        let view = view.unwrap_or_else(|| StepView {
            state: vec![(Highlight::Plain, self.session.machine().text(FINAL_BYTES))],
            ..StepView::default()
        });
        let rule =
            self.session.rule_ahead().or_else(|| Some(view.rule.iter().map(|(_, text)| text.as_str()).collect()));
        Snapshot {
            steps: self.steps(),
            view,
            output: self.journal.output().to_owned(),
            ending: self.ending.clone(),
            notice: None,
            rule,
        }
    }
}
