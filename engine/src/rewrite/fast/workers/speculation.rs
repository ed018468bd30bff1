//! Offering the lists right of the cursor to the workers, and taking their runs when the cursor arrives.
//!
//! The machine never waits for more than the end of a worker's slice, and work that it does not come to is dropped unseen.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::pool::{JobProgress, Promise, Serve, WorkerPool};
use crate::machine::Strategy;
use crate::rewrite::fast::allowance::Allowance;
use crate::rewrite::fast::core::{Collection, Core};
use crate::rewrite::fast::interpreter::{Interpreter, Run};
use crate::rewrite::fast::item::{Class, Item};
use crate::rewrite::fast::memo::Memo;
use crate::store::Term;

/// Steps under one set of rules before anything is offered, so that small programs start no thread.
const WARM_UP: u64 = 30_000;
/// How many items of the right stack one offer looks at.
const SEARCHED: usize = 128;
/// The most slices between two offers, when offers do not pay.
const LONGEST_REST: u32 = 512;
const MOST_PROMISES: usize = 4096;
const LATEST: usize = 8;

pub struct Speculation {
    pool: Option<Arc<WorkerPool>>,
    /// These are by the offset of the list in the heap. They do not keep it alive: a promise is dropped with its item.
    promises: FxHashMap<u32, (Term, Promise)>,
    /// The clock when the rules last changed, or something was last offered.
    quiet_since: u64,
    has_warmed_up: bool,
    /// Where on the right stack the search for lists goes on.
    searched_to: usize,
    /// Where on the right stack the latest offers were.
    latest: VecDeque<usize>,
    /// Slices to the next offer, and what that is set to afterwards.
    rest: u32,
    next_rest: u32,
    /// The pool's counts of short and long jobs when last looked at.
    seen: (u64, u64),
    /// The steps that workers performed for runs that this machine took.
    adopted_steps: u64,
    adoptions: u64,
    waited_microseconds: u64,
    /// Steps performed while no worker was busy.
    serial_steps: u64,
    tended_at: u64,
    serve: Serve,
    is_worker: bool,
    strategy: Strategy,
    allowance: Allowance,
}

impl Speculation {
    /// Its pool is made when it first has something to offer, unless it is a worker's.
    pub fn new(strategy: &Strategy, allowance: Allowance, serve: Serve, is_worker: bool) -> Self {
        Self {
            pool: None,
            promises: FxHashMap::default(),
            quiet_since: 0,
            has_warmed_up: false,
            searched_to: 0,
            latest: VecDeque::new(),
            rest: 0,
            next_rest: 0,
            seen: (0, 0),
            adopted_steps: 0,
            adoptions: 0,
            waited_microseconds: 0,
            serial_steps: 0,
            tended_at: 0,
            serve,
            is_worker,
            strategy: strategy.clone(),
            allowance,
        }
    }

    /// A worker offers to the pool that it works for, while it has a turn.
    pub fn use_pool(&mut self, pool: Option<Arc<WorkerPool>>) {
        self.pool = pool;
    }

    pub fn adopted_steps(&self) -> u64 {
        self.adopted_steps
    }

