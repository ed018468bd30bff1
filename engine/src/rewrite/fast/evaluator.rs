//! The parts put together: the loop that takes a slice of steps, and the upkeep between two slices.

use std::sync::Arc;

use super::allowance::Allowance;
use super::calls::Calls;
use super::core::{Core, Workspace, check_addressable};
use super::interpreter::{ActionResult, Interpreter};
use super::item::Class;
use super::memo::Memo;
use super::native::Compiler;
use super::rules::{Action, Directive, RuleIndex};
use super::workers::{Serve, Speculation, WorkerPool};
use crate::base::{Reservation, Stop};
use crate::devices::Devices;
use crate::machine::{Context, Counters, Pause, Strategy};

/// Steps between two looks at the limits.
const SLICE: u64 = 4096;

/// A left side that stays vacant for this many steps is dropped, before it gets in the way of the workers.
const LONGEST_VACANCY: u64 = 20_000;

/// One thread's machine.
pub struct Evaluator {
    pub interpreter: Interpreter,
    pub memo: Memo,
    pub speculation: Speculation,
    calls: Calls,
    compiler: Compiler,
    /// Whether to try for a shortcut at the next directive, with or without credit.
    is_expecting: bool,
    /// The clock when the rules last changed.
    changed_at: u64,
    /// The room for the automaton. It grows whenever that is full, or a large loop would build it again and again.
    cache_bytes: usize,
    /// How often a long search has stopped for a look at the limits.
    paused_searches: u64,
    strategy: Strategy,
    memory: Reservation,
}

impl Evaluator {
    /// The machine of a run's owner, with no rules and an empty term.
    pub fn new(context: Context, strategy: &Strategy, serve: Serve) -> Self {
        let allowance = Allowance::new(&context.guard, strategy);
        let speculation = Speculation::new(strategy, allowance.clone(), serve, false);
        Self::of(
            Interpreter::new(Arc::new(RuleIndex::new()), context, strategy, true),
            speculation,
            allowance,
            strategy,
        )
    }

    /// A worker's machine. Its `context` has its own share of the memory.
    pub fn for_worker(index: Arc<RuleIndex>, context: Context, pool: &WorkerPool, serve: Serve) -> Self {
        let strategy = pool.strategy();
        let allowance = Allowance::new(&pool.context().guard, strategy);
        let speculation = Speculation::new(strategy, allowance.clone(), serve, true);
        Self::of(Interpreter::new(index, context, strategy, false), speculation, allowance, strategy)
    }

