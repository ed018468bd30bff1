//! Bags, or multisets, of symbols, with exact counts of any size.
//!
//! A bag is the state of a Rejoice or FRACTRAN program, and also says what an instruction needs or what a search looks
//! for. The symbols are numbers here, and their program keeps their names.

use std::collections::BTreeMap;

use dashu_int::UBig;

/// A symbol's place in its program's table. Bags list their symbols in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SymbolId(u32);

impl SymbolId {
    /// Returns the symbol at this index of the table, or None if the index does not fit 32 bits.
    pub fn new(index: usize) -> Option<Self> {
        u32::try_from(index).ok().map(Self)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A multiset of symbols.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bag {
    /// No count is zero, so equal bags hash alike however they were filled.
    counts: BTreeMap<SymbolId, UBig>,
}

impl Bag {
    pub fn count(&self, symbol: SymbolId) -> UBig {
        self.counts.get(&symbol).cloned().unwrap_or_default()
    }

    pub fn set(&mut self, symbol: SymbolId, count: UBig) {
        if count.is_zero() {
            self.counts.remove(&symbol);
        } else {
            self.counts.insert(symbol, count);
        }
    }

    pub fn add(&mut self, symbol: SymbolId, count: &UBig) {
        self.set(symbol, self.count(symbol) + count);
    }

    /// Returns true if this bag has at least as many of each symbol as `part` has.
    pub fn holds(&self, part: &Self) -> bool {
        part.iter().all(|(symbol, count)| self.count(symbol) >= *count)
    }

    /// Yields each symbol that is present with its count, in the order of the symbols.
    pub fn iter(&self) -> impl Iterator<Item = (SymbolId, &UBig)> {
        self.counts.iter().map(|(symbol, count)| (*symbol, count))
    }
}

impl FromIterator<(SymbolId, UBig)> for Bag {
    fn from_iter<I: IntoIterator<Item = (SymbolId, UBig)>>(entries: I) -> Self {
        let mut bag = Self::default();
        for (symbol, count) in entries {
            bag.add(symbol, &count);
        }
        bag
    }
}