    pub fn counters(&self) -> [(&'static str, u64); 5] {
        let speculated = self.pool.as_ref().map_or(0, |pool| pool.performed_steps());
        [
            ("speculations_used", self.adoptions),
            ("speculated_steps_used", self.adopted_steps),
            ("speculated_steps_wasted", speculated.saturating_sub(self.adopted_steps)),
            ("speculation_wait_microseconds", self.waited_microseconds),
            ("serial_steps", self.serial_steps),
        ]
    }

    /// The list as the store has it, if it is promised.
    pub fn key_of(&self, list: Item) -> Option<Term> {
        self.promises.get(&list.payload()).map(|(key, _)| key.clone())
    }

    /// Calls every job off, unless the caller keeps its promise.
    pub fn take_promises(&mut self) -> Vec<(Term, Promise)> {
        std::mem::take(&mut self.promises).into_values().collect()
    }

    /// Calls every job off, and offers nothing until it has warmed up again.
    pub fn restart(&mut self, core: &Core) {
        (self.promises, self.quiet_since, self.has_warmed_up) = (FxHashMap::default(), core.clock.now(), false);
    }

    /// Follows the lists that a collection has moved, and drops the promises for those that have died.
    pub fn after_collection(&mut self, collection: &mut Collection) {
        collection.trace();
        let promises = std::mem::take(&mut self.promises).into_iter();
        self.promises = promises.filter_map(|(list, promise)| Some((collection.survivor(list)?, promise))).collect();
    }

    /// Between slices: gives idle workers something to do.
    pub fn tend(&mut self, interpreter: &mut Interpreter, memo: &mut Memo) {
        let (is_stepping, may_offer) = (interpreter.is_stepping(), interpreter.can_take_shortcuts());
        let core = &mut interpreter.core;
        let steps = core.clock.now() - std::mem::replace(&mut self.tended_at, core.clock.now());
        self.serial_steps += if self.pool.as_ref().is_none_or(|pool| pool.is_idle()) { steps } else { 0 };
        // Workers hold on to the rules, so the next change must copy them.
        let warm_up = WARM_UP + core.workspace.automaton.index().bytes() as u64 / 16;
        self.has_warmed_up |= core.clock.now() - self.quiet_since >= self.strategy.threshold(warm_up, 0);
        if self.strategy.threads < 2 || !self.has_warmed_up || is_stepping {
            return;
        } else if self.allowance.is_short() {
            return self.restart(core);
        }
        // Only a collection finds out that a promised list has died.
        core.workspace.heap.burden(if self.promises.is_empty() { 0 } else { 1024 });
        self.withdraw_short_jobs(core);
        self.rest = self.rest.saturating_sub(1);
        if self.rest == 0 && may_offer && self.is_work_wanted() {
            let offered = self.offer(core, memo);
            self.plan_rest(offered);
        }
        self.pool.iter().filter(|_| !self.is_worker).for_each(WorkerPool::take_turn);
    }

    /// The mark on a list slows every step that carries it, so it goes as soon as the list proves not to be worth it.
    fn withdraw_short_jobs(&mut self, core: &mut Core) {
        for index in self.latest.clone() {
            if let Some(list) = core.cursor.right().get_mut(index).filter(|item| item.is_list())
                && self.promises.get(&list.payload()).is_some_and(|(_, promise)| promise.is_short())
            {
                self.promises.remove(&list.payload());
                *list = core.workspace.refresh(list.with_class(Class::UNKNOWN));
            }
        }
    }

    fn is_work_wanted(&self) -> bool {
        let Self { pool, promises, .. } = self;
        promises.len() < MOST_PROMISES && pool.as_ref().is_none_or(|pool| pool.wants_work(self.is_worker))
    }

    /// Rests longer each time that there was nothing to offer, or that the jobs since were too short to pay.
    fn plan_rest(&mut self, offered: bool) {
        let now = self.pool.as_ref().map_or((0, 0), |pool| pool.short_and_long_jobs());
        let (short, long) = std::mem::replace(&mut self.seen, now);
        self.next_rest = match self.next_rest {
            _ if self.strategy.eager || offered && now.1 > long => 0,
            rest if now.0 > short => (2 * rest + 1).min(LONGEST_REST),
            rest if !offered => (rest + 1).min(8).max(rest),
            rest => rest,
        };
        self.rest = self.next_rest;
    }

    /// Offers the lists that the cursor will come to last: in a recursion they are the largest.
    fn offer(&mut self, core: &mut Core, memo: &mut Memo) -> bool {
        let height = core.cursor.right_height();
        let start = if height <= SEARCHED || self.searched_to >= height { 0 } else { self.searched_to };
        let steps = (core.clock.now() - self.quiet_since) as usize;
        let mut affordable = (256 + steps / 64).min(self.allowance.transferable_items());
        let mut offered = false;
        // The next item is where the cursor is about to take a step.
        for index in (start..height - 1).take(SEARCHED) {
            if let Some(list) = core.pending_list(index) {
                let Some(size) = core.workspace.heap.unexported_size(list, affordable) else {
                    // Trying again is paid for by the steps in between.
                    self.next_rest += (affordable / 256) as u32;
                    affordable = affordable.min(256);
                    continue;
                };
                if !self.is_work_wanted() || !self.promise(core, memo, list) {
                    return offered;
                }
                core.expect(index);
                self.latest.truncate(LATEST - 1);
                self.latest.push_front(index);
                (affordable, offered, self.quiet_since) = (affordable - size, true, core.clock.now());
            }
            self.searched_to = index + 1;
        }
        self.searched_to = start + SEARCHED;
        offered
    }

    /// Returns false if the system gives no threads.
    fn promise(&mut self, core: &mut Core, memo: &mut Memo, list: Item) -> bool {
        if self.pool.is_none() {
            self.pool = WorkerPool::new(&self.strategy, &core.workspace.context, self.serve);
        }
        let Some(pool) = &self.pool else {
            self.strategy.threads = 1;
            return false;
        };
        let (key, index) = (core.workspace.export(list), Arc::clone(core.workspace.automaton.index()));
        let entry = self.promises.entry(list.payload());
        let (_, promise) = entry.or_insert_with(|| (key.clone(), pool.submit(key, index, memo.share())));
        if !self.is_worker {
            pool.wait_if_testing(promise);
        }
        true
    }

    /// Skips as much of the run of the item at `start` as a worker has done, and returns that run.
    pub fn adopt(&mut self, interpreter: &mut Interpreter, start: usize) -> Option<Run> {
        let (_, promise) = self.promises.remove(&interpreter.core.cursor.left_item(start).payload())?;
        let asked = Instant::now();
        let JobProgress { run, performed, promises, .. } = promise.claim();
        self.waited_microseconds += asked.elapsed().as_micros() as u64;
        self.inherit(interpreter, promises, |interpreter| interpreter.skip(&run, start)).then(|| {
            self.adoptions += 1;
            self.adopted_steps += performed;
            run
        })
    }

    /// Takes over the promises for the lists that `import` brings in.
    pub fn inherit<T>(
        &mut self,
        interpreter: &mut Interpreter,
        promises: Vec<(Term, Promise)>,
        import: impl FnOnce(&mut Interpreter) -> T,
    ) -> T {
        interpreter.core.workspace.expect_imports(promises.iter().map(|(key, _)| key.clone()));
        let imported = import(interpreter);
        let expected = interpreter.core.workspace.take_expected();
        for (key, promise) in promises {
            self.promises.extend(expected[&key].map(|list| (list.payload(), (key, promise))));
        }
        imported
    }
}
