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

use std::cell::Cell;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::matching::{Mismatch, bind};
use crate::rewrite::fast::core::{Core, Heap, Workspace};
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::{RuleSlot, State};

/// A comparison that failed during the present search.
struct FailedComparison {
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
    /// The number of frames around the sequence in which the rule was tried.
    origin: usize,
    /// If both terms are lists: the weight of the second less that of the first. Both their paths share it.
    difference: Option<Rc<Cell<u64>>>,
    is_first: bool,
}

impl WatchPath {
    /// The weight that its term must gain to equal the other.
    fn gap(&self) -> Option<u64> {
        self.difference
            .as_ref()
            .map(|difference| if self.is_first { difference.get() } else { difference.get().wrapping_neg() })
    }

    fn gain(&self, weight: u64) {
        let change = if self.is_first { weight.wrapping_neg() } else { weight };
        self.difference.iter().for_each(|difference| difference.set(difference.get().wrapping_add(change)));
    }
}

/// An open list that is compared, or on the way to something compared.
struct Watched {
    /// The number of frames while it is the innermost.
    depth: usize,
    /// The running total when it was opened.
    total: u64,
    /// These go on into it.
    paths: Vec<WatchPath>,
    /// These end at it, each with the total at which it may equal the other term.
    targets: Vec<(WatchPath, u64)>,
}

#[derive(Default)]
pub struct Watches {
    failures: Vec<FailedComparison>,
    watched: Vec<Watched>,
    /// The origins of the paths that wait for each value of `total`, outermost first.
    targets: FxHashMap<u64, SmallVec<[usize; 2]>>,
    total: u64,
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

    /// Ends the watch on a frame that closes. The comparisons that it is part of learn what it has gained.
    pub fn end(&mut self, depth: usize) {
        let Some(watched) = self.watched.pop_if(|watched| watched.depth == depth) else { return };
        for (path, target) in watched.targets {
            path.gain(self.total.wrapping_sub(watched.total));
            if let Entry::Occupied(mut entry) = self.targets.entry(target) {
                entry.get_mut().pop();
                if entry.get().is_empty() {
                    entry.remove();
                }
            }
        }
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
                self.failures.push(FailedComparison { slot, start, sides });
                unequal
            }
        };
        *core.cursor.top_state() = state;
        state
    }

    /// The paths that go into the list at `position`.
    pub fn paths_into(&mut self, core: &mut Core, position: usize) -> Vec<WatchPath> {
        let (place, origin) = (position - core.cursor.frame().start, core.cursor.depth());
        let mut paths: Vec<_> =
            self.paths(origin).iter().filter(|path| path.places.last() == Some(&place)).cloned().collect();
        let Workspace { heap, automaton, .. } = &mut core.workspace;
        for FailedComparison { slot, start, sides } in self.failures.drain(..) {
            let (pattern, mut shared) = (&automaton.rule(slot).pattern, None);
            for ((node, _), is_first) in sides.into_iter().zip([true, false]) {
                let places: SmallVec<_> = pattern.ancestry(node).map(|node| pattern.nodes[node].place).collect();
                if places.last().map(|place| start + place) == Some(position) {
                    let lists =
                        sides[0].1.zip(sides[1].1).filter(|(first, second)| first.is_list() && second.is_list());
                    let weigh =
                        |(first, second)| Rc::new(Cell::new(heap.weight(second).wrapping_sub(heap.weight(first))));
                    shared = shared.or_else(|| lists.map(weigh));
                    paths.push(WatchPath { places, origin, difference: shared.clone(), is_first });
                }
            }
        }
        paths
    }

    /// Watches the list that was just opened.
    pub fn watch(&mut self, depth: usize, mut paths: Vec<WatchPath>) {
        paths.iter_mut().for_each(|path| path.places.truncate(path.places.len() - 1));
        let arrived = paths.extract_if(.., |path| path.places.is_empty());
        let targets: Vec<_> =
            arrived.filter_map(|path| path.gap().map(|gap| (path, self.total.wrapping_add(gap)))).collect();
        if !targets.is_empty() || !paths.is_empty() {
            targets.iter().for_each(|(path, target)| self.targets.entry(*target).or_default().push(path.origin));
            self.watched.push(Watched { depth, total: self.total, paths, targets });
        }
    }

    /// Takes note of a step that erased `erased` items and wrote `written`. If it may have made two terms equal, or
    /// has changed the way to one, returns how many frames must be left so that their rule is tried again.
    pub fn note_step(&mut self, core: &mut Core, erased: usize, written: usize) -> Option<usize> {
        let Core { cursor, workspace: Workspace { heap, .. }, .. } = core;
        if !self.targets.is_empty() {
            let position = cursor.position();
            let ends = (cursor.left_item(position - 1), cursor.upcoming().nth(written).unwrap_or(Item::CLOSE));
            let old =
                stretch_weight(ends, (position..position + erased).map(|position| cursor.left_item(position)), heap);
            let new = stretch_weight(ends, cursor.upcoming().take(written), heap);
            self.total = self.total.wrapping_add(new).wrapping_sub(old);
        }
        let reached = self.targets.get(&self.total).into_iter().flatten().copied();
        self.paths(cursor.depth()).iter().map(|path| path.origin).chain(reached).min()
    }
}

fn stretch_weight(ends: (Item, Item), items: impl Iterator<Item = Item> + Clone, heap: &mut Heap) -> u64 {
    let pairs = heap.pair_weights(ends.0, items.clone(), ends.1);
    items.map(|item| heap.weight(item)).fold(pairs, u64::wrapping_add)
}
