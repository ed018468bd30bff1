//! The output of [`explore`](super::explore), as plain records that no longer refer to the search.
//!
//! [`Findings`] holds what every question yields: counts, outcomes, and the reason for stopping. Its [`Answer`] holds
//! the rest, by the kind of question. The `burlap` crate wraps these records in its public `Exploration`.
//!
//! A *final* state has no moves. An *outcome* is a final state as the language prints it, together with the program's
//! output, so several final states can be one outcome. The *depth* of a state is its distance from the start, in moves.

use std::sync::Arc;

use super::space::{Label, Shown};
use crate::base::Stop;

/// Everything that was found out about a space.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Findings {
    /// The limit, fault or interrupt that ended the work early. None means that the question was answered.
    pub stop: Option<Stop>,
    /// True if every state that can be reached was expanded.
    pub is_complete: bool,
    /// The number of distinct states that a search found, or of all the states that runs passed through.
    pub states: u64,
    /// The number of moves that were made, including those that led to a known state.
    pub transitions: u64,
    /// The depth of the deepest level of a search, or the length of the longest run.
    pub depth: u64,
    /// The outcomes that are listed, sorted by text and then by output.
    pub outcomes: Vec<Outcome>,
    /// The number of outcomes that were found, listed or not.
    pub outcome_count: u64,
    /// True if the text of some state on a path was cut, and so ends in `…`.
    pub has_cut_states: bool,
    /// The first part of the report that a limit cut short. The parts after it are missing too.
    pub unfinished: Option<ReportPart>,
    /// True if a rule matched in some state, but was no move because an older rule matched at the same position.
    pub has_skipped_rule: bool,
    pub answer: Answer,
    pub costs: Costs,
}

/// The findings that only one kind of question has.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Answer {
    /// The counts and outcomes say everything. This is the answer of a replay, and of work that never started.
    #[default]
    NothingMore,
    /// The answer of a breadth-first search.
    Search(SearchAnswer),
    /// The answer to whether the order of moves matters.
    Decision(Decision),
    /// The numbers of random runs that `ended` in an outcome, and that were `cut` short at the greatest allowed length.
    Samples { ended: u64, cut: u64 },
}

/// What a breadth-first search finds besides its outcomes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SearchAnswer {
    /// The depth of the last state that the paths to all outcomes share, listed or not. None for fewer than two
    /// outcomes.
    pub fork: Option<usize>,
    /// The path to the goal state, if the search stopped at one.
    pub witness: Option<Path>,
    /// The path to the state from which a move failed, if the search stopped at one.
    pub failure: Option<Path>,
    /// The analysis, if it was asked for and the search is complete.
    pub analysis: Option<Analysis>,
    /// One run that goes on for ever, if the analysis has found that there are such runs.
    pub endless_run: Option<EndlessRun>,
    /// The part of the state graph to draw, if a drawing was asked for.
    pub drawing: Option<DrawnGraph>,
}

/// Whether the order of moves matters, and how that is known.
#[derive(Clone, Debug, PartialEq)]
pub struct Decision {
    pub verdict: Verdict,
    /// Sentences for the user that say how the verdict is known, or else what was tried.
    pub reason: String,
    /// The path to a state from which a move failed, if that failure left the verdict unknown.
    pub failure: Option<Path>,
}

/// The memory and the communication that a search took. Unlike the other findings, these depend on the numbers of
/// threads and of ranks, which are the processes that share the search.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Costs {
    /// The bytes that the states and their hash tables take, on all ranks together.
    pub stored_bytes: u64,
    /// The bytes that all ranks sent each other.
    pub sent_bytes: u64,
    /// How often the ranks waited to hear from each other.
    pub exchanges: u64,
    /// The peak memory of each rank, in bytes.
    pub rank_memory: Vec<u64>,
    /// For each rank, how many states each of its shards (hash tables) holds.
    pub shard_states: Vec<Vec<u64>>,
}

impl Findings {
    /// Makes the findings of work that never started, for the reason `stop`.
    pub fn refused(stop: Stop) -> Self {
        Self { stop: Some(stop), ..Self::default() }
    }

    /// Makes the findings of a decision that needed no states, because the rules prove that the order does not matter.
    pub fn proved(reason: String) -> Self {
        let decision = Decision { verdict: Verdict::AtMostOneOutcome, reason, failure: None };
        Self { answer: Answer::Decision(decision), ..Self::default() }
    }

    /// Records that `stop` came while `part` of the report was being made. An earlier part or stop takes precedence.
    pub fn cut_short(&mut self, part: ReportPart, stop: Stop) {
        self.unfinished.get_or_insert(part);
        self.stop.get_or_insert(stop);
    }

