//! Compiles Modal's rules into calls: a list is evaluated by code, instead of being built, entered and dropped as a term.
//!
//! Ordinarily Modal's fast engine rewrites at a *cursor* that moves through the term. Its evaluator offers [`Calls`] the
//! lists that the cursor comes to. The calls take over the largest list around the cursor that suits them, which is
//! mostly the whole term, and evaluate it in the very same steps, only faster. At a step limit, or at a step that they
//! decline, they put together the term that the cursor would have had, and the cursor goes on from there.
//!
//! | Part | Job |
//! |---|---|
//! | [`value`], [`heap`], [`signature`] | Hold terms compactly, with the words that rules look for built into the values |
//! | [`anchors`], [`shapes`], [`rule_book`], [`surroundings`] | Say which rules could match where |
//! | [`symbolic`], [`program`], [`tracer`] | Make the code, by rewriting terms with variables in them |
//! | [`state`], [`interpreter`], [`native`], [`machine`] | Run the code |
//! | [`siblings`], [`pace`], [`spinning`], [`evaluation`] | Share the work with other threads |
//! | [`transfer`] | Copies a term from the cursor, and back |
//! | [`journal`] | Tells a profile what the calls did, and what stopped them |
//!
//! This file decides when to hand the calls a term. They have a heap of their own, so a term is copied on its way in and
//! out. They pay for that, and for making code, with credit from a [`Ledger`], in units of about one step of the cursor.
//! They earn what they save, and stand aside when they have nothing left.

mod anchors;
mod evaluation;
mod heap;
mod interpreter;
mod journal;
mod machine;
#[cfg_attr(not(feature = "jit"), path = "no_native.rs")]
mod native;
mod pace;
mod program;
mod rule_book;
mod shapes;
mod siblings;
mod signature;
mod spinning;
mod state;
mod surroundings;
mod symbolic;
mod tracer;
mod transfer;
mod value;

use std::sync::Arc;

use self::evaluation::{Evaluation, Runner};
use self::journal::Journal;
use self::machine::SliceLimits;
use self::program::{Exit, SegmentEnd};
use self::state::CallCounts;
use self::transfer::{Intake, Refusal, give_back};
use super::core::Core;
use super::interpreter::Interpreter;
use super::item::Item;
use super::ledger::{Ledger, LedgerTerms};
use super::rules::{Action, Directive};
use super::threads::Threads;
use crate::machine::Strategy;
use crate::rewrite::paths::{Cause, Obstacle};

pub use self::machine::CallMachine;

const MOST_CREDIT: i64 = 1 << 25;
const LEDGER_TERMS: LedgerTerms = LedgerTerms { first_credit: 100_000, most_credit: MOST_CREDIT, eager_income: BURST };
/// After standing aside, the calls ask for the cursor again at this much credit, or at more after a term that was too
/// large.
const BURST: i64 = 4_000;
/// This much of the work of tracing is not charged, because the first paths must be made before anything is earned.
const FREE_TRACING: u64 = 400_000;

/// Each directive that the calls are offered costs this much credit.
const DIRECTIVE_COST: i64 = 3;
/// Each attempt to take a term over costs this much credit, besides the cost of its items.
const ENTRY_COST: i64 = 40;
/// Each item that is copied in costs this much credit, and each list that is copied out costs twice as much.
const ITEM_COST: i64 = 2;
/// The limits are checked after about this much fuel, of which a step takes one unit or a little more.
const FUEL_PER_CHECK: u64 = 1 << 18;
/// The first time, a term is handed back after this many steps, so that the memo gets to see inside it.
const FIRST_TURN: u64 = 1 << 20;
/// After a term has been handed back for that reason, the cursor keeps it for this many steps.
const CURSOR_TURN: u64 = 8192;
/// An instruction can fail some steps into a block. The cursor then keeps the term until it has surely passed that step.
const STEPS_PAST_FAILURE: u64 = 96;
/// About how many bytes a cell takes once it is back with the cursor, and on its way there.
const BYTES_PER_CELL: u64 = 128;

