//! One run of a stepped program, from its start. It only ever goes forwards.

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

/// How much of a final state is shown.
const FINAL_BYTES: usize = 16 << 10;

pub struct Replay<'a, 'b> {
    session: Box<dyn SteppedSession + 'a>,
    journal: Journal<'b>,
    ending: Option<String>,
    /// It was stopped from outside, perhaps within a step, so it cannot go on.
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

    fn end(&mut self, stop: Stop) {
        self.is_broken = stop.is_untimely();
        let stop = wording::locate_fault(stop, |fault| self.session.locate(fault));
        let plain = if self.is_broken { "stopped" } else { "done" };
        self.ending = Some(Error::behind(Some(&stop)).map_or(plain.to_owned(), |cause| cause.to_string()));
    }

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

    /// The next step, after the present one, whose rule holds the text.
    pub fn seek(&mut self, text: &str) -> Option<UBig> {
        let (start, holds) = (self.steps(), |rule: Option<String>| rule.is_some_and(|rule| rule.contains(text)));
        while self.ending.is_none() {
            let steps = self.steps();
            if steps > start && holds(self.session.rule_ahead()) {
                return Some(steps);
            }
            // A machine looks at its limits only now and then, and each step here may be slow.
            self.guard.check().and_then(|()| self.journal.pulse(&steps)).unwrap_or_else(|stop| self.end(stop));
            self.advance(Some(&(&steps + 1u8)));
            if steps > start && !self.is_broken && holds(self.session.rule_behind()) {
                return Some(steps);
            }
        }
        None
    }

    pub fn snapshot(&mut self) -> Snapshot {
        let view = if self.ending.is_none() { self.session.view().map_err(|stop| self.end(stop)).ok() } else { None };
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
