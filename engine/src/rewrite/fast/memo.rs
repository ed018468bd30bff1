//! Memoization: the runs of items, by hash-consed term, for one set of rules and all threads.
//!
//! Looking things up costs far more than a step, so it is paid for with *credit*, in units of about one step. The steps
//! performed earn a little, and hits earn what they save. The machine looks while it has credit, and then stands aside.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dashmap::DashMap;
use dashu_int::{UBig, ops::BitTest};
use rustc_hash::FxBuildHasher;

use super::Fast;
use super::alone::{Mark, Run};
use super::item::Item;
use crate::machine::Strategy;
use crate::store::Term;

/// Where nothing ever hits, this is the share of the time that is spent.
const STEPS_PER_CREDIT: u64 = 200;
const FIRST_CREDIT: i64 = 8_000;
/// Looking starts again at this much.
const BURST: i64 = 4_000;
/// Bounds the time that is lost when the hits stop.
const MOST_CREDIT: i64 = 1 << 20;
const VERDICT_COST: i64 = 6;
const LOOKUP_COST: i64 = 50;
/// For each item that goes to the store.
const ITEM_COST: i64 = 6;
const SHORTEST_RUN: u64 = 24;
/// The table may hold this much, and more for each hit, up to an eighth of the memory limit.
const FREE_BYTES: u64 = 4 << 20;
const BYTES_PER_HIT: u64 = 4 << 10;
const BYTES_PER_ITEM: u64 = 64;

#[derive(Default)]
pub struct Table {
    /// Each run with the memory that it was thought to add.
    runs: DashMap<Term, (Arc<Run>, u64), FxBuildHasher>,
    bytes: AtomicU64,
    hits: AtomicU64,
}

impl Table {
    fn insert(&self, key: Term, run: Arc<Run>, items: u64, most_bytes: u64) {
        let bytes = 256 + BYTES_PER_ITEM * (items + run.tally.len() as u64) + run.steps.bit_len() as u64 / 8;
        self.runs.insert(key, (run, bytes));
        let allowed = most_bytes.min(FREE_BYTES + BYTES_PER_HIT * self.hits.load(Relaxed));
        if self.bytes.fetch_add(bytes, Relaxed) > allowed {
            self.keep_longest(allowed / 2);
        }
    }

    /// Drops the shortest runs, which are the cheapest to repeat.
    fn keep_longest(&self, allowed: u64) {
        let mut sizes: Vec<(usize, u64)> = self.runs.iter().map(|entry| (entry.0.steps.bit_len(), entry.1)).collect();
        sizes.sort_unstable_by(|first, second| second.cmp(first));
        let mut kept = 0;
        let too_short = sizes.iter().find(|(_, bytes)| {
            kept += bytes;
            kept > allowed
        });
        self.runs.retain(|_, (run, _)| too_short.is_none_or(|(bits, _)| run.steps.bit_len() > *bits));
        self.bytes.store(self.runs.iter().map(|entry| entry.1).sum(), Relaxed);
    }
}

#[derive(Default)]
pub struct Memo {
    /// Made when first needed, and let go when the rules change.
    pub table: Option<Arc<Table>>,
    credit: i64,
    is_keen: bool,
    /// The clock when credit was last earned.
    paid_until: u64,
    pub lookups: u64,
    pub hits: u64,
}

impl Memo {
    pub fn new(strategy: &Strategy) -> Self {
        Self { credit: FIRST_CREDIT, is_keen: strategy.memoize, ..Self::default() }
    }

    pub fn is_keen(&self) -> bool {
        self.is_keen
    }

    pub fn table(&mut self) -> &Arc<Table> {
        self.table.get_or_insert_default()
    }

    fn spend(&mut self, credit: i64) {
        self.credit -= credit;
        self.is_keen &= self.credit > 0;
    }

    pub fn pay_for_verdict(&mut self) {
        self.spend(if self.is_keen { VERDICT_COST } else { 0 });
    }

    fn earn(&mut self, steps: &UBig) {
        self.credit = self.credit.saturating_add(steps.try_into().unwrap_or(MOST_CREDIT)).min(MOST_CREDIT);
    }
}

