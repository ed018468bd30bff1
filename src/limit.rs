//! The limits at which a run or a search can stop, as values that a caller can match on.

use std::time::Duration;

use burlap_engine::base;

use crate::count::Count;

/// The limit that a run or a search reached, with the value that the limit had. [`Error::limit`](crate::Error::limit)
/// returns it.
///
/// ```
/// use burlap::{Language, Limit, Options, Program};
///
/// let report = Program::new(Language::Modal, "<> a a a").run(&Options::new().max_steps(10));
/// assert_eq!(report.error().unwrap().limit(), Some(Limit::Steps(10.into())));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// This many steps were taken, which is all that [`Options::max_steps`](crate::Options::max_steps) allows.
    Steps(Count),
    /// This much time has passed, which is all that [`Options::timeout`](crate::Options::timeout) allows.
    Time(Duration),
    /// More than this many bytes were needed. The limit is [`Options::max_memory`](crate::Options::max_memory), or else
    /// what the system allows the process.
    Memory(u64),
    /// A number grew past this many decimal digits: see [`Options::max_digits`](crate::Options::max_digits).
    Digits(u64),
    /// A search found this many states, which is all that [`Search::max_states`](crate::Search::max_states) allows.
    States(u64),
    /// A search would have to go deeper than this many moves: see [`Search::max_depth`](crate::Search::max_depth).
    Depth(u64),
    /// A place of a Petri net came to hold more than this many tokens. No option raises this limit.
    Tokens(u64),
    /// A Petri net has infinitely many states, so [`Search::count`](crate::Search::count) cannot count them.
    Unbounded,
    /// The run was proved never to end: see [`Options::detect_endless`](crate::Options::detect_endless).
    Endless,
}

impl Limit {
    /// Converts the engine's form of a limit, which is not part of the public API.
    pub(crate) fn of(limit: &base::Limit) -> Self {
        match *limit {
            base::Limit::Steps(ref steps) => Self::Steps(Count(steps.clone())),
            base::Limit::Time(time) => Self::Time(time),
            base::Limit::Memory(bytes) => Self::Memory(bytes),
            base::Limit::Digits(digits) => Self::Digits(digits),
            base::Limit::States(states) => Self::States(states),
            base::Limit::Depth(moves) => Self::Depth(moves),
            base::Limit::Tokens(tokens) => Self::Tokens(tokens),
            base::Limit::Unbounded(_) => Self::Unbounded,
            base::Limit::Endless(_) => Self::Endless,
        }
    }
}
