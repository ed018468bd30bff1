//! What a search has found, as plain records.

use std::sync::Arc;

use smallvec::SmallVec;

use super::space::{Label, Shown};
use crate::base::Stop;
use crate::explore::states::shard::StateId;

/// A move, and the state that it leads to. The first of a path has no label.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    pub label: Label,
    /// Which of all the moves from the state before it is.
    pub index: usize,
    pub state: Shown,
}

/// Paths share the links of their common start.
pub type Path = Vec<Arc<Link>>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    pub state: Shown,
    /// The fewest moves that were found to lead to it.
    pub depth: u64,
    pub probability: Option<f64>,
    /// How many of the samples ended in it.
    pub count: Option<u64>,
    pub path: Option<Path>,
    /// After a decision: the indices of the moves that lead to it, if the first is always taken after them.
    pub replay: Option<Vec<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Analysis {
    pub can_run_for_ever: bool,
    /// The chance of reaching no outcome.
    pub endless_probability: f64,
}

/// A run that never ends. The last state of its path is also an earlier one, so the moves between them can repeat for ever.
#[derive(Clone, Debug, PartialEq)]
pub struct EndlessRun {
    pub path: Path,
    /// The index of that earlier state.
    pub loop_start: usize,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct DrawnState {
    pub shown: Shown,
    pub depth: u64,
    /// The index of its outcome, if it is final and that is listed.
    pub outcome: Option<usize>,
    pub is_final: bool,
    /// Whether it has moves that are not drawn, or may have.
    pub is_open: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct DrawnMove {
    pub from: usize,
    pub to: usize,
    pub label: Label,
    /// The chance that a random run takes it, from its state.
    pub chance: f64,
    /// The words that only the state before it has, and only the state after it, if the text of either is cut.
    pub difference: Option<Box<[String; 2]>>,
}

/// States by number, the first one first, and the moves between them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DrawnGraph {
    pub states: Vec<DrawnState>,
    pub moves: Vec<DrawnMove>,
    /// The states along the paths that are drawn. The witness or the failure comes first.
    pub paths: Vec<Vec<usize>>,
}

/// What is worked out once a search has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReportPart {
    Outcomes,
    Paths,
    Drawing,
    Analysis,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    OrderMatters,
    AtMostOneOutcome,
    Unknown,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Findings {
    pub stop: Option<Stop>,
    /// Whether every state that can be reached was expanded.
    pub is_complete: bool,
    pub states: u64,
    pub transitions: u64,
    pub depth: u64,
    /// They are sorted by text, then by output.
    pub outcomes: Vec<Outcome>,
    /// How many there are, listed or not.
    pub outcome_count: u64,
    /// The depth of the last state that the paths to all outcomes share, listed or not. None for fewer than two.
    pub fork: Option<usize>,
    /// Whether a state on a path was cut, and so ends in `…`.
    pub has_cut_states: bool,
    /// The first part that a limit cut short. Those after it are missing too.
    pub unfinished: Option<ReportPart>,
    /// Whether the order matters, and how that is known, if that was the question.
    pub decision: Option<(Verdict, String)>,
    /// The path to the state that was looked for.
    pub witness: Option<Path>,
    /// The path to the state from which a move failed.
    pub failure: Option<Path>,
    pub analysis: Option<Analysis>,
    /// One run that goes on for ever, if the analysis has found that there are such runs.
    pub endless_run: Option<EndlessRun>,
    /// True if a rule matched in some state, but was no move because an older rule matched at the same position.
    pub has_skipped_rule: bool,
    pub drawing: Option<DrawnGraph>,
    /// How many random runs ended, and how many were cut short.
    pub samples: Option<(u64, u64)>,
    /// What the states and their table take.
    pub stored_bytes: u64,
    /// The bytes that all ranks sent together, and the peak memory of each.
    pub sent_bytes: u64,
    pub exchanges: u64,
    pub rank_memory: Vec<u64>,
    /// For each rank, how many states each of its shards holds.
    pub shard_states: Vec<Vec<u64>>,
}

impl Findings {
    pub fn fork_state(&self) -> Option<&Shown> {
        Some(&self.outcomes.first()?.path.as_ref()?.get(self.fork?)?.state)
    }

    pub fn cut_short(&mut self, part: ReportPart, stop: Stop) {
        self.unfinished.get_or_insert(part);
        self.stop.get_or_insert(stop);
    }

    /// The findings of a search that never started.
    pub fn refused(stop: Stop) -> Self {
        Self { stop: Some(stop), ..Self::default() }
    }
}

/// Each outcome's final states, the nearest first.
pub(super) type Finals = Vec<SmallVec<[StateId; 2]>>;
