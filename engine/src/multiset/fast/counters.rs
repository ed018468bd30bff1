//! A bag as dense counters. Flat code sees only machine words, yet counts of any size are exact.
//!
//! A large count is split into a word near 2⁶¹ and a reserve. One slice of flat code moves a word by less than 2⁵⁷, so
//! it neither overflows nor comes low enough to fail a test that the whole count would pass.

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use crate::base::{Guard, Stop};
use crate::multiset::program::{Program, Role};
use crate::multiset::reference::SymbolCounts;
use crate::store::{Bag, SymbolId};

const SPLIT_WORD: i64 = 1 << 61;
/// The most that one slice can move a word, as a power of two.
const DRIFT_BITS: usize = 57;

pub struct SplitCounters {
    /// One more than there are symbols, so that even an empty program has one to test.
    pub words: Vec<i64>,
    reserves: Vec<UBig>,
    /// The symbols that can be in the bag. A program may have far more labels than these.
    counted: Vec<SymbolId>,
    /// The size of the largest count that was set since the last [`Self::rebalance`].
    pub largest_set_bits: usize,
}

impl SplitCounters {
    pub fn new(program: &Program) -> Self {
        let (symbols, counted) = (
            program.symbols.len(),
            program.symbol_ids().filter(|symbol| program.symbol(*symbol).role == Role::Counter),
        );
        Self {
            words: vec![0; symbols + 1],
            reserves: vec![UBig::ZERO; symbols + 1],
            counted: counted.collect(),
            largest_set_bits: 0,
        }
    }

    pub fn bag(&self) -> Bag {
        self.counted.iter().map(|symbol| (*symbol, self.count(*symbol))).collect()
    }

    pub fn restore(&mut self, bag: &Bag) {
        for index in 0..self.counted.len() {
            self.set(self.counted[index], bag.count(self.counted[index]));
        }
    }

    pub fn bytes(&self) -> usize {
        let large = self.counted.iter().map(|symbol| self.reserves[symbol.index()].bit_len() / 8);
        large.sum::<usize>() + self.words.len() * size_of::<(i64, UBig)>()
    }

    /// Whether a count was set, since the last [`Self::rebalance`], that makes every step on it slow.
    pub fn has_vast_count(&self) -> bool {
        self.largest_set_bits > 1 << 14
    }

    /// Whether a count of this size can pass the digit limit within a slice.
    pub fn is_near_limit(bits: usize, guard: &Guard) -> bool {
        bits.max(DRIFT_BITS) as u64 + 1 > guard.safe_bits()
    }

    /// Prepares for a slice, and returns how much any count may grow in it.
    pub fn rebalance(&mut self, guard: &Guard) -> Result<u64, Stop> {
        let mut headroom = u64::MAX;
        for index in 0..self.counted.len() {
            let symbol = self.counted[index];
            let (word, reserve) = (self.words[symbol.index()], &self.reserves[symbol.index()]);
            if Self::is_near_limit(reserve.bit_len().max(63) + 1, guard) {
                headroom = headroom.min((guard.largest_number()? - self.count(symbol)).try_into().unwrap_or(u64::MAX));
            }
            if word >= 2 * SPLIT_WORD || !reserve.is_zero() && word < SPLIT_WORD / 2 {
                self.set(symbol, self.count(symbol));
            }
        }
        self.largest_set_bits = 0;
        Ok(headroom)
    }
}

impl SymbolCounts for SplitCounters {
    #[inline]
    fn count(&self, symbol: SymbolId) -> UBig {
        &self.reserves[symbol.index()] + self.words[symbol.index()].unsigned_abs()
    }

    #[inline]
    fn set(&mut self, symbol: SymbolId, count: UBig) {
        self.largest_set_bits = self.largest_set_bits.max(count.bit_len());
        (self.words[symbol.index()], self.reserves[symbol.index()]) = match i64::try_from(&count) {
            Ok(word) if word < 2 * SPLIT_WORD => (word, UBig::ZERO),
            _ => (SPLIT_WORD, count - SPLIT_WORD.unsigned_abs()),
        };
    }
}
