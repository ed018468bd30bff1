//! Repeated registers see to any depth. Where such a rule failed only on equality, the compared lists are *watched*.
//!
//! A term's *weight* is a sum of hashes of neighbouring pairs, so a step changes the weight of every list around it by
//! the same amount, and one running total serves all the watches. The rule is tried again when the total shows that the
//! two lists weigh the same, or after a step in one of the short lists that watched to them. A step costs the same at any
//! depth.
//!
//! Take the rules `<> (same ?x ?x) yes` and `<> a b`, and the term `same (k (k a)) (k (k b))`. The first rule fails only on
//! equality, so the cursor enters the first list with a watch on it, whose target is the weight of the second less its
//! own. Two lists further in, `a` becomes `b`. That step changes the total by just the target, so the lists are closed
//! up to the watched one, and the first rule is tried again. Any other step would have left the cursor where it was.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::matching::{Mismatch, bind};
use crate::rewrite::fast::core::{Core, Heap};
use crate::rewrite::fast::item::{Item, Kind};
use crate::rewrite::fast::rules::{RuleSlot, State};
use crate::store::mix;

/// A comparison that failed during the present search.
struct Failure {
    slot: RuleSlot,
    /// Where the rule would have started, on the left stack.
    start: usize,
    sides: [(usize, Option<Item>); 2],
}

/// The way to one of two unequal terms.
#[derive(Clone)]
pub struct WatchPath {
    /// Places in nested lists; the next one is last.
    places: SmallVec<[usize; 4]>,
    /// The weight that it must gain to equal the other, if both are lists.
    gap: Option<u64>,
}

/// An open list that is compared, or on the way to something compared.
struct Watched {
    /// The number of frames while it is the innermost.
    depth: usize,
    opened_at: u64,
    paths: Vec<WatchPath>,
    targets: Vec<u64>,
}

#[derive(Default)]
pub struct Watches {
    failures: Vec<Failure>,
    watched: Vec<Watched>,
    /// How many watches wait for each value of `total`.
    targets: FxHashMap<u64, usize>,
    total: u64,
    /// These are by the offsets of lists.
    weights: FxHashMap<u32, u64>,
}

impl Watches {
    pub fn is_idle(&self) -> bool {
        self.failures.is_empty() && self.watched.is_empty()
    }

    pub fn forget_failures(&mut self) {
        self.failures.clear();
    }

    pub fn outermost_depth(&self) -> Option<usize> {
        self.watched.first().map(|watched| watched.depth)
    }

    /// The paths that go through the innermost frame.
    fn paths(&self, depth: usize) -> &[WatchPath] {
        self.watched.last().filter(|watched| watched.depth == depth).map_or(&[], |watched| &watched.paths)
    }

    /// Ends the watch on a frame that has closed, and returns the time at which it began.
    pub fn end(&mut self, depth: usize) -> Option<u64> {
        let watched = self.watched.pop_if(|watched| watched.depth == depth)?;
        for target in watched.targets {
            if let Entry::Occupied(mut entry) = self.targets.entry(target) {
                *entry.get_mut() -= 1;
                if *entry.get() == 0 {
                    entry.remove();
                }
            }
        }
        Some(watched.opened_at)
    }

    /// Answers the automaton's question about the rule whose last item was just read.
    #[inline(never)]
    pub fn compare(&mut self, core: &mut Core, slot: RuleSlot, equal: State, unequal: State) -> State {
        let compiled = std::sync::Arc::clone(core.workspace.automaton.rule(slot));
        let start = core.cursor.position() - compiled.pattern.width;
        let matched = core.cursor.left()[start..].iter().map(|entry| entry.item);
        let state = match bind(&mut core.workspace, &compiled.pattern, matched) {
            Ok(_) => equal,
            Err(Mismatch::Structure) => unreachable!("the automaton found these shapes"),
            Err(Mismatch::Unequal(sides)) => {
                // A search that goes on for long needs only the failures that a list at the cursor can be part of.
                let index = core.workspace.automaton.index();
                let horizon = core.cursor.position().saturating_sub(2 * (index.widest_rule + index.widest_list + 1));
                self.failures.retain(|failure| failure.start >= horizon);
                self.failures.push(Failure { slot, start, sides });
                unequal
            }
        };
        *core.cursor.top_state() = state;
        state
    }

