//! Something that is known about each of some lists of a heap. It follows them through a collection of the young.

use rustc_hash::FxHashMap;

use crate::rewrite::fast::item::Item;

pub struct ListTable<T> {
    /// The entries are filed under the offsets of the lists.
    entries: FxHashMap<u32, T>,
    /// These were added since the last collection, so no other entry can be about a young list.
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
        self.recent.extend(self.entries.insert(list.payload(), value).is_none().then_some(list.payload()));
    }

    pub fn bytes(&self) -> usize {
        self.entries.len() * 2 * size_of::<(u64, T)>()
    }

    /// `survivor` says where a list has gone, if it is kept.
    pub fn follow(&mut self, survivor: impl Fn(u32) -> Option<u32>) {
        let recent = self.recent.drain(..).filter_map(|list| self.entries.remove_entry(&list));
        let moved: Vec<_> = recent.filter_map(|(list, value)| Some((survivor(list)?, value))).collect();
        self.entries.extend(moved);
    }
}
