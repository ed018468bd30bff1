//! The main loop of Modal's fast engine. The thread that owns a run has an [`Evaluator`], and so has each worker
//! thread.
//!
//! The *cursor* is the place in the term that the search for a match has come to. The automaton reads on from there
//! until it has a *directive*: fire a rule, enter a list or close one. [`Evaluator::run_slice`] acts on directives for
//! a *slice* of a few thousand steps. Between two slices, [`Evaluator::upkeep`] collects garbage and checks the limits.
//!
//! The interpreter can act on every directive. Four fast paths save it work, and [`CursorHolder`] says whose turn it
//! is:
//!
//! - The *memo* replaces a list by what it became when it last ran *alone*, that is, independently of its surroundings.
//! - *Workers* run lists alone on other threads, before the cursor comes to them.
//! - The *calls* take over a list or the whole term, and evaluate it by code that they compile from the rules.
//! - The *compiler* samples the directives for a while, and then turns the hot ones into machine code.
//!
//! Take the term `(add (fib 9) (fib 8))`, of which a worker has been given `(fib 8)`. While the memo has credit it
//! holds the cursor, and looks `(fib 9)` up. When its credit is spent the interpreter goes on alone, until it arrives
//! at `(fib 8)`. The next directive then goes to the worker's result, which replaces that list.

use std::sync::Arc;

use dashu_int::UBig;

use super::allowance::Allowance;
use super::calls::Calls;
use super::core::{Core, Workspace, check_addressable};
use super::interpreter::{ActionResult, Interpreter};
use super::item::Class;
use super::memo::Memo;
use super::native::Compiler;
use super::rules::{Action, Directive, RuleIndex, State};
use super::threads::Threads;
use super::workers::{Serve, Speculation, WorkerPool};
use crate::base::{Reservation, Stop};
use crate::devices::Devices;
use crate::machine::{Context, Counters, Pause, Strategy};
use crate::rewrite::paths::{Path, Paths};

/// The limits are checked after at most this many steps of the cursor.
const SLICE: u64 = 4096;

/// A left side is *vacant* when its rule has been removed. After this many steps with no change of rules, vacant left
/// sides are dropped, because a worker cannot search past one.
const LONGEST_VACANCY: u64 = 20_000;

/// The part that has the cursor, and so gets the first look at the next directive.
///
/// When several parts want the cursor, the one that is listed first gets it. A holder that has no use for a directive passes
/// it down the list, so the interpreter acts on whatever is left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum CursorHolder {
    /// The next list is likely to have a known run: a worker was given it, the memo marked it, or it follows a long run.
    /// For this one directive the worker's run is taken or else the memo is asked, even if the memo has no credit.
    WorkerOrMemo,
    /// The memo has credit, and looks up every list that may run alone.
    Memo,
    /// The calls have credit, and take over the first term that they can.
    Calls,
    /// The compiler is sampling which directives are hot.
    Compiler,
    /// The interpreter must note each step, because the user is stepping or a failed comparison is being watched.
    WatchfulInterpreter,
    /// No part needs to see each directive, so the interpreter and the machine code run at full speed.
    InterpreterAlone,
}

/// One thread's interpreter, together with its fast paths.
pub struct Evaluator {
    pub interpreter: Interpreter,
    pub memo: Memo,
    /// This part offers lists to the workers, and takes their results.
    pub speculation: Speculation,
    pub calls: Calls,
    compiler: Compiler,
    /// The holder is worked out whenever it may change, so that the main loop tests only this one byte.
    holder: CursorHolder,
    /// The time on the step clock when the rules last changed.
    changed_at: u64,
    /// The room for the automaton. The room grows whenever it is full, or else a large loop would build the automaton
    /// again and again.
    cache_bytes: usize,
    /// How often a long search has stopped for a look at the limits.
    paused_searches: u64,
    strategy: Strategy,
    /// The memory that this evaluator has reported to the run's guard.
    memory: Reservation,
}

