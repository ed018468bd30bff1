//! How a run ends, and what went wrong.

use burlap_engine::base::{self, Diagnostic, Stop};
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::count::Count;
use crate::limit::Limit;
use crate::wording;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// No step applies any more, or the program quit.
    Done,
    /// A limit of the [`Options`](crate::Options) was reached.
    Limit,
    /// The program is malformed, or a step failed.
    Error,
    /// The interrupt flag was set.
    Interrupted,
}

impl Status {
    pub(crate) fn of(stop: Option<&Stop>) -> Self {
        match stop {
            None | Some(Stop::Quit | Stop::OutputClosed) => Self::Done,
            Some(Stop::Limit(_)) => Self::Limit,
            Some(Stop::Fault(_) | Stop::SettingFault(_)) => Self::Error,
            Some(Stop::Interrupted) => Self::Interrupted,
        }
    }

    /// Its name in JSON and in expectation files, such as `done`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Limit => "limit",
            Self::Error => "error",
            Self::Interrupted => "interrupted",
        }
    }
}

/// What went wrong. It displays as `file:line:column: message`, or as the message alone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    diagnostic: Diagnostic,
    pub(crate) stop: Box<Stop>,
}

impl Error {
    /// An error with no place, for a caller that reports its own failures beside those of burlap.
    pub fn new(message: impl Into<String>) -> Self {
        Self::of(Stop::fault(message))
    }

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

    /// The error that goes with the status "error" or "limit".
    pub(crate) fn behind(stop: Option<&Stop>) -> Option<Self> {
        stop.filter(|stop| matches!(Status::of(Some(stop)), Status::Error | Status::Limit)).cloned().map(Self::of)
    }

    /// Whether it is a fault, a limit or an interrupt.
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

    /// The line and column, both from 1, if the error has a place in some text.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.place().map(|place| (place.line, place.column))
    }

    /// The name of the text that its position is in.
    pub fn file(&self) -> Option<&str> {
        self.place().map(|place| place.file.as_str())
    }

    /// The line of its position, or the near part of a long one; and the offending bytes of that.
    pub fn excerpt(&self) -> Option<(&str, Range<usize>)> {
        self.place().map(|place| (place.excerpt.as_str(), place.span.clone()))
    }

    /// Whether more text could put it right, as with a parenthesis that is never closed.
    pub fn is_unfinished(&self) -> bool {
        self.diagnostic.is_unfinished
    }

    /// Whether the program may well be right, but was asked for something that its language does not have, such as a
    /// [count](crate::Search::count) of a Modal program.
    pub fn is_misuse(&self) -> bool {
        self.diagnostic.is_misuse
    }

    fn place(&self) -> Option<&base::Place> {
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
