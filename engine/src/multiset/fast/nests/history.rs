//! What a run of a fraction program has done, as a list of [`Segment`]s, and the guessing of loops in it.
//! `nests/mod.rs` records the segments, and `proof.rs` checks the guesses.
//!
//! A segment is either some *tries* of consecutive instructions, or a loop whose body is a list of segments. Each loop
//! has a variable that numbers its rounds from 0. The *numbers* of a segment, which are the lengths of its loops and
//! the values of its variable exponents, are polynomials in the variables of the loops around it. All else is its
//! *shape*.
//!
//! For example, three rounds in which an inner loop ran 7, 8 and 9 times have the same shape. [`GuessedLoop::fit`]
//! makes them a loop with a variable k, in whose body the inner loop runs 7 + k times.

use std::hash::BuildHasher;

use dashu_int::UBig;
use rustc_hash::FxBuildHasher;

use super::polynomial::Polynomial;
use crate::multiset::program::Address;
use crate::store::mix;

/// The tries of the instructions from `first` to `last`, inclusive, of which only the last may have applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tries {
    pub first: Address,
    pub last: Address,
    pub has_applied: bool,
    /// How much deeper the call stack was afterwards.
    pub rise: isize,
    /// How far below its depth at the start the stack was looked at, as a number that is 0 or negative.
    pub dip: isize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SegmentKind {
    /// Some tries, with the count behind each variable exponent of the instruction that applied, if one did.
    Tries(Tries, Vec<Polynomial>),
    Loop(GuessedLoop),
}

/// Some rounds that the run has made, described as one loop. That further rounds follow the pattern is only a guess.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GuessedLoop {
    /// The variable that numbers the rounds. It is 0 for an innermost loop, and above the variables of the loops
    /// inside.
    pub variable: usize,
    /// How many rounds there are, which may depend on the variables of the loops around this one.
    pub rounds: Polynomial,
    pub body: Vec<Segment>,
}

/// A part of the history of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// A hash of all but the segment's numbers. It only says where a closer comparison is worth while.
    pub shape: u64,
    /// True if an instruction in the segment may have printed.
    pub prints: bool,
    pub kind: SegmentKind,
}

impl Segment {
    pub fn of_tries(tries: Tries, exponents: Vec<Polynomial>, prints: bool) -> Self {
        Self { shape: FxBuildHasher.hash_one(tries), prints, kind: SegmentKind::Tries(tries, exponents) }
    }

    pub fn of_loop(guess: GuessedLoop) -> Self {
        let shape = guess.body.iter().fold(1, |shape, segment| mix(shape, segment.shape));
        Self { shape, prints: guess.body.iter().any(|segment| segment.prints), kind: SegmentKind::Loop(guess) }
    }

    /// Returns the address of the first instruction that the segment tries.
    pub fn start(&self) -> Address {
        match &self.kind {
            SegmentKind::Tries(tries, _) => tries.first,
            SegmentKind::Loop(guess) => guess.body[0].start(),
        }
    }
}

/// Lists the tries in some segments, with the body of each loop taken once.
pub fn leaves(segments: &[Segment]) -> Vec<Tries> {
    let leaves_of = |segment: &Segment| match &segment.kind {
        SegmentKind::Tries(tries, _) => vec![*tries],
        SegmentKind::Loop(inner) => leaves(&inner.body),
    };
    segments.iter().flat_map(leaves_of).collect()
}

/// Returns how much deeper the call stack is after these segments, or `None` if they look at frames that it held
/// before. A loop in the history always leaves the stack as it was.
pub fn rise(segments: &[Segment]) -> Option<isize> {
    segments.iter().try_fold(0, |depth, segment| match &segment.kind {
        SegmentKind::Tries(tries, _) => (depth + tries.dip >= 0).then_some(depth + tries.rise),
        SegmentKind::Loop(_) => Some(depth),
    })
}