/// The part of the cursor's term that the calls are evaluating. Until it is handed back, the cursor stands before that
/// part as it was when it was taken.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    TopLevel,
    /// The largest list around the cursor that the calls could take.
    OutermostList,
    /// The list that the cursor had come to, because the larger ones have not paid lately.
    InnerList,
}

struct TakenTerm {
    evaluation: Evaluation,
    scope: Scope,
    /// The credit that it cost to copy the term in.
    cost: i64,
}

enum CallsPhase {
    /// The rules have not been analysed since they changed, at this time on the step clock.
    Waiting(u64),
    /// The calls stand aside, because they lack credit or cannot run these rules.
    Resting,
    /// The calls want to see each directive, to find a term that they can take over.
    Looking,
    Running(Box<TakenTerm>),
}

/// One thread's use of the calls, and when to hand them a term.
pub struct Calls {
    /// None while the rules are not analysed, if they cannot run as calls, or if calls are switched off.
    machine: Option<Arc<CallMachine>>,
    /// The run's threads. Only the run's owner has them here, and only it makes machines. A worker is lent the owner's.
    threads: Option<Arc<Threads>>,
    phase: CallsPhase,
    /// How often the rules have been analysed.
    analyses: u32,
    /// True once a term has had a lambda. Code that allows for lambdas is a little slower.
    expects_lambdas: bool,
    ledger: Ledger,
    /// The calls stop resting at this much credit.
    wanted_credit: i64,
    /// While the calls are saving up for a term that was too large, the time on the step clock when they last did so.
    saving_since: Option<u64>,
    /// While they are, this many steps bring one credit. A large term is likely to bring much work, so it starts low, and
    /// grows each time that such a term has not paid.
    steps_per_saving: u64,
    /// No term is taken before this time on the step clock, so that the cursor gets on with a term that was handed back.
    not_before: u64,
    /// From this time on the step clock, the cursor climbs out to the largest list that the calls could take.
    next_climb: u64,
    /// The steps between two climbs. They double while climbing does not pay.
    climb_rest: u64,
    /// True from a climb until the next attempt to take a term.
    has_climbed: bool,
    /// True while the calls are gaining on the top level.
    has_whole_term: bool,
    /// The credit that small terms have lost since the cursor last climbed out of the runs that the memo is recording.
    loss: i64,
    /// The cursor climbs out of those runs again when `loss` exceeds this.
    tolerated_loss: i64,
    /// A term is handed back after this many steps. The turn grows each time.
    turn: u64,
    /// What the terms that have been handed back came to.
    counts: CallCounts,
    journal: Journal,
    intake: Intake,
    strategy: Strategy,
}

impl Calls {
    /// Makes the calls of the run's owner if it is given the `threads`, and else those of a worker.
    pub fn new(strategy: &Strategy, threads: Option<Arc<Threads>>) -> Self {
        Self {
            machine: None,
            phase: if threads.is_some() { CallsPhase::Waiting(0) } else { CallsPhase::Resting },
            threads,
            analyses: 0,
            expects_lambdas: false,
            ledger: Ledger::new(LEDGER_TERMS, strategy),
            wanted_credit: BURST,
            saving_since: None,
            steps_per_saving: 1,
            not_before: 0,
            next_climb: 0,
            climb_rest: 0,
            has_climbed: false,
            has_whole_term: false,
            loss: 0,
            tolerated_loss: 0,
            turn: if strategy.memoize { strategy.threshold(FIRST_TURN, 30) } else { u64::MAX },
            counts: CallCounts::default(),
            journal: Journal::default(),
            intake: Intake::default(),
            strategy: strategy.clone(),
        }
    }

    /// True if the calls want to be offered each directive.
    pub fn wants_cursor(&self) -> bool {
        matches!(self.phase, CallsPhase::Looking)
    }

    /// True if the calls have a term that they have not handed back, so that the cursor's copy is out of date.
    pub fn is_running(&self) -> bool {
        matches!(self.phase, CallsPhase::Running(_))
    }

    /// True if the calls have the whole term or are about to take it again. They then share its work out themselves.
    pub fn has_whole_term(&self) -> bool {
        self.has_whole_term && (self.is_running() || self.wants_cursor())
    }

