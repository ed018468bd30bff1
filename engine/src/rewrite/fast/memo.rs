//! Memoization: the runs of items, by hash-consed term, for one set of rules and all threads.
//!
//! Looking things up costs far more than a step, so it is paid for with *credit*, in units of about one step. The steps
//! performed earn a little, and hits earn what they save. The machine looks while it has credit, and then stands aside.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use dashmap::DashMap;
use dashu_int::UBig;
use dashu_int::ops::BitTest;
use rustc_hash::FxBuildHasher;

use super::allowance::Allowance;
use super::core::Core;
use super::interpreter::{Interpreter, Recording, Run};
use super::item::Item;
use crate::machine::Strategy;
use crate::store::Term;

/// Where nothing ever hits, this is the share of the time that is spent.
const STEPS_PER_CREDIT: u64 = 200;
/// Where rules run as calls, this many steps take as long as one of the cursor, so a hit saves that much less.
const CALL_STEPS_PER_STEP: u8 = 8;
const FIRST_CREDIT: i64 = 8_000;
/// Looking starts again at this much.
const BURST: i64 = 4_000;
/// Bounds the time that is lost when the hits stop.
const MOST_CREDIT: i64 = 1 << 20;
const DIRECTIVE_COST: i64 = 6;
const LOOKUP_COST: i64 = 50;
/// For each item that goes to the store.
const ITEM_COST: i64 = 6;
const SHORTEST_RUN: u64 = 24;
/// The table may hold this much, and more for each hit, up to an eighth of the memory limit.
const FREE_BYTES: u64 = 4 << 20;
const BYTES_PER_HIT: u64 = 4 << 10;
const BYTES_PER_ITEM: u64 = 64;

#[derive(Default)]
pub struct MemoTable {
    /// Each run with the memory that it was thought to add.
    runs: DashMap<Term, (Arc<Run>, u64), FxBuildHasher>,
    bytes: AtomicU64,
    hits: AtomicU64,
}

impl MemoTable {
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

pub struct Memo {
    /// It is made when first needed, and let go when the rules change.
    table: Option<Arc<MemoTable>>,
    credit: i64,
    is_looking: bool,
    /// The clock when credit was last earned.
    paid_until: u64,
    /// How many skipped steps earn one credit.
    steps_per_saving: u8,
    lookups: u64,
    hits: u64,
    strategy: Strategy,
    allowance: Allowance,
}

impl Memo {
    pub fn new(strategy: &Strategy, allowance: Allowance) -> Self {
        let (is_looking, strategy) = (strategy.memoize, strategy.clone());
        Self {
            table: None,
            credit: FIRST_CREDIT,
            is_looking,
            paid_until: 0,
            steps_per_saving: 1,
            lookups: 0,
            hits: 0,
            strategy,
            allowance,
        }
    }

