//! Where a search stands between two rounds.

use serde::{Deserialize, Serialize};

/// Checkpoints hold it, so its fields and their order are part of their format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SearchPosition {
    pub depth: u64,
    pub states: u64,
    pub expanded: u64,
    pub transitions: u64,
    /// For each shard, the offsets of its next state to expand, and of the end of this level.
    pub levels: Vec<(usize, usize)>,
    /// Whether any shard has more of this level.
    pub level_goes_on: bool,
}
