//! What happens between slices of steps: collection, limits, and keeping the caches within bounds.

use super::Fast;
use super::item::{Class, Item};
use super::native::Warmth;
use crate::guard::Guard;
use crate::stop::Stop;

/// Two heaps of this many cells fit a core's own cache.
pub const SMALLEST_HEAP: usize = 32 << 10;

/// Offsets are 32 bits, and closing every open list must still fit.
pub fn check_addressable(items: usize, guard: &Guard) -> Result<(), Stop> {
    if items < 1 << 30 { Ok(()) } else { Err(guard.out_of_memory()) }
}

impl Fast {
    pub(super) fn upkeep(&mut self) -> Result<(), Stop> {
        let automaton = &self.workspace.automaton;
        let index_bytes = automaton.index().bytes();
        // Classes have 30 bits. Starting them again means forgetting those in every item.
        let renumber = automaton.next_class().0 > self.strategy.threshold(1 << 28, 64);
        let cache_limit = (self.workspace.context.guard.limits().memory as usize / 8).min(32 << 20) + 2 * index_bytes;
        let is_bloated = automaton.bytes() + self.loaded_bytes > self.strategy.threshold(cache_limit, 48 << 10);
        if renumber || is_bloated {
            let base = if renumber { Class::UNKNOWN } else { automaton.next_class() };
            self.leave_special_frames();
            self.replace_automaton(base);
        }
        if renumber || self.workspace.heap.is_full() {
            self.collect(renumber);
        }
        self.compile_if_hot();
        self.tend_speculation();
        self.tend_memo();
        let Self { workspace, cursor, .. } = self;
        let caches = workspace.automaton.bytes() + self.loaded_bytes + index_bytes;
        self.memory.set(workspace.heap.bytes() + cursor.bytes() + caches);
        check_addressable(workspace.heap.size() + cursor.size() + index_bytes / 16, &workspace.context.guard)?;
        workspace.context.poll()
    }

    fn collect(&mut self, forget_classes: bool) {
        self.collections += 1;
        // Lambdas that hold bound values are new each time.
        if self.lambdas.len() > self.strategy.threshold(256, 1) {
            self.count_fired();
            self.lambdas = Default::default();
        }
        self.watches.weights = Default::default();
        let mut collection = self.workspace.heap.collect(forget_classes);
        self.cursor.keep_items(|item| collection.keep(item));
        let loaded = self.rules.iter_mut().flatten().map(|loaded| &mut **loaded).chain(self.lambdas.values_mut());
        loaded
            .filter_map(|loaded| loaded.plan.as_mut())
            .for_each(|plan| plan.keep_constants(|item| collection.keep(item)));
        self.native.iter_mut().flat_map(|native| &mut native.constants).for_each(|item| *item = collection.keep(*item));
        collection.trace();
        let promises = std::mem::take(&mut self.speculation.promises).into_iter();
        self.speculation.promises =
            promises.filter_map(|(list, promise)| Some((collection.survivor(list)?, promise))).collect();

        let live = self.workspace.heap.size() + self.cursor.size() + self.rules.len();
        self.vocabulary.after_collection(self.strategy.threshold(live + 1024, 4));
        // The work of a collection is spread over as much allocation again, or less if memory is short.
        let affordable = self.workspace.context.guard.free_memory() as usize / (4 * size_of::<Item>());
        let cells = (2 * live).min(affordable.max(live / 2)).max(SMALLEST_HEAP);
        self.workspace.heap.allow(self.strategy.threshold(cells, live / 2 + 8));
    }

    /// Drops the loaded rules and their machine code.
    pub(super) fn unload(&mut self) {
        self.count_fired();
        (self.rules, self.lambdas, self.native, self.loaded_bytes) = Default::default();
        self.warmth = Warmth::default();
    }

    /// Brings the tally up to date, if there is a profile to keep it for.
    pub(super) fn count_fired(&mut self) {
        if self.strategy.profile {
            self.count_native();
            let loaded = self.rules.iter_mut().flatten().map(|loaded| &mut **loaded).chain(self.lambdas.values_mut());
            for loaded in loaded.filter(|loaded| loaded.fired > 0) {
                *self.tally.entry(loaded.compiled.number).or_default() += std::mem::take(&mut loaded.fired);
            }
        }
    }

    /// Whether the memory is too full for anything that the run can do without.
    pub(super) fn is_short_of_memory(&self) -> bool {
        self.run_guard.used_memory() > self.run_guard.limits().memory / 3
    }

    /// The most items that may go to the store at once for the memo or another thread.
    pub(super) fn transferable_items(&self) -> usize {
        (self.run_guard.limits().memory / 1024) as usize / self.strategy.threads
    }
}
