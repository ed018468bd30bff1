//! The reasons why a run or a search ends before its normal form, the state in which no step applies.
//!
//! Every fallible function of the engine returns a [`Stop`] as its error, so a caller can never mistake a run that was cut
//! short for a finished one. The engine does not know what its caller names the settings of a run. Where a message has to
//! name one, the engine reports a typed cause, a [`Limit`] or a [`SettingFault`], and the `burlap` crate words it.
//!
//! The ranks (processes) of a distributed search send these values to each other, and a variant is encoded by its
//! position. So add new variants at the end.

use std::time::Duration;

use bytesize::ByteSize;
use dashu_int::UBig;
use serde::{Deserialize, Serialize};

use super::diagnostic::Diagnostic;

/// Why a run or a search ended while a step still applied.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stop {
    /// The program quit, its events ran out or its window was closed. The run counts as done.
    Quit,
    /// The caller set the interrupt flag.
    Interrupted,
    /// Whoever read the output has gone.
    OutputClosed,
    /// A limit was reached.
    Limit(Limit),
    /// The program is malformed, a step failed, or the system refused something.
    Fault(Diagnostic),
    /// A fault whose message has to name one of the caller's settings.
    SettingFault(Box<SettingFault>),
}

impl Stop {
    /// True if the cause lies outside the program, so that another run of the same program might end elsewhere.
    pub fn is_untimely(&self) -> bool {
        matches!(self, Self::Interrupted | Self::Limit(Limit::Time(_) | Limit::Memory(_)))
    }

    /// Makes a fault that has no place in any text.
    pub fn fault(message: impl Into<String>) -> Self {
        Self::Fault(Diagnostic::new(message))
    }

    /// Makes a fault of the caller, who asked for something that the program's language does not have.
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

impl From<SettingFault> for Stop {
    fn from(fault: SettingFault) -> Self {
        Self::SettingFault(Box::new(fault))
    }
}

/// A limit that was reached, with the value it had. Its text says what happened; the caller adds how to raise the limit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
pub enum Limit {
    #[error("the limit of {0} steps was reached")]
    Steps(UBig),
    #[error("the time limit of {} was reached", humantime::format_duration(*.0))]
    Time(Duration),
    /// The value is in bytes.
    #[error("the memory limit of {} was reached", ByteSize(*.0))]
    Memory(u64),
    #[error("a number grew past the limit of {0} digits")]
    Digits(u64),
    #[error("the limit of {0} states was reached")]
    States(u64),
    #[error("the depth limit of {0} moves was reached")]
    Depth(u64),
    #[error("a place came to hold more than {0} tokens, which is the most that this kind of search can handle")]
    Tokens(u64),
    /// The value is the name of a place of the Petri net that can hold any number of tokens.
    #[error("the net is unbounded, so its states cannot be counted: `{0}` can be filled without end")]
    Unbounded(String),
    /// The value says in words why the run cannot end.
    #[error("the run never ends: {0}")]
    Endless(String),
}

/// A fault that a setting of the caller caused, or that another setting would avoid. Texts of the user are already
/// shortened for use in a message.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SettingFault {
    /// A Modal program tried to import the file `name`, but imports are not allowed.
    ImportForbidden { name: String },
    /// A program tried to run `command` in a shell, but that is not allowed.
    ShellForbidden { command: String },
    /// A program waits for an event, but has neither a window nor a script of events. `reason` says why it has no window.
    NoEvents { reason: String },
    /// A Rejoice program has to choose between `symbols`, but choices are forbidden.
    ChoiceForbidden { symbols: Vec<String> },
    /// The goal of a search asks for more tokens than a place of a Petri net can hold.
    GoalTooLarge,
    /// The list of moves to replay holds `text`, which is not the number of a move.
    MalformedMove { text: String },
    /// A replay asks for move `number`, counted from 1, after `depth` moves, where the state has only `count` moves.
    NoSuchMove { number: usize, depth: usize, count: usize },
    /// The `ranks` of a distributed search, given by name, did not connect within `patience`.
    RanksMissing { ranks: Vec<String>, patience: Duration },
    /// A `rank` that had connected then sent nothing for as long as `patience`, so the search is abandoned.
    RankSilent { rank: String, patience: Duration },
}
