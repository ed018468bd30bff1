//! The callbacks by which a caller hears of a run or a search while it goes on.
//!
//! The command line implements [`Observer`] to print a program's output as it comes, and to show a progress line.

use std::io;
use std::time::Duration;

use burlap_engine::UBig;
use burlap_engine::base::Guard;

use crate::count::Count;

/// Receives the output, the trace and the progress of a run or a search while it goes on. Pass one to
/// [`Program::run_with`](crate::Program::run_with) or [`Program::explore_with`](crate::Program::explore_with). Every
/// method does nothing unless it is implemented.
pub trait Observer: Send {
    /// Receives text that the program has printed.
    ///
    /// # Errors
    /// An error ends the run: quietly if it is a broken pipe, and else as a fault.
    fn print(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }

    /// Receives whole lines of the [trace](crate::Options::trace), in order with what the program prints.
    ///
    /// # Errors
    /// As for [`Self::print`].
    fn trace(&mut self, _lines: &str) -> io::Result<()> {
        Ok(())
    }

    /// Receives the progress of a run about ten times a second, once the run has taken half a second.
    fn progress(&mut self, _progress: &Progress) {}

    /// Receives the progress of a search, about as often as [`Self::progress`] does that of a run.
    fn search_progress(&mut self, _progress: &SearchProgress) {}

    /// Receives a note or a warning that the user should see, although the work goes on.
    fn note(&mut self, _message: &str) {}

    /// Called when the program needs the terminal: it waits for its user, or runs a command that may write there. An
    /// observer that shows a progress line should clear it.
    fn waiting(&mut self) {}
}

/// The unit type is the observer that ignores everything.
impl Observer for () {}

/// How far a run has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The steps taken so far.
    pub steps: Count,
    /// The time since the run began.
    pub elapsed: Duration,
    /// The bytes that the run holds.
    pub memory: u64,
}

impl Progress {
    pub(crate) fn new(steps: &UBig, guard: &Guard) -> Self {
        Self { steps: Count(steps.clone()), elapsed: guard.elapsed(), memory: guard.used_memory() }
    }
}

/// How far a search has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchProgress {
    /// The level that the breadth-first search has reached, in moves from the start.
    pub depth: u64,
    /// The states found so far or, with [samples](crate::Search::samples), the runs made.
    pub states: u64,
    /// The states still to expand, or the runs still to make.
    pub frontier: u64,
    /// The nodes of the decision diagram while a net is [counted](crate::Search::count), and otherwise `None`. During a
    /// count, `depth`, `states` and `frontier` are 0.
    pub nodes: Option<u64>,
    /// How many states are done while they are [analyzed](crate::Search::analyze), and otherwise `None`.
    pub analyzed: Option<u64>,
    /// The time since the search began.
    pub elapsed: Duration,
    /// The bytes that the search holds.
    pub memory: u64,
}