impl Evaluator {
    /// Makes the evaluator of a run's owner, with no rules and an empty term. Its workers will call `serve` for each
    /// turn at a job.
    pub fn new(context: Context, strategy: &Strategy, serve: Serve) -> Self {
        let allowance = Allowance::new(&context.guard, strategy);
        let threads = Threads::new(&context.guard, strategy);
        let speculation = Speculation::new(strategy, allowance.clone(), serve, Some(Arc::clone(&threads)));
        let interpreter = Interpreter::new(Arc::new(RuleIndex::new()), context, strategy, true);
        Self::from_parts(interpreter, speculation, Calls::new(strategy, Some(threads)), allowance, strategy)
    }

    /// Makes the evaluator of a worker, for the rules in `index`. The `context` holds the worker's own share of the
    /// memory.
    pub fn for_worker(index: Arc<RuleIndex>, context: Context, pool: &WorkerPool, serve: Serve) -> Self {
        let strategy = pool.strategy();
        let allowance = Allowance::new(&pool.context().guard, strategy);
        let speculation = Speculation::new(strategy, allowance.clone(), serve, None);
        let interpreter = Interpreter::new(index, context, strategy, false);
        Self::from_parts(interpreter, speculation, Calls::new(strategy, None), allowance, strategy)
    }

    fn from_parts(
        interpreter: Interpreter,
        speculation: Speculation,
        calls: Calls,
        allowance: Allowance,
        strategy: &Strategy,
    ) -> Self {
        Self {
            memory: Reservation::new(&interpreter.core.workspace.context.guard),
            compiler: Compiler::new(&interpreter.core, strategy),
            calls,
            memo: Memo::new(strategy, allowance),
            interpreter,
            speculation,
            holder: CursorHolder::InterpreterAlone,
            changed_at: 0,
            cache_bytes: 32 << 20,
            paused_searches: 0,
            strategy: strategy.clone(),
        }
    }

    /// Runs until the slice ends, the heap fills or no step applies.
    pub fn run_slice(&mut self, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        self.interpreter.core.clock.start_slice(self.strategy.threshold(SLICE, 7));
        if self.calls.run(&mut self.interpreter) {
            return Ok(Pause::AtStep);
        }
        self.pass_cursor();
        loop {
            let may_run_code = self.holder == CursorHolder::InterpreterAlone;
            let state = self.compiler.read(&mut self.interpreter.core, &mut self.interpreter.rules, may_run_code);
            let Some(directive) = self.find_directive(state) else {
                if self.may_search_on()? {
                    continue;
                }
                return Ok(Pause::AtStep);
            };
            let result = if self.holder == CursorHolder::InterpreterAlone {
                self.interpreter.act(directive, devices)
            } else {
                self.act_through_holder(directive, devices)
            };
            match result? {
                ActionResult::Moved | ActionResult::Rewrote(_) => {}
                ActionResult::Paused(pause) => return Ok(pause),
                result => {
                    let may_go_on = self.follow_up(result);
                    if !may_go_on {
                        return Ok(Pause::Done);
                    }
                }
            }
        }
    }

    /// Finishes the search that has come to `state`. None if the search has paused for a look at the limits.
    #[inline(always)]
    fn find_directive(&mut self, state: State) -> Option<Directive> {
        if let Some(directive) = self.interpreter.ready_directive(state) {
            return Some(directive);
        }
        let directive = self.interpreter.search_slowly(state);
        // A comparison may have failed on the way, and started a watch.
        if self.holder == CursorHolder::InterpreterAlone && !self.interpreter.can_take_shortcuts() {
            self.holder = CursorHolder::WatchfulInterpreter;
        }
        directive
    }

    /// Checks the limits in the middle of a long search. Returns false if the automaton has taken a third of the
    /// memory; the interpreter then declines the run. A new automaton would not help: the search might lose its place
    /// each time, and never take a step.
    #[cold]
    fn may_search_on(&mut self) -> Result<bool, Stop> {
        self.paused_searches += 1;
        self.account_for_memory();
        let Workspace { automaton, context, .. } = &self.interpreter.core.workspace;
        if automaton.bytes() as u64 > context.guard.limits().memory / 3 {
            self.interpreter.decline();
            return Ok(false);
        }
        context.guard.check()?;
        Ok(true)
    }

