//! Multisets of interned symbols, with exact counts.

use std::collections::BTreeMap;

use dashu_int::UBig;

/// A symbol's place in its program's table. Bags list their symbols in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SymbolId(u32);

impl SymbolId {
    pub fn new(index: usize) -> Option<Self> {
        u32::try_from(index).ok().map(Self)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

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

    pub fn holds(&self, part: &Self) -> bool {
        part.iter().all(|(symbol, count)| self.count(symbol) >= *count)
    }

    pub fn iter(&self) -> impl Iterator<Item = (SymbolId, &UBig)> {
        self.counts.iter().map(|(symbol, count)| (*symbol, count))
    }
}

impl FromIterator<(SymbolId, UBig)> for Bag {
    fn from_iter<I: IntoIterator<Item = (SymbolId, UBig)>>(entries: I) -> Self {
        let mut bag = Self::default();
        entries.into_iter().for_each(|(symbol, count)| bag.add(symbol, &count));
        bag
    }
}
