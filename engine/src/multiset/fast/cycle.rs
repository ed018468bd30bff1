//! A loop of a fraction program, summed up so that many rounds can be applied at once, in a *leap*. `acceleration.rs`
//! finds the loop by watching the run.
//!
//! One round is a closed path through the code, with every *try* of an instruction on it, passed or failed. Each try
//! comes out the same while some counter is within a bound, and each round moves each counter by the same amount. So
//! the bounds say for how many rounds the path stays the same.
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
//! Tests are not all that decides the path. In `L^n` or `F^n`, the count of `n` says how many jumps or calls are made.
//! So a round is summed up only if it is about to make exactly as many as it did when it was observed.

use std::collections::BTreeMap;

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::counters::SplitCounters;
use crate::base::{Guard, Stop};
use crate::multiset::program::{Address, Amount, Program, Role};
use crate::multiset::reference::SymbolCounts;
use crate::store::SymbolId;

/// One step: the address of an instruction, and whether that instruction applied.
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

impl Observation {
    pub fn address(&self) -> Address {
        self.tried.0
    }

    pub fn has_applied(&self) -> bool {
        self.tried.1
    }
}

/// What a round needs of one counter at its start, and does to it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bound<Number> {
    /// The round keeps to its path only if the count starts at `least` or more.
    pub least: Number,
    /// The count must also start at `most` or less. `None` means that there is no upper bound.
    pub most: Option<Number>,
    /// What a whole round adds to the count.
    pub change: Number,
    /// The most by which the count is above its start at any point of the round, which the limit on digits must allow.
    pub peak: Number,
}

/// The bound of each counter that a round tests or changes.
pub type Bounds = BTreeMap<SymbolId, Bound<IBig>>;

/// A loop in which every round changes the counters by the same amounts.
pub struct Cycle {
    /// The tries of one round. The accelerator starts a round at an instruction that applies.
    pub path: Vec<Try>,
    pub bounds: Bounds,
}

impl Bound<IBig> {
    /// Tightens the lower bound.
    pub fn at_least(&mut self, least: IBig) {
        self.least = least.max(std::mem::take(&mut self.least));
    }

    /// Tightens the upper bound.
    pub fn at_most(&mut self, most: IBig) {
        self.most = self.most.take().into_iter().chain([most]).min();
    }

    /// Returns for how many rounds the bound holds if the counter starts at `count`, or `None` if it holds for ever.
    fn rounds(&self, count: &IBig) -> Option<UBig> {
        if *count < self.least || self.most.as_ref().is_some_and(|most| count > most) {
            return Some(UBig::ZERO);
        }
        let room = if self.change < IBig::ZERO { count - &self.least } else { self.most.as_ref()? - count };
        if self.change.is_zero() { None } else { Some(room.unsigned_abs() / (&self.change).unsigned_abs() + 1u8) }
    }
}

/// Returns for how many rounds all the bounds hold, but no more than `most`. `None` stands for no end, in both.
pub fn rounds_within(bounds: &Bounds, counters: &SplitCounters, most: Option<UBig>) -> Option<UBig> {
    bounds.iter().filter_map(|(symbol, bound)| bound.rounds(&counters.count(*symbol).into())).chain(most).min()
}

