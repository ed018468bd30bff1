//! All the states that one rank holds, and how far it has come with them.

pub(super) mod partition;
pub(super) mod shard;

use serde::{Deserialize, Serialize};

use self::partition::{Partition, StateKey};
use self::shard::{Record, Shard, StateId};
use crate::base::Stop;

/// The statistics of one rank, or the sums of those of all.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct StateCounts {
    pub held: u64,
    /// The states up to the present level, and those of that level alone.
    pub settled: u64,
    pub level_size: u64,
    pub expanded: u64,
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

pub struct States {
    pub partition: Partition,
    pub shards: Vec<Shard>,
    /// That of the present level, which is being expanded.
    pub depth: u64,
    pub counts: StateCounts,
    /// The states without a move, each with its depth.
    pub finals: Vec<(StateId, u64)>,
    /// The shards that have more of the present level to expand, and those that have some of the next.
    pub active: Vec<usize>,
    pub grown: Vec<usize>,
}

impl States {
    pub fn new(partition: Partition) -> Self {
        let (shards, (depth, counts, finals, active, grown)) =
            ((0..partition.shards).map(|_| Shard::default()).collect(), Default::default());
        Self { partition, shards, depth, counts, finals, active, grown }
    }

    pub fn bytes(&self) -> usize {
        self.shards.iter().map(Shard::bytes).sum::<usize>() + size_of_val(&self.finals[..])
    }

    /// Adds a state that was found before, if it is this rank's. They must come by depth, and in each level the expanded first.
    pub fn restore(&mut self, record: Record, depth: u64, is_expanded: bool) -> Result<(), Stop> {
        let Some(index) = self.partition.shard(StateKey::of(record.state)) else { return Ok(()) };
        let (shard, counts) = (&mut self.shards[index], &mut self.counts);
        let (had_grown, was_active) = (shard.records.len() > shard.end, shard.next < shard.end);
        shard.insert(record)?;
        counts.held += 1;
        if depth > self.depth {
            self.grown.extend((!had_grown).then_some(index));
            return Ok(());
        }
        shard.close_level(depth);
        (counts.settled, counts.level_size) = (counts.settled + 1, counts.level_size + u64::from(depth == self.depth));
        if is_expanded {
            (shard.next, counts.expanded) = (shard.end, counts.expanded + 1);
        } else if !was_active {
            self.active.push(index);
        }
        Ok(())
    }

    /// Every rank must have expanded the present level, and all that this led to must have been taken in.
    pub fn next_level(&mut self) {
        self.depth += 1;
        std::mem::swap(&mut self.active, &mut self.grown);
        self.active.iter().for_each(|shard| self.shards[*shard].close_level(self.depth));
        (self.counts.level_size, self.counts.settled) = (self.counts.held - self.counts.settled, self.counts.held);
    }

    pub fn find(&self, state: &[u8]) -> Option<StateId> {
        let shard = self.partition.shard(StateKey::of(state))?;
        Some(StateId { shard: shard as u32, offset: self.shards[shard].find(state)? })
    }

    pub fn record(&self, id: StateId) -> Record<'_> {
        self.shards[id.shard as usize].record(id.offset as usize).0
    }

    /// Its states of one depth that have a key.
    pub fn with_key(&self, key: StateKey, depth: u64) -> impl Iterator<Item = StateId> {
        self.partition.shard(key).into_iter().flat_map(move |index| {
            let shard = &self.shards[index];
            let level = shard.levels(depth).next().filter(|(own, _)| *own == depth).unwrap_or_default().1;
            shard
                .with_key(key)
                .filter(move |offset| level.contains(&(*offset as usize)))
                .map(move |offset| StateId { shard: index as u32, offset })
        })
    }

    pub fn is_expanded(&self, id: StateId) -> bool {
        (id.offset as usize) < self.shards[id.shard as usize].next
    }

    /// Whether it lies in the present level or an earlier one.
    pub fn is_settled(&self, id: StateId) -> bool {
        (id.offset as usize) < self.shards[id.shard as usize].end
    }
}
