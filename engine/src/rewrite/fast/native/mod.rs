//! Machine code for a Modal program that has run long under one set of rules.
//!
//! The interpreter finds a match by feeding the items at the *cursor* to an automaton, each by its *class* (all that
//! matching can tell about the item). The search ends in a *directive*: fire a rule, enter a list or close one. The
//! evaluator of each thread has a [`Compiler`], which samples which states and directives are hot.
//!
//! The hot part of the automaton becomes one function: a block for each state, and one for each directive, with the
//! right sides of its rules inlined. Table look-ups turn into branches that the processor predicts. The function takes
//! the place of [`Cursor::read`]: it works on the same stacks and heap, takes whole steps, and returns at the first
//! thing that it was not compiled for, before changing anything for it. The interpreter does that one thing and calls
//! the function again.
//!
//! Take `<> (?l A 1) (C ?l 1)`, with the cursor before `0 A 1`. The code for that reads:
//!
//! ```text
//! nothing open:  shift an item;  if its class is that of `0`, go to "one item"
//! one item:      shift an item;  if its class is that of `A`, go to "then A"
//! then A:        shift an item;  if its class is that of `1`, go to "the rule"
//! the rule:      if the slice has ended, return;  take three items off the left stack, and write `C ?l 1`;
//!                `C` is a constant, so go straight to the state after it
//! ```
//!
//! Running the code is `unsafe`. The ablation in papers/evaluation.md measures what it gains.

mod code;
mod emitter;
mod registers;
mod rule;
mod samples;
mod schedule;
mod search;

use self::code::CompiledSearch;
use self::samples::Samples;
use self::schedule::{Due, SamplingSchedule};
use super::core::{Collection, Core, Cursor};
use super::interpreter::LoadedRules;
use super::rules::{Directive, State};
use super::stamp::Stamp;
use crate::machine::Strategy;

/// Beyond this many hot states and directives, compiling would be a noticeable pause.
const MOST_SITES: usize = 4000;
/// This lower bound lets the compiler see that it cannot pay before it has emitted anything.
const LEAST_INSTRUCTIONS_PER_SITE: usize = 20;
/// Compiling is due after this many interpreted directives, and [`DIRECTIVES_PER_BLOCK`] for each state and directive, if the
/// schedule can pay for it. A program that has run so long mostly runs much longer.
const DIRECTIVES_PER_COMPILATION: usize = 15_000;
const DIRECTIVES_PER_BLOCK: usize = 400;

/// How much there is to compile. Compiling again is pointless while this stays the same.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Extent {
    sampled_sites: usize,
    transitions: usize,
}

/// The machine code of one thread, and when to make it.
pub struct Compiler {
    code: Option<CompiledSearch>,
    /// The automaton that the code, the schedule and the samples are about.
    automaton: Stamp,
    schedule: SamplingSchedule,
    samples: Samples,
    /// How much there was to compile the last time.
    extent: Extent,
    strategy: Strategy,
    /// The steps that machine code has taken.
    steps: u64,
    compilations: u64,
}

impl Compiler {
    pub fn new(core: &Core, strategy: &Strategy) -> Self {
        Self {
            code: None,
            automaton: core.workspace.automaton.stamp(),
            schedule: SamplingSchedule::new(),
            samples: Samples::default(),
            extent: Extent::default(),
            strategy: strategy.clone(),
            steps: 0,
            compilations: 0,
        }
    }

    /// Reads on to the next thing that the interpreter must do, and returns the automaton's state there. If `may_run`
    /// is true and there is machine code, the code takes steps on the way.
    #[inline(always)]
    pub fn read(&mut self, core: &mut Core, rules: &mut LoadedRules, may_run: bool) -> State {
        self.schedule.count_directive();
        let before = core.clock.now();
        if let Some(code) = self.code.as_ref().filter(|_| may_run)
            && let Some(state) = code.run(core, rules.fired())
        {
            self.steps += core.clock.now() - before;
            return state;
        }
        core.cursor.read(&core.workspace.automaton)
    }

    /// Starts afresh if the automaton has been replaced.
    pub fn follow(&mut self, core: &Core) {
        let automaton = core.workspace.automaton.stamp();
        if self.automaton != automaton {
            self.automaton = automaton;
            self.code = None;
            self.samples = Samples::default();
            self.extent = Extent::default();
            self.schedule.restart();
        }
    }

    /// Keeps the items that the machine code writes alive through a garbage collection.
    pub fn keep_constants(&mut self, collection: &mut Collection) {
        if let Some(code) = &mut self.code {
            code.keep_constants(collection);
        }
    }

    /// True if the compiler wants to see each directive, through [`Self::sample_search`] and [`Self::sample_action`].
    pub fn is_sampling(&self) -> bool {
        self.schedule.is_sampling()
    }

    /// Notes that another fast path has moved the cursor, so that the move is not taken for a search.
    pub fn interrupt_sample(&mut self) {
        self.samples.interrupt();
    }

    /// Samples the search that has just ended in a directive.
    pub fn sample_search(&mut self, cursor: &mut Cursor) {
        if self.is_sampling() {
            self.samples.searched(cursor);
        }
    }

    /// Samples what acting on a directive did. `depth` is the cursor's depth before the action.
    pub fn sample_action(&mut self, directive: Directive, depth: usize, cursor: &mut Cursor) {
        if self.is_sampling() {
            self.samples.acted(directive, depth, cursor);
        }
    }

    /// Runs between slices. Compiles if that is due, and if the program has moved on to new states since the last time.
    pub fn compile_if_hot(&mut self, core: &mut Core, rules: &mut LoadedRules) {
        if !self.strategy.compile {
            return;
        }
        let Core { cursor, workspace, .. } = core;
        let blocks = DIRECTIVES_PER_BLOCK * workspace.automaton.size();
        let cost = (DIRECTIVES_PER_COMPILATION + blocks + workspace.heap.size() + cursor.size()) as u64;
        let (wait, sample) = self.strategy.threshold((cost, cost / 16), (12, 20));
        match self.schedule.advance(wait, sample) {
            None => return,
            Some(Due::Sampling) => return self.samples.interrupt(),
            Some(Due::Compiling) => {}
        }
        let sampled_sites = self.samples.sites();
        let extent = Extent { sampled_sites, transitions: workspace.automaton.transitions() };
        let is_too_early =
            !self.strategy.eager && !self.schedule.can_pay_for(LEAST_INSTRUCTIONS_PER_SITE * sampled_sites);
        if self.extent == extent || sampled_sites > MOST_SITES || is_too_early {
            return;
        }
        // Machine code returns at every item whose class was worked out under earlier rules, so all are renewed now.
        workspace.refresh_all();
        cursor.map_items(|item| workspace.refresh(item));
        let mut is_paid = true;
        let is_worth = |instructions| {
            is_paid = self.strategy.eager || self.schedule.pay(instructions);
            is_paid
        };
        if let Some(code) = CompiledSearch::compile(workspace, rules, &self.samples, self.strategy.profile, is_worth) {
            self.code = Some(code);
            self.compilations += 1;
        }
        if is_paid {
            self.extent = extent;
        }
    }

    /// `compiled_call_steps` were taken by the machine code of the calls, and count as compiled steps too.
    pub fn counters(&self, compiled_call_steps: u64) -> [(&'static str, u64); 2] {
        [("compiled_steps", self.steps + compiled_call_steps), ("compilations", self.compilations)]
    }
}
