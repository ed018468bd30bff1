//! The states and moves that a drawing shows.

use indexmap::IndexMap;

use super::findings::{Finals, Path, Picture, SHOWN_BYTES};
use super::search::Search;
use super::shard::StateId;
use super::space::{Walker, each_move};
use crate::base::Stop;

impl Picture {
    /// The first `outcomes` trails lead to outcomes.
    pub(super) fn of_paths(trails: &[Vec<StateId>], paths: &[Path], outcomes: usize) -> Self {
        let mut picture = Self::default();
        let mut numbers = IndexMap::new();
        for (index, (trail, path)) in trails.iter().zip(paths).enumerate() {
            for (depth, (id, link)) in trail.iter().zip(path).enumerate() {
                if numbers.insert(*id, ()).is_none() {
                    let is_final = depth + 1 == trail.len() && index < outcomes;
                    picture.states.push((link.state.clone(), depth as u64, is_final.then_some(index)));
                    let before = depth.checked_sub(1).and_then(|before| numbers.get_index_of(&trail[before]));
                    picture.moves.extend(before.map(|before| (before, numbers.len() - 1, link.label.clone())));
                }
            }
            picture.paths.push(trail.iter().filter_map(|id| numbers.get_index_of(id)).collect());
        }
        picture
    }

    /// Every state that the search found, and the moves of those that it expanded.
    pub(super) fn of_search(
        search: &Search,
        finals: &Finals,
        trails: &[Vec<StateId>],
        walker: &mut dyn Walker,
    ) -> Result<Self, Stop> {
        let mut picture = Self { is_whole: true, ..Self::default() };
        let mut depths: IndexMap<StateId, u64> =
            search.find(search.walkers.space.start()).map(|start| (start, 0)).into_iter().collect();
        while let Some((&id, &depth)) = depths.get_index(picture.states.len()) {
            let state = search.shards[usize::from(id.shard)].record(id.offset as usize).state;
            if (id.offset as usize) < search.position.levels[usize::from(id.shard)].0 {
                each_move(walker, state, true, |_, label, next| {
                    if let Some(entry) = search.find(next).map(|next| depths.entry(next)) {
                        picture.moves.push((picture.states.len(), entry.index(), label));
                        entry.or_insert(depth + 1);
                    }
                })?;
            }
            picture.states.push((walker.show(state, SHOWN_BYTES / 16)?, depth, None));
        }
        for (outcome, ids) in finals.iter().enumerate() {
            ids.iter()
                .filter_map(|id| depths.get_index_of(id))
                .for_each(|state| picture.states[state].2 = Some(outcome));
        }
        picture.paths =
            trails.iter().map(|trail| trail.iter().filter_map(|id| depths.get_index_of(id)).collect()).collect();
        Ok(picture)
    }
}
