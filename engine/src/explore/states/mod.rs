//! The states that a breadth-first search has seen, and how far it has come with them.
//!
//! A search may be spread over several processes, called *ranks*. [`States`] holds the states of one rank, divided
//! among *shards*: separate hash tables that threads can fill without locks. [`partition`] says which rank and which
//! [`shard`] a state belongs to.
//!
//! A *level* is all the states at one distance from the start, which is their *depth*. The search *expands* the states
//! of the present level, that is, it makes their moves, and the new states that result form the next level. The states
//! of the present and the earlier levels are *settled*: no more can join them, and their parents no longer change.

pub(super) mod partition;
pub(super) mod shard;

use serde::{Deserialize, Serialize};

use self::partition::{Partition, StateKey};
use self::shard::{Record, Shard, StateId};
use crate::base::Stop;

/// The counts of one rank, or the sums of the counts of all ranks.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct StateCounts {
    /// All the states that are stored, including those of the next level.
    pub held: u64,
    /// The states of the present level and of the earlier ones.
    pub settled: u64,
    /// The states of the present level alone.
    pub level_size: u64,
    /// The states whose moves have been made.
    pub expanded: u64,
    /// The moves that have been made, including those that led to a known state.
    pub transitions: u64,
}

impl StateCounts {
    pub fn plus(self, other: Self) -> Self {
        Self {
            held: self.held + other.held,
            settled: self.settled + other.settled,
            level_size: self.level_size + other.level_size,
            expanded: self.expanded + other.expanded,
            transitions: self.transitions + other.transitions,
        }
    }
}

/// All the states of one rank.
pub struct States {
    pub partition: Partition,
    pub shards: Vec<Shard>,
    /// The depth of the present level, which is being expanded.
    pub depth: u64,
    pub counts: StateCounts,
    /// The states without a move, each with its depth.
    pub finals: Vec<(StateId, u64)>,
    /// The indices of the shards that have more of the present level to expand.
    pub active: Vec<usize>,
    /// The indices of the shards that have some states of the next level.
    pub grown: Vec<usize>,
}

impl States {
    pub fn new(partition: Partition) -> Self {
        let shards = (0..partition.shards).map(|_| Shard::default()).collect();
        Self {
            partition,
            shards,
            depth: 0,
            counts: StateCounts::default(),
            finals: Vec::new(),
            active: Vec::new(),
            grown: Vec::new(),
        }
    }

    /// Returns the memory that the states and their tables take.
    pub fn bytes(&self) -> usize {
        self.shards.iter().map(Shard::bytes).sum::<usize>() + size_of_val(&self.finals[..])
    }

    /// Adds the start state, or a state from a checkpoint, unless it belongs to another rank. `self.depth` must already
    /// be that of the present level. The states must come in order of depth, and within a level the expanded ones
    /// first.
    pub fn restore(&mut self, record: Record, depth: u64, is_expanded: bool) -> Result<(), Stop> {
        let Some(index) = self.partition.shard(StateKey::of(record.state)) else { return Ok(()) };
        let shard = &mut self.shards[index];
        let counts = &mut self.counts;
        let had_grown = shard.has_grown();
        let was_active = shard.next < shard.end;
        shard.insert(record)?;
        counts.held += 1;
        if depth > self.depth {
            if !had_grown {
                self.grown.push(index);
            }
            return Ok(());
        }
        shard.close_level(depth);
        counts.settled += 1;
        counts.level_size += u64::from(depth == self.depth);
        if is_expanded {
            shard.next = shard.end;
            counts.expanded += 1;
        } else if !was_active {
            self.active.push(index);
        }
        Ok(())
    }

    /// Makes the next level the present one. Every rank must have expanded the present level, and all the states that
    /// this led to must have been stored.
    pub fn next_level(&mut self) {
        self.depth += 1;
        std::mem::swap(&mut self.active, &mut self.grown);
        for shard in &self.active {
            self.shards[*shard].close_level(self.depth);
        }
        self.counts.level_size = self.counts.held - self.counts.settled;
        self.counts.settled = self.counts.held;
    }

    /// Looks a state up. Returns None if it was not seen, or belongs to another rank.
    pub fn find(&self, state: &[u8]) -> Option<StateId> {
        let shard = self.partition.shard(StateKey::of(state))?;
        Some(StateId { shard: shard as u32, offset: self.shards[shard].find(state)? })
    }

    pub fn record(&self, id: StateId) -> Record<'_> {
        self.shards[id.shard as usize].record(id.offset as usize).0
    }

    /// Returns this rank's states at one depth that have this key. These are the candidates for a state's parent, which
    /// is recorded only as a key.
    pub fn with_key(&self, key: StateKey, depth: u64) -> impl Iterator<Item = StateId> {
        self.partition.shard(key).into_iter().flat_map(move |index| {
            let shard = &self.shards[index];
            let level =
                shard.levels(depth).next().filter(|(first_depth, _)| *first_depth == depth).unwrap_or_default().1;
            shard
                .with_key(key)
                .filter(move |offset| level.contains(&(*offset as usize)))
                .map(move |offset| StateId { shard: index as u32, offset })
        })
    }

    pub fn is_expanded(&self, id: StateId) -> bool {
        (id.offset as usize) < self.shards[id.shard as usize].next
    }

    /// Returns true if the state lies in the present level or an earlier one.
    pub fn is_settled(&self, id: StateId) -> bool {
        (id.offset as usize) < self.shards[id.shard as usize].end
    }
}