    /// Returns the answer if it is that of a breadth-first search.
    pub fn search(&self) -> Option<&SearchAnswer> {
        match &self.answer {
            Answer::Search(answer) => Some(answer),
            _ => None,
        }
    }

    /// Returns the answer if it is that of a decision.
    pub fn decision(&self) -> Option<&Decision> {
        match &self.answer {
            Answer::Decision(decision) => Some(decision),
            _ => None,
        }
    }

    /// Returns the path to the state from which a move failed, whether a search or a decision met it.
    pub fn failure(&self) -> Option<&Path> {
        match &self.answer {
            Answer::Search(SearchAnswer { failure, .. }) | Answer::Decision(Decision { failure, .. }) => {
                failure.as_ref()
            }
            Answer::NothingMore | Answer::Samples { .. } => None,
        }
    }

    /// Returns the path to the goal state, if a search stopped at one.
    pub fn witness(&self) -> Option<&Path> {
        self.search()?.witness.as_ref()
    }

    /// Returns the analysis, if a search made one.
    pub fn analysis(&self) -> Option<Analysis> {
        self.search()?.analysis
    }

    /// Returns the states and moves to draw, if a search collected them.
    pub fn drawing(&self) -> Option<&DrawnGraph> {
        self.search()?.drawing.as_ref()
    }

    /// Returns the last state that the paths to all outcomes share, if a search found several outcomes.
    pub fn fork_state(&self) -> Option<&Shown> {
        let path = self.outcomes.first()?.path.as_ref()?;
        Some(&path.get(self.search()?.fork?)?.state)
    }
}

/// A move on a path, and the state that it leads to. The first link of a path is the start, and has an empty label.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    pub label: Label,
    /// The index of the move among all the moves of the state before it.
    pub index: usize,
    pub state: Shown,
}

/// The states and moves from the start to some state. Paths that begin alike share those links, to save memory.
pub type Path = Vec<Arc<Link>>;

/// One way in which the program can end.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    pub state: Shown,
    /// The fewest moves that were found to lead to this outcome.
    pub depth: u64,
    /// After an analysis: the chance that a random run ends in this outcome.
    pub probability: Option<f64>,
    /// After random runs: how many of them ended in this outcome.
    pub count: Option<u64>,
    /// A way to reach this outcome. Random runs keep no paths, and a search keeps only those of its first hundred
    /// outcomes.
    pub path: Option<Path>,
    /// After a decision: the indices of moves that lead to this outcome, if the first move is always taken after them.
    pub replay: Option<Vec<usize>>,
}

/// What an analysis says about the runs that reach no outcome.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Analysis {
    /// True if the state graph has a loop, even one that a random run is sure to leave.
    pub can_run_for_ever: bool,
    /// The chance that a random run reaches no outcome.
    pub endless_probability: f64,
}

/// A run that never ends. The last state of its path is also an earlier one, so the moves between them can repeat for
/// ever.
#[derive(Clone, Debug, PartialEq)]
pub struct EndlessRun {
    pub path: Path,
    /// The index in `path` of the state at which the loop starts.
    pub loop_start: usize,
}

/// The part of the state graph that a drawing shows. States are numbered by their index, and the start is number 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DrawnGraph {
    pub states: Vec<DrawnState>,
    pub moves: Vec<DrawnMove>,
    /// The numbers of the states along each path that is drawn. The path to the goal or to the failure comes first.
    pub paths: Vec<Vec<usize>>,
}

/// A node of a [`DrawnGraph`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DrawnState {
    pub shown: Shown,
    pub depth: u64,
    /// The index of the state's outcome in [`Findings::outcomes`], if the state is final and its outcome is listed.
    pub outcome: Option<usize>,
    /// True if the state has no moves.
    pub is_final: bool,
    /// True if the state has moves that are not drawn, or may have some because it was never expanded.
    pub is_open: bool,
}

/// An edge of a [`DrawnGraph`], between the states with the numbers `from` and `to`.
#[derive(Clone, Debug, PartialEq)]
pub struct DrawnMove {
    pub from: usize,
    pub to: usize,
    pub label: Label,
    /// The chance that a random run takes this move when it is in the state `from`.
    pub chance: f64,
    /// The words that only the state before the move has, and those that only the state after it has. They are given
    /// only if the text of either state is cut, because a reader could not otherwise see the change.
    pub difference: Option<Box<[String; 2]>>,
}

/// The parts of a report, in the order in which they are worked out once a search has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReportPart {
    Outcomes,
    Paths,
    Drawing,
    Analysis,
}

/// Whether the order of moves matters. A verdict is never a guess.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Two different outcomes were reached.
    OrderMatters,
    /// Every run that ends, ends the same.
    AtMostOneOutcome,
    /// A limit or a fault came before either was shown.
    Unknown,
}
