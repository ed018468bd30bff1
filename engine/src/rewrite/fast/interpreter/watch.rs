//! Watches, which try a rule again when a step may have made the terms of its repeated register equal.
//!
//! After a step, the search stays inside the innermost open list unless that list's outline has come to match a
//! pattern. But a rule such as `same ?x ?x` sees its terms to any depth. So where such a rule failed only on equality,
//! and the cursor enters one of the compared lists, that list is *watched*.
//!
//! A term's *weight* is the sum of the hashes of its pairs of neighbours, at any depth. A step changes the weight of
//! every list around it by the same amount, so one running total serves all the watches, and a step costs the same at
//! any depth. The rule is tried again when the total shows that the two lists weigh the same. It is also tried again
//! after a step directly in one of the lists that the pattern goes through on its way to them, since such a step may
//! replace a compared term.
//!
//! Take the rules `<> (same ?x ?x) yes` and `<> a b`, and the term `same (k (k a)) (k (k b))`. The first rule fails
//! only on equality, so the cursor enters the first list with a watch on it, whose target is the weight of the second
//! less its own. Two lists further in, `a` becomes `b`. That step changes the total by just the target, so the lists
//! are closed up to the watched one, and the first rule is tried again. Any other step would have left the cursor where
//! it was.

use std::cell::Cell;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::matching::{Mismatch, bind};
use crate::rewrite::fast::core::{Core, Heap, Workspace};
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::{RuleSlot, State};

/// A match that failed only on equality, during the present search.
struct FailedComparison {
    /// The rule that would have matched.
    slot: RuleSlot,
    /// The position on the left stack where the match would have started.
    start: usize,
    /// The two occurrences of the register, each as its node in the pattern and what it bound.
    sides: [(usize, Option<Item>); 2],
}

/// The way from an open list down to one of two terms that were compared and found unequal.
#[derive(Clone)]
pub struct WatchPath {
    /// The index to take in each nested list on the way. The next one is last.
    places: SmallVec<[usize; 4]>,
    /// How many frames the cursor had when the rule was tried.
    origin: usize,
    /// The weight of the second term less that of the first, or None unless both are lists. The paths to the two terms
    /// share it.
    difference: Option<Rc<Cell<u64>>>,
    /// True if this path leads to the first of the two terms.
    is_first: bool,
}

impl WatchPath {
    /// Returns the weight that this path's term must gain to weigh the same as the other, if both are lists.
    fn gap(&self) -> Option<u64> {
        let difference = self.difference.as_ref()?.get();
        Some(if self.is_first { difference } else { difference.wrapping_neg() })
    }

    /// Records that this path's term has gained some weight.
    fn gain(&self, weight: u64) {
        let change = if self.is_first { weight.wrapping_neg() } else { weight };
        if let Some(difference) = &self.difference {
            difference.set(difference.get().wrapping_add(change));
        }
    }
}

/// An open list that was compared, or that lies on the way to a term that was.
struct Watched {
    /// How many frames the cursor has while this list is the innermost.
    depth: usize,
    /// The running total when the list was opened.
    total: u64,
    /// The paths that go on to items of this list.
    paths: Vec<WatchPath>,
    /// The paths that end at this list, each with the running total at which the list may equal the other term.
    targets: Vec<(WatchPath, u64)>,
}

/// All the failed comparisons that a step at the cursor could affect.
#[derive(Default)]
pub struct Watches {
    /// The comparisons that have failed since the last directive was acted on.
    failures: Vec<FailedComparison>,
    /// The open lists that are watched, outermost first.
    watched: Vec<Watched>,
    /// The origins of the paths that wait for each value of `total`, outermost first.
    targets: FxHashMap<u64, SmallVec<[usize; 2]>>,
    /// The running total: the sum of the changes in weight that steps have made while there were targets.
    total: u64,
}

impl Watches {
    /// Returns true if no list is watched and none is about to be, so that steps need not be reported here.
    pub fn is_idle(&self) -> bool {
        self.failures.is_empty() && self.watched.is_empty()
    }

