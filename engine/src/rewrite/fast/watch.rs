//! Repeated registers see to any depth. Where such a rule failed only on equality, the compared lists are *watched*.
//!
//! A term's *weight* is a sum of hashes of neighbouring pairs, so a step changes the weight of every list around it by
//! the same amount, and one running total serves all the watches. The rule is tried again when the total shows that the
//! two lists weigh the same, or after a step in one of the short lists that lead to them. A step costs the same at any
//! depth.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Fast;
use super::automaton::{RuleSlot, State};
use super::heap::Heap;
use super::item::{Item, Kind};
use super::matching::Mismatch;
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
pub struct Lead {
    /// Places in nested lists; the next one is last.
    path: SmallVec<[usize; 4]>,
    /// The weight that it must gain to equal the other, if both are lists.
    gap: Option<u64>,
}

/// An open list that is compared, or on the way to something compared.
struct Watched {
    /// The number of frames while it is the innermost.
    depth: usize,
    opened_at: u64,
    leads: Vec<Lead>,
    targets: Vec<u64>,
}

#[derive(Default)]
pub struct Watches {
    failures: Vec<Failure>,
    watched: Vec<Watched>,
    /// How many watches wait for each value of `total`.
    targets: FxHashMap<u64, usize>,
    total: u64,
    /// Of lists, until the next collection.
    pub weights: FxHashMap<u32, u64>,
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

    /// The leads that go through the innermost frame.
    fn leads(&self, depth: usize) -> &[Lead] {
        self.watched.last().filter(|watched| watched.depth == depth).map_or(&[], |watched| &watched.leads)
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

impl Fast {
    /// Answers the automaton's question about the rule whose last item was just read.
    #[inline(never)]
    pub(super) fn compare(&mut self, slot: RuleSlot, equal: State, unequal: State) -> State {
        let compiled = std::sync::Arc::clone(self.workspace.automaton.rule(slot));
        let start = self.cursor.position() - compiled.pattern.width;
        let matched = self.cursor.left()[start..].iter().map(|entry| entry.item);
        let state = match self.workspace.bind(&compiled.pattern, matched) {
            Ok(_) => equal,
            Err(Mismatch::Structure) => unreachable!("the automaton found these shapes"),
            Err(Mismatch::Unequal(sides)) => {
                // A search that goes on for long needs only the failures that a list at the cursor can be part of.
                let index = self.workspace.automaton.index();
                let horizon = self.cursor.position().saturating_sub(2 * (index.widest_rule + index.widest_list + 1));
                self.watches.failures.retain(|failure| failure.start >= horizon);
                self.watches.failures.push(Failure { slot, start, sides });
                self.attentive = true;
                unequal
            }
        };
        *self.cursor.top_state() = state;
        state
    }

    /// The leads that go into the list at `position`.
    pub(super) fn leads_into(&mut self, position: usize) -> Vec<Lead> {
        let place = position - self.cursor.frame().start;
        let inherited = self.watches.leads(self.cursor.frames.len()).iter();
        let mut leads: Vec<Lead> = inherited.filter(|lead| lead.path.last() == Some(&place)).cloned().collect();
        for Failure { slot, start, sides } in std::mem::take(&mut self.watches.failures) {
            let pattern = &self.workspace.automaton.rule(slot).pattern;
            for ((node, own), (_, other)) in [(sides[0], sides[1]), (sides[1], sides[0])] {
                let path: SmallVec<_> = pattern.ancestry(node).map(|node| pattern.nodes[node].place).collect();
                if path.last().map(|place| start + place) == Some(position) {
                    let mut weigh = |item| self.watches.weight(item, &self.workspace.heap);
                    let lists = own.zip(other).filter(|(own, other)| own.is_list() && other.is_list());
                    leads.push(Lead { path, gap: lists.map(|(own, other)| weigh(other).wrapping_sub(weigh(own))) });
                }
            }
        }
        leads
    }

    /// Watches the list that was just opened.
    pub(super) fn watch(&mut self, mut leads: Vec<Lead>) {
        leads.iter_mut().for_each(|lead| lead.path.truncate(lead.path.len() - 1));
        let arrived = leads.extract_if(.., |lead| lead.path.is_empty());
        let targets: Vec<u64> = arrived.filter_map(|lead| Some(self.watches.total.wrapping_add(lead.gap?))).collect();
        if !targets.is_empty() || !leads.is_empty() {
            targets.iter().for_each(|target| *self.watches.targets.entry(*target).or_default() += 1);
            self.watches.watched.push(Watched {
                depth: self.cursor.frames.len(),
                opened_at: self.clock,
                leads,
                targets,
            });
        }
    }

    /// To be called after a step that erased `erased` items and wrote `written`.
    pub(super) fn check_watches(&mut self, erased: usize, written: usize) {
        let Self { cursor, watches, workspace, .. } = self;
        if !watches.targets.is_empty() {
            let position = cursor.position();
            let ends = (cursor.left_item(position - 1), cursor.upcoming().nth(written).unwrap_or(Item::CLOSE));
            let old = (position..position + erased).map(|position| cursor.left_item(position));
            let old = watches.stretch_weight(ends, old, &workspace.heap);
            let new = watches.stretch_weight(ends, cursor.upcoming().take(written), &workspace.heap);
            watches.total = watches.total.wrapping_add(new).wrapping_sub(old);
        }
        self.return_to_watcher();
    }

    /// Closes lists until the cursor is where every comparison that may have changed will be made again.
    pub(super) fn return_to_watcher(&mut self) {
        while self.watches.targets.contains_key(&self.watches.total)
            || !self.watches.leads(self.cursor.frames.len()).is_empty()
        {
            self.rechecks += 1;
            self.unwind(self.cursor.frames.len() - 1);
        }
    }
}
