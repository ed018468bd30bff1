//! The moves between the states. The search keeps none, so they are found again for those who ask.

use rayon::prelude::*;

use super::search::Search;
use super::shard::StateId;
use super::space::each_move;
use crate::base::{Reservation, Stop};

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

/// The whole space as a Markov chain.
pub struct Graph {
    pub numbering: Numbering,
    pub start: usize,
    /// Where each state's moves begin, and one more.
    firsts: Vec<usize>,
    /// Each move is its target and its chance.
    moves: Vec<(u32, f64)>,
    _memory: Reservation,
}

impl Graph {
    /// The search must be complete.
    pub fn of(search: &Search) -> Result<Self, Stop> {
        let (guard, position) = (search.walkers.guard, &search.position);
        // The moves exist twice for a moment, and the analysis keeps a few words for each state.
        let bytes = position.transitions * 2 * size_of::<(u32, f64)>() as u64 + position.states * 64;
        guard.room_for(if u32::try_from(position.states).is_ok() { bytes } else { u64::MAX })?;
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
                    each_move(walker, shard.record(*offset as usize).state, None, |weight, _, next| {
                        moves.extend(search.find(next).map(|next| (numbering.of(next) as u32, weight)));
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
        let start = search.find(search.walkers.space.start()).map_or(0, |start| numbering.of(start));
        Ok(Self { numbering, start, firsts, moves, _memory: memory })
    }

    pub fn states(&self) -> usize {
        self.firsts.len() - 1
    }

    pub fn moves(&self, state: usize) -> &[(u32, f64)] {
        &self.moves[self.firsts[state]..self.firsts[state + 1]]
    }
}