    fn of(interpreter: Interpreter, speculation: Speculation, allowance: Allowance, strategy: &Strategy) -> Self {
        Self {
            memory: Reservation::new(&interpreter.core.workspace.context.guard),
            compiler: Compiler::new(&interpreter.core, strategy),
            calls: Calls::new(strategy),
            memo: Memo::new(strategy, allowance),
            interpreter,
            speculation,
            is_expecting: false,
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
        self.update_attention();
        loop {
            let interpreter = &mut self.interpreter;
            let may_compile = !interpreter.is_attentive();
            let state = self.compiler.read(&mut interpreter.core, &mut interpreter.rules, may_compile);
            let Some(directive) = interpreter.directive(state) else {
                if self.may_search_on()? {
                    continue;
                }
                return Ok(Pause::AtStep);
            };
            let result = if interpreter.is_attentive() {
                self.attend(directive, devices)
            } else {
                interpreter.act(directive, devices)
            };
            match result? {
                ActionResult::Moved | ActionResult::Rewrote(_) => {}
                ActionResult::Paused(pause) => return Ok(pause),
                result if self.follow_up(result) => {}
                _ => return Ok(Pause::Done),
            }
        }
    }

    /// Looks at the limits in the middle of a long search. If the automaton has taken a third of the memory, the interpreter
    /// declines the run. A new automaton would not help: the search might lose its place each time, and never take a step.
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
                self.calls.forget_rules(&self.interpreter.core);
                self.speculation.restart(&self.interpreter.core);
                self.compiler.follow(&self.interpreter.core);
            }
            ActionResult::Arrived => self.is_expecting = true,
            _ => {
                let (length, Some(recording)) = self.interpreter.end_alone() else { return false };
                // What follows a long run is the likeliest to repeat it.
                self.is_expecting |= self.memo.remember(&mut self.interpreter, recording, length);
            }
        }
        self.update_attention();
        true
    }

    /// Acts on a directive while some part must see each one.
    #[inline(never)]
    fn attend(&mut self, directive: Directive, devices: &mut dyn Devices) -> Result<ActionResult, Stop> {
        if !matches!(directive.action, Action::Define | Action::Undefine) {
            self.memo.pay_for_directive();
        }
        let result = if self.take_shortcut(directive) {
            self.compiler.interrupt_sample();
            ActionResult::Moved
        } else if self.is_looking_for_calls() && self.calls.offer(&mut self.interpreter, directive) {
            self.compiler.interrupt_sample();
            if self.calls.run(&mut self.interpreter) {
                ActionResult::Paused(Pause::AtStep)
            } else {
                ActionResult::Moved
            }
        } else {
            let depth = self.interpreter.core.cursor.depth();
            self.compiler.sample_search(&mut self.interpreter.core.cursor);
            self.interpreter
                .act_closely(directive, devices, |cursor| self.compiler.sample_action(directive, depth, cursor))?
        };
        self.update_attention();
        Ok(result)
    }

    /// While the memo looks, it must see inside every call.
    fn is_looking_for_calls(&self) -> bool {
        self.calls.is_looking() && (!self.memo.is_looking() || self.strategy.eager)
    }

    /// Brings the cursor's term up to date, if a slice has ended in the middle of a call.
    pub fn finish_calls(&mut self) {
        self.calls.hand_back(&mut self.interpreter);
    }

    fn update_attention(&mut self) {
        self.interpreter.update_attention(
            self.is_expecting || self.memo.is_looking() || self.calls.is_looking() || self.compiler.is_sampling(),
        );
    }

    /// Skips, or starts to record, the run of the list that a directive is about, if that may run alone.
    fn take_shortcut(&mut self, directive: Directive) -> bool {
        let Self { interpreter, memo, speculation, .. } = self;
        let is_expected = std::mem::take(&mut self.is_expecting);
        // An item that runs alone already is not looked up at each of its steps.
        if !(memo.is_looking() && !directive.is_alone || is_expected) || !interpreter.may_run_alone(directive) {
            return false;
        }
        let start = interpreter.core.start_of(directive);
        let item = interpreter.core.cursor.left_item(start);
        let promised = is_expected.then(|| speculation.key_of(item)).flatten();
        let Some(key) = promised.or_else(|| memo.export_key(interpreter, item)) else { return false };
        if let Some(run) = speculation.adopt(interpreter, start) {
            let items = run.result.iter().map(|term| term.text_length().min(1 << 16) as usize / 2).sum();
            memo.store_run(key, Arc::new(run), items);
            self.is_expecting = self.strategy.memoize;
            return true;
        } else if memo.recall(interpreter, &key, start) {
            return true;
        }
        // The last item of the top level has nothing after it that could repeat it.
        let is_last = interpreter.core.cursor.size() == start + 2;
        let records = self.strategy.memoize && !is_last && !directive.is_alone;
        if records {
            interpreter.core.cursor.retreat(start);
            interpreter.begin_alone(Some(key));
        }
        records
    }

    /// What happens between two slices: collection, limits, and keeping the caches within bounds.
    pub fn upkeep(&mut self) -> Result<(), Stop> {
        let Self { interpreter, memo, speculation, calls, compiler, strategy, .. } = self;
        let Workspace { automaton, context, .. } = &interpreter.core.workspace;
        let index_bytes = automaton.index().bytes();
        // Classes have 30 bits. Starting them again means forgetting those in every item.
        let renumber = automaton.next_class().0 > strategy.threshold(1 << 28, 64) && !calls.is_running();
        let cache_limit = (context.guard.limits().memory as usize / 8).min(self.cache_bytes) + 2 * index_bytes;
        let is_bloated = automaton.bytes() + interpreter.rules.bytes() > strategy.threshold(cache_limit, 48 << 10);
        if is_bloated && !calls.is_running() {
            self.cache_bytes = self.cache_bytes.saturating_mul(4);
        }
        // A new automaton moves the cursor, which must stay before a term that is with the calls.
        let is_settled = interpreter.core.clock.now() - self.changed_at > LONGEST_VACANCY;
        if renumber || (is_bloated || is_settled && automaton.index().has_vacancies()) && !calls.is_running() {
            if renumber {
                interpreter.replace_automaton(Class::UNKNOWN)
            } else {
                interpreter.renew_automaton()
            }
            speculation.take_promises();
            compiler.follow(&interpreter.core);
        }
        interpreter.core.workspace.automaton.set_room(strategy.threshold(2 * cache_limit, 32 << 10));
        if renumber || interpreter.core.workspace.heap.is_full() {
            interpreter.collect(renumber, |collection| {
                compiler.keep_constants(collection);
                speculation.after_collection(collection);
            });
        }
        compiler.compile_if_hot(&mut interpreter.core, &mut interpreter.rules);
        speculation.tend(interpreter, memo);
        calls.tend(&interpreter.core);
        memo.tend(&mut interpreter.core, calls.is_looking() || calls.is_running());
        self.account_for_memory();
        let Core { workspace, cursor, .. } = &self.interpreter.core;
        check_addressable(workspace.heap.size() + cursor.size() + index_bytes / 16, &workspace.context.guard)?;
        workspace.context.poll()
    }

    pub fn counters(&self) -> Counters {
        let (clock, adopted) = (&self.interpreter.core.clock, self.speculation.adopted_steps());
        let steps =
            [("steps_performed", (clock.performed() + adopted).into()), ("steps_skipped", clock.skipped() - adopted)];
        let parts = [
            &self.memo.counters()[..],
            &self.speculation.counters(),
            &self.calls.counters(),
            &self.interpreter.rules.counters(),
            &self.compiler.counters(),
            &self.interpreter.counters(),
            &[("paused_searches", self.paused_searches)],
        ];
        steps.into_iter().chain(parts.concat().into_iter().map(|(name, count)| (name, count.into()))).collect()
    }
}
