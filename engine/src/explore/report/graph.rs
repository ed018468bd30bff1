//! The moves between the states. The search keeps none, so they are found again for those who ask.

use rayon::prelude::*;

use crate::base::{Reservation, Stop};
use crate::explore::search::LevelSearch;
use crate::explore::space::each_move;
use crate::explore::states::shard::{Shard, StateId};

/// Numbers the states from 0, shard by shard.
struct ShardOrder {
    /// Each shard's first number, and its offsets.
    shards: Vec<(usize, Vec<u32>)>,
}

impl ShardOrder {
    fn new(search: &LevelSearch) -> Self {
        let mut first = 0;
        let number = |shard: &Shard| {
            let offsets: Vec<u32> = shard.offsets(0..shard.records.len()).map(|offset| offset as u32).collect();
            first += offsets.len();
            (first - offsets.len(), offsets)
        };
        Self { shards: search.states.shards.iter().map(number).collect() }
    }

    fn of(&self, id: StateId) -> usize {
        let (first, offsets) = &self.shards[id.shard as usize];
        first + offsets.partition_point(|offset| *offset < id.offset)
    }
}

/// The whole space as a Markov chain. Its states are numbered in the order in which the moves lead to them, from 0 for
/// the start, so that the order of the sums does not depend on where they are kept.
pub struct Graph {
    places: ShardOrder,
    numbers: Vec<u32>,
    /// Where each state's moves begin, and one more.
    firsts: Vec<usize>,
    /// Each move is its target and its chance.
    moves: Vec<(u32, f64)>,
    _memory: Reservation,
}

impl Graph {
    /// The search must be complete.
    pub fn of(search: &LevelSearch) -> Result<Self, Stop> {
        let (guard, totals) = (search.walkers.guard, search.totals);
        // The moves exist twice for a moment, and the analysis keeps a few words for each state.
        let bytes = totals.transitions * 2 * size_of::<(u32, f64)>() as u64 + totals.held * 64;
        guard.room_for(if u32::try_from(totals.held).is_ok() { bytes } else { u64::MAX })?;
        let mut memory = Reservation::new(guard);
        memory.set(bytes as usize / 2);
        let places = ShardOrder::new(search);
        let moves_of_shard = |(shard, (_, offsets)): (&Shard, &(usize, Vec<u32>))| {
            let (mut ends, mut moves) = (Vec::new(), Vec::new());
            search.walkers.with(|walker| {
                for offset in offsets {
                    if ends.len() % 256 == 0 {
                        guard.check()?;
                    }
                    let first = moves.len();
                    each_move(walker, shard.record(*offset as usize).0.state, None, |weight, _, next| {
                        moves.extend(search.states.find(next).map(|next| (places.of(next) as u32, weight)));
                    })?;
                    let total: f64 = moves[first..].iter().map(|(_, weight)| weight).sum();
                    moves[first..].iter_mut().for_each(|(_, weight)| *weight /= total);
                    ends.push(moves.len());
                }
                Ok((ends, moves))
            })
        };
        let parts: Vec<_> =
            search.states.shards.par_iter().zip(&places.shards).map(moves_of_shard).collect::<Result<_, Stop>>()?;
        let (mut firsts, mut moves, mut numbers) =
            (vec![0], Vec::with_capacity(totals.transitions as usize), vec![u32::MAX; totals.held as usize]);
        let mut order = Vec::from_iter(search.states.find(search.walkers.space.start()).map(|start| places.of(start)));
        order.iter().for_each(|start| numbers[*start] = 0);
        while let Some(&place) = order.get(firsts.len() - 1) {
            let shard = places.shards.partition_point(|(first, _)| *first <= place) - 1;
            let ((ends, own), index) = (&parts[shard], place - places.shards[shard].0);
            for &(next, chance) in &own[index.checked_sub(1).map_or(0, |before| ends[before])..ends[index]] {
                if numbers[next as usize] == u32::MAX {
                    numbers[next as usize] = order.len() as u32;
                    order.push(next as usize);
                }
                moves.push((numbers[next as usize], chance));
            }
            firsts.push(moves.len());
        }
        Ok(Self { places, numbers, firsts, moves, _memory: memory })
    }

    pub fn number(&self, id: StateId) -> usize {
        self.numbers[self.places.of(id)] as usize
    }

    pub fn states(&self) -> usize {
        self.firsts.len() - 1
    }

    pub fn moves(&self, state: usize) -> &[(u32, f64)] {
        &self.moves[self.firsts[state]..self.firsts[state + 1]]
    }
}
