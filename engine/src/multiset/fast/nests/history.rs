//! What a run has done, as a tree of loops whose lengths are polynomials in the rounds of the loops around them.

use std::hash::BuildHasher;

use dashu_int::UBig;
use rustc_hash::FxBuildHasher;

use super::polynomial::Polynomial;
use crate::multiset::program::Address;
use crate::store::mix;

/// Some tries in a row, of which only the last may apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tries {
    pub first: Address,
    pub last: Address,
    pub has_applied: bool,
    /// How the depth of the stack changed, and the lowest frame that was looked at, from the depth before.
    pub rise: isize,
    pub dip: isize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SegmentKind {
    /// They come with the count behind each variable exponent of the one that applied.
    Tries(Tries, Vec<Polynomial>),
    Loop(GuessedLoop),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GuessedLoop {
    /// The variable that numbers its rounds. It is 0 for an innermost loop, and above those of the loops inside.
    pub variable: usize,
    pub rounds: Polynomial,
    pub body: Vec<Segment>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// A hash of all but its numbers. It only says where a closer look is worth while.
    pub shape: u64,
    pub prints: bool,
    pub kind: SegmentKind,
}

impl Segment {
    pub fn of_tries(tries: Tries, exponents: Vec<Polynomial>, prints: bool) -> Self {
        Self { shape: FxBuildHasher.hash_one(tries), prints, kind: SegmentKind::Tries(tries, exponents) }
    }

    pub fn of_loop(own: GuessedLoop) -> Self {
        let shape = own.body.iter().fold(1, |shape, segment| mix(shape, segment.shape));
        Self { shape, prints: own.body.iter().any(|segment| segment.prints), kind: SegmentKind::Loop(own) }
    }

    pub fn start(&self) -> Address {
        match &self.kind {
            SegmentKind::Tries(tries, _) => tries.first,
            SegmentKind::Loop(own) => own.body[0].start(),
        }
    }
}

/// All the tries in some segments, each once.
pub fn leaves(segments: &[Segment]) -> Vec<Tries> {
    let own = |segment: &Segment| match &segment.kind {
        SegmentKind::Tries(tries, _) => vec![*tries],
        SegmentKind::Loop(own) => leaves(&own.body),
    };
    segments.iter().flat_map(own).collect()
}

/// How much deeper the stack is after these segments. None if they look at what it held before.
pub fn rise(segments: &[Segment]) -> Option<isize> {
    segments.iter().try_fold(0, |depth, segment| match &segment.kind {
        SegmentKind::Tries(tries, _) => (depth + tries.dip >= 0).then_some(depth + tries.rise),
        SegmentKind::Loop(_) => Some(depth),
    })
}

/// Combines the numbers of two trees, if they differ in nothing else. It recurses only as deep as loops have been seen to
/// nest, and each level takes three times the steps to see.
fn combine(
    one: &[Segment],
    other: &[Segment],
    join: &impl Fn(&Polynomial, &Polynomial) -> Polynomial,
) -> Option<Vec<Segment>> {
    let segment = |(one, other): (&Segment, &Segment)| {
        let kind = match (&one.kind, &other.kind) {
            (SegmentKind::Tries(tries, own), SegmentKind::Tries(same, others)) if tries == same => {
                SegmentKind::Tries(*tries, own.iter().zip(others).map(|(own, other)| join(own, other)).collect())
            }
            (SegmentKind::Loop(own), SegmentKind::Loop(other)) => SegmentKind::Loop(GuessedLoop {
                rounds: join(&own.rounds, &other.rounds),
                body: combine(&own.body, &other.body, join)?,
                ..*own
            }),
            _ => return None,
        };
        Some(Segment { kind, ..*one })
    };
    (one.len() == other.len()).then(|| one.iter().zip(other).map(segment).collect())?
}

impl GuessedLoop {
    /// The loop of three rounds, if each of their numbers changes by the same amount both times.
    pub fn fit(rounds: [&[Segment]; 3]) -> Option<Self> {
        let change = |index: usize| combine(rounds[index + 1], rounds[index], &|later, earlier| later - earlier);
        let first = change(0).filter(|first| change(1).as_ref() == Some(first))?;
        let inner = rounds[0].iter().filter_map(|segment| {
            if let SegmentKind::Loop(own) = &segment.kind { Some(own.variable + 1) } else { None }
        });
        let variable = inner.max().unwrap_or(0);
        let round = Polynomial::variable(variable);
        Some(Self {
            variable,
            rounds: Polynomial::constant(3),
            body: combine(rounds[0], &first, &|start, change| start + &(change * &round))?,
        })
    }

    /// How many rounds an outermost loop has made.
    pub fn done(&self) -> UBig {
        self.rounds.at_zero().try_into().unwrap_or_default()
    }

    /// The body of the rounds to come, numbered from 0.
    pub fn rest(&self) -> Vec<Segment> {
        let done = self.done();
        combine(&self.body, &self.body, &|own, _| own.shifted(self.variable, &done)).unwrap_or_default()
    }

    pub fn goes_on_with(&self, round: &[Segment]) -> bool {
        self.body.iter().map(|segment| segment.shape).eq(round.iter().map(|segment| segment.shape))
            && combine(&self.body, round, &|own, _| own.substitute(self.variable, &self.rounds))
                .is_some_and(|next| next == round)
    }
}