impl Fast {
    /// Between slices: earns credit, and starts to look again when there is enough.
    pub(super) fn tend_memo(&mut self) {
        let earned = (self.clock - self.memo.paid_until) / STEPS_PER_CREDIT;
        self.memo.paid_until += earned * STEPS_PER_CREDIT;
        self.memo.earn(&self.strategy.threshold(earned, 100).into());
        if self.is_short_of_memory() {
            self.memo.table.take().inspect(|table| table.keep_longest(0));
            self.memo.is_keen = false;
        } else if self.strategy.memoize && !self.memo.is_keen && self.memo.credit >= self.strategy.threshold(BURST, 1) {
            self.memo.is_keen = true;
            // A burst that falls inside a long run would never see one begin, so it also waits for those that follow.
            let top = self.cursor.right_height;
            for index in (top.saturating_sub(64)..top).rev() {
                if self.pending_list(index).is_some() {
                    self.expect(index);
                    break;
                }
            }
        }
    }

    /// The item in the store, if it is small enough for the credit.
    pub(super) fn export_key(&mut self, item: Item, is_expected: bool) -> Option<Term> {
        if is_expected && let Some(key) = self.speculation.key_of(item) {
            return Some(key);
        }
        let affordable = if self.strategy.memoize { 64 + self.memo.credit.max(0) / (2 * ITEM_COST) } else { 0 };
        let size = self.workspace.heap.unexported_size(item, affordable as usize);
        self.memo.spend(size.map_or(affordable / 2, |size| LOOKUP_COST + ITEM_COST * (size + self.tally.len()) as i64));
        size.map(|_| self.workspace.export(item))
    }

    /// Skips the run of the item at `start`, if it is known.
    pub(super) fn recall(&mut self, key: &Term, start: usize) -> bool {
        let Some(table) = &self.memo.table else { return false };
        self.memo.lookups += 1;
        let Some(run) = table.runs.get(key).map(|entry| Arc::clone(&entry.0)) else { return false };
        table.hits.fetch_add(1, Relaxed);
        let heap_size = self.workspace.heap.size();
        let is_skipped = self.skip(&run, start);
        if is_skipped {
            self.memo.hits += 1;
            self.memo.earn(&run.steps);
            self.memo.is_keen = true;
            self.memo.spend(LOOKUP_COST + ITEM_COST * (self.workspace.heap.size() - heap_size) as i64);
        }
        is_skipped
    }

    /// Keeps the run that has just ended, whose result is the next `length` items, if it is worth its size.
    pub(super) fn remember(&mut self, key: Term, mark: &Mark, length: usize) {
        let shortest = self.strategy.threshold(SHORTEST_RUN, 1);
        let Some(mut run) = self.run_since(mark).filter(|run| run.steps >= shortest.into()) else { return };
        let affordable = 64 + usize::try_from(&run.steps / 32u8).unwrap_or(usize::MAX).min(self.transferable_items());
        let mut size = length;
        for item in self.cursor.upcoming().take(length) {
            let Some(more) =
                affordable.checked_sub(size).and_then(|rest| self.workspace.heap.unexported_size(item, rest))
            else {
                return self.memo.spend(affordable as i64 / 2);
            };
            size += more;
            run.result.push(self.workspace.export(item));
        }
        self.store_run(key, Arc::new(run), size);
        // What follows a long run is the likeliest to repeat it.
        self.is_expecting = true;
        self.memo.spend(LOOKUP_COST + ITEM_COST * size as i64);
    }

    /// `items` went to the store for its result.
    pub(super) fn store_run(&mut self, key: Term, run: Arc<Run>, items: usize) {
        if self.strategy.memoize && !self.is_short_of_memory() {
            // The key's nodes may be shared with others, but need not be.
            let items = items as u64 + (key.text_length() / 2).min(1024);
            let most_bytes = self.strategy.threshold(self.run_guard.limits().memory / 8, 8 << 10);
            self.memo.table().insert(key, run, items, most_bytes);
        }
    }
}
