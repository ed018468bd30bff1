//! A program at one step.

use burlap_engine::UBig;
use burlap_frontends::step_view::{self, StepView};

use crate::count::Count;

/// What a stretch of a rule or a state has to do with the next step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Highlight {
    /// The step does not touch it.
    Plain,
    /// The step takes it.
    Matched,
    /// The step takes it, as the value at this index of [`Snapshot::registers`].
    Register(usize),
}

/// A program at one step, and the step that it takes next. Long texts are cut.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub(super) steps: UBig,
    pub(super) view: StepView,
    pub(super) output: String,
    pub(super) ending: Option<String>,
    pub(super) notice: Option<String>,
    /// The text by which the same rule is found again.
    pub(super) rule: Option<String>,
}

fn spans(spans: &step_view::Spans) -> impl Iterator<Item = (Highlight, &str)> {
    spans.iter().map(|(highlight, text)| {
        let highlight = match *highlight {
            step_view::Highlight::Plain => Highlight::Plain,
            step_view::Highlight::Matched => Highlight::Matched,
            step_view::Highlight::Register(index) => Highlight::Register(index),
        };
        (highlight, text.as_str())
    })
}

impl Snapshot {
    /// How many steps have been taken.
    pub fn steps(&self) -> Count {
        Count(self.steps.clone())
    }

    /// The rule that is about to fire, in stretches. There are none at the end of the run.
    pub fn rule(&self) -> impl Iterator<Item = (Highlight, &str)> {
        spans(&self.view.rule)
    }

    /// The part of the state around the match, in stretches.
    pub fn state(&self) -> impl Iterator<Item = (Highlight, &str)> {
        spans(&self.view.state)
    }

    /// The name and the value of each register.
    pub fn registers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.view.registers.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The end of what has been printed.
    pub fn output(&self) -> &str {
        &self.output
    }

    /// Why the move that was asked for was not made.
    pub fn notice(&self) -> Option<&str> {
        self.notice.as_deref()
    }

    /// Why there is no next step: `done`, `stopped`, or the message of an error or a limit.
    pub fn ending(&self) -> Option<&str> {
        self.ending.as_deref()
    }
}