    fn account_for_memory(&mut self) {
        let Core { workspace: Workspace { heap, automaton, .. }, cursor, .. } = &self.interpreter.core;
        let caches =
            automaton.bytes() + self.interpreter.rules.bytes() + automaton.index().bytes() + self.calls.bytes();
        self.memory.set(heap.bytes() + cursor.bytes() + caches);
    }

    /// Tells the other parts of what the interpreter did. Returns false if that was the end of a worker's job.
    #[cold]
    fn follow_up(&mut self, result: ActionResult) -> bool {
        match result {
            ActionResult::ChangedRules => {
                self.changed_at = self.interpreter.core.clock.now();
                self.memo.use_table(None);
                self.calls.forget_rules(&self.interpreter.core, self.interpreter.rules_defined());
                self.speculation.restart(&self.interpreter.core);
                self.compiler.follow(&self.interpreter.core);
            }
            ActionResult::Arrived => self.holder = CursorHolder::WorkerOrMemo,
            // What remains is the end of a run alone. Only the item of a worker's job runs alone without a recording.
            _ => {
                let (length, Some(recording)) = self.interpreter.end_alone() else { return false };
                let was_long_run = self.memo.remember(&mut self.interpreter, recording, length);
                // What follows a long run is the likeliest to repeat it.
                if was_long_run {
                    self.holder = CursorHolder::WorkerOrMemo;
                }
            }
        }
        self.pass_cursor();
        true
    }

    /// Gives the cursor to the first part that wants it.
    fn pass_cursor(&mut self) {
        self.holder = if self.holder == CursorHolder::WorkerOrMemo {
            // This holder keeps the cursor until it has seen its one directive.
            CursorHolder::WorkerOrMemo
        } else if self.memo.wants_cursor() {
            CursorHolder::Memo
        } else if self.calls.wants_cursor() {
            CursorHolder::Calls
        } else if self.compiler.is_sampling() {
            CursorHolder::Compiler
        } else if !self.interpreter.can_take_shortcuts() {
            CursorHolder::WatchfulInterpreter
        } else {
            CursorHolder::InterpreterAlone
        };
    }

    /// Shows a directive to the holder of the cursor, and then to the parts below it, until one of them acts.
    #[inline(never)]
    fn act_through_holder(&mut self, directive: Directive, devices: &mut dyn Devices) -> Result<ActionResult, Stop> {
        if !matches!(directive.action, Action::Define | Action::Undefine) {
            self.memo.pay_for_directive();
        }
        let shortcut = match self.holder {
            CursorHolder::WorkerOrMemo => {
                self.holder = CursorHolder::Memo;
                self.try_known_run(directive, true).or_else(|| self.try_calls(directive))
            }
            // The memo may just have spent its last credit. It does not look up an item that runs alone at each of its steps.
            CursorHolder::Memo if self.memo.wants_cursor() && !directive.is_alone => {
                self.try_known_run(directive, false).or_else(|| self.try_calls(directive))
            }
            CursorHolder::Memo | CursorHolder::Calls => self.try_calls(directive),
            CursorHolder::Compiler | CursorHolder::WatchfulInterpreter | CursorHolder::InterpreterAlone => None,
        };
        let result = match shortcut {
            Some(result) => {
                self.compiler.interrupt_sample();
                result
            }
            None => self.interpret_and_sample(directive, devices)?,
        };
        self.pass_cursor();
        Ok(result)
    }