    /// The machine for the present rules, for a worker to share.
    pub fn machine(&self) -> Option<&Arc<CallMachine>> {
        self.machine.as_ref()
    }

    /// Lends a worker the machine of the run's owner, or takes it away again. The calls must have no term.
    pub fn use_machine(&mut self, machine: Option<Arc<CallMachine>>) {
        self.machine = machine;
        self.intake.forget_words();
        self.phase = CallsPhase::Resting;
    }

    /// The memory of the present term, and for the run's owner that of the machine too.
    pub fn bytes(&self) -> usize {
        let owned = self.machine.as_ref().filter(|_| self.threads.is_some());
        let term = if let CallsPhase::Running(taken) = &self.phase { taken.evaluation.state.bytes() } else { 0 };
        term + owned.map_or(0, |machine| machine.book.bytes + machine.grown_bytes())
    }

    /// Drops all that was worked out from the rules, because they have changed. `rules_defined` counts all there have been.
    pub fn forget_rules(&mut self, core: &Core, rules_defined: u64) {
        // A program's first steps mostly all define rules, and those cost the calls nothing.
        if core.clock.now() > 2 * rules_defined {
            self.journal.note_stop(Obstacle::RuleChange.into());
        }
        self.start_over(core);
    }

    /// Drops the machine, and has the rules analysed again after a while.
    fn start_over(&mut self, core: &Core) {
        self.machine = None;
        self.intake.forget_words();
        self.phase = CallsPhase::Waiting(core.clock.now());
    }

    /// Runs between slices. Analyses the rules once they have stayed the same for long enough, and asks for the cursor
    /// when there is credit.
    pub fn tend(&mut self, core: &Core) {
        let now = core.clock.now();
        let workspace = &core.workspace;
        let index_bytes = workspace.automaton.index().bytes() as u64;
        let guard = &workspace.context.guard;
        self.ledger.collect_income(now);
        if let Some(since) = self.saving_since {
            self.ledger.earn(((now - since) / self.steps_per_saving) as i64);
            self.saving_since = (self.ledger.credit() < self.wanted_credit).then_some(now);
        }
        // Rules that keep changing have to stay longer each time.
        let patience = self.strategy.threshold((1024 + index_bytes / 512) << self.analyses.min(10), 0);
        let is_bloated = |machine: &Arc<CallMachine>| machine.grown_bytes() as u64 > guard.limits().memory / 16;
        match (&self.phase, &self.threads) {
            (CallsPhase::Waiting(since), Some(threads)) if now - since >= patience => {
                if self.strategy.calls && 4 * index_bytes <= guard.free_memory() {
                    let machine = CallMachine::new(workspace, self.expects_lambdas, threads, &self.strategy);
                    self.journal.note_analysis(machine.as_ref().err().copied());
                    self.machine = machine.ok().map(Arc::new);
                }
                self.phase = CallsPhase::Resting;
                self.analyses += 1;
                self.tend(core);
            }
            (CallsPhase::Resting | CallsPhase::Looking, Some(_)) if self.machine.as_ref().is_some_and(is_bloated) => {
                self.start_over(core);
            }
            (CallsPhase::Resting, _) if self.machine.is_some() && self.ledger.credit() >= self.wanted_credit => {
                self.phase = CallsPhase::Looking
            }
            _ => {}
        }
    }

    /// Books a gain, or a loss if it is negative. The calls stop looking when their credit is spent.
    fn book(&mut self, gain: i64) {
        self.ledger.earn(gain);
        if self.ledger.is_exhausted() && self.wants_cursor() {
            self.journal.note_stop(Obstacle::Unprofitable.into());
            self.phase = CallsPhase::Resting;
        }
    }

