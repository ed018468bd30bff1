//! Running the rules that are functions as functions: a call is made, instead of being built, entered and dropped as a
//! term.
//!
//! Ordinarily Modal's fast engine rewrites at a *cursor* that moves through the term. Its evaluator offers [`Calls`]
//! the lists that the cursor comes to. If such a list is a call, the calls take it over and evaluate it in the very
//! same steps, only faster. Take these rules:
//!
//! ```text
//! <> ((add (= z) (= ?y)))      ((= ?y))
//! <> ((add (= (s ?x)) (= ?y))) ((succ (add (= ?x) (= ?y))))
//! <> ((succ (= ?n)))           ((= (s ?n)))
//! ```
//!
//! No pattern can see an `(add …)` or a `(succ …)` inside another term, so they are functions ([`signature`]). `succ`
//! cannot match before its argument has returned, so making the inner call first takes the very steps that the cursor
//! would ([`expression`]). Every argument and result is in an `(= …)`, which is therefore never built ([`convention`]).
//! That leaves:
//!
//! ```text
//! add(x, y):  switch on the tag of x
//!   z:        count a step;  return y
//!   (s …):    count a step;  push "then succ";  go to add(the field of x, y)
//! succ(n):    count a step;  return (s n)
//! ```
//!
//! At a step limit, or at a call that the [`machine`] cannot make, the frames become the term that the cursor would
//! have had, here `(succ (succ (add …)))`, and the cursor goes on from there.
//!
//! The calls have a heap of their own, so a term is copied on its way in and out. They pay for that with credit from a
//! [`Ledger`], in units of about one step of the cursor: they earn what they save, and stand aside when they have none.

mod body;
mod compile;
mod convention;
mod expression;
mod heap;
mod interpreter;
mod machine;
#[cfg_attr(not(feature = "jit"), path = "no_native.rs")]
mod native;
mod program;
mod signature;
mod state;
mod transfer;
mod value;

use self::interpreter::CallExit;
use self::machine::{CallCounts, CallMachine};
use self::transfer::Refusal;
use super::core::Core;
use super::interpreter::Interpreter;
use super::item::Item;
use super::ledger::{Ledger, LedgerTerms};
use super::rules::Directive;
use crate::machine::Strategy;

const MOST_CREDIT: i64 = 1 << 25;
const LEDGER_TERMS: LedgerTerms = LedgerTerms { first_credit: 100_000, most_credit: MOST_CREDIT, eager_income: BURST };
/// After standing aside, the calls ask for the cursor again at this much credit, or at more after a term that was too
/// large.
const BURST: i64 = 4_000;

/// Each directive that the calls are offered costs this much credit.
const DIRECTIVE_COST: i64 = 3;
/// Each attempt to take a term over costs this much credit, besides the cost of its items.
const ENTRY_COST: i64 = 40;
/// Each item that is copied in costs this much credit, and each list that is copied out costs twice as much.
const ITEM_COST: i64 = 2;
/// The limits are checked after at most this many steps of the calls.
const SLICE: u64 = 1 << 18;
/// The first time, a term is handed back after this many steps, so that the memo and the workers get to see inside it.
const FIRST_TURN: u64 = 1 << 20;
/// After a term has been handed back for that reason, the cursor keeps it for this many steps.
const CURSOR_TURN: u64 = 8192;
/// About how many bytes a cell takes once it is back with the cursor, and on its way there.
const BYTES_PER_CELL: u64 = 128;

/// The account of the term that the calls are evaluating. Until it is handed back, the term still stands next on the cursor's
/// right, as it was when it was taken.
#[derive(Clone, Copy)]
struct TakenTerm {
    /// The steps that the calls have taken in the term so far.
    steps: u64,
    /// The credit that it cost to copy the term in.
    cost: i64,
}

#[derive(Clone, Copy)]
enum CallsPhase {
    /// The rules have not been analysed since they changed, at this time on the step clock.
    Waiting(u64),
    /// The calls stand aside, because they lack credit or the rules have no function to call.
    Resting,
    /// The calls want to see each directive, to find a call that they can take over.
    Looking,
    Running(TakenTerm),
}

