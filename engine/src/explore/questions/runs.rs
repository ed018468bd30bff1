//! The runs with which a [decision](super::decide) looks for two different outcomes. Each run makes some random moves,
//! and then always takes the first move. The run without any random move is the *plain run*, and an *outcome* is a
//! state without moves.
//!
//! All their work is charged to a budget, in units of about one step of a plain run. A move costs more in a large state
//! and in one with many moves, so that the runs of a large program take no greater share of the time than those of a
//! small one. The random numbers have a fixed seed, so a decision is repeatable.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::base::{Guard, Stop};
use crate::explore::space::{OneMove, Shown, Walker, take_move};

/// What any move of a walker costs, however small its state is.
const MOVE_COST: u64 = 50;

/// A run that has come to an outcome.
pub struct EndedRun {
    pub outcome: Shown,
    /// The number of moves in the whole run.
    pub depth: u64,
    /// The indices of the run's moves, up to the last that was chosen at random.
    pub moves: Vec<usize>,
}

/// The maker of all the runs of one decision.
pub struct Runs<'a> {
    pub walker: Box<dyn Walker + 'a>,
    guard: &'a Guard,
    generator: ChaCha8Rng,
    /// The most moves that a run may make.
    longest: u64,
    /// Every run passes through this state, since each state before it has only one move. Runs therefore start here.
    common_state: Vec<u8>,
    /// The number of moves from the start to `common_state`.
    common_depth: usize,
    /// The plain run is worth making again only with more steps than this. Either it has had as many already, or it has
    /// ended, and then this is [`u64::MAX`].
    plain_steps: u64,
    /// What is left of the budget.
    pub budget: u64,
    /// How many runs were made.
    pub made: u64,
    /// How many runs came to an outcome.
    pub ended: u64,
}

impl<'a> Runs<'a> {
    pub fn new(walker: Box<dyn Walker + 'a>, start: &[u8], longest: u64, guard: &'a Guard) -> Self {
        Self {
            walker,
            guard,
            generator: ChaCha8Rng::seed_from_u64(0),
            longest,
            common_state: start.to_vec(),
            common_depth: 0,
            plain_steps: 0,
            budget: 0,
            made: 0,
            ended: 0,
        }
    }

    /// Returns a random power of two below `2^bits`, so that short and long random starts are tried equally often.
    pub fn draw_length(&mut self, bits: u32) -> u64 {
        1 << (self.generator.next_u32() % bits)
    }

    /// Takes `cost` from the budget, and also the extra work that the walker reports.
    fn charge(&mut self, cost: u64) {
        self.budget = self.budget.saturating_sub(cost + self.walker.take_effort());
    }

    /// Makes up to `random_moves` random moves, and then first moves for up to `most_steps`. Returns None if the run
    /// did not end by then, or if it would only repeat the plain run.
    pub fn make(&mut self, random_moves: u64, most_steps: u64) -> Result<Option<EndedRun>, Stop> {
        let (state, moves) = self.wander(random_moves)?;
        let is_plain = moves.iter().all(|index| *index == 0);
        if is_plain {
            if self.plain_steps >= most_steps {
                return Ok(None);
            }
            self.plain_steps = most_steps;
        }
        self.made += 1;
        let most_moves = self.longest - moves.len() as u64;
        let finished = if self.walker.has_fast_finish() {
            let most = most_steps.min(most_moves);
            let finished = self.walker.finish(&state, Some(most), self.guard);
            self.charge(finished.as_ref().ok().and_then(Option::as_ref).map_or(most, |(_, steps)| *steps));
            finished?
        } else {
            self.take_first_moves(state, most_moves, most_steps)?
        };
        let Some((outcome, rest)) = finished else { return Ok(None) };
        self.ended += 1;
        if is_plain {
            self.plain_steps = u64::MAX;
        }
        Ok(Some(EndedRun { outcome, depth: moves.len() as u64 + rest, moves }))
    }

    /// Returns the state after up to so many random moves, and the indices of all the moves from the start to it.
    fn wander(&mut self, random_moves: u64) -> Result<(Vec<u8>, Vec<usize>), Stop> {
        // Some orders show only when one end of the term is kept waiting for long, so most runs favour the other end.
        // One move in `rarity` is uniformly random. The others are all the last move of their state, or all the first.
        let rarity = 1 << (2 * (self.generator.next_u32() % 4));
        let favours_last = !self.generator.next_u32().is_multiple_of(4);
        let mut state = self.common_state.clone();
        let mut moves = vec![0; self.common_depth];
        let most_moves = (self.common_depth as u64).saturating_add(random_moves).min(self.longest);
        while (moves.len() as u64) < most_moves && self.budget > 0 {
            self.guard.check()?;
            let mut offered = OneMove::default();
            self.walker.expand(&state, &mut offered)?;
            let Some(last) = offered.count.checked_sub(1) else { break };
            let index = match self.generator.next_u32() % rarity {
                0 => self.generator.next_u32() as usize % offered.count,
                _ if favours_last => last,
                _ => 0,
            };
            self.charge(MOVE_COST + 4 * (state.len() + offered.count) as u64);
            state = take_move(&mut *self.walker, &state, index)?.unwrap_or(state);
            if offered.count == 1 && moves.len() == self.common_depth {
                self.common_state.clone_from(&state);
                self.common_depth += 1;
            }
            moves.push(index);
        }
        Ok((state, moves))
    }

    /// Takes first moves one by one, for a walker that has no faster way. Returns the outcome and the number of moves,
    /// or None if the run goes in a circle or passes a bound.
    fn take_first_moves(
        &mut self,
        mut state: Vec<u8>,
        most_moves: u64,
        most_steps: u64,
    ) -> Result<Option<(Shown, u64)>, Stop> {
        // Brent's test for a circle: each state is compared with the one at the last power of two.
        let mut earlier = state.clone();
        let mut steps = 0;
        for length in 0..=most_moves {
            self.guard.check()?;
            let mut offered = OneMove { wanted: Some(0), ..OneMove::default() };
            self.walker.expand(&state, &mut offered)?;
            let cost = MOVE_COST + (state.len() / 8 + offered.count) as u64;
            self.charge(cost);
            steps += cost;
            match offered.next {
                None => return Ok(Some((self.walker.show(&state, usize::MAX)?, length))),
                Some(next) if next == earlier || steps > most_steps => break,
                Some(next) => state = next,
            }
            if length.is_power_of_two() {
                earlier.clone_from(&state);
            }
        }
        Ok(None)
    }
}
