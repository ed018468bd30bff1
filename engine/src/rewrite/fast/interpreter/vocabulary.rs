//! Telling that a new rule cannot match left of the cursor, so that the text there need not be searched again.
//!
//! A new rule that needs a word which is nowhere on the left cannot match there. Then only the automaton's states on
//! the left stack go stale, and each is recovered from a few items if the cursor ever comes back to it.

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use crate::rewrite::fast::core::{Core, Heap};
use crate::rewrite::fast::item::{Item, Kind};
use crate::rewrite::fast::rules::Pattern;
use crate::store::Term;

/// The words in the stale part of the left stack, and perhaps others.
#[derive(Default)]
pub struct WordsOnLeft {
    fingerprints: FxHashSet<u64>,
    visited: FxHashSet<u32>,
    /// It was too large to keep, so any word may be there.
    forgotten: bool,
}

impl WordsOnLeft {
    pub fn add(&mut self, item: Item, heap: &Heap) {
        let mut pending: SmallVec<[Item; 8]> = smallvec![item];
        while let Some(item) = pending.pop() {
            match item.kind() {
                Kind::List if self.visited.insert(item.payload()) => pending.extend_from_slice(heap.items(item)),
                Kind::Integer | Kind::Atom => drop(self.fingerprints.insert(heap.leaf_term(item).fingerprint())),
                Kind::List | Kind::Mark => {}
            }
        }
    }

    fn lacks(&self, word: &Term) -> bool {
        !self.forgotten && !self.fingerprints.contains(&word.fingerprint())
    }

    /// Lists have moved. The words are kept unless they outnumber the live items.
    pub fn after_collection(&mut self, live: usize) {
        self.visited = FxHashSet::default();
        if self.fingerprints.len() > 2 * live {
            *self = Self { forgotten: true, ..Self::default() };
        }
    }

    /// Whether a new rule surely matches neither left of the cursor nor around an open list. The matches that start on
    /// the left and reach the cursor in its own sequence are found by the search, from a recovered state.
    pub fn cannot_match_earlier(&self, core: &Core, pattern: &Pattern) -> bool {
        const WORDS_TRIED: usize = 4;
        let mut absent = pattern.words().filter(|word| self.lacks(word)).take(WORDS_TRIED);
        absent.any(|word| !follows_an_open_list(core, word, pattern))
    }
}

fn follows_an_open_list(core: &Core, word: &Term, pattern: &Pattern) -> bool {
    let heap = &core.workspace.heap;
    let reach = pattern.width.max(pattern.widest_list);
    let neighbours = core.cursor.open_lists().iter().flat_map(|frame| core.cursor.after(frame).take(reach - 1));
    let mut pending: Vec<(Item, usize)> = neighbours.map(|item| (item, pattern.depth)).collect();
    // Sharing could make this search exponential; giving up only costs a restart.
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
