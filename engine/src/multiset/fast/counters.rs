//! The bag of the fast fraction engine, as an array of counters. *Flat code*, the engine's compiled form of the
//! program, sees only machine words, yet counts of any size are exact.
//!
//! A count of 2⁶² or more is *split* into a word near 2⁶¹ and a big-number reserve: 2¹⁰⁰ is kept as the word 2⁶¹ and
//! the reserve 2¹⁰⁰ - 2⁶¹. Flat code runs in *slices*, and one slice moves a word by less than 2⁵⁷. So the word neither
//! overflows, nor comes low enough to fail a test that the whole count would pass. Before each slice,
//! [`SplitCounters::rebalance`] splits anew any count whose word has drifted far.

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use crate::base::{Guard, Stop};
use crate::multiset::program::{Program, Role};
use crate::multiset::reference::SymbolCounts;
use crate::store::{Bag, SymbolId};

/// The word of a count that has just been split.
const SPLIT_WORD: i64 = 1 << 61;
/// One slice moves a word by less than 2 to this power.
const DRIFT_BITS: usize = 57;

/// The count of each symbol, which is its word plus its reserve.
pub struct SplitCounters {
    /// The word of each symbol. There is one spare, so that flat code has a word to test even in a program without
    /// symbols.
    pub words: Vec<i64>,
    /// The reserve of each symbol, which is 0 unless its count is split.
    reserves: Vec<UBig>,
    /// The symbols that can be in the bag. A program may have far more labels than these.
    counted: Vec<SymbolId>,
    /// The length in bits of the largest count that was set since the last [`Self::rebalance`].
    pub largest_set_bits: usize,
}

impl SplitCounters {
    pub fn new(program: &Program) -> Self {
        let symbols = program.symbols.len();
        let counted = program.symbol_ids().filter(|symbol| program.symbol(*symbol).role == Role::Counter);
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

    /// Sets every count to that of a bag.
    pub fn restore(&mut self, bag: &Bag) {
        for index in 0..self.counted.len() {
            self.set(self.counted[index], bag.count(self.counted[index]));
        }
    }

    pub fn bytes(&self) -> usize {
        let large = self.counted.iter().map(|symbol| self.reserves[symbol.index()].bit_len() / 8);
        large.sum::<usize>() + self.words.len() * size_of::<(i64, UBig)>()
    }

    /// True if a count that was set since the last [`Self::rebalance`] is so large that every step on it is slow.
    pub fn has_vast_count(&self) -> bool {
        self.largest_set_bits > 1 << 14
    }

    /// True if a count of this many bits could pass the limit on digits within one slice.
    pub fn is_near_limit(bits: usize, guard: &Guard) -> bool {
        bits.max(DRIFT_BITS) as u64 + 1 > guard.safe_bits()
    }

    /// Prepares the words for a slice. Returns by how much any count may grow in it without passing the limit on
    /// digits.
    pub fn rebalance(&mut self, guard: &Guard) -> Result<u64, Stop> {
        let mut headroom = u64::MAX;
        for index in 0..self.counted.len() {
            let symbol = self.counted[index];
            let word = self.words[symbol.index()];
            let reserve = &self.reserves[symbol.index()];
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
        let (word, reserve) = match i64::try_from(&count) {
            Ok(word) if word < 2 * SPLIT_WORD => (word, UBig::ZERO),
            _ => (SPLIT_WORD, count - SPLIT_WORD.unsigned_abs()),
        };
        self.words[symbol.index()] = word;
        self.reserves[symbol.index()] = reserve;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::multiset::testing::{guard, program, symbol};

    #[test]
    fn a_count_is_split_from_62_bits_on_and_follows_its_word() {
        let program = program(&["a"]);
        let a = symbol(&program, "a");
        let mut counters = SplitCounters::new(&program);
        counters.set(a, (UBig::ONE << 62) - 1u8);
        assert_eq!(counters.words[0], (1 << 62) - 1);
        counters.set(a, UBig::ONE << 62);
        assert_eq!(counters.words[0], 1 << 61);
        counters.words[0] -= 7;
        assert_eq!(counters.count(a), (UBig::ONE << 62) - 7u8);
    }

    #[test]
    fn rebalancing_refills_a_low_word_and_splits_a_high_one() {
        let program = program(&["low high"]);
        let [low, high] = ["low", "high"].map(|name| symbol(&program, name));
        let mut counters = SplitCounters::new(&program);
        counters.set(low, UBig::ONE << 100);
        counters.words[low.index()] = (1 << 60) - 1;
        counters.words[high.index()] = 1 << 62;
        let before = counters.bag();
        counters.rebalance(&guard()).unwrap();
        assert_eq!(counters.words[..2], [SPLIT_WORD; 2]);
        assert_eq!(counters.bag(), before);
    }
}
