//! What a search has found.

use std::io;
use std::time::Duration;

use burlap_engine::explore::{self, Findings};

use burlap_engine::net;

use super::drawing::{GraphView, StateKind};
use super::figures::Figures;
use super::page;
use crate::error::{Error, Status};

/// A state on a path, and the move that led to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link<'a>(&'a explore::Link);

impl<'a> Link<'a> {
    /// The move. It is empty for the first state.
    pub fn label(&self) -> &'a str {
        &self.0.label.text
    }

    /// The line of the move's rule, instruction or transition in the source, if it has one.
    pub fn line(&self) -> Option<usize> {
        self.0.label.line
    }

    /// The state, on one line.
    pub fn state(&self) -> &'a str {
        &self.0.state.text
    }

    /// What was printed on the way to it.
    pub fn output(&self) -> &'a str {
        &self.0.state.output
    }
}

fn links(path: &explore::Path) -> Vec<Link<'_>> {
    path.iter().map(|link| Link(link)).collect()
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

    /// After a complete search with [`Search::analyze`](crate::Search::analyze).
    pub fn probability(&self) -> Option<f64> {
        self.0.probability
    }

    /// How many of the [`Search::samples`](crate::Search::samples) ended in it.
    pub fn count(&self) -> Option<u64> {
        self.0.count
    }

    /// The states along a shortest path, for the first 100 outcomes of a search.
    pub fn path(&self) -> Option<Vec<&'a str>> {
        self.0.path.as_ref().map(states)
    }

    /// The same path, with its moves.
    pub fn links(&self) -> Option<Vec<Link<'a>>> {
        self.0.path.as_ref().map(links)
    }

    /// After [`Search::decide`](crate::Search::decide): the moves that lead to it, for [`Search::replay`](crate::Search::replay).
    /// Its depth is that of the run which found it, and its path has [the rest](crate::Search::whole_runs) only on request.
    pub fn replay(&self) -> Option<String> {
        self.0.replay.as_deref().map(explore::write_moves)
    }
}

/// Whether the order of moves matters. It is never a guess.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Two outcomes were reached.
    OrderMatters,
    /// Every run that ends, ends the same.
    AtMostOneOutcome,
    /// A limit or a fault came first.
    Unknown,
}

impl Verdict {
    /// As JSON has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::OrderMatters => "order-matters",
            Self::AtMostOneOutcome => "at-most-one-outcome",
            Self::Unknown => "unknown",
        }
    }
}

/// What an exploration found. It is the same on any number of threads.
#[derive(Clone, Debug)]
pub struct Exploration {
    pub(crate) findings: Findings,
    pub(super) figures: Option<net::Statistics>,
    pub(super) notes: Vec<String>,
    /// Those of the notes that are about the file itself. A batch shows only these, since it has no options of a search.
    pub(crate) reading_notes: Vec<String>,
    pub(super) is_reduced: bool,
    pub(super) title: String,
    pub(super) state_kind: StateKind,
    pub(super) elapsed: Duration,
    pub(super) peak_memory: u64,
}

/// The findings of a search that never started.
impl From<Error> for Exploration {
    fn from(error: Error) -> Self {
        Self {
            findings: Findings::refused(*error.stop),
            figures: None,
            notes: Vec::new(),
            reading_notes: Vec::new(),
            is_reduced: false,
            title: String::new(),
            state_kind: StateKind::Term,
            elapsed: Duration::ZERO,
            peak_memory: 0,
        }
    }
}

impl Exploration {
    /// How the search ended.
    pub fn status(&self) -> Status {
        Status::of(self.findings.stop.as_ref())
    }

    /// The cause, with [`Status::Error`] or [`Status::Limit`].
    pub fn error(&self) -> Option<Error> {
        Error::behind(self.findings.stop.as_ref())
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

    /// How many outcomes were found, listed or not.
    pub fn outcome_count(&self) -> u64 {
        self.findings.outcome_count
    }

    /// Whether orders of moves were left out, by [`Search::reduce`](crate::Search::reduce).
    pub fn is_reduced(&self) -> bool {
        self.is_reduced
    }

    /// After [`Search::count`](crate::Search::count). The counts of the other methods then stop at [`u64::MAX`].
    pub fn figures(&self) -> Option<Figures<'_>> {
        self.figures.as_ref().map(Figures)
    }