    /// Takes over the term that a directive is in or about, if that is possible. Returns whether the cursor has moved:
    /// either to just before that term, or out to a larger list that will be offered next.
    pub fn offer(&mut self, interpreter: &mut Interpreter, directive: Directive) -> bool {
        self.book(-DIRECTIVE_COST);
        let (Some(machine), CallsPhase::Looking) = (&self.machine, &self.phase) else { return false };
        let clock = &interpreter.core.clock;
        let is_work = matches!(directive.action, Action::Rule { .. } | Action::Enter(_) | Action::Lambda);
        if !is_work || clock.now() < self.not_before || clock.is_paused() || !interpreter.can_take_shortcuts() {
            return false;
        }
        // Terms that are too small for their data are mostly the steps of one recursion that the cursor is deep inside.
        let ends_recordings = self.loss > self.tolerated_loss;
        if !self.has_climbed && (clock.now() >= self.next_climb || ends_recordings) {
            let climb = interpreter.climb(machine.book.widest_sequence, ends_recordings);
            if ends_recordings {
                self.loss = 0;
                self.tolerated_loss = 2 * self.tolerated_loss + self.strategy.threshold(BURST, 0);
            }
            self.ledger.spend(2 * DIRECTIVE_COST * climb.closed as i64);
            if climb.reached_top_level {
                let Core { cursor, workspace, .. } = &mut interpreter.core;
                let top_level = workspace.list(Vec::from_iter(cursor.all()).into_iter());
                self.take(top_level, Scope::TopLevel, &interpreter.core);
                return true;
            }
            if climb.closed == 0 && climb.met_wide_list && !interpreter.may_run_alone(directive) {
                self.journal.note_stop(Obstacle::LongSequence.into());
            }
            self.has_climbed = true;
            if climb.closed > 0 {
                return true;
            }
        }
        let scope = if std::mem::take(&mut self.has_climbed) { Scope::OutermostList } else { Scope::InnerList };
        let start = interpreter.core.start_of(directive);
        if !interpreter.may_run_alone(directive) {
            if scope == Scope::OutermostList {
                self.put_off_climbing(ENTRY_COST, &interpreter.core);
            }
            return false;
        }
        let is_taken = self.take(interpreter.core.cursor.left_item(start), scope, &interpreter.core);
        if is_taken {
            interpreter.core.cursor.retreat(start);
        }
        is_taken
    }

    /// Copies a list to the calls' heap, to be evaluated by [`Self::run`]. Returns false if it is refused.
    fn take(&mut self, list: Item, scope: Scope, core: &Core) -> bool {
        let Some(machine) = &self.machine else { return false };
        let allowed = ((self.ledger.credit().max(0) / ITEM_COST) as usize).min(most_cells(core));
        let mut budget = allowed;
        let mut state = machine.new_state();
        let taken = self.intake.take_in(list, &core.workspace, &machine.book, &mut state.heap, &mut budget);
        let cost = ENTRY_COST + ITEM_COST * (allowed - budget) as i64;
        let refusal = match taken {
            Ok(value) => {
                let is_top_level = scope == Scope::TopLevel;
                let block =
                    if is_top_level { machine.top_level_block } else { machine.block_for_inner_list(value, &state) };
                state.begin(block, &[value]);
                self.has_whole_term = is_top_level;
                self.phase = CallsPhase::Running(Box::new(TakenTerm {
                    evaluation: Evaluation::new(state, machine),
                    scope,
                    cost,
                }));
                return true;
            }
            Err(refusal) => refusal,
        };
        machine.recycle(state);
        if refusal == Refusal::Lambda && self.threads.is_some() {
            self.expects_lambdas = true;
            self.start_over(core);
            return false;
        } else if refusal == Refusal::TooLarge && allowed < most_cells(core) && 2 * cost < MOST_CREDIT {
            // The same term is tried again as soon as twice the credit has been saved up.
            self.settle(-cost, Scope::InnerList, core);
            self.phase = CallsPhase::Resting;
            self.wanted_credit = (2 * cost).max(BURST);
            self.saving_since = Some(core.clock.now());
        } else {
            self.settle(-cost, scope, core);
        }
        false
    }

    /// Has the cursor stay with the lists that it comes to for a while, after a climb that has lost this much credit.
    fn put_off_climbing(&mut self, loss: i64, core: &Core) {
        self.climb_rest =
            self.strategy.threshold(self.climb_rest.saturating_mul(2).max(4 * loss as u64), 5).min(1 << 32);
        self.next_climb = core.clock.now() + self.climb_rest;
        self.has_whole_term = false;
    }

