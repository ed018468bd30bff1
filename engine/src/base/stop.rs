//! Why a run ends before its normal form. A caller can never mistake one of these for a finished run.

use std::time::Duration;

use bytesize::ByteSize;
use dashu_int::UBig;
use serde::{Deserialize, Serialize};

use super::capacity::Capacity;
use super::diagnostic::Diagnostic;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stop {
    /// The program quit, its events ran out or its window was closed. The run is done.
    Quit,
    Interrupted,
    /// Whoever read the output has gone.
    OutputClosed,
    Limit(Limit),
    Fault(Diagnostic),
}

impl Stop {
    /// Whether it comes from outside the program, so that another run might end elsewhere.
    pub fn is_untimely(&self) -> bool {
        matches!(self, Self::Interrupted | Self::Limit(Limit::Time(_) | Limit::Memory(_)))
    }

    pub fn fault(message: impl Into<String>) -> Self {
        Self::Fault(Diagnostic::new(message))
    }

    /// A fault of the caller, who asked for something that the program's language does not have.
    pub fn misuse(message: impl Into<String>) -> Self {
        Self::Fault(Diagnostic { is_misuse: true, ..Diagnostic::new(message) })
    }
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

impl From<Diagnostic> for Stop {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Fault(diagnostic)
    }
}

fn remedy(limit: u64) -> &'static str {
    if limit == Capacity::get().most { "the system allows this process no more, whatever the" } else { "raise it with" }
}

/// A limit that was reached, with the value it had.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
pub enum Limit {
    #[error("the limit of {0} steps was reached; raise it with --max-steps")]
    Steps(UBig),
    #[error("the time limit of {} was reached; raise it with --timeout", humantime::format_duration(*.0))]
    Time(Duration),
    #[error("the memory limit of {} was reached; {} --max-memory", ByteSize(*.0), remedy(*.0))]
    Memory(u64),
    #[error("a number grew past the limit of {0} digits; raise it with --max-digits")]
    Digits(u64),
    #[error("the limit of {0} states was reached; raise it with --max-states")]
    States(u64),
    #[error("the depth limit of {0} moves was reached; raise it with --max-depth")]
    Depth(u64),
    #[error("a place came to hold more than {0} tokens, which is the most that this kind of search can handle")]
    Tokens(u64),
    #[error("the net is unbounded, so its states cannot be counted: `{0}` can be filled without end")]
    Unbounded(String),
    #[error("the run never ends: {0}")]
    Endless(String),
}