/// The calls of one thread, and when to hand them a term.
pub struct Calls {
    /// None while the rules are not analysed, if they have nothing to call, or if calls are switched off.
    machine: Option<CallMachine>,
    phase: CallsPhase,
    /// How often the rules have been analysed.
    analyses: u32,
    ledger: Ledger,
    /// The calls stop resting at this much credit.
    wanted_credit: i64,
    /// No term is taken before this time on the step clock, so that the cursor gets on with a term that was handed back.
    not_before: u64,
    /// The credit that small calls have lost since the cursor last climbed out to the calls around them.
    loss: i64,
    /// The cursor climbs out again when `loss` exceeds this.
    tolerated_loss: i64,
    /// A term is handed back after this many steps. The turn grows each time.
    turn: u64,
    counts: CallCounts,
    strategy: Strategy,
}

impl Calls {
    pub fn new(strategy: &Strategy) -> Self {
        Self {
            machine: None,
            phase: CallsPhase::Waiting(0),
            analyses: 0,
            ledger: Ledger::new(LEDGER_TERMS, strategy),
            wanted_credit: BURST,

            not_before: 0,
            loss: 0,
            tolerated_loss: 0,
            turn: if strategy.memoize || strategy.threads > 1 { strategy.threshold(FIRST_TURN, 30) } else { u64::MAX },
            counts: CallCounts::default(),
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

    pub fn bytes(&self) -> usize {
        self.machine.as_ref().map_or(0, CallMachine::bytes)
    }

    /// Drops all that was worked out from the rules, because they have changed.
    pub fn forget_rules(&mut self, core: &Core) {
        self.machine = None;
        self.phase = CallsPhase::Waiting(core.clock.now());
    }

    /// Runs between slices. Analyses the rules once they have stayed the same for long enough, and asks for the cursor
    /// when there is credit.
    pub fn tend(&mut self, core: &Core) {
        let now = core.clock.now();
        let index = core.workspace.automaton.index();
        self.ledger.collect_income(now);
        // Rules that keep changing have to stay longer each time.
        let patience = self.strategy.threshold((1024 + index.bytes() as u64 / 512) << self.analyses.min(10), 0);
        match self.phase {
            CallsPhase::Waiting(since) if now - since >= patience => {
                let has_room = 4 * index.bytes() as u64 <= core.workspace.context.guard.free_memory();
                if self.strategy.calls && has_room {
                    self.machine = CallMachine::new(index, &self.strategy);
                }
                self.phase = CallsPhase::Resting;
                self.analyses += 1;
                self.tend(core);
            }
            CallsPhase::Resting if self.machine.is_some() && self.ledger.credit() >= self.wanted_credit => {
                self.phase = CallsPhase::Looking
            }
            _ => {}
        }
    }

    /// Books a gain, or a loss if it is negative. The calls stop looking when their credit is spent.
    fn book(&mut self, gain: i64) {
        self.ledger.earn(gain);
        if self.ledger.is_exhausted() && self.wants_cursor() {
            self.phase = CallsPhase::Resting;
        }
    }

    /// Takes over the call that a directive is about, if that is possible. Returns whether the cursor has moved: either
    /// to just before the call, or out to a larger call that will be offered next.
    pub fn offer(&mut self, interpreter: &mut Interpreter, directive: Directive) -> bool {
        self.book(-DIRECTIVE_COST);
        let core = &interpreter.core;
        let start = core.start_of(directive);
        let (Some(machine), CallsPhase::Looking) = (&mut self.machine, self.phase) else { return false };
        let item = core.cursor.left_item(start);
        let heap = &core.workspace.heap;
        let is_head = |item: &Item| !item.is_list() && machine.is_function_head(&heap.leaf_term(*item));
        let is_call = item.is_list() && heap.items(item).first().is_some_and(is_head);
        if !is_call || core.clock.now() < self.not_before || !interpreter.may_run_alone(directive) {
            return false;
        }
        // Calls that are too small for their data are mostly the steps of one recursion that the cursor is deep inside.
        if self.loss > self.tolerated_loss {
            let lists = interpreter.climb(|word| machine.is_function_head(word));
            self.loss = 0;
            self.tolerated_loss = 2 * self.tolerated_loss + self.strategy.threshold(BURST, 0);
            if lists > 0 {
                self.book(-2 * DIRECTIVE_COST * lists as i64);
                return true;
            }
        }
        let core = &mut interpreter.core;
        let allowed = ((self.ledger.credit() / ITEM_COST) as usize).min(most_cells(core));
        let mut budget = allowed;
        let loaded = machine.load(item, &mut core.workspace, &mut budget);
        let cost = ENTRY_COST + ITEM_COST * (allowed - budget) as i64;
        match loaded {
            Ok(()) => {
                core.cursor.retreat(start);
                self.phase = CallsPhase::Running(TakenTerm { steps: 0, cost });
            }
            Err(Refusal::TooLarge) => {
                self.phase = CallsPhase::Resting;
                self.wanted_credit = (2 * cost).clamp(BURST, MOST_CREDIT);
                self.settle(0, cost);
            }
            Err(Refusal::Unfit) => self.settle(0, cost),
        }
        loaded.is_ok()
    }

    /// Books what one term has gained or lost. Each of its `steps` saved about two thirds of a step of the cursor.
    fn settle(&mut self, steps: u64, cost: i64) {
        let gain = (steps.min(MOST_CREDIT as u64 * 2) * 2 / 3) as i64 - cost;
        self.loss = (self.loss - gain).max(0);
        if gain > self.tolerated_loss {
            self.tolerated_loss /= 2;
            self.wanted_credit = BURST;
        }
        self.book(gain);
    }

    /// Takes a slice of steps in the term that the calls have, if any. Returns true if they keep the term for another
    /// slice, and false if the cursor is to go on.
    pub fn run(&mut self, interpreter: &mut Interpreter) -> bool {
        let (Some(machine), CallsPhase::Running(taken)) = (&mut self.machine, &mut self.phase) else { return false };
        let core = &mut interpreter.core;
        let most = core.clock.allowed(self.strategy.threshold(SLICE, 11));
        let (steps, exit) = machine.run(most, &mut self.counts, &core.workspace.context.guard);
        core.clock.advance(steps);
        taken.steps += steps;
        let now = core.clock.now();
        let size = machine.size();
        match exit {
            CallExit::Returned => {}
            CallExit::Declined => self.not_before = now + 1,
            CallExit::OutOfFuel if core.clock.allowed(1) == 0 || size > most_cells(core) => self.not_before = now + 1,
            // Handing the term back takes time in proportion to its size, and that must be a small part of the turn.
            CallExit::OutOfFuel if taken.steps < self.turn.max(self.strategy.threshold(1024 * size as u64, 0)) => {
                return true;
            }
            CallExit::OutOfFuel => {
                self.turn = taken.steps.saturating_mul(4);
                self.not_before = now + self.strategy.threshold(CURSOR_TURN, 9);
            }
        }
        self.hand_back(interpreter);
        false
    }

    /// If the calls have a term, replaces the cursor's copy by what the term has become.
    pub fn hand_back(&mut self, interpreter: &mut Interpreter) {
        let (Some(machine), CallsPhase::Running(TakenTerm { steps, mut cost })) = (&mut self.machine, self.phase)
        else {
            return;
        };
        if steps == 0 {
            machine.clear();
        } else {
            let (item, lists) = machine.unload(&mut interpreter.core.workspace);
            interpreter.core.replace_next(item);
            if let Some(tally) = interpreter.rules.tally() {
                machine.count_fired(tally);
            }
            cost += 2 * ITEM_COST * lists as i64;
        }
        self.phase = CallsPhase::Looking;
        self.settle(steps, cost);
    }

    pub fn counters(&self) -> [(&'static str, u64); 4] {
        let CallCounts { steps, compiled_steps, young_collections, whole_collections } = self.counts;
        [
            ("call_steps", steps),
            ("compiled_call_steps", compiled_steps),
            ("young_call_collections", young_collections),
            ("whole_call_collections", whole_collections),
        ]
    }
}

/// The size in cells of the largest term that can still be handed back within the memory limit, and addressed by 32-bit
/// offsets.
fn most_cells(core: &Core) -> usize {
    (core.workspace.context.guard.limits().memory / BYTES_PER_CELL).min(1 << 27) as usize
}