/// Returns segments of the same shape as `one` and `other`, in which each number is the `join` of their two. Returns
/// `None` if the shapes differ. This recurses only as deep as loops have been seen to nest, and each level takes three
/// times the steps to see.
fn combine(
    one: &[Segment],
    other: &[Segment],
    join: &impl Fn(&Polynomial, &Polynomial) -> Polynomial,
) -> Option<Vec<Segment>> {
    if one.len() != other.len() {
        return None;
    }
    let combine_pair = |(one, other): (&Segment, &Segment)| {
        let kind = match (&one.kind, &other.kind) {
            (SegmentKind::Tries(tries, lefts), SegmentKind::Tries(same, rights)) if tries == same => {
                SegmentKind::Tries(*tries, lefts.iter().zip(rights).map(|(left, right)| join(left, right)).collect())
            }
            (SegmentKind::Loop(left), SegmentKind::Loop(right)) => SegmentKind::Loop(GuessedLoop {
                variable: left.variable,
                rounds: join(&left.rounds, &right.rounds),
                body: combine(&left.body, &right.body, join)?,
            }),
            _ => return None,
        };
        Some(Segment { kind, ..*one })
    };
    one.iter().zip(other).map(combine_pair).collect()
}

impl GuessedLoop {
    /// Makes a loop of three rounds, if they have one shape and each of their numbers changes by the same amount both
    /// times.
    pub fn fit(rounds: [&[Segment]; 3]) -> Option<Self> {
        let change = |index: usize| combine(rounds[index + 1], rounds[index], &|later, earlier| later - earlier);
        let first = change(0).filter(|first| change(1).as_ref() == Some(first))?;
        let inner = rounds[0].iter().filter_map(|segment| {
            if let SegmentKind::Loop(inner) = &segment.kind { Some(inner.variable + 1) } else { None }
        });
        let variable = inner.max().unwrap_or(0);
        let round = Polynomial::variable(variable);
        Some(Self {
            variable,
            rounds: Polynomial::constant(3),
            body: combine(rounds[0], &first, &|start, change| start + &(change * &round))?,
        })
    }

    /// Returns how many rounds the loop has made. It must be outermost, so that this number is a constant.
    pub fn done(&self) -> UBig {
        self.rounds.at_zero().try_into().unwrap_or_default()
    }

    /// Returns the body of the rounds to come, with the next round numbered 0.
    pub fn rest(&self) -> Vec<Segment> {
        let done = self.done();
        combine(&self.body, &self.body, &|number, _| number.shifted(self.variable, &done)).unwrap_or_default()
    }

    /// True if `round` is exactly what the loop predicts for its next round.
    pub fn goes_on_with(&self, round: &[Segment]) -> bool {
        self.body.iter().map(|segment| segment.shape).eq(round.iter().map(|segment| segment.shape))
            && combine(&self.body, round, &|number, _| number.substitute(self.variable, &self.rounds))
                .is_some_and(|next| next == round)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns a round that is just an inner loop of one instruction.
    fn round(rounds: Polynomial) -> Vec<Segment> {
        let tries = Tries { first: 0, last: 0, has_applied: true, rise: 0, dip: 0 };
        let body = vec![Segment::of_tries(tries, Vec::new(), false)];
        vec![Segment::of_loop(GuessedLoop { variable: 0, rounds, body })]
    }

    #[test]
    fn evenly_growing_rounds_become_a_loop_that_predicts_the_next() {
        let [seven, eight, nine, ten] = [7, 8, 9, 10].map(|length| round(Polynomial::constant(length)));
        let guess = GuessedLoop::fit([&seven, &eight, &nine]).unwrap();
        assert_eq!(guess.body, round(&Polynomial::constant(7) + &Polynomial::variable(1)));
        assert_eq!(guess.rest(), round(&Polynomial::constant(10) + &Polynomial::variable(1)));
        assert!(guess.goes_on_with(&ten));
        assert!(!guess.goes_on_with(&nine));
        assert_eq!(GuessedLoop::fit([&seven, &eight, &ten]), None);
    }
}