    pub fn counters(&self) -> [(&'static str, u64); 2] {
        [("memo_lookups", self.lookups), ("memo_hits", self.hits)]
    }

    /// The table, for a worker to share. None if there is to be no memo.
    pub fn share(&mut self) -> Option<Arc<MemoTable>> {
        self.strategy.memoize.then(|| Arc::clone(self.table()))
    }

    /// A table holds only under the rules that it was filled under. None starts a new one.
    pub fn use_table(&mut self, table: Option<Arc<MemoTable>>) {
        self.table = table;
    }

    /// Whether it wants to see each directive.
    pub fn is_looking(&self) -> bool {
        self.is_looking
    }

    fn table(&mut self) -> &Arc<MemoTable> {
        self.table.get_or_insert_default()
    }

    fn spend(&mut self, credit: i64) {
        self.credit -= credit;
        self.is_looking &= self.credit > 0;
    }

    pub fn pay_for_directive(&mut self) {
        self.spend(if self.is_looking { DIRECTIVE_COST } else { 0 });
    }

    fn earn(&mut self, steps: &UBig) {
        self.credit = self.credit.saturating_add(steps.try_into().unwrap_or(MOST_CREDIT)).min(MOST_CREDIT);
    }

    /// Between slices: earns credit, and starts to look again when there is enough.
    pub fn tend(&mut self, core: &mut Core, are_calls_made: bool) {
        self.steps_per_saving = if are_calls_made { CALL_STEPS_PER_STEP } else { 1 };
        let earned = (core.clock.now() - self.paid_until) / STEPS_PER_CREDIT;
        self.paid_until += earned * STEPS_PER_CREDIT;
        self.earn(&self.strategy.threshold(earned, 100).into());
        if self.allowance.is_short() {
            self.table.take().inspect(|table| table.keep_longest(0));
            self.is_looking = false;
        } else if self.strategy.memoize && !self.is_looking && self.credit >= self.strategy.threshold(BURST, 1) {
            self.is_looking = true;
            // A burst that falls inside a long run would never see one begin, so it also waits for those that follow.
            let top = core.cursor.right_height();
            for index in (top.saturating_sub(64)..top).rev() {
                if core.pending_list(index).is_some() {
                    core.expect(index);
                    break;
                }
            }
        }
    }

    /// The item in the store, if it is small enough for the credit.
    pub fn export_key(&mut self, interpreter: &mut Interpreter, item: Item) -> Option<Term> {
        let (core, tally_size) = (&mut interpreter.core, interpreter.rules.tally_size());
        let affordable = if self.strategy.memoize { 64 + self.credit.max(0) / (2 * ITEM_COST) } else { 0 };
        let size = core.workspace.heap.unexported_size(item, affordable as usize);
        self.spend(size.map_or(affordable / 2, |size| LOOKUP_COST + ITEM_COST * (size + tally_size) as i64));
        size.map(|_| core.workspace.export(item))
    }

    /// Skips the run of the item at `start`, if it is known.
    pub fn recall(&mut self, interpreter: &mut Interpreter, key: &Term, start: usize) -> bool {
        let Some(table) = &self.table else { return false };
        self.lookups += 1;
        let Some(run) = table.runs.get(key).map(|entry| Arc::clone(&entry.0)) else { return false };
        table.hits.fetch_add(1, Relaxed);
        let heap_size = interpreter.core.workspace.heap.size();
        let is_skipped = interpreter.skip(&run, start);
        if is_skipped {
            self.hits += 1;
            self.earn(&(&run.steps / self.steps_per_saving));
            self.is_looking = true;
            self.spend(LOOKUP_COST + ITEM_COST * (interpreter.core.workspace.heap.size() - heap_size) as i64);
        }
        is_skipped
    }

    /// Keeps the run that has just ended, whose result is the next `length` items, if it is worth its size.
    /// Returns whether it was worth keeping.
    pub fn remember(
        &mut self,
        interpreter: &mut Interpreter,
        Recording { key, start }: Recording,
        length: usize,
    ) -> bool {
        let shortest = self.strategy.threshold(SHORTEST_RUN, 1);
        let Some(mut run) = interpreter.run_since(&start).filter(|run| run.steps >= shortest.into()) else {
            return false;
        };
        let core = &mut interpreter.core;
        let affordable =
            64 + usize::try_from(&run.steps / 32u8).unwrap_or(usize::MAX).min(self.allowance.transferable_items());
        let mut size = length;
        for item in core.cursor.upcoming().take(length) {
            let Some(more) =
                affordable.checked_sub(size).and_then(|rest| core.workspace.heap.unexported_size(item, rest))
            else {
                self.spend(affordable as i64 / 2);
                return false;
            };
            size += more;
            run.result.push(core.workspace.export(item));
        }
        self.store_run(key, Arc::new(run), size);
        self.spend(LOOKUP_COST + ITEM_COST * size as i64);
        true
    }

    /// Keeps a run, for whose result `items` went to the store.
    pub fn store_run(&mut self, key: Term, run: Arc<Run>, items: usize) {
        if self.strategy.memoize && !self.allowance.is_short() {
            // The key's nodes may be shared with others, but need not be.
            let items = items as u64 + (key.text_length() / 2).min(1024);
            let most_bytes = self.strategy.threshold(self.allowance.memo_bytes(), 8 << 10);
            self.table().insert(key, run, items, most_bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_table_keeps_the_longest_runs() {
        let table = MemoTable::default();
        for bits in 0..60 {
            let run = Run { steps: UBig::ONE << bits, ..Run::default() };
            table.insert(Term::integer(bits as i64), Arc::new(run), 0, 4000);
        }
        assert!(table.bytes.load(Relaxed) <= 4000);
        assert!(table.runs.contains_key(&Term::integer(59)) && !table.runs.contains_key(&Term::integer(0)));
    }
}
