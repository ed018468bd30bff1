//! What a search has found, as plain records.

use smallvec::SmallVec;

use super::shard::StateId;
use super::space::Shown;
use crate::base::Stop;

/// The text of a state on a path or in a picture is cut to this.
pub(super) const SHOWN_BYTES: usize = 64 << 10;
/// A move, and the state that it leads to. The first of a path has no label.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    pub label: String,
    pub state: Shown,
}

pub type Path = Vec<Link>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    pub state: Shown,
    /// The fewest moves that were found to lead to it.
    pub depth: u64,
    pub probability: Option<f64>,
    /// How many of the samples ended in it.
    pub count: Option<u64>,
    pub path: Option<Path>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Analysis {
    pub can_run_for_ever: bool,
    /// The chance of reaching no outcome.
    pub endless_probability: f64,
}

/// States by number, the first one first, and the moves between them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Picture {
    /// Each state comes with its depth, and the index of its outcome if it is final.
    pub states: Vec<(Shown, u64, Option<usize>)>,
    pub moves: Vec<(usize, usize, String)>,
    /// The states along each outcome's path.
    pub paths: Vec<Vec<usize>>,
    /// It is false if the picture has only the paths.
    pub is_whole: bool,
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
    /// The index, on every outcome's path, of the last state that they all share. None for fewer than two.
    pub fork: Option<usize>,
    /// The path to the state that was looked for.
    pub witness: Option<Path>,
    /// The path to the state from which a move failed.
    pub failure: Option<Path>,
    pub analysis: Option<Analysis>,
    pub picture: Option<Picture>,
    /// How many random runs ended, and how many were cut short.
    pub samples: Option<(u64, u64)>,
    /// What the states and their table take.
    pub stored_bytes: u64,
    /// The bytes that all ranks sent together, and the peak memory of each.
    pub sent_bytes: u64,
    pub rank_memory: Vec<u64>,
}

impl Findings {
    pub fn fork_state(&self) -> Option<&Shown> {
        Some(&self.outcomes.first()?.path.as_ref()?.get(self.fork?)?.state)
    }

    /// The findings of a search that never started.
    pub fn refused(stop: Stop) -> Self {
        Self { stop: Some(stop), ..Self::default() }
    }
}

/// Each outcome's final states, the nearest first.
pub(super) type Finals = Vec<SmallVec<[StateId; 2]>>;
