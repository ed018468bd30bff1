//! What a search is asked to do, and what it tells while it does so.

use std::sync::Arc;

use super::checkpoint::Checkpoints;
use super::space::Reduction;
use crate::explore::ranks::transport::Ranks;

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub max_states: Option<u64>,
    pub max_depth: Option<u64>,
    pub analyze: bool,
    /// Stop at a nearest outcome.
    pub first: bool,
    /// Keep only this many outcomes, the first in their order.
    pub most_outcomes: Option<usize>,
    pub reduction: Option<Reduction>,
    /// Cut each state and each move on a path to about this many bytes. Otherwise they are whole if they fit in memory.
    pub shown_bytes: Option<usize>,
    /// Take the moves with these indices, and then always the first, instead of a search.
    pub replay: Option<Vec<usize>>,
    /// The path of a replay or of a decision's run goes on to its outcome. Otherwise it ends with the last chosen move.
    pub tells_whole_runs: bool,
    /// Draw the paths, and the first levels up to this many states.
    pub max_drawn: Option<usize>,
    /// Make this many random runs, from this seed, instead of a search.
    pub samples: Option<(u64, u64)>,
    pub threads: usize,
    pub checkpoints: Option<Checkpoints>,
    /// The other processes of the search. Then there is no analysis, drawing or sample.
    pub ranks: Option<Arc<Ranks>>,
}

/// How far a search has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub depth: u64,
    pub states: u64,
    pub frontier: u64,
    /// After the search: how many states the analysis has finished with.
    pub analyzed: Option<u64>,
}
