//! The moves between the states. The search keeps none, so they are found again for those who ask.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::bytes::hash;
use super::findings::{Finals, SHOWN_BYTES};
use super::search::Search;
use super::shard::{StateId, shard_of};
use super::{Path, Picture, Walker, each_move};
use crate::guard::Reservation;
use crate::stop::Stop;

/// Numbers the states from 0, shard by shard.
pub struct Numbering {
    /// Each shard's first number, and its offsets.
    shards: Vec<(usize, Vec<u32>)>,
}

impl Numbering {
    fn new(search: &Search) -> Self {
        let mut first = 0;
        let number = |shard: &super::shard::Shard| {
            let offsets: Vec<u32> = shard.offsets(0..shard.records.len()).map(|offset| offset as u32).collect();
            first += offsets.len();
            (first - offsets.len(), offsets)
        };
        Self { shards: search.shards.iter().map(number).collect() }
    }

    pub fn of(&self, id: StateId) -> usize {
        let (first, offsets) = &self.shards[usize::from(id.shard)];
        first + offsets.partition_point(|offset| *offset < id.offset)
    }
}

fn find(search: &Search, state: &[u8]) -> Option<StateId> {
    let shard = shard_of(hash(state));
    Some(StateId { shard: shard as u8, offset: search.shards[shard].find(state)? })
}

/// The whole space as a Markov chain.
pub struct Graph {
    pub numbering: Numbering,
    pub start: usize,
    /// Where each state's moves begin, and one more.
    firsts: Vec<usize>,
    /// Each target, with its chance.
    moves: Vec<(u32, f64)>,
    _memory: Reservation,
}

impl Graph {
    /// The search must be complete.
    pub fn of(search: &Search) -> Result<Self, Stop> {
        let (guard, standing) = (search.walkers.guard, &search.standing);
        // The moves exist twice for a moment, and the analysis keeps a few words for each state.
        let bytes = standing.transitions * 2 * size_of::<(u32, f64)>() as u64 + standing.states * 64;
        guard.room_for(if u32::try_from(standing.states).is_ok() { bytes } else { u64::MAX })?;
        let mut memory = Reservation::new(guard);
        memory.set(bytes as usize / 2);
        let numbering = Numbering::new(search);
        let moves_of_shard = |(shard, (_, offsets)): (&super::shard::Shard, &(usize, Vec<u32>))| {
            let (mut counts, mut moves) = (Vec::new(), Vec::new());
            search.walkers.with(|walker| {
                for offset in offsets {
                    if counts.len() % 256 == 0 {
                        guard.check()?;
                    }
                    let first = moves.len();
                    each_move(walker, shard.record(*offset as usize).state, false, |weight, _, next| {
                        moves.extend(find(search, next).map(|next| (numbering.of(next) as u32, weight)));
                    })?;
                    let total: f64 = moves[first..].iter().map(|(_, weight)| weight).sum();
                    moves[first..].iter_mut().for_each(|(_, weight)| *weight /= total);
                    counts.push(moves.len() - first);
                }
                Ok((counts, moves))
            })
        };
        let parts: Vec<_> =
            search.shards.par_iter().zip(&numbering.shards).map(moves_of_shard).collect::<Result<_, Stop>>()?;
        let (mut firsts, mut moves) = (vec![0], Vec::new());
        for (counts, more) in parts {
            counts.into_iter().for_each(|count| firsts.push(firsts[firsts.len() - 1] + count));
            moves.extend(more);
        }
        let start = find(search, search.walkers.space.start()).map_or(0, |start| numbering.of(start));
        Ok(Self { numbering, start, firsts, moves, _memory: memory })
    }

    pub fn states(&self) -> usize {
        self.firsts.len() - 1
    }

    pub fn moves(&self, state: usize) -> &[(u32, f64)] {
        &self.moves[self.firsts[state]..self.firsts[state + 1]]
    }
}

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
            find(search, search.walkers.space.start()).map(|start| (start, 0)).into_iter().collect();
        while let Some((&id, &depth)) = depths.get_index(picture.states.len()) {
            let state = search.shards[usize::from(id.shard)].record(id.offset as usize).state;
            if (id.offset as usize) < search.standing.levels[usize::from(id.shard)].0 {
                each_move(walker, state, true, |_, label, next| {
                    if let Some(entry) = find(search, next).map(|next| depths.entry(next)) {
                        picture.moves.push((picture.states.len(), entry.index(), label));
                        entry.or_insert(depth + 1);
                    }
                })?;
            }
            picture.states.push((walker.show(state, SHOWN_BYTES / 16)?, depth, None));
        }
        for (outcome, ids) in finals.values().enumerate() {
            ids.iter()
                .filter_map(|(id, _)| depths.get_index_of(id))
                .for_each(|state| picture.states[state].2 = Some(outcome));
        }
        picture.paths =
            trails.iter().map(|trail| trail.iter().filter_map(|id| depths.get_index_of(id)).collect()).collect();
        Ok(picture)
    }
}
