//! Offering the lists right of the cursor to worker threads, and taking their results when the cursor arrives.
//!
//! Modal's fast engine takes its steps at a *cursor*; what it has yet to read lies on the cursor's *right stack*.
//! Between two slices of steps, the evaluator calls [`Speculation::tend`], which submits pending lists from that stack
//! as jobs. It keeps a [`Promise`] for each, and marks the list as *expected*, so that the cursor stops there. The
//! evaluator then calls [`Speculation::adopt`], which skips the list's *run*: the steps that the worker has taken in
//! it.
//!
//! For example, while the cursor works inside `(fib 30)` in `(add (fib 30) (fib 29))`, a worker is given `(fib 29)`. If
//! the worker is only half done when the cursor arrives, the cursor takes the half-evaluated list and goes on in it.
//!
//! The *owner* is the thread that runs the program, and the others are its *workers*.
//!
//! The evaluator never waits for more than the end of a worker's slice, and work that it does not come to is dropped
//! unseen.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::pool::{JobCounts, JobProgress, Promise, Serve, SharedRules, WorkerPool};
use crate::machine::Strategy;
use crate::rewrite::fast::allowance::Allowance;
use crate::rewrite::fast::calls::Calls;
use crate::rewrite::fast::core::{Collection, Core};
use crate::rewrite::fast::interpreter::{Interpreter, Run};
use crate::rewrite::fast::item::{Class, Item};
use crate::rewrite::fast::memo::Memo;
use crate::rewrite::fast::threads::Threads;
use crate::store::Term;

/// Nothing is offered before this many steps under one set of rules, so that small programs start no thread.
const WARM_UP: u64 = 30_000;
/// How many items of the right stack one offer looks at.
const SEARCHED: usize = 128;
/// The most slices between two offers, when offers do not pay.
const LONGEST_REST: u32 = 512;
const MOST_PROMISES: usize = 4096;
/// This many of the latest offers are checked for having proved too short.
const LATEST: usize = 8;

/// One evaluator's dealings with the workers. Both the owner of a run and each worker have one.
pub struct Speculation {
    /// None until the owner first has something to offer, and for a worker between its turns.
    pool: Option<Arc<WorkerPool>>,
    /// For the offset in the heap of each offered list: the list as the store has it, and its promise. An entry does
    /// not keep its list alive; the promise is dropped when the list dies.
    promises: FxHashMap<u32, (Term, Promise)>,
    /// The clock when the rules last changed, or something was last offered.
    quiet_since: u64,
    has_warmed_up: bool,
    /// Where on the right stack the search for lists goes on.
    searched_to: usize,
    /// Where on the right stack the latest offers were.
    latest: VecDeque<usize>,
    /// How many slices are left until the next offer.
    rest: u32,
    /// How many slices the rest after that offer will last.
    next_rest: u32,
    /// How many jobs the owner keeps ready for each worker. It grows if the workers finish them all between two offers.
    backlog: usize,
    /// The pool's counts of short and long jobs when last looked at.
    seen: JobCounts,
    /// The steps that workers performed for runs that this machine took.
    adopted_steps: u64,
    adoptions: u64,
    waited_microseconds: u64,
    /// Steps performed while no worker was busy.
    serial_steps: u64,
    /// The clock at the last call of [`Self::tend`].
    tended_at: u64,
    /// The function by which the pool has a worker take a turn at a job.
    serve: Serve,
    /// The run's threads, on which the owner starts the pool. None for a worker.
    threads: Option<Arc<Threads>>,
    strategy: Strategy,
    allowance: Allowance,
}

impl Speculation {
    /// Starts without a pool. The owner makes one when it first has something to offer; a worker is given one by
    /// [`Self::use_pool`].
    pub fn new(strategy: &Strategy, allowance: Allowance, serve: Serve, threads: Option<Arc<Threads>>) -> Self {
        Self {
            pool: None,
            promises: FxHashMap::default(),
            quiet_since: 0,
            has_warmed_up: false,
            searched_to: 0,
            latest: VecDeque::new(),
            rest: 0,
            next_rest: 0,
            backlog: 1,
            seen: JobCounts::default(),
            adopted_steps: 0,
            adoptions: 0,
            waited_microseconds: 0,
            serial_steps: 0,
            tended_at: 0,
            serve,
            threads,
            strategy: strategy.clone(),
            allowance,
        }
    }

