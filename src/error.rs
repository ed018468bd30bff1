//! The public forms of how a run or a search ended: its [`Status`], and the [`Error`] that says what went wrong.
//!
//! Both are views of the engine's `Stop`, the reason why work ended early. `None` for a stop means that the work
//! finished.

use burlap_engine::base::{self, Diagnostic, Stop};
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::count::Count;
use crate::limit::Limit;
use crate::wording;

/// How a run or a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// No step applies any more, or the program quit.
    Done,
    /// A limit was reached. [`Error::limit`] says which.
    Limit,
    /// The program is malformed, or a step failed.
    Error,
    /// The [interrupt flag](crate::Options::interrupt) was set.
    Interrupted,
}

impl Status {
    /// The status of work that ended with this stop, or that finished if there is none.
    pub(crate) fn of(stop: Option<&Stop>) -> Self {
        match stop {
            None | Some(Stop::Quit | Stop::OutputClosed) => Self::Done,
            Some(Stop::Limit(_)) => Self::Limit,
            Some(Stop::Fault(_) | Stop::SettingFault(_)) => Self::Error,
            Some(Stop::Interrupted) => Self::Interrupted,
        }
    }

    /// The name of the status in JSON and in expectation files, such as `done`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Limit => "limit",
            Self::Error => "error",
            Self::Interrupted => "interrupted",
        }
    }
}

/// A fault, a limit or an interrupt that ended some work. It displays as `file:line:column: message`, or as the message
/// alone if it has no place in a text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// The message and the place of `stop`.
    diagnostic: Diagnostic,
    /// The cause, as the engine reported it.
    pub(crate) stop: Box<Stop>,
}

impl Error {
    /// Makes an error that has no place, for a caller that reports its own failures beside those of burlap.
    pub fn new(message: impl Into<String>) -> Self {
        Self::of(Stop::fault(message))
    }

    /// Words any stop as an error.
    pub(crate) fn of(stop: Stop) -> Self {
        let status = Status::of(Some(&stop));
        let diagnostic = match &stop {
            Stop::Fault(fault) => fault.clone(),
            Stop::SettingFault(fault) => Diagnostic::new(wording::setting_fault(fault)),
            Stop::Limit(limit) => Diagnostic::new(wording::limit(limit)),
            Stop::Quit | Stop::OutputClosed | Stop::Interrupted => Diagnostic::new(status.name()),
        };
        Self { diagnostic, stop: Box::new(stop) }
    }

    /// The error to report for a stop that is a fault or a limit. Returns `None` for work that is done or was
    /// interrupted.
    pub(crate) fn behind(stop: Option<&Stop>) -> Option<Self> {
        stop.filter(|stop| matches!(Status::of(Some(stop)), Status::Error | Status::Limit)).cloned().map(Self::of)
    }

    /// Says whether the error is a fault ([`Status::Error`]), a limit or an interrupt.
    pub fn status(&self) -> Status {
        Status::of(Some(&self.stop))
    }

    /// The limit that was reached, or `None` if the status is not [`Status::Limit`].
    pub fn limit(&self) -> Option<Limit> {
        match &*self.stop {
            Stop::Limit(limit) => Some(Limit::of(limit)),
            _ => None,
        }
    }

    /// The message, without the place.
    pub fn message(&self) -> &str {
        &self.diagnostic.message
    }

    /// The line and the column, both counted from 1, or `None` if the error has no place in a text.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.place().map(|place| (place.line, place.column))
    }

    /// The name of the text that the error points into, or `None` if it has no place.
    pub fn file(&self) -> Option<&str> {
        self.place().map(|place| place.file.as_str())
    }

    /// The line that the error points into, and the range of bytes in that line that is at fault. Of a long line, only
    /// the part near the error is kept. Returns `None` if the error has no place.
    pub fn excerpt(&self) -> Option<(&str, Range<usize>)> {
        self.place().map(|place| (place.excerpt.as_str(), place.span.clone()))
    }

    /// Whether more text could put the error right, as with a parenthesis that is never closed.
    pub fn is_unfinished(&self) -> bool {
        self.diagnostic.is_unfinished
    }

    /// Whether the program may well be right, but was asked for something that its language does not have, such as a
    /// [count](crate::Search::count) of a Modal program.
    pub fn is_misuse(&self) -> bool {
        self.diagnostic.is_misuse
    }

    fn place(&self) -> Option<&base::TextPlace> {
        self.diagnostic.place.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic.fmt(formatter)
    }
}

impl std::error::Error for Error {}

// This stands here, and not beside `Count`, because an error can hold a count and files must not import each other.
impl FromStr for Count {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.parse().map(Self).map_err(|_| Error::new("expected a whole number, 0 or more"))
    }
}
