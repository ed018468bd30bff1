//! A sequence with a gap at the place of the last edit, and a hash of the whole that an edit updates in place.

use crate::store::Term;

/// The hash is a polynomial in `BASE`, modulo this prime.
const PRIME: u64 = (1 << 61) - 1;
const BASE: u64 = 0x0123_4567_89ab_cdef;
const INVERSE: u64 = {
    let (mut inverse, mut square, mut exponent) = (1, BASE, PRIME - 2);
    while exponent > 0 {
        if exponent % 2 == 1 {
            inverse = times(inverse, square);
        }
        (square, exponent) = (times(square, square), exponent / 2);
    }
    inverse
};

/// Neither number may be above the prime.
const fn plus(one: u64, other: u64) -> u64 {
    if one + other >= PRIME { one + other - PRIME } else { one + other }
}

const fn times(one: u64, other: u64) -> u64 {
    let product = one as u128 * other as u128;
    plus(product as u64 & PRIME, (product >> 61) as u64)
}

fn digit(term: &Term) -> u64 {
    (term.fingerprint() >> 4) + 1
}

#[derive(Clone)]
pub struct Tape {
    /// The gap is `start..end`, and holds zeros.
    cells: Vec<Term>,
    start: usize,
    end: usize,
    /// The polynomials of what lies before and after the gap, and the power of `BASE` that joins them.
    before: u64,
    after: u64,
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

    fn take(&mut self) -> Term {
        let term = std::mem::replace(&mut self.cells[self.end], Term::integer(0));
        (self.end, self.after) = (self.end + 1, times(plus(self.after, PRIME - digit(&term)), INVERSE));
        term
    }

    fn put(&mut self, term: Term) {
        (self.end, self.after) = (self.end - 1, plus(times(self.after, BASE), digit(&term)));
        self.cells[self.end] = term;
    }

    fn seek(&mut self, position: usize) {
        while self.start > position {
            (self.start, self.power) = (self.start - 1, times(self.power, INVERSE));
            let term = std::mem::replace(&mut self.cells[self.start], Term::integer(0));
            self.before = plus(self.before, PRIME - times(digit(&term), self.power));
            self.put(term);
        }
        while self.start < position {
            let term = self.take();
            self.before = plus(self.before, times(digit(&term), self.power));
            self.cells[self.start] = term;
            (self.start, self.power) = (self.start + 1, times(self.power, BASE));
        }
    }

    /// Returns everything from a position on.
    pub fn from(&mut self, position: usize) -> &[Term] {
        self.seek(position.min(self.start));
        &self.cells[self.end + position - self.start..]
    }

    /// Moves what is replaced to `removed`.
    pub fn splice(&mut self, position: usize, width: usize, written: &[Term], removed: &mut Vec<Term>) {
        self.seek(position);
        removed.extend((0..width).map(|_| self.take()));
        if self.end - self.start < written.len() {
            let more = written.len() + self.cells.len() / 2;
            self.cells.splice(self.end..self.end, std::iter::repeat_n(Term::integer(0), more));
            self.end += more;
        }
        written.iter().rev().for_each(|term| self.put(term.clone()));
    }
}
