//! The transitions that lie outside the automaton's dense table.
//!
//! Most belong to a rare state or a rare class, which has only a few. Those are kept by its number. Numbers are given out in
//! order of first use, so a loop through many rules reads memory in order, where a hash table would miss the cache each time.

use rustc_hash::FxHashMap;

/// Numbers that are filed under pairs of numbers. The first of a pair is the rarer, and no value is 0.
#[derive(Default)]
pub struct SparseTable {
    /// For each first number: some second numbers, with their values.
    few: Vec<[(u32, u32); 4]>,
    others: FxHashMap<(u32, u32), u32>,
}

impl SparseTable {
    #[inline]
    pub fn get(&self, first: u32, second: u32) -> Option<u32> {
        match self.few.get(first as usize)?.iter().find(|(key, value)| *key == second || *value == 0) {
            Some((_, value)) => Some(*value).filter(|value| *value != 0),
            None => self.others.get(&(first, second)).copied(),
        }
    }

    /// The pair must be new.
    pub fn insert(&mut self, first: u32, second: u32, value: u32) {
        self.few.resize(self.few.len().max(first as usize + 1), Default::default());
        match self.few[first as usize].iter_mut().find(|(_, value)| *value == 0) {
            Some(entry) => *entry = (second, value),
            None => drop(self.others.insert((first, second), value)),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.few[..]) + 4 * size_of::<[u32; 3]>() * self.others.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pair_is_found_among_the_few_and_beyond_them() {
        let mut table = SparseTable::default();
        for second in 0..9 {
            assert_eq!(table.get(5, second), None);
            table.insert(5, second, second + 1);
        }
        assert!((0..9).all(|second| table.get(5, second) == Some(second + 1) && table.get(4, second).is_none()));
    }
}
