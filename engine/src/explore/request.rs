//! What a search is asked to do, and what it tells while it does so.

use std::sync::Arc;

use super::checkpoint::Checkpoints;
use super::ranks::Ranks;

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub max_states: Option<u64>,
    pub max_depth: Option<u64>,
    pub analyze: bool,
    /// Stop at a nearest outcome.
    pub first: bool,
    /// Keep only this many outcomes, the first in their order.
    pub most_outcomes: Option<usize>,
    /// Draw the whole graph if it has no more states than this, nor ten times as many moves; and else the paths.
    pub picture: Option<usize>,
    /// Make this many random runs, from this seed, instead of a search.
    pub samples: Option<(u64, u64)>,
    pub threads: usize,
    pub checkpoints: Option<Checkpoints>,
    /// The other processes of the search. Then there is no analysis, picture, sample or checkpoint.
    pub ranks: Option<Arc<Ranks>>,
}

/// How far a search has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub depth: u64,
    pub states: u64,
    pub frontier: u64,
}