    /// Skips the run of the list that a directive is about, if a worker or the memo has that run, or else starts to record
    /// it. None if the cursor has not moved. The workers' promises supply the memo's key only if the list `is_expected`.
    fn try_known_run(&mut self, directive: Directive, is_expected: bool) -> Option<ActionResult> {
        let Self { interpreter, memo, speculation, .. } = self;
        if !interpreter.may_run_alone(directive) {
            return None;
        }
        let start = interpreter.core.start_of(directive);
        let item = interpreter.core.cursor.left_item(start);
        let promised_key = if is_expected { speculation.key_of(item) } else { None };
        let key = promised_key.or_else(|| memo.export_key(interpreter, item))?;
        if let Some(run) = speculation.adopt(interpreter, start) {
            let items = run.result.iter().map(|term| term.text_length().min(1 << 16) as usize / 2).sum();
            memo.store_run(key, Arc::new(run), items);
            if self.strategy.memoize {
                self.holder = CursorHolder::WorkerOrMemo;
            }
            return Some(ActionResult::Moved);
        }
        if memo.recall(interpreter, &key, start) {
            return Some(ActionResult::Moved);
        }
        // The last item of the top level has nothing after it that could repeat it.
        let is_last = interpreter.core.cursor.size() == start + 2;
        if !self.strategy.memoize || is_last || directive.is_alone {
            return None;
        }
        interpreter.core.cursor.retreat(start);
        interpreter.begin_alone(Some(key));
        Some(ActionResult::Moved)
    }

    /// Offers the calls the list that a directive is about, and lets them run it. None if the cursor has not moved.
    fn try_calls(&mut self, directive: Directive) -> Option<ActionResult> {
        // While the memo has credit it must see inside every call. Tests waive that, so that small programs reach both.
        let memo_comes_first = self.memo.wants_cursor() && !self.strategy.eager;
        if !self.calls.wants_cursor() || memo_comes_first || !self.calls.offer(&mut self.interpreter, directive) {
            return None;
        }
        let calls_keep_the_term = self.calls.run(&mut self.interpreter);
        Some(if calls_keep_the_term { ActionResult::Paused(Pause::AtStep) } else { ActionResult::Moved })
    }

    /// Has the interpreter act with its watches kept up to date, and shows the compiler what happened if it is sampling.
    fn interpret_and_sample(&mut self, directive: Directive, devices: &mut dyn Devices) -> Result<ActionResult, Stop> {
        let depth = self.interpreter.core.cursor.depth();
        self.compiler.sample_search(&mut self.interpreter.core.cursor);
        self.interpreter.act_closely(directive, devices, |cursor| self.compiler.sample_action(directive, depth, cursor))
    }

    /// Brings the cursor's term up to date, if a slice has ended in the middle of a call.
    pub fn finish_calls(&mut self) {
        self.calls.hand_back(&mut self.interpreter);
    }

    /// Does what is due between two slices: bounds the caches, collects garbage, tends the fast paths and checks the limits.
    pub fn upkeep(&mut self) -> Result<(), Stop> {
        let index_bytes = self.interpreter.core.workspace.automaton.index().bytes();
        let must_renumber = self.must_renumber_classes();
        self.bound_automaton(index_bytes, must_renumber);
        if must_renumber || self.interpreter.core.workspace.heap.is_full() {
            self.collect_garbage(must_renumber);
        }
        self.tend_fast_paths();
        self.check_limits(index_bytes)
    }

    /// An item caches its *class*, which is what the automaton knows of it, in 30 bits. True if those numbers are running
    /// out, so that they must start again and every item must forget its class.
    fn must_renumber_classes(&self) -> bool {
        let next_class = self.interpreter.core.workspace.automaton.next_class();
        next_class.0 > self.strategy.threshold(1 << 28, 64) && !self.calls.is_running()
    }

