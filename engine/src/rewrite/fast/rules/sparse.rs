//! The table for those transitions of the matching automaton that do not fit its dense table.
//!
//! A transition is filed under two numbers, a state and a class of items. Outside the dense table, one of the two is
//! rare and mostly has only a few transitions. Those few are kept in a vector that the rare number indexes. The
//! automaton gives numbers out in order of first use, so a loop through many rules reads that vector in order, where a
//! hash table would miss the cache each time.

use rustc_hash::FxHashMap;

/// A map from pairs of numbers to numbers. The first number of a pair should be the rarer, and no value may be 0.
#[derive(Default)]
pub struct SparseTable {
    /// For each first number, up to four entries of a second number and its value. The value 0 marks a free entry.
    few: Vec<[(u32, u32); 4]>,
    /// The pairs whose first number had no free entry left in `few`.
    others: FxHashMap<(u32, u32), u32>,
}

impl SparseTable {
    #[inline]
    pub fn get(&self, first: u32, second: u32) -> Option<u32> {
        let entries = self.few.get(first as usize)?;
        match entries.iter().find(|(key, value)| *key == second || *value == 0) {
            // An entry is still free, so nothing has overflowed into `others`.
            Some((_, 0)) => None,
            Some((_, value)) => Some(*value),
            None => self.others.get(&(first, second)).copied(),
        }
    }

    /// Files `value` under a pair that is not in the table yet.
    pub fn insert(&mut self, first: u32, second: u32, value: u32) {
        self.few.resize(self.few.len().max(first as usize + 1), Default::default());
        match self.few[first as usize].iter_mut().find(|(_, value)| *value == 0) {
            Some(entry) => *entry = (second, value),
            None => {
                self.others.insert((first, second), value);
            }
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
