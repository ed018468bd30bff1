//! The moves between all the states of a finished search, as a Markov chain for the [analysis](super::analysis).
//!
//! The search stores no moves, so they are found again by expanding every state once more. The stored states lie in
//! *shards* (hash tables), in an order that depends on the threads. So the graph is built in two stages: first in
//! parallel, with each state known by its *place* in that order, and then renumbered breadth first, which is the same
//! on any number of threads.

use rayon::prelude::*;

use crate::base::{Reservation, Stop};
use crate::explore::search::LevelSearch;
use crate::explore::space::each_move;
use crate::explore::states::shard::{Shard, StateId};

/// Gives each stored state a place: the states are counted from 0, shard by shard.
struct ShardOrder {
    /// For each shard: the place of its first state, and the offsets of all its states.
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

    /// Returns the place of a state.
    fn of(&self, id: StateId) -> usize {
        let (first, offsets) = &self.shards[id.shard as usize];
        first + offsets.partition_point(|offset| *offset < id.offset)
    }
}

/// The whole space as a Markov chain. Its states are numbered breadth first, from 0 for the start, so that the order in
/// which probabilities are summed, and hence their rounding, does not depend on where the states are kept.
pub struct Graph {
    places: ShardOrder,
    /// The number of the state at each place.
    numbers: Vec<u32>,
    /// The index in `moves` of each state's first move, and at the end the number of all moves.
    firsts: Vec<usize>,
    /// Each move is the number of its target, and its chance.
    moves: Vec<(u32, f64)>,
    /// The graph's share of the memory limit, which is given back when the graph is dropped.
    _memory: Reservation,
}

impl Graph {
    /// Builds the graph of a search, which must be complete and in one process. This fails at a limit or an interrupt.
    pub fn of(search: &LevelSearch) -> Result<Self, Stop> {
        let guard = search.walkers.guard;
        let totals = search.totals;
        // The moves exist twice for a moment, and the analysis keeps a few words for each state.
        let bytes = totals.transitions * 2 * size_of::<(u32, f64)>() as u64 + totals.held * 64;
        guard.room_for(if u32::try_from(totals.held).is_ok() { bytes } else { u64::MAX })?;
        let mut memory = Reservation::new(guard);
        memory.set(bytes as usize / 2);
        let places = ShardOrder::new(search);
        let moves_of_shard = |(shard, (_, offsets)): (&Shard, &(usize, Vec<u32>))| {
            // `ends` has, for each state of the shard, the index in `moves` at which that state's moves end.
            let mut ends = Vec::new();
            let mut moves = Vec::new();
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
                    for (_, weight) in &mut moves[first..] {
                        *weight /= total;
                    }
                    ends.push(moves.len());
                }
                Ok((ends, moves))
            })
        };
        let parts: Vec<_> =
            search.states.shards.par_iter().zip(&places.shards).map(moves_of_shard).collect::<Result<_, Stop>>()?;

        const UNNUMBERED: u32 = u32::MAX;
        let mut firsts = vec![0];
        let mut moves = Vec::with_capacity(totals.transitions as usize);
        let mut numbers = vec![UNNUMBERED; totals.held as usize];
        // This is the place of each state that has its number, and also the queue of the breadth-first numbering.
        let mut order = Vec::from_iter(search.states.find(search.walkers.space.start()).map(|start| places.of(start)));
        if let Some(start) = order.first() {
            numbers[*start] = 0;
        }
        while let Some(&place) = order.get(firsts.len() - 1) {
            let shard = places.shards.partition_point(|(first, _)| *first <= place) - 1;
            let (ends, shard_moves) = &parts[shard];
            let index = place - places.shards[shard].0;
            let first = if index == 0 { 0 } else { ends[index - 1] };
            for &(next, chance) in &shard_moves[first..ends[index]] {
                if numbers[next as usize] == UNNUMBERED {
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

    /// Returns the number of states.
    pub fn states(&self) -> usize {
        self.firsts.len() - 1
    }

    /// Returns the target and the chance of each move of a state, in the order in which the language offers them.
    pub fn moves(&self, state: usize) -> &[(u32, f64)] {
        &self.moves[self.firsts[state]..self.firsts[state + 1]]
    }
}
