//! Leaping over a loop whose variable exponents change from round to round, as in doubling or Fibonacci. (The exponent
//! in `x^n` is *variable*: it is the present count of `n`.) `acceleration.rs` tries this when the rounds of a loop do
//! not all add the same amounts.
//!
//! A round is then an affine map of the counters, and many rounds are a power of its matrix, found by repeated
//! squaring. In `@L [x^x L]/n`, a round maps (x, n) to (2x, n - 1) and needs n ≥ 1. So from `x n^10` there are ten
//! rounds, and the tenth power of the map gives `x^1024`.
//!
//! The number of rounds must be known first. So the method applies only where every test either passes for any counts
//! at all, or looks at one counter that each round moves by a constant, as `n` above.

use std::collections::BTreeMap;

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::counters::SplitCounters;
use super::cycle::{Bounds, Try, rounds_within};
use crate::base::{Guard, Stop};
use crate::multiset::program::{Amount, Program, Role};
use crate::multiset::reference::SymbolCounts;
use crate::store::SymbolId;

/// A round may change at most this many counters, since the power of a larger matrix would cost too much.
const MOST_COUNTERS: usize = 12;

/// A linear form: a sum of multiples of the counts at the start of a round. It maps each symbol to its factor, and
/// `None` to the constant term. No factor is zero.
type Form = BTreeMap<Option<SymbolId>, IBig>;

/// An affine map: the new count of each counter that changes, in terms of the counts at the start.
#[derive(Clone, Default)]
struct AffineMap(BTreeMap<SymbolId, Form>);

/// Adds `times` times `form` to `sum`.
fn add(sum: &mut Form, form: &Form, times: &IBig) {
    for (term, factor) in form {
        *sum.entry(*term).or_default() += factor * times;
    }
    sum.retain(|_, factor| !factor.is_zero());
}

impl AffineMap {
    /// Returns what the map makes of one counter, or of the constant 1 for `None`.
    fn form(&self, term: Option<SymbolId>) -> Form {
        term.and_then(|symbol| self.0.get(&symbol)).cloned().unwrap_or_else(|| Form::from([(term, IBig::ONE)]))
    }

    /// Returns the map that applies `earlier` and then this one. Both must change the same counters.
    fn after(&self, earlier: &Self) -> Self {
        let substitute = |form: &Form| {
            let mut sum = Form::new();
            for (term, factor) in form {
                add(&mut sum, &earlier.form(*term), factor);
            }
            sum
        };
        Self(self.0.iter().map(|(symbol, form)| (*symbol, substitute(form))).collect())
    }

    /// If `form` is one counter plus a constant offset, and this map only adds a constant change to that counter,
    /// returns the counter, the offset and the change.
    fn steady(&self, form: &Form) -> Option<(SymbolId, IBig, IBig)> {
        let offset = |form: &Form, symbol| {
            let is_plain = form.iter().filter(|(term, _)| term.is_some()).eq([(&Some(symbol), &IBig::ONE)]);
            is_plain.then(|| form.get(&None).cloned().unwrap_or_default())
        };
        let symbol = (*form.last_key_value()?.0)?;
        Some((symbol, offset(form, symbol)?, offset(&self.form(Some(symbol)), symbol)?))
    }
}

/// A loop whose round is an affine map of the counters.
pub struct Growth {
    round: AffineMap,
    /// The bounds on the steadily moving counters, within which the loop keeps to its path.
    bounds: Bounds,
    /// At no point of a round is a count more than this many bits longer than the longest at its start.
    bits_per_round: u64,
}

impl Growth {
    /// Sums up the tries of one round, which `counters` must be about to start. Returns `None` if the method does not
    /// apply.
    pub fn new(path: &[Try], counters: &SplitCounters, program: &Program) -> Option<Self> {
        let mut round = AffineMap::default();
        // Each form here is what would be left of one counter after a denominator is taken out. No form of a passed try
        // may be negative. Each failed try has a list of forms, of which at least one must be negative.
        let mut passed = Vec::new();
        let mut failed = Vec::new();
        // The largest sum of the factors' sizes in any form bounds how fast a count can grow.
        let mut largest_sum = UBig::from(2u8);
        for &(address, applied) in path {
            let instruction = program.code[address].as_ref()?;
            let before = round.clone();
            let change = |map: &mut AffineMap, amount: &Amount, sign: IBig| {
                let form = map.0.entry(amount.symbol).or_insert_with(|| before.form(Some(amount.symbol)));
                add(form, &before.form(amount.per), &(sign * &amount.times));
            };
            let mut after = round.clone();
            for amount in &instruction.denominator {
                change(&mut after, amount, IBig::NEG_ONE);
            }
            let left: Vec<Form> =
                instruction.denominator.iter().map(|amount| after.form(Some(amount.symbol))).collect();
            if !applied {
                failed.push(left);
                continue;
            }
            passed.extend(left);
            for amount in &instruction.numerator {
                match program.symbol(amount.symbol).role {
                    Role::Counter => change(&mut after, amount, IBig::ONE),
                    // A varying number of calls or jumps would change the path.
                    _ if amount.per.is_some() => return None,
                    _ => {}
                }
            }
            let sums = after.0.values().map(|form| form.values().map(UnsignedAbs::unsigned_abs).sum());
            largest_sum = sums.fold(largest_sum, UBig::max);
            if after.0.len() > MOST_COUNTERS {
                return None;
            }
            round = after;
        }
        let mut bounds = Bounds::new();
        // A form without a negative factor passes for any counts, and needs no bound.
        for form in passed.iter().filter(|form| form.values().any(|factor| *factor < IBig::ZERO)) {
            let (symbol, offset, change) = round.steady(form)?;
            let bound = bounds.entry(symbol).or_default();
            bound.change = change;
            bound.at_least(-offset);
        }
        for forms in &failed {
            let mut steady = forms.iter().filter_map(|form| round.steady(form));
            let (symbol, offset, change) =
                steady.find(|(symbol, offset, _)| offset + counters.count(*symbol) < IBig::ZERO)?;
            let bound = bounds.entry(symbol).or_default();
            bound.change = change;
            bound.at_most(-offset - 1);
        }
        Some(Self { round, bounds, bits_per_round: (largest_sum - 1u8).bit_len() as u64 })
    }