    /// Books what one term has gained or lost.
    fn settle(&mut self, gain: i64, scope: Scope, core: &Core) {
        if scope != Scope::InnerList && gain < 0 {
            self.put_off_climbing(-gain, core);
        } else if scope != Scope::InnerList {
            self.climb_rest = self.climb_rest.saturating_sub(gain as u64);
        }
        self.loss = (self.loss - gain).max(0);
        if gain > self.tolerated_loss {
            self.tolerated_loss /= 2;
            self.wanted_credit = BURST;
        }
        self.book(gain);
    }

    /// The credit that an evaluation with these counts has earned, before the cost of copying. Each step saves about
    /// two thirds of a step of the cursor.
    fn earnings(&self, counts: &CallCounts) -> i64 {
        let charged = |trace_work: u64| trace_work.saturating_sub(FREE_TRACING) as i64;
        let tracing = charged(self.counts.trace_work + counts.trace_work) - charged(self.counts.trace_work);
        (counts.steps * 2 / 3) as i64 - (counts.fuel.saturating_sub(counts.steps) / 8) as i64 - tracing
    }

    /// Takes some steps in the term that the calls have, if any. Returns true if they keep the term, and false if the
    /// cursor is to go on.
    pub fn run(&mut self, interpreter: &mut Interpreter) -> bool {
        let core = &mut interpreter.core;
        let Some((exit, steps_left)) = self.run_until_check(core) else { return false };
        let CallsPhase::Running(taken) = &self.phase else { return false };
        let now = core.clock.now();
        let state = &taken.evaluation.state;
        let is_in_debt = self.ledger.credit() + self.earnings(&state.counts) < -BURST;
        // Handing the term back takes time in proportion to its size, and that must be a small part of the turn. It also
        // loses the work of the forks.
        let turn = self.turn.saturating_mul(if taken.evaluation.has_forks() { 4 } else { 1 });
        let turn = turn.max(self.strategy.threshold(1024 * state.size() as u64, 0));
        match exit {
            Exit::OutOfFuel if steps_left == 0 || is_in_debt || state.size() > most_cells(core) => {
                self.not_before = now + 1
            }
            Exit::OutOfFuel if state.counts.steps < turn => return true,
            Exit::OutOfFuel => {
                self.turn = self.turn.saturating_mul(4).max(state.counts.steps);
                self.not_before = now + self.strategy.threshold(CURSOR_TURN, 9);
            }
            Exit::Finished if state.counts.steps > 0 => {}
            Exit::Declined(Cause { obstacle: Obstacle::Number, .. }) => {
                self.not_before = now + self.strategy.threshold(STEPS_PAST_FAILURE, 1)
            }
            _ => self.not_before = now + 1,
        }
        if let Exit::Declined(cause) = exit {
            self.journal.note_stop(cause);
        }
        self.hand_back(interpreter);
        false
    }

    /// Runs slices until the limits are due to be checked. Returns why the last one ended, and how many more steps the
    /// calls can take within the step limit. None if the calls have no term.
    fn run_until_check(&mut self, core: &mut Core) -> Option<(Exit, u64)> {
        let CallsPhase::Running(taken) = &self.phase else { return None };
        let before = taken.evaluation.state.counts;
        let credit = (self.ledger.credit() + self.earnings(&before)).max(0) as u64;
        let trace_work =
            before.trace_work + credit + FREE_TRACING.saturating_sub(self.counts.trace_work + before.trace_work);
        let (Some(machine), CallsPhase::Running(taken)) = (&self.machine, &mut self.phase) else { return None };
        let evaluation = &mut taken.evaluation;
        if evaluation.has_forks() && machine.allowance.is_short() {
            evaluation.call_forks_off();
        }
        let runner = if self.threads.is_some() { Runner::Owner } else { Runner::Worker };
        let allowed = core.clock.allowed(u64::MAX);
        let last_fuel = before.fuel + self.strategy.threshold(FUEL_PER_CHECK, 11);
        let (exit, steps_left) = loop {
            let CallCounts { steps, fuel, .. } = evaluation.state.counts;
            let exit = evaluation.run_slice(
                machine,
                SliceLimits { steps: allowed - (steps - before.steps), trace_work },
                runner,
            );
            let after = &evaluation.state.counts;
            // A slice that uses no fuel has come to a block whose steps do not fit under the limit.
            let steps_left = if after.fuel == fuel { 0 } else { allowed - (after.steps - before.steps) };
            if exit != Exit::OutOfFuel || steps_left == 0 || after.fuel >= last_fuel {
                break (exit, steps_left);
            }
        };
        core.clock.advance(evaluation.state.counts.steps - before.steps);
        Some((exit, steps_left))
    }