impl Cycle {
    /// Sums up a round that was observed, and that the counters may be about to take again. Each count that a variable
    /// exponent reads is bound to stay as it is now. Returns `None` if the next round is sure to take another path.
    pub fn new(round: &[Observation], counters: &SplitCounters, program: &Program) -> Option<Self> {
        // While the round is gone through, each bound's `change` is the change so far.
        let mut bounds = Bounds::new();
        // Each failed try lists the counters that were too low for it, each with the highest count at the start of a
        // round that leaves it so.
        let mut failures = Vec::new();
        for Observation { tried: (address, applied), noted, .. } in round {
            let instruction = program.code[*address].as_ref()?;
            let mut read = |amount: &Amount| {
                let Some(per) = amount.per else { return IBig::from(amount.times.clone()) };
                let start = IBig::from(counters.count(per));
                let bound = bounds.entry(per).or_default();
                bound.at_least(start.clone());
                bound.at_most(start.clone());
                (start + &bound.change) * &amount.times
            };
            let mut needs: BTreeMap<SymbolId, IBig> = BTreeMap::new();
            for amount in &instruction.denominator {
                *needs.entry(amount.symbol).or_default() += read(amount);
            }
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
            // The next round must note as many calls and jumps here as the observed one did.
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
            // One low counter is enough to keep the try failing, so the one that stays low the longest is bounded.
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

    /// Applies as many rounds as keep to the path and to the limit on digits, but no more than `most`, and returns
    /// their number.
    pub fn leap(&self, counters: &mut SplitCounters, most: Option<UBig>, guard: &Guard) -> Result<UBig, Stop> {
        let mut rounds = rounds_within(&self.bounds, counters, most);
        for (symbol, bound) in self.bounds.iter().filter(|(_, bound)| bound.peak > IBig::ZERO) {
            let count = IBig::from(counters.count(*symbol));
            // The exact limit is slow to work out, so it is used only if an estimate in bits comes near it.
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

    /// Returns the bounds in machine words, each with the index of its counter, or `None` if a number needs more than
    /// 32 bits.
    pub fn small_bounds(&self) -> Option<Vec<(u32, Bound<i64>)>> {
        let small = |number: &IBig| i32::try_from(number).ok().map(i64::from);
        let convert = |(symbol, bound): (&SymbolId, &Bound<IBig>)| {
            let most = match &bound.most {
                Some(most) => Some(small(most)?),
                None => None,
            };
            let small_bound = Bound { least: small(&bound.least)?, most, change: small(&bound.change)?, peak: 0 };
            Some((symbol.index() as u32, small_bound))
        };
        self.bounds.iter().map(convert).collect()
    }
}

/// A cycle that is kept at its first instruction, so that the engine's compiled code skips its rounds whenever it comes
/// there. Even loops that are too short to be found again are thus skipped.
pub struct CycleShortcut {
    pub cycle: Cycle,
    /// The result of [`Cycle::small_bounds`].
    pub bounds: Vec<(u32, Bound<i64>)>,
    /// How many rounds have been skipped by this shortcut.
    pub rounds: u64,
}

impl CycleShortcut {
    /// Does what [`rounds_within`] does, on machine words, with `u64::MAX` for no end. The word of a huge count is only
    /// a part of that count, but even so gives more rounds than fit in a slice, and the caller then leaps exactly.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::multiset::testing::{bag, guard, program, symbol};

    fn counters(program: &Program, text: &str) -> SplitCounters {
        let mut counters = SplitCounters::new(program);
        counters.restore(&bag(program, text));
        counters
    }

    fn seen(address: Address, applied: bool, noted: &[u8]) -> Observation {
        Observation { tried: (address, applied), depth: 0, noted: noted.iter().copied().map(UBig::from).collect() }
    }

    /// Returns the example at the top of this file.
    fn example() -> (Program, SplitCounters, Cycle) {
        let program = program(&["@Loop done / b^100", "b^3 Loop / a"]);
        let counters = counters(&program, "a^1000 b");
        let cycle = Cycle::new(&[seen(0, false, &[]), seen(1, true, &[])], &counters, &program).unwrap();
        (program, counters, cycle)
    }

    #[test]
    fn a_passed_try_gives_a_lower_bound_and_a_failed_one_an_upper_bound() {
        let (program, _, cycle) = example();
        let a = Bound { least: 1.into(), most: None, change: (-1).into(), peak: 0.into() };
        let b = Bound { least: 0.into(), most: Some(99.into()), change: 3.into(), peak: 3.into() };
        assert_eq!(cycle.bounds, Bounds::from([(symbol(&program, "a"), a), (symbol(&program, "b"), b)]));
    }

    #[test]
    fn a_leap_ends_at_the_limit_or_at_the_nearest_bound() {
        let (program, mut counters, cycle) = example();
        assert_eq!(cycle.leap(&mut counters, Some(10u8.into()), &guard()), Ok(10u8.into()));
        assert_eq!(counters.bag(), bag(&program, "a^990 b^31"));
        assert_eq!(cycle.leap(&mut counters, None, &guard()), Ok(23u8.into()));
        assert_eq!(counters.bag(), bag(&program, "a^967 b^100"));
        assert_eq!(cycle.leap(&mut counters, None, &guard()), Ok(UBig::ZERO));
    }

    #[test]
    fn a_shortcut_finds_the_same_rounds_in_machine_words() {
        let (program, _, cycle) = example();
        let shortcut = CycleShortcut { bounds: cycle.small_bounds().unwrap(), cycle, rounds: 0 };
        for (text, rounds) in [("a^1000 b", 33), ("a^5 b", 5), ("a^5 b^99", 1), ("a^5 b^100", 0), ("b", 0)] {
            assert_eq!(shortcut.rounds_from(&counters(&program, text).words), rounds, "{text}");
        }
    }

    #[test]
    fn a_round_whose_jump_has_run_out_of_exponent_is_no_cycle() {
        // The observed round took `n` from 2 to 1, and jumped. The next passes the same tests, but notes `L^0`.
        let program = program(&["@L x / n", "L^n"]);
        let round = [seen(0, true, &[]), seen(1, true, &[1])];
        assert!(Cycle::new(&round, &counters(&program, "n"), &program).is_none());
    }

    #[test]
    fn a_jump_whose_exponent_stays_the_same_is_leapt_over() {
        let program = program(&["@L x L^n / a"]);
        let mut counters = counters(&program, "a^5 n^2");
        let cycle = Cycle::new(&[seen(0, true, &[2])], &counters, &program).unwrap();
        assert_eq!(cycle.leap(&mut counters, None, &guard()), Ok(5u8.into()));
        assert_eq!(counters.bag(), bag(&program, "x^5 n^2"));
    }
}
