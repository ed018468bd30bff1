//! [`Snapshot`], what a `Stepper` shows of a program at one step: the state, the rule that is about to fire, and the
//! output.
//!
//! The rule and the state come as *stretches*: pieces of text, each with a [`Highlight`] by which a viewer can colour
//! it. A *register* is a variable of the rule, such as Modal's `?x`, which the match binds to a value.

use burlap_engine::UBig;
use burlap_frontends::step_view::{self, StepView};

use crate::count::Count;

/// What a stretch, or piece of text, of a rule or a state has to do with the next step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Highlight {
    /// The step does not touch the stretch.
    Plain,
    /// The step matches the stretch.
    Matched,
    /// The step matches the stretch, and binds it to the variable at this index of [`Snapshot::registers`].
    Register(usize),
}

/// A program at one step, and the step that it takes next. Long texts are cut.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub(super) steps: UBig,
    /// The frontend's description of the next step.
    pub(super) view: StepView,
    pub(super) output: String,
    pub(super) ending: Option<String>,
    pub(super) notice: Option<String>,
    /// The text of the rule that is about to fire, by which `Move::Rule` finds that rule again.
    pub(super) rule: Option<String>,
}

/// Converts a frontend's stretches to the public form.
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

    /// The rule that is about to fire, as pieces of text with their highlights. There are none at the end of the run.
    pub fn rule(&self) -> impl Iterator<Item = (Highlight, &str)> {
        spans(&self.view.rule)
    }

    /// The part of the state around the match, as pieces of text with their highlights.
    pub fn state(&self) -> impl Iterator<Item = (Highlight, &str)> {
        spans(&self.view.state)
    }

    /// The name and the value of each register, which is a variable of the rule that the match binds.
    pub fn registers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.view.registers.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The end of what has been printed.
    pub fn output(&self) -> &str {
        &self.output
    }

    /// Why the move that was asked for was not made, or `None` if it was.
    pub fn notice(&self) -> Option<&str> {
        self.notice.as_deref()
    }

    /// Why there is no next step: `done`, `stopped`, or the message of an error or a limit. It is `None` if there is
    /// one.
    pub fn ending(&self) -> Option<&str> {
        self.ending.as_deref()
    }
}