    /// After [`Search::decide`](crate::Search::decide).
    pub fn verdict(&self) -> Option<Verdict> {
        self.findings.decision.as_ref().map(|(verdict, _)| match verdict {
            explore::Verdict::OrderMatters => Verdict::OrderMatters,
            explore::Verdict::AtMostOneOutcome => Verdict::AtMostOneOutcome,
            explore::Verdict::Unknown => Verdict::Unknown,
        })
    }

    /// How the verdict is known, or else what was tried and what stood in the way.
    pub fn reason(&self) -> Option<&str> {
        self.findings.decision.as_ref().map(|(_, reason)| reason.as_str())
    }

    /// Where the findings may mislead, and which options would help.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Whether a state on a path is cut and ends in `…`, or a limit came before the outcomes, paths, drawing or analysis were done.
    pub fn is_cut(&self) -> bool {
        self.findings.has_cut_states || self.findings.unfinished.is_some()
    }

    /// The last state that the paths to the outcomes share, if there are several.
    pub fn fork(&self) -> Option<&str> {
        self.findings.fork_state().map(|state| state.text.as_str())
    }

    /// The states along a path to the one that [`Search::find`](crate::Search::find) asked for.
    pub fn witness(&self) -> Option<Vec<&str>> {
        self.findings.witness.as_ref().map(states)
    }

    /// After a complete search with [`Search::analyze`](crate::Search::analyze).
    pub fn can_run_for_ever(&self) -> Option<bool> {
        self.findings.analysis.map(|analysis| analysis.can_run_for_ever)
    }

    /// One run that goes on for ever, if [`Self::can_run_for_ever`] is true: a path, and the index of the state on it where its
    /// loop starts. The path ends in that state again. The loop is a nearest one to the start, and a shortest through that state.
    pub fn endless_run(&self) -> Option<(Vec<Link<'_>>, usize)> {
        self.findings.endless_run.as_ref().map(|run| (links(&run.path), run.loop_start))
    }

    /// The graph for Graphviz, after [`Search::draw`](crate::Search::draw).
    pub fn dot(&self) -> Option<String> {
        self.drawn(|view, text| view.write_dot(text))
    }

    /// The graph as a self-contained page, after [`Search::draw`](crate::Search::draw).
    pub fn html(&self) -> Option<String> {
        self.drawn(page::write)
    }

    fn drawn(&self, write: fn(GraphView, &mut dyn io::Write) -> io::Result<()>) -> Option<String> {
        let (findings, mut text) = (&self.findings, Vec::new());
        let graph = findings.drawing.as_ref()?;
        write(GraphView { findings, graph, title: &self.title, state_kind: self.state_kind }, &mut text).ok()?;
        String::from_utf8(text).ok()
    }

    /// The level that it reached, or the length of the longest random run.
    pub fn depth(&self) -> u64 {
        self.findings.depth
    }

    /// How many moves from the start the [fork](Self::fork) is.
    pub fn fork_depth(&self) -> Option<usize> {
        self.findings.fork
    }

    /// The [witness](Self::witness), with its moves.
    pub fn witness_links(&self) -> Option<Vec<Link<'_>>> {
        self.findings.witness.as_ref().map(links)
    }

    /// A path to the state from which a move failed.
    pub fn failure_links(&self) -> Option<Vec<Link<'_>>> {
        self.findings.failure.as_ref().map(links)
    }

    /// The chance that a random run reaches no outcome, wherever [`Self::can_run_for_ever`] is known.
    pub fn endless_probability(&self) -> Option<f64> {
        self.findings.analysis.map(|analysis| analysis.endless_probability)
    }

    /// How many of the random runs ended, and how many were cut short.
    pub fn samples(&self) -> Option<(u64, u64)> {
        self.findings.samples
    }

    /// How long the search took.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The most bytes that this process held.
    pub fn peak_memory(&self) -> u64 {
        self.peak_memory
    }

    /// The same for each rank, until the search ended.
    pub fn peak_memory_by_rank(&self) -> &[u64] {
        &self.findings.rank_memory
    }

    /// For each rank, how many states each of its shards holds. A rank has at least two shards for each thread.
    pub fn states_by_shard(&self) -> &[Vec<u64>] {
        &self.findings.shard_states
    }

    /// The bytes that the states and their table take, on all ranks together.
    pub fn stored_bytes(&self) -> u64 {
        self.findings.stored_bytes
    }

    /// The bytes that the ranks sent each other.
    pub fn sent_bytes(&self) -> u64 {
        self.findings.sent_bytes
    }

    /// How often the ranks waited to hear from each other.
    pub fn exchanges(&self) -> u64 {
        self.findings.exchanges
    }
}
