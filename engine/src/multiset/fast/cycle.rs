//! A cycle of instructions, summed up so that many rounds can be applied at once.
//!
//! One round is a closed path through the code, with every try on it, passed or failed. Each try holds while some
//! counter is within a bound, and each round moves each counter by the same amount. So the bounds say for how many
//! rounds the path stays the same.
//!
//! Take `@Loop done/b^100 [b^3 Loop]/a`, on the bag `a^1000 b`. A round fails the first try and passes the second:
//!
//! ```text
//! counter  bound at the start of a round  change  rounds that it allows
//! a        at least 1                     -1      1000
//! b        at most 99                     +3      33
//! ```
//!
//! So the leap is 33 rounds, which are 66 steps, and it leaves `a^967 b^100`.
//!
//! Tests are not all that decides the path. In `L^n` or `F^n`, the count of `n` says how many jumps or calls are made. So
//! a round is summed up only if it is about to make exactly as many as it did when it was observed.

use std::collections::BTreeMap;

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::counters::SplitCounters;
use crate::base::{Guard, Stop};
use crate::multiset::program::{Address, Amount, Program, Role};
use crate::multiset::reference::SymbolCounts;
use crate::store::SymbolId;

/// An address, and whether its instruction applied.
pub type Try = (Address, bool);

/// A try that the machine was seen to make, with everything that decided where the run went next.
#[derive(Clone, PartialEq, Eq)]
pub struct Observation {
    pub tried: Try,
    /// The depth of the call stack before the try.
    pub depth: usize,
    /// If the instruction applied: how many copies it noted of each of its [`Program::variable_calls_and_jumps`].
    pub noted: Vec<UBig>,
}

/// What a round needs of one counter at its start, and does to it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bound<Number> {
    pub least: Number,
    pub most: Option<Number>,
    pub change: Number,
    /// The most that it is above its start at any point of the round.
    pub peak: Number,
}

pub type Bounds = BTreeMap<SymbolId, Bound<IBig>>;

pub struct Cycle {
    /// It starts with an instruction that applies.
    pub path: Vec<Try>,
    pub bounds: Bounds,
}

impl Bound<IBig> {
    pub fn at_least(&mut self, least: IBig) {
        self.least = least.max(std::mem::take(&mut self.least));
    }

    pub fn at_most(&mut self, most: IBig) {
        self.most = self.most.take().into_iter().chain([most]).min();
    }

    /// For how many rounds from `count` it holds; none for ever.
    fn rounds(&self, count: &IBig) -> Option<UBig> {
        if *count < self.least || self.most.as_ref().is_some_and(|most| count > most) {
            return Some(UBig::ZERO);
        }
        let room = if self.change < IBig::ZERO { count - &self.least } else { self.most.as_ref()? - count };
        (!self.change.is_zero()).then(|| room.unsigned_abs() / (&self.change).unsigned_abs() + 1u8)
    }
}

/// For how many rounds all the bounds hold, within `most`; none for ever.
pub fn rounds_within(bounds: &Bounds, counters: &SplitCounters, most: Option<UBig>) -> Option<UBig> {
    bounds.iter().filter_map(|(symbol, bound)| bound.rounds(&counters.count(*symbol).into())).chain(most).min()
}

