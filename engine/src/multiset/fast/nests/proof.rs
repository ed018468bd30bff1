//! Proving for how many more rounds a guessed loop of a fraction program holds, by replaying its body symbolically. A
//! round holds if every *try* of an instruction in it passes or fails as the guess says. `nests/mod.rs` then skips
//! those rounds.
//!
//! Each loop has a variable for its round number. Given the lengths of the inner loops, each count at each try is a
//! polynomial in those variables, and so is each test. A test in an inner loop must hold in all of that loop's rounds.
//! If its polynomial only rises, only falls or is concave, then one or both ends decide that, which removes the loop's
//! variable. What is left depends on the outermost round alone.
//!
//! For example, take `@Outer k^n/n @Inner [sum Inner]/k Outer` with 10 of `n`, and the guess that the inner loop runs
//! 10 - r times in round r. In its own round i, the inner loop tests 10 - r - i - 1 ≥ 0. That falls with i, and is 0 in
//! the last inner round, so it always holds. The outer test 10 - r - 1 ≥ 0 is left, and holds for 10 rounds.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::UBig;

use super::history::{GuessedLoop, Segment, SegmentKind, Tries};
use super::polynomial::Polynomial;
use crate::multiset::fast::counters::SplitCounters;
use crate::multiset::program::{Address, Amount, Program, Role};
use crate::multiset::reference::SymbolCounts;
use crate::store::SymbolId;

/// A number that the rounds of a loop change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Total {
    /// The count of a symbol in the bag.
    Count(SymbolId),
    /// The step count of the run.
    Steps,
    /// All that is added to any count. It bounds how high a count can be on the way, for the limit on digits.
    Gain,
    /// How often an instruction has applied, for the profile.
    Applied(Address),
}

/// By how much each total has changed, as a polynomial in the round numbers.
pub type Deltas = BTreeMap<Total, Polynomial>;

fn add_delta(deltas: &mut Deltas, total: Total, change: &Polynomial) {
    let sum = deltas.entry(total).or_default();
    *sum = &*sum + change;
}

/// A condition in disjunctive form: it holds if, in one of the inner lists, no polynomial is negative. A passed try has
/// one such list. A failed try has one for each count that may be too low.
type Alternatives = Vec<Vec<Polynomial>>;

/// Adds a condition to a set. It leaves out the polynomials that are never negative, the alternatives that do not even
/// hold in the first round, and the whole condition if it always holds.
fn require(conditions: &mut BTreeSet<Alternatives>, mut condition: Alternatives) {
    condition.retain(|all| all.iter().all(|test| test.at_zero() >= 0.into()));
    for all in &mut condition {
        all.retain(|test| !test.is_never_negative());
    }
    if !condition.iter().any(Vec::is_empty) {
        conditions.insert(condition);
    }
}

/// Returns polynomials without `variable` such that, if none of them is negative, `test` is not negative for any value
/// of the variable from 0 to `last`. Returns `None` unless `test` is seen to rise, to fall or to be concave.
fn at_ends(test: &Polynomial, variable: usize, last: &Polynomial) -> Option<Vec<Polynomial>> {
    let slope = test.difference(variable);
    let at_first = || test.substitute(variable, &Polynomial::default());
    let at_last = || test.substitute(variable, last);
    if slope.is_never_negative() {
        Some(vec![at_first()])
    } else if (-&slope).is_never_negative() {
        Some(vec![at_last()])
    } else {
        (-&slope.difference(variable)).is_never_negative().then(|| vec![at_first(), at_last()])
    }
}

/// Replays loops symbolically, from the present counts of a run.
pub struct Prover<'a> {
    pub program: &'a Program,
    pub counters: &'a SplitCounters,
    /// True if the proof is also to say how often each instruction applies.
    pub keeps_profile: bool,
    /// About how many terms of polynomials the prover has added, which its caller pays for.
    pub work: usize,
}

/// What is proved about the rounds that a loop has still to make.
pub struct Proof {
    /// This many rounds surely take the guessed path. `None` means that all do, so the loop never ends.
    pub rounds: Option<UBig>,
    /// The change of each total, as a polynomial in the number of rounds taken.
    pub deltas: Deltas,
}

