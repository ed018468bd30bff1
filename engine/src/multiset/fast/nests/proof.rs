//! Replaying the rounds of a loop symbolically, to prove for how many of them every try comes out as it did.
//!
//! Given the lengths of the inner loops, each count at each try is a polynomial in the round numbers, and so is each test.
//! A test in an inner loop must hold in all its rounds. If it only rises, only falls or is concave, then one or both ends
//! decide that, and that removes the loop's variable. What is left depends on the outermost round alone.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::UBig;

use super::history::{GuessedLoop, Segment, SegmentKind, Tries};
use super::polynomial::Polynomial;
use crate::multiset::fast::counters::SplitCounters;
use crate::multiset::program::{Address, Amount, Program, Role};
use crate::multiset::reference::SymbolCounts;
use crate::store::SymbolId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Total {
    Count(SymbolId),
    Steps,
    /// All that is added to any count, which bounds each of them on the way.
    Gain,
    Applied(Address),
}

/// By how much each total has changed.
pub type Deltas = BTreeMap<Total, Polynomial>;

fn add_delta(deltas: &mut Deltas, total: Total, change: &Polynomial) {
    let sum = deltas.entry(total).or_default();
    *sum = &*sum + change;
}

/// It holds if, for one of its alternatives, no polynomial is negative. A failed try has one for each count that may be short.
type Alternatives = Vec<Vec<Polynomial>>;

/// Leaves out what always holds, and what does not even hold in the first round.
fn require(conditions: &mut BTreeSet<Alternatives>, mut condition: Alternatives) {
    condition.retain(|all| all.iter().all(|own| own.at_zero() >= 0.into()));
    condition.iter_mut().for_each(|all| all.retain(|own| !own.is_never_negative()));
    if !condition.iter().any(Vec::is_empty) {
        conditions.insert(condition);
    }
}

/// What is enough for a polynomial not to be negative in any round up to the `last`.
fn at_ends(own: &Polynomial, variable: usize, last: &Polynomial) -> Option<Vec<Polynomial>> {
    let slope = own.difference(variable);
    let (at_first, at_last) = (|| own.substitute(variable, &Polynomial::default()), || own.substitute(variable, last));
    if slope.is_never_negative() {
        Some(vec![at_first()])
    } else if (-&slope).is_never_negative() {
        Some(vec![at_last()])
    } else {
        (-&slope.difference(variable)).is_never_negative().then(|| vec![at_first(), at_last()])
    }
}

pub struct Prover<'a> {
    pub program: &'a Program,
    pub counters: &'a SplitCounters,
    pub keeps_profile: bool,
    /// About how many terms it has added.
    pub work: usize,
}

/// What is known about the rounds to come.
pub struct Proof {
    /// So many surely take the same path; none stands for all.
    pub rounds: Option<UBig>,
    /// The totals after any number of them.
    pub deltas: Deltas,
}