impl Cycle {
    /// Sums up a round that was observed, and that the counters may be about to take again. Each count that a variable
    /// exponent reads is bound to stay as it is now. Returns none if the next round is sure to take another path.
    pub fn new(round: &[Observation], counters: &SplitCounters, program: &Program) -> Option<Self> {
        let mut bounds = Bounds::new();
        // For each failed try, the counters that were short, each with the highest start that leaves it so.
        let mut failures = Vec::new();
        for Observation { tried: (address, applied), noted, .. } in round {
            let instruction = program.code[*address].as_ref()?;
            let mut read = |amount: &Amount| {
                let Some(per) = amount.per else { return IBig::from(amount.times.clone()) };
                let (start, bound) = (IBig::from(counters.count(per)), bounds.entry(per).or_default());
                bound.at_least(start.clone());
                bound.at_most(start.clone());
                (start + &bound.change) * &amount.times
            };
            let mut needs: BTreeMap<SymbolId, IBig> = BTreeMap::new();
            instruction.denominator.iter().for_each(|amount| *needs.entry(amount.symbol).or_default() += read(amount));
            if !applied {
                let most = |(symbol, need)| {
                    (symbol, need - 1 - bounds.get(&symbol).map_or(&IBig::ZERO, |bound| &bound.change))
                };
                let short = needs
                    .into_iter()
                    .map(most)
                    .filter(|(symbol, most): &(_, IBig)| IBig::from(counters.count(*symbol)) <= *most);
                failures.push(short.collect::<Vec<_>>());
                continue;
            }
            if !program.variable_calls_and_jumps(*address).map(&mut read).eq(noted.iter().cloned().map(IBig::from)) {
                return None;
            }
            let gains: Vec<_> = instruction.numerator.iter().map(|amount| (amount.symbol, read(amount))).collect();
            for (symbol, need) in needs {
                let bound = bounds.entry(symbol).or_default();
                bound.change -= need;
                bound.at_least(-&bound.change);
            }
            for (symbol, gain) in gains.into_iter().filter(|(symbol, _)| program.symbol(*symbol).role == Role::Counter)
            {
                let bound = bounds.entry(symbol).or_default();
                bound.change += gain;
                bound.peak = bound.peak.clone().max(bound.change.clone());
            }
        }
        for short in failures {
            // One is enough to keep the try failing. Take the one that stays short the longest.
            let lasts = |(symbol, most): &(SymbolId, IBig)| {
                let change = bounds.get(symbol).map(|bound| bound.change.clone()).unwrap_or_default();
                (change <= IBig::ZERO, change.is_zero(), (most - counters.count(*symbol)) / change.max(IBig::ONE))
            };
            let (symbol, most) = short.into_iter().max_by_key(lasts)?;
            bounds.entry(symbol).or_default().at_most(most);
        }
        bounds.retain(|_, bound| *bound != Bound::default());
        Some(Self { path: round.iter().map(|seen| seen.tried).collect(), bounds })
    }

    /// Applies as many rounds as keep to the path and the digit limit, up to `most`, and returns their number.
    pub fn leap(&self, counters: &mut SplitCounters, most: Option<UBig>, guard: &Guard) -> Result<UBig, Stop> {
        let mut rounds = rounds_within(&self.bounds, counters, most);
        for (symbol, bound) in self.bounds.iter().filter(|(_, bound)| bound.peak > IBig::ZERO) {
            let count = IBig::from(counters.count(*symbol));
            let growth = rounds.as_ref().map(|rounds| rounds.bit_len().saturating_add(bound.peak.bit_len()));
            let bits = if bound.change > IBig::ZERO { growth } else { Some(bound.peak.bit_len()) };
            if bits.is_none_or(|bits| bits.max(count.bit_len()) as u64 + 1 > guard.safe_bits()) {
                let below_limit = Bound {
                    least: IBig::ZERO,
                    most: Some(IBig::from(guard.largest_number()?.clone()) - &bound.peak),
                    ..bound.clone()
                };
                rounds = rounds.into_iter().chain(below_limit.rounds(&count)).min();
            }
        }
        // A loop that changes nothing never ends, and there is no number of rounds to skip to.
        let rounds = rounds.unwrap_or_default();
        for (symbol, bound) in self.bounds.iter().filter(|(_, bound)| !bound.change.is_zero()) {
            counters.set(*symbol, (&bound.change * &rounds + counters.count(*symbol)).unsigned_abs());
        }
        Ok(rounds)
    }

    /// The bounds as flat code can use them, if they are small enough.
    pub fn small_bounds(&self) -> Option<Vec<(u32, Bound<i64>)>> {
        let small = |number: &IBig| i32::try_from(number).ok().map(i64::from);
        let convert = |(symbol, bound): (&SymbolId, &Bound<IBig>)| {
            let most = bound.most.as_ref().map_or(Some(None), |most| small(most).map(Some))?;
            Some((
                symbol.index() as u32,
                Bound { least: small(&bound.least)?, most, change: small(&bound.change)?, peak: 0 },
            ))
        };
        self.bounds.iter().map(convert).collect()
    }
}

/// A cycle of flat code that is kept at its first instruction, so that even short loops are skipped.
pub struct CycleShortcut {
    pub cycle: Cycle,
    pub bounds: Vec<(u32, Bound<i64>)>,
    pub rounds: u64,
}

impl CycleShortcut {
    /// [`rounds_within`] on machine words. A split count looks smaller than it is, but is still too large for a slice.
    #[inline]
    pub fn rounds_from(&self, words: &[i64]) -> u64 {
        let mut rounds = u64::MAX;
        for (counter, bound) in &self.bounds {
            let count = words[*counter as usize];
            let room = match bound.most {
                most if count < bound.least || most.is_some_and(|most| count > most) => return 0,
                _ if bound.change < 0 => count - bound.least,
                Some(most) if bound.change > 0 => most - count,
                _ => continue,
            };
            rounds = rounds.min(room.unsigned_abs() / bound.change.unsigned_abs() + 1);
        }
        rounds
    }
}