    /// The paths that go into the list at `position`.
    pub fn paths_into(&mut self, core: &Core, position: usize) -> Vec<WatchPath> {
        let place = position - core.cursor.frame().start;
        let inherited = self.paths(core.cursor.depth()).iter();
        let mut paths: Vec<WatchPath> = inherited.filter(|path| path.places.last() == Some(&place)).cloned().collect();
        for Failure { slot, start, sides } in std::mem::take(&mut self.failures) {
            let pattern = &core.workspace.automaton.rule(slot).pattern;
            for ((node, own), (_, other)) in [(sides[0], sides[1]), (sides[1], sides[0])] {
                let path: SmallVec<_> = pattern.ancestry(node).map(|node| pattern.nodes[node].place).collect();
                if path.last().map(|place| start + place) == Some(position) {
                    let mut weigh = |item| self.weight(item, &core.workspace.heap);
                    let lists = own.zip(other).filter(|(own, other)| own.is_list() && other.is_list());
                    paths.push(WatchPath {
                        places: path,
                        gap: lists.map(|(own, other)| weigh(other).wrapping_sub(weigh(own))),
                    });
                }
            }
        }
        paths
    }

    /// Watches the list that was just opened.
    pub fn watch(&mut self, core: &Core, mut paths: Vec<WatchPath>) {
        paths.iter_mut().for_each(|path| path.places.truncate(path.places.len() - 1));
        let arrived = paths.extract_if(.., |path| path.places.is_empty());
        let targets: Vec<u64> = arrived.filter_map(|path| Some(self.total.wrapping_add(path.gap?))).collect();
        if !targets.is_empty() || !paths.is_empty() {
            targets.iter().for_each(|target| *self.targets.entry(*target).or_default() += 1);
            self.watched.push(Watched { depth: core.cursor.depth(), opened_at: core.clock.now(), paths, targets });
        }
    }

    /// To be called after a step that erased `erased` items and wrote `written`.
    pub fn note_step(&mut self, core: &Core, erased: usize, written: usize) {
        let Core { cursor, workspace, .. } = core;
        if !self.targets.is_empty() {
            let position = cursor.position();
            let ends = (cursor.left_item(position - 1), cursor.upcoming().nth(written).unwrap_or(Item::CLOSE));
            let old = (position..position + erased).map(|position| cursor.left_item(position));
            let old = self.stretch_weight(ends, old, &workspace.heap);
            let new = self.stretch_weight(ends, cursor.upcoming().take(written), &workspace.heap);
            self.total = self.total.wrapping_add(new).wrapping_sub(old);
        }
    }

    /// Whether a comparison outside the innermost of `depth` frames may have changed, so that the frame must be closed.
    pub fn is_due(&self, depth: usize) -> bool {
        self.targets.contains_key(&self.total) || !self.paths(depth).is_empty()
    }

    /// A collection moves the lists that the weights are filed under.
    pub fn forget_weights(&mut self) {
        self.weights = FxHashMap::default();
    }

    /// The weight of what is inside an item.
    fn weight(&mut self, item: Item, heap: &Heap) -> u64 {
        let combine = |list, inner: std::vec::Drain<u64>| {
            inner.fold(pair_weights(Item::OPEN, heap.items(list).iter().copied(), Item::CLOSE, heap), u64::wrapping_add)
        };
        heap.fold(item, &mut self.weights, |_| 0, combine)
    }

    fn stretch_weight(&mut self, ends: (Item, Item), items: impl Iterator<Item = Item> + Clone, heap: &Heap) -> u64 {
        let pairs = pair_weights(ends.0, items.clone(), ends.1, heap);
        items.map(|item| self.weight(item, heap)).fold(pairs, u64::wrapping_add)
    }
}

fn pair_weights(before: Item, items: impl Iterator<Item = Item>, after: Item, heap: &Heap) -> u64 {
    let face = |item: Item| match item.kind() {
        Kind::Mark => 0,
        Kind::List => 1,
        Kind::Integer | Kind::Atom => heap.leaf_term(item).fingerprint(),
    };
    let mut previous = face(before);
    let weigh = |item| mix(std::mem::replace(&mut previous, face(item)), previous);
    items.chain([after]).map(weigh).fold(0, u64::wrapping_add)
}