    /// If no number of rounds ends the loop, returns the counters that a round changes.
    pub fn changes_for_ever(&self, counters: &SplitCounters) -> Option<Vec<SymbolId>> {
        let changed = self.round.0.iter().filter(|(symbol, form)| **form != AffineMap::default().form(Some(**symbol)));
        rounds_within(&self.bounds, counters, None).is_none().then(|| changed.map(|(symbol, _)| *symbol).collect())
    }

    /// Applies as many rounds as keep to the path, but no more than `most`, and returns their number. The leap stops
    /// short of the limit on digits by a safe margin.
    pub fn leap(&self, counters: &mut SplitCounters, most: Option<UBig>, guard: &Guard) -> Result<UBig, Stop> {
        let read = self.round.0.values().flat_map(Form::keys).flatten().chain(self.round.0.keys());
        let bits = read.map(|symbol| counters.count(*symbol).bit_len() as u64).fold(1, u64::max);
        // The matrices take memory too, and a leap should be short enough for the limits to be looked at.
        let affordable_bits = (guard.free_memory() / (MOST_COUNTERS as u64).pow(2)).min(1 << 20);
        let safe = guard.safe_bits().saturating_sub(bits).min(affordable_bits) / self.bits_per_round;
        let rounds = rounds_within(&self.bounds, counters, most).map_or(safe.into(), |rounds| rounds.min(safe.into()));
        let Some(top) = rounds.bit_len().checked_sub(1) else { return Ok(rounds) };
        let mut power = self.round.clone();
        for bit in (0..top).rev() {
            guard.check()?;
            power = power.after(&power);
            if rounds.bit(bit) {
                power = self.round.after(&power);
            }
        }
        let value = |(term, factor): (&Option<SymbolId>, &IBig)| {
            factor * term.map_or(UBig::ONE, |symbol| counters.count(symbol))
        };
        let counts: Vec<(SymbolId, IBig)> =
            power.0.iter().map(|(symbol, form)| (*symbol, form.iter().map(value).sum())).collect();
        for (symbol, count) in counts {
            counters.set(symbol, count.unsigned_abs());
        }
        Ok(rounds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::multiset::testing::{bag, guard, program};

    /// Leaps over a loop of one instruction. Returns the rounds and the bag after them, or `None` if the loop is
    /// declined.
    fn leap(instruction: &str, start: &str, most: Option<u8>) -> Option<(UBig, String)> {
        let program = program(&[instruction]);
        let mut counters = SplitCounters::new(&program);
        counters.restore(&bag(&program, start));
        let growth = Growth::new(&[(0, true)], &counters, &program)?;
        let rounds = growth.leap(&mut counters, most.map(UBig::from), &guard()).unwrap();
        Some((rounds, program.bag_text(&counters.bag(), 100)))
    }

    #[test]
    fn doubling_goes_on_until_the_counter_or_the_limit_runs_out() {
        assert_eq!(leap("@L x^x L / n", "x n^10", None), Some((10u8.into(), "x^1024".to_owned())));
        assert_eq!(leap("@L x^x L / n", "x n^10", Some(3)), Some((3u8.into(), "x^8 n^7".to_owned())));
    }

    #[test]
    fn two_counters_give_the_fibonacci_numbers() {
        // A round maps (a, b) to (b, a + b).
        assert_eq!(leap("@L a^b b^a L / a^a n", "b n^10", None), Some((10u8.into(), "a^55 b^89".to_owned())));
    }

    #[test]
    fn a_test_on_a_growing_count_and_a_variable_jump_are_declined() {
        assert_eq!(leap("@L x^x L / n^x", "x n^10", None), None);
        assert_eq!(leap("@L x^x L^n / n", "x n^10", None), None);
    }
}