impl Prover<'_> {
    /// The counters must stand at the start of the loop's next round.
    pub fn prove(&mut self, own: &GuessedLoop) -> Proof {
        let body = own.rest();
        let (deltas, mut conditions) = (self.before_round(&body, own.variable), BTreeSet::new());
        self.replay(&body, &mut deltas.clone(), Some(&mut conditions));
        // None stands for no end, so it is the greatest.
        let key = |rounds: &Option<UBig>| (rounds.is_none(), rounds.clone());
        let lasts = |all: &Vec<Polynomial>| {
            all.iter().map(|test| test.rounds_not_negative(own.variable)).min_by_key(key).flatten()
        };
        let holds = |condition: &Alternatives| condition.iter().map(lasts).max_by_key(key).unwrap_or(Some(UBig::ZERO));
        Proof { rounds: conditions.iter().map(holds).min_by_key(key).flatten(), deltas }
    }

    /// What all the rounds before one have changed.
    fn before_round(&mut self, body: &[Segment], variable: usize) -> Deltas {
        let mut deltas = Deltas::new();
        self.replay(body, &mut deltas, None);
        deltas.into_iter().map(|(total, change)| (total, change.sum_before(variable))).collect()
    }

    fn replay(
        &mut self,
        segments: &[Segment],
        deltas: &mut Deltas,
        mut conditions: Option<&mut BTreeSet<Alternatives>>,
    ) {
        for segment in segments {
            match &segment.kind {
                SegmentKind::Tries(tries, exponents) => {
                    conditions.iter_mut().for_each(|conditions| self.test(tries, exponents, deltas, conditions));
                    self.apply(tries, exponents, deltas);
                }
                SegmentKind::Loop(GuessedLoop { variable, rounds, body }) => {
                    let changes = self.before_round(body, *variable);
                    if let Some(conditions) = conditions.as_deref_mut() {
                        let (mut inside, mut inner, last) =
                            (deltas.clone(), BTreeSet::new(), rounds - &Polynomial::constant(1));
                        changes.iter().for_each(|(total, change)| add_delta(&mut inside, *total, change));
                        self.replay(body, &mut inside, Some(&mut inner));
                        let throughout = |all: &Vec<Polynomial>| {
                            all.iter()
                                .map(|own| at_ends(own, *variable, &last))
                                .collect::<Option<Vec<_>>>()
                                .map(|ends| ends.concat())
                        };
                        inner.iter().for_each(|condition| {
                            require(conditions, condition.iter().filter_map(throughout).collect())
                        });
                        require(conditions, vec![vec![last]]);
                    }
                    changes
                        .iter()
                        .for_each(|(total, change)| add_delta(deltas, *total, &change.substitute(*variable, rounds)));
                    self.work += 4 * deltas.values().map(Polynomial::size).sum::<usize>();
                }
            }
        }
    }

    fn count(&mut self, symbol: SymbolId, deltas: &Deltas) -> Polynomial {
        let start = Polynomial::constant(self.counters.count(symbol));
        let count = deltas.get(&Total::Count(symbol)).map(|change| change + &start).unwrap_or(start);
        self.work += 4 * count.size() + 1;
        count
    }

    fn test(
        &mut self,
        tries: &Tries,
        exponents: &[Polynomial],
        deltas: &Deltas,
        conditions: &mut BTreeSet<Alternatives>,
    ) {
        let program = self.program;
        for (address, instruction) in
            (tries.first..=tries.last).filter_map(|address| Some((address, program.code[address].as_ref()?)))
        {
            // What would be left of each count of the denominator.
            let mut left = BTreeMap::new();
            for Amount { symbol, times, per } in &instruction.denominator {
                let times = Polynomial::constant(times.clone());
                let needed = per.map(|per| &self.count(per, deltas) * &times).unwrap_or(times);
                let before = left.remove(symbol).unwrap_or_else(|| self.count(*symbol, deltas));
                left.insert(*symbol, &before - &needed);
            }
            if address < tries.last || !tries.has_applied {
                require(conditions, left.values().map(|left| vec![&Polynomial::constant(-1) - left]).collect());
                continue;
            }
            require(conditions, vec![left.into_values().collect()]);
            for ((symbol, per), exponent) in instruction.variable_amounts().zip(exponents) {
                let excess = &self.count(per, deltas) - exponent;
                // The number of calls or jumps decides what comes next, so it must stay as it was seen.
                let is_steady = exponent.is_constant()
                    || !matches!(program.symbol(symbol).role, Role::Function(_) | Role::Label(_));
                require(conditions, Vec::from_iter(is_steady.then(|| vec![-&excess, excess])));
            }
        }
    }

    fn apply(&mut self, tries: &Tries, exponents: &[Polynomial], deltas: &mut Deltas) {
        add_delta(deltas, Total::Steps, &Polynomial::constant(tries.last + 1 - tries.first));
        let Some(instruction) = self.program.code[tries.last].as_ref().filter(|_| tries.has_applied) else { return };
        let mut exponents = exponents.iter();
        for (amounts, is_gain) in [(&instruction.denominator, false), (&instruction.numerator, true)] {
            for Amount { symbol, times, per } in amounts {
                let times = Polynomial::constant(times.clone());
                let amount = per.and_then(|_| exponents.next()).map(|exponent| exponent * &times).unwrap_or(times);
                self.work += 2 * amount.size();
                if !is_gain {
                    add_delta(deltas, Total::Count(*symbol), &-&amount);
                } else if self.program.symbol(*symbol).role == Role::Counter {
                    [Total::Count(*symbol), Total::Gain]
                        .into_iter()
                        .for_each(|total| add_delta(deltas, total, &amount));
                }
            }
        }
        if self.keeps_profile {
            add_delta(deltas, Total::Applied(tries.last), &Polynomial::constant(1));
        }
    }
}
