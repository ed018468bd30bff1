//! Replaying the rounds of a loop symbolically, to prove for how many of them every try comes out as it did.
//!
//! Given the lengths of the inner loops, each count at each try is a polynomial in the round numbers, and so is each test.
//! A test in an inner loop must hold in all its rounds. If it only rises, only falls or is concave, then one or both ends
//! decide that, and that removes the loop's variable. What is left depends on the outermost round alone.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::UBig;

use super::event::{Event, Kind, Loop, Tries};
use super::polynomial::Polynomial;
use crate::multiset::fast::counters::Counters;
use crate::multiset::program::{Address, Amount, Program, Role};
use crate::multiset::reference::Counts;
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
pub type Ledger = BTreeMap<Total, Polynomial>;

fn book(ledger: &mut Ledger, total: Total, change: &Polynomial) {
    let sum = ledger.entry(total).or_default();
    *sum = &*sum + change;
}

/// It holds if, for one of its alternatives, no polynomial is negative. A failed try has one for each count that may be short.
type Condition = Vec<Vec<Polynomial>>;

/// Leaves out what always holds, and what does not even hold in the first round.
fn require(conditions: &mut BTreeSet<Condition>, mut condition: Condition) {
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
    pub counters: &'a Counters,
    pub keeps_profile: bool,
    /// About how many terms it has added.
    pub work: usize,
}

/// What is known about the rounds to come.
pub struct Proof {
    /// So many surely take the same path; none stands for all.
    pub rounds: Option<UBig>,
    /// The totals after any number of them.
    pub ledger: Ledger,
}

impl Prover<'_> {
    /// The counters must stand at the start of the loop's next round.
    pub fn prove(&mut self, own: &Loop) -> Proof {
        let body = own.rest();
        let (ledger, mut conditions) = (self.before_round(&body, own.variable), BTreeSet::new());
        self.replay(&body, &mut ledger.clone(), Some(&mut conditions));
        // None stands for no end, so it is the greatest.
        let key = |rounds: &Option<UBig>| (rounds.is_none(), rounds.clone());
        let lasts = |all: &Vec<Polynomial>| {
            all.iter().map(|test| test.rounds_not_negative(own.variable)).min_by_key(key).flatten()
        };
        let holds = |condition: &Condition| condition.iter().map(lasts).max_by_key(key).unwrap_or(Some(UBig::ZERO));
        Proof { rounds: conditions.iter().map(holds).min_by_key(key).flatten(), ledger }
    }

    /// What all the rounds before one have changed.
    fn before_round(&mut self, body: &[Event], variable: usize) -> Ledger {
        let mut ledger = Ledger::new();
        self.replay(body, &mut ledger, None);
        ledger.into_iter().map(|(total, change)| (total, change.sum_before(variable))).collect()
    }

    fn replay(&mut self, events: &[Event], ledger: &mut Ledger, mut conditions: Option<&mut BTreeSet<Condition>>) {
        for event in events {
            match &event.kind {
                Kind::Tries(tries, exponents) => {
                    conditions.iter_mut().for_each(|conditions| self.test(tries, exponents, ledger, conditions));
                    self.apply(tries, exponents, ledger);
                }
                Kind::Loop(Loop { variable, rounds, body }) => {
                    let changes = self.before_round(body, *variable);
                    if let Some(conditions) = conditions.as_deref_mut() {
                        let (mut inside, mut inner, last) =
                            (ledger.clone(), BTreeSet::new(), rounds - &Polynomial::constant(1));
                        changes.iter().for_each(|(total, change)| book(&mut inside, *total, change));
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
                        .for_each(|(total, change)| book(ledger, *total, &change.substitute(*variable, rounds)));
                    self.work += 4 * ledger.values().map(Polynomial::size).sum::<usize>();
                }
            }
        }
    }

    fn count(&mut self, symbol: SymbolId, ledger: &Ledger) -> Polynomial {
        let start = Polynomial::constant(self.counters.count(symbol));
        let count = ledger.get(&Total::Count(symbol)).map(|change| change + &start).unwrap_or(start);
        self.work += 4 * count.size() + 1;
        count
    }

    fn test(&mut self, tries: &Tries, exponents: &[Polynomial], ledger: &Ledger, conditions: &mut BTreeSet<Condition>) {
        let program = self.program;
        for (address, instruction) in
            (tries.first..=tries.last).filter_map(|address| Some((address, program.code[address].as_ref()?)))
        {
            // What would be left of each count of the denominator.
            let mut left = BTreeMap::new();
            for Amount { symbol, times, per } in &instruction.denominator {
                let times = Polynomial::constant(times.clone());
                let needed = per.map(|per| &self.count(per, ledger) * &times).unwrap_or(times);
                let before = left.remove(symbol).unwrap_or_else(|| self.count(*symbol, ledger));
                left.insert(*symbol, &before - &needed);
            }
            if address < tries.last || !tries.has_applied {
                require(conditions, left.values().map(|left| vec![&Polynomial::constant(-1) - left]).collect());
                continue;
            }
            require(conditions, vec![left.into_values().collect()]);
            for ((symbol, per), exponent) in instruction.variable_amounts().zip(exponents) {
                let excess = &self.count(per, ledger) - exponent;
                // The number of calls or jumps decides what comes next, so it must stay as it was seen.
                let is_steady = exponent.is_constant()
                    || !matches!(program.symbol(symbol).role, Role::Function(_) | Role::Label(_));
                require(conditions, Vec::from_iter(is_steady.then(|| vec![-&excess, excess])));
            }
        }
    }

    fn apply(&mut self, tries: &Tries, exponents: &[Polynomial], ledger: &mut Ledger) {
        book(ledger, Total::Steps, &Polynomial::constant(tries.last + 1 - tries.first));
        let Some(instruction) = self.program.code[tries.last].as_ref().filter(|_| tries.has_applied) else { return };
        let mut exponents = exponents.iter();
        for (amounts, is_gain) in [(&instruction.denominator, false), (&instruction.numerator, true)] {
            for Amount { symbol, times, per } in amounts {
                let times = Polynomial::constant(times.clone());
                let amount = per.and_then(|_| exponents.next()).map(|exponent| exponent * &times).unwrap_or(times);
                self.work += 2 * amount.size();
                if !is_gain {
                    book(ledger, Total::Count(*symbol), &-&amount);
                } else if self.program.symbol(*symbol).role == Role::Counter {
                    [Total::Count(*symbol), Total::Gain].into_iter().for_each(|total| book(ledger, total, &amount));
                }
            }
        }
        if self.keeps_profile {
            book(ledger, Total::Applied(tries.last), &Polynomial::constant(1));
        }
    }
}
