//! Memoization for Modal's fast engine: a list that has been evaluated before is replaced by its result at once.
//!
//! A list runs *alone* for as long as its steps do not depend on its surroundings. Those steps, with their result, are
//! its [`Run`], which is a pure function of the list and the rules. The [`MemoTable`] keeps runs by hash-consed term,
//! for one set of rules and for all threads. Each thread's evaluator has a [`Memo`], which decides when to use the
//! table.
//!
//! For example, in `(add (fib 9) (fib 9))` the first `(fib 9)` is looked up in vain, and its run is recorded. The
//! second one is a hit: it becomes the recorded result, and the step count rises by the recorded steps.
//!
//! A look-up costs far more than a step, because the list must be *exported* from the thread's heap to the shared
//! store. So look-ups are paid for with credit from a [`Ledger`], in units of about one step. The steps performed earn
//! a little, and hits earn what they save. The memo asks for the cursor while it has credit, and then stands aside.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use dashmap::DashMap;

use dashu_int::ops::BitTest;
use rustc_hash::FxBuildHasher;

use super::allowance::Allowance;
use super::core::Core;
use super::interpreter::{Interpreter, Recording, Run};
use super::item::Item;
use super::ledger::{Ledger, LedgerTerms};
use crate::machine::Strategy;
use crate::store::Term;

/// Where rules run as calls, this many steps take as long as one of the cursor, so a hit saves that much less.
const CALL_STEPS_PER_STEP: u8 = 8;
const LEDGER_TERMS: LedgerTerms = LedgerTerms { first_credit: 8_000, most_credit: 1 << 20, eager_income: 100 };
/// After standing aside, the memo starts a new burst of look-ups when it has this much credit.
const BURST: i64 = 4_000;

/// Each directive that the memo sees costs this much credit, because the main loop is slower meanwhile.
const DIRECTIVE_COST: i64 = 6;
const LOOKUP_COST: i64 = 50;
/// Each item that is copied to or from the store costs this much credit.
const ITEM_COST: i64 = 6;
/// A run of fewer steps is cheaper to repeat than to keep.
const SHORTEST_RUN: u64 = 24;
/// The table may hold this many bytes, and [`BYTES_PER_HIT`] more for each hit, up to an eighth of the memory limit.
const FREE_BYTES: u64 = 4 << 20;
const BYTES_PER_HIT: u64 = 4 << 10;
/// This is an estimate of the memory that one item of a key or a result takes in the store.
const BYTES_PER_ITEM: u64 = 64;

/// The known runs under one set of rules. All the threads of a run share it.
#[derive(Default)]
pub struct MemoTable {
    /// For each list, its run and an estimate of the bytes that the entry takes.
    runs: DashMap<Term, (Arc<Run>, u64), FxBuildHasher>,
    bytes: AtomicU64,
    hits: AtomicU64,
}

impl MemoTable {
    /// Adds a run whose key and result have about `items` items, and makes room if the table has outgrown its
    /// allowance.
    fn insert(&self, key: Term, run: Arc<Run>, items: u64, most_bytes: u64) {
        let bytes = 256 + BYTES_PER_ITEM * (items + run.tally.len() as u64) + run.steps.bit_len() as u64 / 8;
        self.runs.insert(key, (run, bytes));
        let allowed = most_bytes.min(FREE_BYTES + BYTES_PER_HIT * self.hits.load(Relaxed));
        if self.bytes.fetch_add(bytes, Relaxed) > allowed {
            self.keep_longest(allowed / 2);
        }
    }

    /// Shrinks the table to at most `allowed` bytes by dropping the shortest runs, which are the cheapest to repeat.
    fn keep_longest(&self, allowed: u64) {
        let mut sizes: Vec<(usize, u64)> = self.runs.iter().map(|entry| (entry.0.steps.bit_len(), entry.1)).collect();
        sizes.sort_unstable_by(|first, second| second.cmp(first));
        let mut kept = 0;
        // Lengths are compared by their number of bits. The first run that does not fit is dropped with all that are as short.
        let mut dropped_bits = None;
        for (bits, bytes) in sizes {
            kept += bytes;
            if kept > allowed {
                dropped_bits = Some(bits);
                break;
            }
        }
        self.runs.retain(|_, (run, _)| dropped_bits.is_none_or(|bits| run.steps.bit_len() > bits));
        self.bytes.store(self.runs.iter().map(|entry| entry.1).sum(), Relaxed);
    }
}

/// One thread's use of the table, and the credit that pays for it.
pub struct Memo {
    /// The table is made when it is first needed, and let go when the rules change.
    table: Option<Arc<MemoTable>>,
    ledger: Ledger,
    /// True during a burst of look-ups, which lasts until the credit is spent.
    wants_cursor: bool,
    /// How many skipped steps earn one credit.
    steps_per_saving: u8,
    lookups: u64,
    hits: u64,
    strategy: Strategy,
    allowance: Allowance,
}