    /// Starts an empty automaton if the present one has outgrown its room, has kept vacant left sides or tables for too
    /// long, or must renumber its classes. `index_bytes` is the size of the rules' index, with which the room grows.
    fn bound_automaton(&mut self, index_bytes: usize, must_renumber: bool) {
        let Self { interpreter, speculation, calls, compiler, strategy, .. } = self;
        let Workspace { automaton, context, .. } = &interpreter.core.workspace;
        let cache_limit = (context.guard.limits().memory as usize / 8).min(self.cache_bytes) + 2 * index_bytes;
        let is_bloated = automaton.bytes() + interpreter.rules.bytes() > strategy.threshold(cache_limit, 48 << 10);
        let rules_have_settled = interpreter.core.clock.now() - self.changed_at > LONGEST_VACANCY;
        let has_old_vacancies = rules_have_settled && automaton.index().has_vacancies();
        let has_old_tables = interpreter.have_tables_settled(interpreter.core.clock.now() - self.changed_at);
        // A new automaton moves the cursor, which must stay before a term that is with the calls.
        if (must_renumber || is_bloated || has_old_vacancies || has_old_tables) && !calls.is_running() {
            if is_bloated {
                self.cache_bytes = self.cache_bytes.saturating_mul(4);
            }
            if has_old_tables {
                interpreter.dissolve_tables();
            }
            if must_renumber {
                interpreter.replace_automaton(Class::UNKNOWN);
            } else {
                interpreter.renew_automaton();
            }
            // Dropping the promises calls the workers' jobs off.
            speculation.take_promises();
            compiler.follow(&interpreter.core);
        }
        interpreter.core.workspace.automaton.set_room(strategy.threshold(2 * cache_limit, 32 << 10));
    }

    /// Collects the heap, and tells the parts that refer to items where those have moved.
    fn collect_garbage(&mut self, forget_classes: bool) {
        self.interpreter.collect(forget_classes, |collection| {
            self.compiler.keep_constants(collection);
            self.speculation.after_collection(collection);
        });
    }

    /// Lets each fast path decide whether it sets in: by compiling, by offering jobs, or by asking for the cursor.
    fn tend_fast_paths(&mut self) {
        let Self { interpreter, memo, speculation, calls, compiler, .. } = self;
        compiler.compile_if_hot(&mut interpreter.core, &mut interpreter.rules);
        calls.tend(&interpreter.core);
        speculation.tend(interpreter, memo, calls);
        memo.tend(&mut interpreter.core, calls.wants_cursor() || calls.is_running());
    }

    /// Fails if the run is over a limit, or if the term is growing too large for the heap's 32-bit offsets.
    fn check_limits(&mut self, index_bytes: usize) -> Result<(), Stop> {
        self.account_for_memory();
        let Core { workspace, cursor, .. } = &self.interpreter.core;
        check_addressable(workspace.heap.size() + cursor.size() + index_bytes / 16, &workspace.context.guard)?;
        workspace.context.poll()
    }

    /// Returns the path by which most steps of each rule were taken. It is empty unless a profile is kept.
    pub fn paths(&mut self) -> Paths {
        let tally = self.interpreter.rules.tally().cloned().unwrap_or_default();
        let path = |rule, fired: UBig| {
            let by_calls = UBig::from(self.calls.steps_of(rule));
            let skipped = self.interpreter.skipped_steps().get(&rule).cloned().unwrap_or_default();
            if fired - &by_calls - &skipped > &by_calls + &skipped {
                Path::Cursor(self.calls.cause_for_cursor(rule))
            } else if skipped > by_calls {
                Path::Reused
            } else {
                Path::Calls
            }
        };
        tally.into_iter().filter(|(_, fired)| !fired.is_zero()).map(|(rule, fired)| (rule, path(rule, fired))).collect()
    }

    /// The counters of all the parts. Steps that a worker performed for this evaluator count as performed, not as skipped.
    pub fn counters(&self) -> Counters {
        let clock = &self.interpreter.core.clock;
        let adopted = self.speculation.adopted_steps();
        let steps =
            [("steps_performed", (clock.performed() + adopted).into()), ("steps_skipped", clock.skipped() - adopted)];
        let parts = [
            &self.memo.counters()[..],
            &self.speculation.counters(),
            &self.calls.counters(),
            &self.interpreter.rules.counters(),
            &self.compiler.counters(self.calls.compiled_steps()),
            &self.interpreter.counters(),
            &[("paused_searches", self.paused_searches)],
        ];
        steps.into_iter().chain(parts.concat().into_iter().map(|(name, count)| (name, count.into()))).collect()
    }
}