    pub fn forget_failures(&mut self) {
        self.failures.clear();
    }

    /// Returns the depth of the outermost watched list, if there is one.
    pub fn outermost_depth(&self) -> Option<usize> {
        self.watched.first().map(|watched| watched.depth)
    }

    /// Returns the paths that go on through the innermost frame, which is at `depth`.
    fn paths(&self, depth: usize) -> &[WatchPath] {
        self.watched.last().filter(|watched| watched.depth == depth).map_or(&[], |watched| &watched.paths)
    }

    /// Ends the watch, if any, on the frame at `depth`, which is closing. The comparisons that its list is part of
    /// learn what weight it has gained.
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

    /// Tests the repeated registers of the rule whose last item was just read. Returns `equal` or `unequal`. A
    /// failure is noted, in case the cursor goes on to enter one of the terms.
    #[inline(never)]
    pub fn compare(&mut self, core: &mut Core, slot: RuleSlot, equal: State, unequal: State) -> State {
        let compiled = std::sync::Arc::clone(core.workspace.automaton.rule(slot));
        let start = core.cursor.position() - compiled.pattern.width;
        let matched = core.cursor.left()[start..].iter().map(|entry| entry.item);
        match bind(&mut core.workspace, &compiled.pattern, matched) {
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
        }
    }

    /// Returns the paths that go into the list at `position` on the left stack, which is about to be opened. They come
    /// from the list around it, and from the comparisons that have just failed.
    pub fn paths_into(&mut self, core: &mut Core, position: usize) -> Vec<WatchPath> {
        let place = position - core.cursor.frame().start;
        let origin = core.cursor.depth();
        let mut paths: Vec<_> =
            self.paths(origin).iter().filter(|path| path.places.last() == Some(&place)).cloned().collect();
        let Workspace { heap, automaton, .. } = &mut core.workspace;
        for FailedComparison { slot, start, sides } in self.failures.drain(..) {
            let pattern = &automaton.rule(slot).pattern;
            let mut difference = None;
            for ((node, _), is_first) in sides.into_iter().zip([true, false]) {
                let places: SmallVec<_> = pattern.ancestry(node).map(|node| pattern.nodes[node].place).collect();
                if places.last().map(|place| start + place) == Some(position) {
                    if difference.is_none()
                        && let [(_, Some(first)), (_, Some(second))] = sides
                        && first.is_list()
                        && second.is_list()
                    {
                        difference = Some(Rc::new(Cell::new(heap.weight(second).wrapping_sub(heap.weight(first)))));
                    }
                    paths.push(WatchPath { places, origin, difference: difference.clone(), is_first });
                }
            }
        }
        paths
    }

    /// Watches the list that was just opened at `depth`, if any of the `paths` from [`Self::paths_into`] needs that.
    pub fn watch(&mut self, depth: usize, mut paths: Vec<WatchPath>) {
        for path in &mut paths {
            path.places.pop();
        }
        let arrived = paths.extract_if(.., |path| path.places.is_empty());
        let targets: Vec<_> =
            arrived.filter_map(|path| path.gap().map(|gap| (path, self.total.wrapping_add(gap)))).collect();
        if !targets.is_empty() || !paths.is_empty() {
            for (path, target) in &targets {
                self.targets.entry(*target).or_default().push(path.origin);
            }
            self.watched.push(Watched { depth, total: self.total, paths, targets });
        }
    }

    /// Takes note of a step that erased `erased` items and wrote `written`. If the step may have made two terms equal,
    /// or has changed the way to one, this returns the depth to which lists must be closed so that their rule is tried
    /// again.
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

/// Returns the weight that some neighbouring items add to their list. `ends` are the items before and after them.
fn stretch_weight(ends: (Item, Item), items: impl Iterator<Item = Item> + Clone, heap: &mut Heap) -> u64 {
    let pairs = heap.pair_weights(ends.0, items.clone(), ends.1);
    items.map(|item| heap.weight(item)).fold(pairs, u64::wrapping_add)
}