impl Prover<'_> {
    /// Proves what it can about an outermost loop. The counters must stand at the start of the loop's next round.
    pub fn prove(&mut self, guess: &GuessedLoop) -> Proof {
        let body = guess.rest();
        let deltas = self.before_round(&body, guess.variable);
        let mut conditions = BTreeSet::new();
        self.replay(&body, &mut deltas.clone(), Some(&mut conditions));
        // A list of tests lasts as long as its weakest, a condition as long as its best alternative, and the loop as
        // long as its weakest condition. `None` stands for no end, so it must sort last.
        let key = |rounds: &Option<UBig>| (rounds.is_none(), rounds.clone());
        let lasts = |all: &Vec<Polynomial>| {
            all.iter().map(|test| test.rounds_not_negative(guess.variable)).min_by_key(key).flatten()
        };
        let holds = |condition: &Alternatives| condition.iter().map(lasts).max_by_key(key).unwrap_or(Some(UBig::ZERO));
        Proof { rounds: conditions.iter().map(holds).min_by_key(key).flatten(), deltas }
    }

    /// Returns what all the earlier rounds of a loop have changed, when the round numbered by `variable` starts.
    fn before_round(&mut self, body: &[Segment], variable: usize) -> Deltas {
        let mut deltas = Deltas::new();
        self.replay(body, &mut deltas, None);
        deltas.into_iter().map(|(total, change)| (total, change.sum_before(variable))).collect()
    }

    /// Adds what the segments change to `deltas`. If `conditions` is given, it gets what must hold for them to run as
    /// guessed.
    fn replay(
        &mut self,
        segments: &[Segment],
        deltas: &mut Deltas,
        mut conditions: Option<&mut BTreeSet<Alternatives>>,
    ) {
        for segment in segments {
            match &segment.kind {
                SegmentKind::Tries(tries, exponents) => {
                    if let Some(conditions) = conditions.as_deref_mut() {
                        self.test(tries, exponents, deltas, conditions);
                    }
                    self.apply(tries, exponents, deltas);
                }
                SegmentKind::Loop(inner) => {
                    let changes = self.before_round(&inner.body, inner.variable);
                    if let Some(conditions) = conditions.as_deref_mut() {
                        self.test_inner_loop(inner, &changes, deltas, conditions);
                    }
                    for (total, change) in &changes {
                        add_delta(deltas, *total, &change.substitute(inner.variable, &inner.rounds));
                    }
                    self.work += 4 * deltas.values().map(Polynomial::size).sum::<usize>();
                }
            }
        }
    }

    /// Adds the conditions under which an inner loop has at least one round, and all its rounds run as guessed.
    /// `deltas` has the changes before the loop, and `changes` is its own [`Self::before_round`].
    fn test_inner_loop(
        &mut self,
        inner: &GuessedLoop,
        changes: &Deltas,
        deltas: &Deltas,
        conditions: &mut BTreeSet<Alternatives>,
    ) {
        let mut inside = deltas.clone();
        for (total, change) in changes {
            add_delta(&mut inside, *total, change);
        }
        let mut in_each_round = BTreeSet::new();
        self.replay(&inner.body, &mut inside, Some(&mut in_each_round));
        let last = &inner.rounds - &Polynomial::constant(1);
        let throughout = |all: &Vec<Polynomial>| {
            let ends: Option<Vec<_>> = all.iter().map(|test| at_ends(test, inner.variable, &last)).collect();
            Some(ends?.concat())
        };
        for condition in &in_each_round {
            require(conditions, condition.iter().filter_map(throughout).collect());
        }
        require(conditions, vec![vec![last]]);
    }

    /// Returns the count of a symbol after the changes in `deltas`.
    fn count(&mut self, symbol: SymbolId, deltas: &Deltas) -> Polynomial {
        let start = Polynomial::constant(self.counters.count(symbol));
        let count = deltas.get(&Total::Count(symbol)).map(|change| change + &start).unwrap_or(start);
        self.work += 4 * count.size() + 1;
        count
    }

    /// Adds the conditions under which each of the tries passes or fails as guessed, with the guessed variable
    /// exponents.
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
            // This has what would be left of each count of the denominator. The try passes if none of them is negative.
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
                // The exponent equals its count if neither their difference nor its negation is negative.
                let excess = &self.count(per, deltas) - exponent;
                // The number of calls or jumps decides what comes next, so it must stay as it was seen.
                let is_steady = exponent.is_constant()
                    || !matches!(program.symbol(symbol).role, Role::Function(_) | Role::Label(_));
                // A condition without alternatives never holds.
                require(conditions, if is_steady { vec![vec![-&excess, excess]] } else { Vec::new() });
            }
        }
    }

    /// Adds to `deltas` the steps of the tries, and the effect of the last one if it applied.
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
                    add_delta(deltas, Total::Count(*symbol), &amount);
                    add_delta(deltas, Total::Gain, &amount);
                }
            }
        }
        if self.keeps_profile {
            add_delta(deltas, Total::Applied(tries.last), &Polynomial::constant(1));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::multiset::testing::{bag, program, symbol};

    /// Proves the example at the top of this file, with the guess that the inner loop runs `length` - r times.
    fn prove(length: u8) -> (Program, Proof) {
        let program = program(&["@Outer k^n / n", "@Inner sum Inner / k", "Outer"]);
        let mut counters = SplitCounters::new(&program);
        counters.restore(&bag(&program, "n^10"));
        let falling = |from: u8| &Polynomial::constant(from) - &Polynomial::variable(1);
        let tries = |first, last, exponents| {
            Segment::of_tries(Tries { first, last, has_applied: true, rise: 0, dip: 0 }, exponents, false)
        };
        let inner = GuessedLoop { variable: 0, rounds: falling(length), body: vec![tries(1, 1, Vec::new())] };
        let body = vec![tries(0, 0, vec![falling(10)]), Segment::of_loop(inner), tries(1, 2, Vec::new())];
        let outer = GuessedLoop { variable: 1, rounds: Polynomial::default(), body };
        let proof = Prover { program: &program, counters: &counters, keeps_profile: false, work: 0 }.prove(&outer);
        (program, proof)
    }

    #[test]
    fn a_shrinking_inner_loop_sums_to_a_triangular_number() {
        let (program, proof) = prove(10);
        let ten = UBig::from(10u8);
        assert_eq!(proof.deltas[&Total::Count(symbol(&program, "sum"))].at(&ten), 55.into());
        assert_eq!(proof.deltas[&Total::Steps].at(&ten), (55 + 3 * 10).into());
        assert_eq!(proof.rounds, Some(ten));
    }

    #[test]
    fn a_wrong_guess_of_an_inner_length_proves_no_round() {
        assert_eq!(prove(9).1.rounds, Some(UBig::ZERO));
        assert_eq!(prove(11).1.rounds, Some(UBig::ZERO));
    }
}
