//! The sequence that the fast engine of Caternary's optimizer rewrites: a gap buffer with a rolling hash.
//!
//! The gap stays at the place of the last edit, so an edit nearby moves few items. The hash lets the engine notice a
//! sequence that it has seen before. It is the sum of `digit(item) * BASE^index` over all items, modulo a prime, and is
//! kept in two parts, one on each side of the gap. For `a b <gap> c d`:
//!
//! ```text
//! before = a + b * BASE      after = c + d * BASE      power = BASE^2      hash = before + power * after
//! ```
//!
//! Moving an item across the gap, or adding or removing one next to it, updates those three numbers in constant time.

use crate::store::Term;

/// The modulus of the hash. It is a Mersenne prime, so a product can be reduced with a shift and an addition.
const PRIME: u64 = (1 << 61) - 1;
const BASE: u64 = 0x0123_4567_89ab_cdef;
/// The inverse of `BASE` modulo `PRIME`, by Fermat's little theorem. Multiplying by it divides by `BASE`.
const INVERSE: u64 = {
    let mut inverse = 1;
    let mut square = BASE;
    let mut exponent = PRIME - 2;
    while exponent > 0 {
        if exponent % 2 == 1 {
            inverse = times(inverse, square);
        }
        square = times(square, square);
        exponent /= 2;
    }
    inverse
};

/// Adds modulo `PRIME`. Neither number may be above the prime.
const fn plus(one: u64, other: u64) -> u64 {
    if one + other >= PRIME { one + other - PRIME } else { one + other }
}

/// Multiplies modulo `PRIME`.
const fn times(one: u64, other: u64) -> u64 {
    let product = one as u128 * other as u128;
    plus(product as u64 & PRIME, (product >> 61) as u64)
}

/// Returns an item's coefficient in the hash, which is below `PRIME` and never 0.
fn digit(term: &Term) -> u64 {
    (term.fingerprint() >> 4) + 1
}

#[derive(Clone)]
pub struct Tape {
    /// The items, with the gap at `start..end`. The gap is filled with the term 0.
    cells: Vec<Term>,
    start: usize,
    end: usize,
    /// The hash of the items before the gap.
    before: u64,
    /// The hash that the items after the gap would have as a sequence of their own.
    after: u64,
    /// `BASE` to the power of `start`, which shifts `after` to its place in the whole hash.
    power: u64,
}

impl Tape {
    pub fn new(cells: Vec<Term>) -> Self {
        let after = cells.iter().rev().fold(0, |hash, term| plus(times(hash, BASE), digit(term)));
        Self { cells, start: 0, end: 0, before: 0, after, power: 1 }
    }

    pub fn length(&self) -> usize {
        self.cells.len() - (self.end - self.start)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..])
    }

    pub fn hash(&self) -> u64 {
        plus(self.before, times(self.power, self.after))
    }

    fn pop_after_gap(&mut self) -> Term {
        let term = std::mem::replace(&mut self.cells[self.end], Term::integer(0));
        self.end += 1;
        self.after = times(plus(self.after, PRIME - digit(&term)), INVERSE);
        term
    }

    fn push_after_gap(&mut self, term: Term) {
        self.end -= 1;
        self.after = plus(times(self.after, BASE), digit(&term));
        self.cells[self.end] = term;
    }

    fn move_gap(&mut self, position: usize) {
        while self.start > position {
            self.start -= 1;
            self.power = times(self.power, INVERSE);
            let term = std::mem::replace(&mut self.cells[self.start], Term::integer(0));
            self.before = plus(self.before, PRIME - times(digit(&term), self.power));
            self.push_after_gap(term);
        }
        while self.start < position {
            let term = self.pop_after_gap();
            self.before = plus(self.before, times(digit(&term), self.power));
            self.cells[self.start] = term;
            self.start += 1;
            self.power = times(self.power, BASE);
        }
    }

    /// Returns all the items from `position` on. If the gap lies among them, it is first moved to `position`.
    pub fn suffix(&mut self, position: usize) -> &[Term] {
        self.move_gap(position.min(self.start));
        &self.cells[self.end + position - self.start..]
    }

    /// Replaces the `width` items at `position` with `written`, and appends the old items to `removed`.
    pub fn splice(&mut self, position: usize, width: usize, written: &[Term], removed: &mut Vec<Term>) {
        self.move_gap(position);
        removed.extend((0..width).map(|_| self.pop_after_gap()));
        if self.end - self.start < written.len() {
            let more = written.len() + self.cells.len() / 2;
            self.cells.splice(self.end..self.end, std::iter::repeat_n(Term::integer(0), more));
            self.end += more;
        }
        for term in written.iter().rev() {
            self.push_after_gap(term.clone());
        }
    }
}
