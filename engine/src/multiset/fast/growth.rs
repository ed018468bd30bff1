//! Cycles whose variable exponents change from round to round, as in doubling or Fibonacci. A round is then a linear
//! map of the counters, and many rounds are a power of its matrix.
//!
//! It applies where every test either passes for any counts at all, or looks at one counter that moves by a constant.

use std::collections::BTreeMap;

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::counters::SplitCounters;
use super::cycle::{Bounds, Try, rounds_within};
use crate::base::{Guard, Stop};
use crate::multiset::program::{Amount, Program, Role};
use crate::multiset::reference::SymbolCounts;
use crate::store::SymbolId;

/// The power of a larger matrix would cost too much.
const MOST_COUNTERS: usize = 12;

/// A sum of multiples of the counts at the start of a round. The constant is under none. No factor is zero.
type Form = BTreeMap<Option<SymbolId>, IBig>;

/// Each counter that changes, in terms of the start.
#[derive(Clone, Default)]
struct Map(BTreeMap<SymbolId, Form>);

fn add(sum: &mut Form, form: &Form, times: &IBig) {
    form.iter().for_each(|(term, factor)| *sum.entry(*term).or_default() += factor * times);
    sum.retain(|_, factor| !factor.is_zero());
}

impl Map {
    fn form(&self, term: Option<SymbolId>) -> Form {
        term.and_then(|symbol| self.0.get(&symbol)).cloned().unwrap_or_else(|| Form::from([(term, IBig::ONE)]))
    }

    /// The map that applies `earlier` and then this one.
    fn after(&self, earlier: &Self) -> Self {
        let substitute = |form: &Form| {
            let mut sum = Form::new();
            form.iter().for_each(|(term, factor)| add(&mut sum, &earlier.form(*term), factor));
            sum
        };
        Self(self.0.iter().map(|(symbol, form)| (*symbol, substitute(form))).collect())
    }

    /// If `form` is one counter plus a constant, and a round adds a constant to that counter: the three of them.
    fn steady(&self, form: &Form) -> Option<(SymbolId, IBig, IBig)> {
        let offset = |form: &Form, symbol| {
            let is_plain = form.iter().filter(|(term, _)| term.is_some()).eq([(&Some(symbol), &IBig::ONE)]);
            is_plain.then(|| form.get(&None).cloned().unwrap_or_default())
        };
        let symbol = (*form.last_key_value()?.0)?;
        Some((symbol, offset(form, symbol)?, offset(&self.form(Some(symbol)), symbol)?))
    }
}

pub struct Growth {
    round: Map,
    bounds: Bounds,
    /// At no point of a round is a count more than this many bits longer than the longest at its start.
    bits_per_round: u64,
}

impl Growth {
    pub fn new(path: &[Try], counters: &SplitCounters, program: &Program) -> Option<Self> {
        let mut round = Map::default();
        // What is left of each counter of a denominator: never negative if it applied, else negative for some.
        let (mut passed, mut failed) = (Vec::new(), Vec::new());
        let mut largest_sum = UBig::from(2u8);
        for &(address, applied) in path {
            let (instruction, before) = (program.code[address].as_ref()?, round.clone());
            let change = |map: &mut Map, amount: &Amount, sign: IBig| {
                let form = map.0.entry(amount.symbol).or_insert_with(|| before.form(Some(amount.symbol)));
                add(form, &before.form(amount.per), &(sign * &amount.times));
            };
            let mut after = round.clone();
            instruction.denominator.iter().for_each(|amount| change(&mut after, amount, IBig::NEG_ONE));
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
                    _ if amount.per.is_some() => return None,
                    _ => {}
                }
            }
            let sums = after.0.values().map(|form| form.values().map(UnsignedAbs::unsigned_abs).sum());
            largest_sum = sums.fold(largest_sum, UBig::max);
            round = Some(after).filter(|after| after.0.len() <= MOST_COUNTERS)?;
        }
        let mut bounds = Bounds::new();
        for form in passed.iter().filter(|form| form.values().any(|factor| *factor < IBig::ZERO)) {
            let (symbol, offset, change) = round.steady(form)?;
            bounds.entry(symbol).or_default().change = change;
            bounds.get_mut(&symbol)?.at_least(-offset);
        }
        for forms in &failed {
            let mut steady = forms.iter().filter_map(|form| round.steady(form));
            let (symbol, offset, change) =
                steady.find(|(symbol, offset, _)| offset + counters.count(*symbol) < IBig::ZERO)?;
            bounds.entry(symbol).or_default().change = change;
            bounds.get_mut(&symbol)?.at_most(-offset - 1);
        }
        Some(Self { round, bounds, bits_per_round: (largest_sum - 1u8).bit_len() as u64 })
    }

    /// The counters that a round changes, if no number of rounds ends the loop.
    pub fn changes_for_ever(&self, counters: &SplitCounters) -> Option<Vec<SymbolId>> {
        let changed = self.round.0.iter().filter(|(symbol, form)| **form != Map::default().form(Some(**symbol)));
        rounds_within(&self.bounds, counters, None).is_none().then(|| changed.map(|(symbol, _)| *symbol).collect())
    }

    /// Like [`super::cycle::Cycle::leap`]. It stops short of the digit limit by a safe margin.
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
        counts.into_iter().for_each(|(symbol, count)| counters.set(symbol, count.unsigned_abs()));
        Ok(rounds)
    }
}
