//! Reading states back for the report, from this rank or from others.

use super::crew::Borrowed;
use super::search::Search;
use super::shard::StateId;
use crate::stop::Stop;

/// The states of a search, wherever they are kept.
pub struct Library<'a, 'b> {
    pub search: &'a Search<'b>,
    pub borrowed: Borrowed,
}

impl Library<'_, '_> {
    fn is_own(&self, id: StateId) -> bool {
        self.search.crew.own_shards().contains(&id.shard.into())
    }

    /// Gets those that other ranks have.
    pub fn fetch(&mut self, ids: impl Iterator<Item = StateId>) -> Result<(), Stop> {
        let wanted: Vec<_> = ids.filter(|id| !self.is_own(*id) && !self.borrowed.contains_key(id)).collect();
        if !wanted.is_empty() {
            self.borrowed.extend(self.search.crew.borrow(Some(&wanted), &self.search.shards)?.unwrap_or_default());
        }
        Ok(())
    }

    /// With its parent. It must have been fetched.
    pub fn state(&self, id: StateId) -> (&[u8], StateId) {
        self.borrowed.get(&id).map(|(state, parent)| (&state[..], *parent)).unwrap_or_else(|| {
            let record = self.search.shards[usize::from(id.shard)].record(id.offset as usize);
            (record.state, record.parent)
        })
    }

    /// The states from the start to each end. All go back together, so that ranks are asked once for each level.
    pub fn trails(&mut self, ends: impl Iterator<Item = StateId>) -> Result<Vec<Vec<StateId>>, Stop> {
        let mut trails: Vec<Vec<StateId>> = ends.map(|end| vec![end]).collect();
        for length in 1.. {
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
}
