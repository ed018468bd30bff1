//! [`Exploration`], the public result of a search, with the views of its outcomes and paths.
//!
//! These types wrap the engine's `Findings`, so that the engine's records can change without breaking the library's
//! users. A *move* is one step from a state, an *outcome* is a state without moves, and a state's *depth* is its
//! distance from the start. A *rank* is one of several processes that share a search.

use std::io;
use std::time::Duration;

use burlap_engine::explore::{self, Answer, Findings};
use burlap_engine::net;

use super::drawing::{GraphView, StateKind};
use super::figures::Figures;
use super::page;
use super::search::{Search, UserQuestion};
use crate::error::{Error, Status};

/// A state on a path, and the move that led to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link<'a>(&'a explore::Link);

impl<'a> Link<'a> {
    /// The move that led to the state, as people read it. The text is empty for the first state of a path.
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

    /// What the program printed on the way to the state.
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

    /// What the program printed on the way to the outcome.
    pub fn output(&self) -> &'a str {
        &self.0.state.output
    }

    /// The fewest moves that were found to lead to the outcome.
    pub fn depth(&self) -> u64 {
        self.0.depth
    }

    /// The chance that a random run ends in this outcome. It is known only after a complete search with
    /// [`Search::analyze`].
    pub fn probability(&self) -> Option<f64> {
        self.0.probability
    }

    /// How many of the [`Search::samples`] ended in this outcome. None for any other search.
    pub fn count(&self) -> Option<u64> {
        self.0.count
    }

    /// The states along a shortest path, for the first 100 outcomes of a search.
    pub fn path(&self) -> Option<Vec<&'a str>> {
        self.0.path.as_ref().map(states)
    }

    /// The [path](Self::path) to the outcome, with the move that led to each state.
    pub fn links(&self) -> Option<Vec<Link<'a>>> {
        self.0.path.as_ref().map(links)
    }

    /// After [`Search::decide`]: the moves that lead to the outcome, for [`Search::replay`]. The depth of such an
    /// outcome is that of the run which found it, and its path has [the rest](Search::whole_runs) only on request.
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
    /// The name of the verdict in JSON, such as `order-matters`.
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
    /// The exact counts of a net, if they were asked for. The counts in `findings` stop at 64 bits.
    pub(super) figures: Option<net::Statistics>,
    pub(super) notes: Vec<String>,
    /// The part of `notes` that is about the file itself. A batch shows only these, since it has no options of a
    /// search.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only a batch reads it"))]
    pub(crate) reading_notes: Vec<String>,
    pub(super) is_reduced: bool,
    pub(super) json_fields: JsonFields,
    /// The name of the program, which a page shows as its title.
    pub(super) title: String,
    pub(super) state_kind: StateKind,
    pub(super) elapsed: Duration,
    pub(super) peak_memory: u64,
}

/// The fields of the JSON form that depend on what was asked, and not on what was found. A script can rely on them even
/// if the search has failed.
#[derive(Clone, Copy, Debug)]
pub(super) struct JsonFields {
    /// True if there are `paths` and `moves`. Counts and random runs have none.
    pub has_paths: bool,
    /// True if there is a `witness`, which is null when no state matches.
    pub has_witness: bool,
    /// The seed of the random runs, if those were asked for.
    pub seed: Option<u64>,
}

impl JsonFields {
    pub fn of(search: &Search) -> Self {
        let seed = match search.question() {
            Some(UserQuestion::Samples { seed, .. }) => Some(*seed),
            _ => None,
        };
        let counts = search.asks(&UserQuestion::Count);
        Self { has_paths: seed.is_none() && !counts, has_witness: search.space.find.is_some() && !counts, seed }
    }
}

/// Makes the result of a plain search that never started. [`Exploration::refused`] does that for any search.
impl From<Error> for Exploration {
    fn from(error: Error) -> Self {
        Self {
            findings: Findings::refused(*error.stop),
            figures: None,
            notes: Vec::new(),
            reading_notes: Vec::new(),
            is_reduced: false,
            json_fields: JsonFields::of(&Search::new()),
            title: String::new(),
            state_kind: StateKind::Term,
            elapsed: Duration::ZERO,
            peak_memory: 0,
        }
    }
}

impl Exploration {
    /// Makes the result of a `search` that could not start because of `error`, such as a file that cannot be read. Its
    /// [JSON](Self::to_json) has the `paths`, `witness` and `seed` that a script expects of that search.
    pub fn refused(error: Error, search: &Search) -> Self {
        Self { json_fields: JsonFields::of(search), ..error.into() }
    }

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

