//! A side table that holds a value for some of the lists of a heap, such as their hashes or their interned forms.
//!
//! A list is known by its offset in the heap. A collection of the young lists, those made since the last collection,
//! changes their offsets, and [`ListTable::follow`] then moves their entries. A collection of the whole heap moves the
//! old lists too, so the heap empties its tables then.

use rustc_hash::FxHashMap;

use crate::rewrite::fast::item::Item;

/// A map from lists of one heap to values. Equal lists at different offsets have separate entries.
pub struct ListTable<T> {
    /// The entries are filed under the offsets of the lists.
    entries: FxHashMap<u32, T>,
    /// The offsets that were added since the last collection. No other entry can be about a young list.
    recent: Vec<u32>,
}

impl<T> Default for ListTable<T> {
    fn default() -> Self {
        Self { entries: FxHashMap::default(), recent: Vec::new() }
    }
}

impl<T> ListTable<T> {
    pub fn get(&self, list: Item) -> Option<&T> {
        self.entries.get(&list.payload())
    }

    pub fn insert(&mut self, list: Item, value: T) {
        if self.entries.insert(list.payload(), value).is_none() {
            self.recent.push(list.payload());
        }
    }

    pub fn bytes(&self) -> usize {
        self.entries.len() * 2 * size_of::<(u64, T)>()
    }

    /// Updates the table after a collection of the young lists. `survivor` gives the new offset of a list, or None if
    /// the list was not kept.
    pub fn follow(&mut self, survivor: impl Fn(u32) -> Option<u32>) {
        let recent = self.recent.drain(..).filter_map(|list| self.entries.remove_entry(&list));
        let moved: Vec<_> = recent.filter_map(|(list, value)| Some((survivor(list)?, value))).collect();
        self.entries.extend(moved);
    }
}
