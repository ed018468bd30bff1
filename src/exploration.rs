use std::num::NonZeroU64;

use burlap_engine::explore::{self, Findings, Request};
use burlap_frontends::explore::{MOST_DRAWN, Question, dot, html};

use crate::{Error, Status};

/// What to ask of [`Program::explore`](crate::Program::explore). The limits of the [`Options`](crate::Options) hold too.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Search {
    pub(crate) question: Question,
    pub(crate) request: Request,
}

impl Search {
    /// Visit every state, and report the outcomes.
    pub fn new() -> Self {
        Self::default()
    }

    /// In Modal, any rule that matches is a move, not only the oldest. Rejoice becomes a Petri net.
    pub fn free(mut self) -> Self {
        self.question.free = true;
        self
    }

    /// Stops at a nearest state that matches a Modal left side anywhere, or holds a Rejoice bag.
    pub fn find(mut self, pattern: impl Into<String>) -> Self {
        self.question.find = Some(pattern.into());
        self
    }

    /// Keeps no more than this many states.
    pub fn max_states(mut self, states: NonZeroU64) -> Self {
        self.request.max_states = Some(states.get());
        self
    }

    /// Goes no more than this many moves from the start.
    pub fn max_depth(mut self, depth: u64) -> Self {
        self.request.max_depth = Some(depth);
        self
    }

    /// Works out whether a run can go on for ever, and each outcome's probability.
    pub fn analyze(mut self) -> Self {
        self.request.analyze = true;
        self
    }

    /// Keeps the graph, for [`Exploration::dot`] and [`Exploration::html`].
    pub fn draw(mut self) -> Self {
        self.request.picture = Some(MOST_DRAWN);
        self
    }

    /// Makes random runs instead of a search. Then only [`Self::free`] and [`Self::max_depth`] have any effect.
    pub fn samples(mut self, runs: u64, seed: u64) -> Self {
        self.request.samples = Some((runs, seed));
        self
    }
}

/// A final state, with all that was printed on the way to it.
#[derive(Clone, Copy, Debug)]
pub struct Outcome<'a>(&'a explore::Outcome);

fn states(path: &explore::Path) -> Vec<&str> {
    path.iter().map(|link| link.state.text.as_str()).collect()
}

impl<'a> Outcome<'a> {
    /// The state, on one line.
    pub fn result(&self) -> &'a str {
        &self.0.state.text
    }

    /// What was printed.
    pub fn output(&self) -> &'a str {
        &self.0.state.output
    }

    /// The fewest moves that were found to lead to it.
    pub fn depth(&self) -> u64 {
        self.0.depth
    }

    /// After a complete search with [`Search::analyze`].
    pub fn probability(&self) -> Option<f64> {
        self.0.probability
    }

    /// How many of the [`Search::samples`] ended in it.
    pub fn count(&self) -> Option<u64> {
        self.0.count
    }

    /// The states along a shortest path, for the first 100 outcomes of a search.
    pub fn path(&self) -> Option<Vec<&'a str>> {
        self.0.path.as_ref().map(states)
    }
}

/// What an exploration found. It is the same on any number of threads.
#[derive(Clone, Debug)]
pub struct Exploration {
    pub(crate) findings: Findings,
    pub(crate) title: String,
}

impl Exploration {
    /// How the search ended.
    pub fn status(&self) -> Status {
        Status::of(self.findings.stop.as_ref())
    }

    /// The cause, with [`Status::Error`] or [`Status::Limit`].
    pub fn error(&self) -> Option<Error> {
        burlap_frontends::run::cause(self.findings.stop.as_ref()).map(Error)
    }

    /// Whether every state that can be reached was visited. If not, there may be more outcomes.
    pub fn is_complete(&self) -> bool {
        self.findings.is_complete
    }

    /// How many states were found.
    pub fn states(&self) -> u64 {
        self.findings.states
    }

    /// How many moves were made, even where two lead to the same state.
    pub fn transitions(&self) -> u64 {
        self.findings.transitions
    }

    /// Sorted by result, then by output.
    pub fn outcomes(&self) -> impl ExactSizeIterator<Item = Outcome<'_>> {
        self.findings.outcomes.iter().map(Outcome)
    }

    /// The last state that the paths to the outcomes share, if there are several.
    pub fn fork(&self) -> Option<&str> {
        self.findings.fork_state().map(|state| state.text.as_str())
    }

    /// The states along a path to the one that [`Search::find`] asked for.
    pub fn witness(&self) -> Option<Vec<&str>> {
        self.findings.witness.as_ref().map(states)
    }

    /// After a complete search with [`Search::analyze`].
    pub fn can_run_for_ever(&self) -> Option<bool> {
        self.findings.analysis.map(|analysis| analysis.can_run_for_ever)
    }

    /// The graph for Graphviz, after [`Search::draw`].
    pub fn dot(&self) -> Option<String> {
        dot(&self.findings)
    }

    /// The graph as a self-contained page, after [`Search::draw`].
    pub fn html(&self) -> Option<String> {
        html(&self.findings, &self.title)
    }
}
