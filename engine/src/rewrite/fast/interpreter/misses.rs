//! Looks words up in the tables of rules, and remembers where that failed, since a new entry may then match there.
//!
//! A *table* is a set of rules whose left sides differ only in some words, which the automaton matches as one
//! *heading*. A *miss* is a match of a heading for whose words the table has no entry. A new entry can apply to text
//! that was already searched only at a miss, and a miss is in one of two places:
//!
//! - It starts on the cursor's left stack. It is then recorded here under its words, and the new entry sends the cursor
//!   back to just that place. In `known 3 4 (<> (known 3 4 ?call) 17)`, that is one list up.
//! - It is inside a closed list. Such a list, and each one around it, is *dormant* and not inert. The search passes a
//!   dormant list only if it has been searched since the last new entry. A new entry sends the cursor back to the first
//!   dormant list on the left stack.
//!
//! Steps do not report what they erase, so a record may outlive its miss. That costs one needless move back.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::rewrite::fast::core::Core;
use crate::rewrite::fast::rules::{CompiledRule, KeyWords, Rank, RuleSlot, Table, hash_of};

/// The misses of one table that start on the left stack.
#[derive(Default)]
struct TableMisses {
    /// The position where each miss starts, and the hash of its words. The positions ascend strictly.
    starts: Vec<(usize, u64)>,
    /// The lowest position in `starts` for each hash.
    first: FxHashMap<u64, usize>,
}

impl TableMisses {
    /// Drops the misses from a position on, because the search will come to them again if they are still there.
    fn forget_from(&mut self, position: usize) {
        while let Some((start, hash)) = self.starts.pop_if(|(start, _)| *start >= position) {
            if self.first.get(&hash) == Some(&start) {
                self.first.remove(&hash);
            }
        }
    }
}

/// All the places where a new entry could match in text that has been searched.
#[derive(Default)]
pub struct Misses {
    by_table: FxHashMap<Rank, TableMisses>,
    /// No dormant list on the left stack has a lower position than this. It is None if there is no such list.
    first_dormant: Option<usize>,
    /// How many entries have been added. The heap notes this count for each list that is found dormant.
    entries: u64,
}

impl Misses {
    pub fn entries(&self) -> u64 {
        self.entries
    }

    /// Returns true if the table in `slot` has an entry for the match of its heading that was just read.
    #[inline(never)]
    pub fn look_up(&mut self, core: &Core, slot: RuleSlot) -> bool {
        let (rank, table) = core.workspace.automaton.table(slot);
        let start = core.cursor.position() - table.heading.pattern.width;
        let words = words_at(core, table, start);
        let is_found = table.get(&words).is_some();
        if !is_found {
            let (misses, hash) = (self.by_table.entry(rank).or_default(), hash_of(&words));
            misses.forget_from(start);
            misses.starts.push((start, hash));
            misses.first.entry(hash).or_insert(start);
        }
        is_found
    }

    /// Notes that a search of the list that was just closed has found misses but no step.
    #[cold]
    pub fn note_dormant(&self, core: &mut Core) {
        if let Some(&list) = core.cursor.right().last() {
            core.workspace.heap.note_searched(list, self.entries);
        }
    }

    /// Returns true if the dormant list that was just read must be searched again.
    #[inline(never)]
    pub fn wakes(&mut self, core: &Core) -> bool {
        let position = core.cursor.position() - 1;
        let wakes = core.workspace.heap.searched_at(core.cursor.left_item(position)) != Some(self.entries);
        if !wakes {
            self.first_dormant = Some(self.first_dormant.map_or(position, |first| first.min(position)));
        }
        wakes
    }

    /// Takes note of a new entry, whose words have this `hash`, in the table of this `rank`. Returns the first position
    /// on the left stack at which the entry may match, or `cursor` if there is none. The caller must move back there.
    pub fn note_entry(&mut self, rank: Rank, hash: u64, cursor: usize) -> usize {
        self.entries += 1;
        let misses = self.by_table.entry(rank).or_default();
        let places = [misses.first.get(&hash).copied(), self.first_dormant.take()];
        let position = places.into_iter().flatten().fold(cursor, usize::min);
        misses.forget_from(position);
        position
    }

    /// Drops every record, for a search that starts again from the left.
    pub fn forget(&mut self) {
        *self = Self { entries: self.entries, ..Self::default() };
    }
}

/// Returns the entry for a match that starts at `start` on the left stack, and that a look-up in `slot` has found.
pub fn entry_at(core: &Core, slot: RuleSlot, start: usize) -> Arc<CompiledRule> {
    let (_, table) = core.workspace.automaton.table(slot);
    Arc::clone(table.get(&words_at(core, table, start)).expect("the search has just found this entry"))
}

/// Returns the words at the keys, in a match of a table's heading that starts at `start` on the left stack.
fn words_at(core: &Core, table: &Table, start: usize) -> KeyWords {
    let heap = &core.workspace.heap;
    let word = |path: &Vec<usize>| {
        let outermost = core.cursor.left_item(start + path[0]);
        heap.leaf_term(path[1..].iter().fold(outermost, |list, place| heap.items(list)[*place]))
    };
    table.paths.iter().map(word).collect()
}