impl Memo {
    pub fn new(strategy: &Strategy, allowance: Allowance) -> Self {
        Self {
            table: None,
            ledger: Ledger::new(LEDGER_TERMS, strategy),
            wants_cursor: strategy.memoize,
            steps_per_saving: 1,
            lookups: 0,
            hits: 0,
            strategy: strategy.clone(),
            allowance,
        }
    }

    pub fn counters(&self) -> [(&'static str, u64); 2] {
        [("memo_lookups", self.lookups), ("memo_hits", self.hits)]
    }

    /// The table, for a worker to share. None if memoization is switched off.
    pub fn share(&mut self) -> Option<Arc<MemoTable>> {
        self.strategy.memoize.then(|| Arc::clone(self.table()))
    }

    /// Switches to another table, because a table is valid only under the rules that it was filled under. With None, an
    /// empty table is made when one is next needed.
    pub fn use_table(&mut self, table: Option<Arc<MemoTable>>) {
        self.table = table;
    }

    /// True if the memo wants to see each directive, so that it can look lists up.
    pub fn wants_cursor(&self) -> bool {
        self.wants_cursor
    }

    fn table(&mut self) -> &Arc<MemoTable> {
        self.table.get_or_insert_default()
    }

    /// Pays a cost, and ends the burst of look-ups if that was the last of the credit.
    fn spend(&mut self, cost: i64) {
        self.ledger.spend(cost);
        if self.ledger.is_exhausted() {
            self.wants_cursor = false;
        }
    }

    /// Pays for seeing one directive, if the memo has asked for that.
    pub fn pay_for_directive(&mut self) {
        if self.wants_cursor {
            self.spend(DIRECTIVE_COST);
        }
    }

    /// Runs between slices. Collects credit, and starts a burst of look-ups when there is enough. Empties the table instead
    /// if memory is short.
    pub fn tend(&mut self, core: &mut Core, are_calls_made: bool) {
        self.steps_per_saving = if are_calls_made { CALL_STEPS_PER_STEP } else { 1 };
        self.ledger.collect_income(core.clock.now());
        if self.allowance.is_short() {
            // Workers may still hold the table, so letting go of it would not free its runs.
            if let Some(table) = self.table.take() {
                table.keep_longest(0);
            }
            self.wants_cursor = false;
        } else if self.strategy.memoize
            && !self.wants_cursor
            && self.ledger.credit() >= self.strategy.threshold(BURST, 1)
        {
            self.wants_cursor = true;
            // A burst that falls inside a long run would never see one begin, so the next pending list is marked too.
            let top = core.cursor.right_height();
            for index in (top.saturating_sub(64)..top).rev() {
                if core.pending_list(index).is_some() {
                    core.expect(index);
                    break;
                }
            }
        }
    }

    /// Exports an item to the store, to serve as a key. None if the item is too large for the credit.
    pub fn export_key(&mut self, interpreter: &mut Interpreter, item: Item) -> Option<Term> {
        let workspace = &mut interpreter.core.workspace;
        let affordable = if self.strategy.memoize { 64 + self.ledger.credit().max(0) / (2 * ITEM_COST) } else { 0 };
        let Some(size) = workspace.heap.unexported_size(item, affordable as usize) else {
            self.spend(affordable / 2);
            return None;
        };
        self.spend(LOOKUP_COST + ITEM_COST * (size + interpreter.rules.tally_size()) as i64);
        Some(workspace.export(item))
    }

    /// Skips the run of `key`, which is the item at `start` on the cursor's left stack. Returns false if the run is not
    /// known, or would cross the step limit.
    pub fn recall(&mut self, interpreter: &mut Interpreter, key: &Term, start: usize) -> bool {
        let Some(table) = &self.table else { return false };
        self.lookups += 1;
        let Some(run) = table.runs.get(key).map(|entry| Arc::clone(&entry.0)) else { return false };
        table.hits.fetch_add(1, Relaxed);
        let heap_size = interpreter.core.workspace.heap.size();
        let is_skipped = interpreter.skip(&run, start);
        if is_skipped {
            self.hits += 1;
            let saving = &run.steps / self.steps_per_saving;
            self.ledger.earn(i64::try_from(&saving).unwrap_or(LEDGER_TERMS.most_credit));
            self.wants_cursor = true;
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
        let earned = usize::try_from(&run.steps / (32 * u32::from(self.steps_per_saving))).unwrap_or(usize::MAX);
        let affordable = 64 + earned.min(self.allowance.transferable_items());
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

    /// Puts a run into the table, unless memoization is off or memory is short. `items` is about how many items of its
    /// result went to the store.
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
    use dashu_int::UBig;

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
