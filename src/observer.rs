//! What a caller can hear of a run or a search while it goes on.

use std::io;
use std::time::Duration;

use burlap_engine::UBig;
use burlap_engine::base::Guard;

use crate::count::Count;

/// Hears of a run or a search while it goes on. Every method does nothing unless it is implemented.
pub trait Observer: Send {
    /// The program has printed this.
    ///
    /// # Errors
    /// An error ends the run: quietly if it is a broken pipe, and else as a fault.
    fn print(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }

    /// Whole lines of the [trace](crate::Options::trace), in order with what is printed.
    ///
    /// # Errors
    /// As for [`Self::print`].
    fn trace(&mut self, _lines: &str) -> io::Result<()> {
        Ok(())
    }

    /// A run calls this about ten times a second, once it has taken half a second.
    fn progress(&mut self, _progress: &Progress) {}

    /// A search does likewise.
    fn search_progress(&mut self, _progress: &SearchProgress) {}

    /// Something that the user should know, although the work goes on.
    fn note(&mut self, _message: &str) {}

    /// The program needs the terminal: it waits for its user, or runs a command that may write there.
    fn waiting(&mut self) {}
}

/// It hears nothing.
impl Observer for () {}

/// How far a run has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The steps so far.
    pub steps: Count,
    /// The time since it began.
    pub elapsed: Duration,
    /// The bytes that it holds.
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
    /// The level that it is at.
    pub depth: u64,
    /// The states found or, with [samples](crate::Search::samples), the runs made.
    pub states: u64,
    /// The states still to expand, or the runs still to make.
    pub frontier: u64,
    /// While a net is [counted](crate::Search::count): the nodes of a decision diagram. The three above are then 0.
    pub nodes: Option<u64>,
    /// While the states are [analyzed](crate::Search::analyze): how many of them are done.
    pub analyzed: Option<u64>,
    /// The time since it began.
    pub elapsed: Duration,
    /// The bytes that it holds.
    pub memory: u64,
}