    /// If the calls have a term, replaces the cursor's copy by what the term has become.
    pub fn hand_back(&mut self, interpreter: &mut Interpreter) {
        let (Some(machine), true) = (&self.machine, self.is_running()) else { return };
        let CallsPhase::Running(taken) = std::mem::replace(&mut self.phase, CallsPhase::Looking) else { return };
        let TakenTerm { mut evaluation, scope, mut cost } = *taken;
        evaluation.call_forks_off();
        let mut state = evaluation.state;
        let counts = state.counts;
        if counts.steps > 0 {
            let core = &mut interpreter.core;
            let program = &machine.code().program;
            let (items, copied) = give_back(&mut state, program, &machine.book.signature, &mut core.workspace);
            match scope {
                Scope::TopLevel => core.replace_top_level(items[0]),
                Scope::OutermostList | Scope::InnerList => core.replace_next(&items),
            }
            // The cursor would have had to build the new lists too, so they cannot take all that the steps have earned.
            cost += (2 * ITEM_COST * copied as i64).min(2 * cost + counts.steps as i64 / 3);
            if let Some(tally) = interpreter.rules.tally() {
                for (segment, count) in program.segments.iter().zip(&state.jumps).filter(|(_, count)| **count > 0) {
                    let SegmentEnd::Jump(jump) = &segment.end else { continue };
                    for rule in &jump.steps {
                        *tally.entry(*rule).or_default() += *count;
                        self.journal.count_steps(*rule, *count);
                    }
                }
            }
        }
        machine.recycle(state);
        let gain = self.earnings(&counts).min(MOST_CREDIT) - cost;
        if gain < -BURST {
            self.steps_per_saving = (2 * self.steps_per_saving).min(256);
        }
        self.counts.add(&counts);
        self.settle(gain, scope, &interpreter.core);
    }

    /// How many steps of a rule the calls have taken. They are counted only for a profile.
    pub fn steps_of(&self, rule: Option<u64>) -> u64 {
        self.journal.steps(rule)
    }

    /// The likeliest reason why the calls have left most steps of a rule to the cursor.
    pub fn cause_for_cursor(&self, rule: Option<u64>) -> Cause {
        match self.journal.cause(rule) {
            _ if !self.strategy.calls => Obstacle::SwitchedOff.into(),
            Some(cause) => cause,
            None => Obstacle::Early.into(),
        }
    }

    /// How many steps the machine code of the calls has taken.
    pub fn compiled_steps(&self) -> u64 {
        self.counts.compiled_steps
    }

    pub fn counters(&self) -> [(&'static str, u64); 8] {
        let counts = &self.counts;
        [
            ("call_steps", counts.steps),
            ("compiled_call_steps", counts.compiled_steps),
            ("traced_paths", counts.traces),
            ("young_call_collections", counts.young_collections),
            ("whole_call_collections", counts.whole_collections),
            ("forks", counts.forks),
            ("forks_joined", counts.joins),
            ("forked_steps_used", counts.joined_steps),
        ]
    }
}

/// The size in cells of the largest term that can still be handed back within the memory limit, and addressed by 32-bit
/// offsets.
fn most_cells(core: &Core) -> usize {
    (core.workspace.context.guard.limits().memory / BYTES_PER_CELL).min(1 << 27) as usize
}
