//! Reading states back for the report, from this rank or from others.

use rustc_hash::FxHashSet;

use super::cluster::Borrowed;
use super::search::Search;
use super::shard::StateId;
use crate::base::{Guard, Stop};

/// The states of a search, wherever they are kept.
pub struct StateReader<'a, 'b> {
    search: &'a Search<'b>,
    borrowed: Borrowed,
}

impl<'a, 'b> StateReader<'a, 'b> {
    pub fn new(search: &'a Search<'b>) -> Self {
        Self { search, borrowed: Borrowed::default() }
    }

    /// Lets go of the states that were fetched.
    pub fn forget(&mut self) {
        self.borrowed.clear();
    }

    fn is_own(&self, id: StateId) -> bool {
        self.search.cluster.own_shards().contains(&id.shard.into())
    }

    /// Gets those that other ranks have.
    pub fn fetch(&mut self, ids: impl Iterator<Item = StateId>) -> Result<(), Stop> {
        let wanted: Vec<_> = ids.filter(|id| !self.is_own(*id) && !self.borrowed.contains_key(id)).collect();
        if !wanted.is_empty() {
            self.borrowed.extend(self.search.cluster.borrow(Some(&wanted), &self.search.shards)?.unwrap_or_default());
        }
        Ok(())
    }

    /// A state and its parent. It must have been fetched.
    pub fn state(&self, id: StateId) -> (&[u8], StateId) {
        self.borrowed.get(&id).map(|(state, parent)| (&state[..], *parent)).unwrap_or_else(|| {
            let record = self.search.shards[usize::from(id.shard)].record(id.offset as usize);
            (record.state, record.parent)
        })
    }

    /// The states from the start to each end. All go back together, so that ranks are asked once for each level.
    pub fn trails(&mut self, ends: impl Iterator<Item = StateId>, guard: &Guard) -> Result<Vec<Vec<StateId>>, Stop> {
        let mut trails: Vec<Vec<StateId>> = ends.map(|end| vec![end]).collect();
        for length in 1usize.. {
            if length % 1024 == 0 {
                guard.check().and(guard.room_for((2 * length * trails.len() * size_of::<StateId>()) as u64))?;
            }
            self.fetch(trails.iter().filter_map(|trail| trail.get(length - 1).copied()))?;
            for trail in trails.iter_mut().filter(|trail| trail.len() == length) {
                trail.extend(Some(self.state(trail[length - 1]).1).filter(|parent| *parent != StateId::NONE));
            }
            if trails.iter().all(|trail| trail.len() <= length) {
                break;
            }
        }
        trails.iter_mut().for_each(|trail| trail.reverse());
        Ok(trails)
    }

    /// The depth of the last state that lies on the way to all these. They come with their depths, in rising order.
    pub fn fork(&mut self, mut ends: &[(StateId, u64)], guard: &Guard) -> Result<usize, Stop> {
        let (mut level, mut depth) = (FxHashSet::default(), ends.last().map_or(0, |(_, depth)| *depth));
        loop {
            guard.check()?;
            let own = ends.split_off(ends.partition_point(|(_, own)| *own < depth)..).unwrap_or_default();
            level.extend(own.iter().map(|(id, _)| *id));
            if depth == 0 || ends.is_empty() && level.len() == 1 {
                return Ok(depth as usize);
            }
            self.fetch(level.iter().copied())?;
            (level, depth) = (level.iter().map(|id| self.state(*id).1).collect(), depth - 1);
            self.forget();
        }
    }
}