    fn is_worker(&self) -> bool {
        self.threads.is_none()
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

    /// The list as the store has it. None unless the list has been offered.
    pub fn key_of(&self, list: Item) -> Option<Term> {
        self.promises.get(&list.payload()).map(|(key, _)| key.clone())
    }

    /// Gives up every promise, each with its list. The jobs are called off unless the caller keeps the promises.
    pub fn take_promises(&mut self) -> Vec<(Term, Promise)> {
        std::mem::take(&mut self.promises).into_values().collect()
    }

    /// Calls every job off, and offers nothing until the warm-up has passed again.
    pub fn restart(&mut self, core: &Core) {
        self.promises = FxHashMap::default();
        self.quiet_since = core.clock.now();
        self.has_warmed_up = false;
    }

    /// Follows the lists that a collection has moved, and drops the promises for those that have died.
    pub fn after_collection(&mut self, collection: &mut Collection) {
        collection.trace();
        let promises = std::mem::take(&mut self.promises).into_iter();
        self.promises = promises.filter_map(|(list, promise)| Some((collection.survivor(list)?, promise))).collect();
    }

    /// Runs between slices, and gives idle workers something to do.
    pub fn tend(&mut self, interpreter: &mut Interpreter, memo: &mut Memo, calls: &Calls) {
        let is_stepping = interpreter.is_stepping();
        // While the compiled calls have the whole term, the cursor's copy is out of date, and they share the work out.
        let may_offer = interpreter.can_take_shortcuts() && !calls.has_whole_term();
        let core = &mut interpreter.core;
        let are_threads_idle = self.threads.as_ref().is_none_or(|threads| threads.are_all_idle());
        if are_threads_idle && self.pool.as_ref().is_none_or(|pool| pool.is_idle()) {
            self.serial_steps += core.clock.now() - self.tended_at;
        }
        self.tended_at = core.clock.now();
        // Workers hold on to the rules, so the next change must copy them. Larger rules therefore need a longer warm-up.
        let warm_up = WARM_UP + core.workspace.automaton.index().bytes() as u64 / 16;
        self.has_warmed_up |= core.clock.now() - self.quiet_since >= self.strategy.threshold(warm_up, 0);
        if self.strategy.threads < 2 || !self.has_warmed_up || is_stepping {
            return;
        } else if self.allowance.is_short() {
            return self.restart(core);
        }
        // Only a collection finds out that a promised list has died, so promises bring the next one nearer.
        core.workspace.heap.burden(if self.promises.is_empty() { 0 } else { 1024 });
        self.withdraw_short_jobs(core);
        self.rest = self.rest.saturating_sub(1);
        if self.rest == 0 && may_offer && self.is_work_wanted() {
            let offered = self.offer(core, memo, calls);
            self.plan_rest(offered);
        }
        if let Some(pool) = &self.pool
            && !self.is_worker()
        {
            pool.take_turn();
        }
    }

    /// Withdraws the latest offers whose jobs have proved too short, because the mark on a list slows every step that
    /// carries it.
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
        promises.len() < MOST_PROMISES
            && pool.as_ref().is_none_or(|pool| pool.wants_work(self.is_worker(), self.backlog))
    }

    /// Rests longer each time that there was nothing to offer, or that the jobs since were too short to pay.
    fn plan_rest(&mut self, offered: bool) {
        let counts = self.pool.as_ref().map_or_else(JobCounts::default, |pool| pool.job_counts());
        let seen = std::mem::replace(&mut self.seen, counts);
        let finished = (counts.long - seen.long) as usize;
        if counts.short > seen.short {
            self.backlog = self.backlog.div_ceil(2);
        } else if finished > self.backlog * (self.strategy.threads - 1) {
            self.backlog = (2 * self.backlog).min(SEARCHED);
        }
        if self.strategy.eager || offered && finished > 0 {
            self.next_rest = 0;
        } else if counts.short > seen.short {
            self.next_rest = (2 * self.next_rest + 1).min(LONGEST_REST);
        } else if !offered && self.next_rest < 8 {
            self.next_rest += 1;
        }
        self.rest = self.next_rest;
    }

    /// Offers the lists that the cursor will come to last, because in a recursion they are the largest. Returns whether
    /// it offered any.
    fn offer(&mut self, core: &mut Core, memo: &mut Memo, calls: &Calls) -> bool {
        let height = core.cursor.right_height();
        let start = if height <= SEARCHED || self.searched_to >= height { 0 } else { self.searched_to };
        let steps = (core.clock.now() - self.quiet_since) as usize;
        // Copying a list to the store is slow, so one item may be copied for every 64 steps since the last offer.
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
                if !self.is_work_wanted() || !self.promise(core, memo, calls, list) {
                    return offered;
                }
                core.expect(index);
                self.latest.truncate(LATEST - 1);
                self.latest.push_front(index);
                affordable -= size;
                offered = true;
                self.quiet_since = core.clock.now();
            }
            self.searched_to = index + 1;
        }
        self.searched_to = start + SEARCHED;
        offered
    }

    /// Submits a list as a job, unless it has a promise already. Returns false if the system gives no threads.
    fn promise(&mut self, core: &mut Core, memo: &mut Memo, calls: &Calls, list: Item) -> bool {
        if let (None, Some(threads)) = (&self.pool, &self.threads) {
            self.pool = WorkerPool::new(threads, &self.strategy, &core.workspace.context, self.serve);
        }
        let Some(pool) = &self.pool else {
            self.strategy.threads = 1;
            return false;
        };
        let key = core.workspace.export(list);
        let index = Arc::clone(core.workspace.automaton.index());
        let shared = SharedRules { index, memo: memo.share(), calls: calls.machine().cloned() };
        let entry = self.promises.entry(list.payload());
        let (_, promise) = entry.or_insert_with(|| (key.clone(), pool.submit(key, shared)));
        if self.threads.is_some() {
            pool.wait_if_testing(promise);
        }
        true
    }

    /// Skips as much of the run of the item at `start` on the left stack as a worker has done, and returns that run.
    /// None if the item has no promise, or if its run would cross the step limit.
    pub fn adopt(&mut self, interpreter: &mut Interpreter, start: usize) -> Option<Run> {
        let (_, promise) = self.promises.remove(&interpreter.core.cursor.left_item(start).payload())?;
        let asked = Instant::now();
        let JobProgress { run, performed, promises, .. } = promise.claim();
        self.waited_microseconds += asked.elapsed().as_micros() as u64;
        let is_skipped = self.inherit(interpreter, promises, |interpreter| interpreter.skip(&run, start));
        if !is_skipped {
            return None;
        }
        self.adoptions += 1;
        self.adopted_steps += performed;
        Some(run)
    }

    /// Calls `import`, which brings terms from the store into the heap, and takes over the `promises` for the lists
    /// among them. The other promises are dropped.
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
            if let Some(list) = expected[&key] {
                self.promises.insert(list.payload(), (key, promise));
            }
        }
        imported
    }
}
