//! Tells that a new rule cannot match left of the cursor, so that the text there need not be searched again.
//!
//! A Modal rule applies to the text before its definition too. Searching from the start after each `<>` would make
//! loading a program quadratic. But a rule that needs a word which is nowhere on the left cannot match there: in
//! `a <> b c b`, the left has only `a` when the rule for `b` is defined. The cursor then stays where it is. The
//! automaton's states on the left stack are marked as *stale*, and each is worked out again from a few items if the
//! cursor ever comes back to it.

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use crate::rewrite::fast::core::{Core, Heap};
use crate::rewrite::fast::item::{Item, Kind};
use crate::rewrite::fast::rules::Pattern;
use crate::store::Term;

/// A set that has every word in the stale part of the cursor's left stack, and perhaps others.
#[derive(Default)]
pub struct WordsOnLeft {
    /// The hashes of the words. A collision only makes a word seem present, which is safe.
    fingerprints: FxHashSet<u64>,
    /// The heap offsets of the lists whose words have been added, so that a shared list is read once.
    visited: FxHashSet<u32>,
    /// True if the set grew too large and was dropped, so that any word may be on the left.
    forgotten: bool,
}

impl WordsOnLeft {
    /// Adds every word in an item, at any depth.
    pub fn add(&mut self, item: Item, heap: &Heap) {
        let mut pending: SmallVec<[Item; 8]> = smallvec![item];
        while let Some(item) = pending.pop() {
            match item.kind() {
                Kind::List if self.visited.insert(item.payload()) => pending.extend_from_slice(heap.items(item)),
                Kind::Integer | Kind::Atom => {
                    self.fingerprints.insert(heap.leaf_term(item).fingerprint());
                }
                Kind::List | Kind::Mark => {}
            }
        }
    }

    /// Returns true if the word is surely not in the set.
    fn lacks(&self, word: &Term) -> bool {
        !self.forgotten && !self.fingerprints.contains(&word.fingerprint())
    }

    /// Forgets the offsets of lists, which a collection has changed. The words are dropped too if there are more than
    /// twice `live`, the number of live items.
    pub fn after_collection(&mut self, live: usize) {
        self.visited = FxHashSet::default();
        if self.fingerprints.len() > 2 * live {
            *self = Self { forgotten: true, ..Self::default() };
        }
    }

    /// Returns true if a new rule surely matches neither left of the cursor nor around an open list. A match that
    /// starts on the left and reaches the cursor within one sequence does not count, because the search finds it from
    /// the state that is worked out again.
    pub fn cannot_match_earlier(&self, core: &Core, pattern: &Pattern) -> bool {
        const WORDS_TRIED: usize = 4;
        let mut absent = pattern.words().filter(|word| self.lacks(word)).take(WORDS_TRIED);
        absent.any(|word| !follows_an_open_list(core, word, pattern))
    }
}

/// Returns true if `word` may be among the items after an open list, near enough and shallow enough for `pattern` to
/// reach it. A match that starts left of the cursor could then take the word from there.
fn follows_an_open_list(core: &Core, word: &Term, pattern: &Pattern) -> bool {
    let heap = &core.workspace.heap;
    let reach = pattern.width.max(pattern.widest_list);
    let neighbours = core.cursor.open_lists().iter().flat_map(|frame| core.cursor.after(frame).take(reach - 1));
    let mut pending: Vec<(Item, usize)> = neighbours.map(|item| (item, pattern.depth)).collect();
    // Shared lists could make this search exponential. Giving up is safe, and costs only a search from the
    // start.
    let mut patience = 64 * (pending.len() + pattern.nodes.len());
    while let Some((item, depth)) = pending.pop() {
        patience -= 1;
        if patience == 0 || !item.is_list() && heap.leaf_term(item) == *word {
            return true;
        } else if item.is_list() && depth > 0 && heap.items(item).len() <= pattern.widest_list {
            pending.extend(heap.items(item).iter().map(|inner| (*inner, depth - 1)));
        }
    }
    false
}