    /// The outcomes that are listed, sorted by result and then by output.
    pub fn outcomes(&self) -> impl ExactSizeIterator<Item = Outcome<'_>> {
        self.findings.outcomes.iter().map(Outcome)
    }

    /// How many outcomes were found, listed or not.
    pub fn outcome_count(&self) -> u64 {
        self.findings.outcome_count
    }

    /// Whether orders of moves were left out, by [`Search::reduce`].
    pub fn is_reduced(&self) -> bool {
        self.is_reduced
    }

    /// The exact counts of a net after [`Search::count`], and otherwise None. The counts of the other methods then stop
    /// at [`u64::MAX`].
    pub fn figures(&self) -> Option<Figures<'_>> {
        self.figures.as_ref().map(Figures)
    }

    /// Whether the order of moves matters, after [`Search::decide`]. None for any other search.
    pub fn verdict(&self) -> Option<Verdict> {
        self.findings.decision().map(|decision| match decision.verdict {
            explore::Verdict::OrderMatters => Verdict::OrderMatters,
            explore::Verdict::AtMostOneOutcome => Verdict::AtMostOneOutcome,
            explore::Verdict::Unknown => Verdict::Unknown,
        })
    }

    /// How the verdict is known, or else what was tried and what stood in the way.
    pub fn reason(&self) -> Option<&str> {
        self.findings.decision().map(|decision| decision.reason.as_str())
    }

    /// Where the findings may mislead, and which options would help.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Whether a state on a path is cut and ends in `…`, or a limit came before the outcomes, paths, drawing or
    /// analysis were done.
    pub fn is_cut(&self) -> bool {
        self.findings.has_cut_states || self.findings.unfinished.is_some()
    }

    /// The last state that the paths to the outcomes share, if there are several.
    pub fn fork(&self) -> Option<&str> {
        self.findings.fork_state().map(|state| state.text.as_str())
    }

    /// The states along a path to the one that [`Search::find`] asked for.
    pub fn witness(&self) -> Option<Vec<&str>> {
        self.findings.witness().map(states)
    }

    /// Whether some run never ends, however unlikely it is. That is known only after a complete search with
    /// [`Search::analyze`].
    pub fn can_run_for_ever(&self) -> Option<bool> {
        self.findings.analysis().map(|analysis| analysis.can_run_for_ever)
    }

    /// One run that goes on for ever, if [`Self::can_run_for_ever`] is true: a path, and the index of the state on it
    /// where its loop starts. The path ends in that state again. The loop is a nearest one to the start, and a shortest
    /// through that state.
    pub fn endless_run(&self) -> Option<(Vec<Link<'_>>, usize)> {
        let run = self.findings.search()?.endless_run.as_ref()?;
        Some((links(&run.path), run.loop_start))
    }

    /// The graph for Graphviz, after [`Search::draw`].
    pub fn dot(&self) -> Option<String> {
        self.drawn(|view, text| view.write_dot(text))
    }

    /// The graph as a self-contained page, after [`Search::draw`].
    pub fn html(&self) -> Option<String> {
        self.drawn(page::write)
    }

    /// Returns the text that `write` makes of the graph, or None if the search kept no graph.
    fn drawn(&self, write: fn(GraphView, &mut dyn io::Write) -> io::Result<()>) -> Option<String> {
        let findings = &self.findings;
        let graph = findings.drawing()?;
        let mut text = Vec::new();
        write(GraphView { findings, graph, title: &self.title, state_kind: self.state_kind }, &mut text).ok()?;
        String::from_utf8(text).ok()
    }

    /// The greatest depth that the search reached, or the length of the longest random run.
    pub fn depth(&self) -> u64 {
        self.findings.depth
    }

    /// How many moves from the start the [fork](Self::fork) is.
    pub fn fork_depth(&self) -> Option<usize> {
        self.findings.search()?.fork
    }

    /// The [witness](Self::witness), with its moves.
    pub fn witness_links(&self) -> Option<Vec<Link<'_>>> {
        self.findings.witness().map(links)
    }

    /// A path to the state from which a move failed.
    pub fn failure_links(&self) -> Option<Vec<Link<'_>>> {
        self.findings.failure().map(links)
    }

    /// The chance that a random run reaches no outcome, wherever [`Self::can_run_for_ever`] is known.
    pub fn endless_probability(&self) -> Option<f64> {
        self.findings.analysis().map(|analysis| analysis.endless_probability)
    }

    /// How many of the random runs ended, and how many were cut short.
    pub fn samples(&self) -> Option<(u64, u64)> {
        match self.findings.answer {
            Answer::Samples { ended, cut } => Some((ended, cut)),
            _ => None,
        }
    }

    /// How long the search took.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The most bytes that this process held.
    pub fn peak_memory(&self) -> u64 {
        self.peak_memory
    }

    /// The most bytes that each rank held until the search ended.
    pub fn peak_memory_by_rank(&self) -> &[u64] {
        &self.findings.costs.rank_memory
    }

    /// For each rank, how many states each of its shards (hash tables) holds. A rank has at least two shards for each
    /// thread.
    pub fn states_by_shard(&self) -> &[Vec<u64>] {
        &self.findings.costs.shard_states
    }

    /// The bytes that the states and their table take, on all ranks together.
    pub fn stored_bytes(&self) -> u64 {
        self.findings.costs.stored_bytes
    }

    /// The bytes that the ranks sent each other.
    pub fn sent_bytes(&self) -> u64 {
        self.findings.costs.sent_bytes
    }

    /// How often the ranks waited to hear from each other.
    pub fn exchanges(&self) -> u64 {
        self.findings.costs.exchanges
    }
}
