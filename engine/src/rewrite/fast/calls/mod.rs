//! Running the rules that are functions as functions: a call is made, and not built, entered and dropped as a term.
//!
//! ```text
//! <> ((add (= z) (= ?y)))      ((= ?y))
//! <> ((add (= (s ?x)) (= ?y))) ((succ (add (= ?x) (= ?y))))
//! <> ((succ (= ?n)))           ((= (s ?n)))
//! ```
//!
//! No pattern can see an `(add …)` or a `(succ …)` inside another term, so they are functions ([`signature`]). `succ` cannot
//! match before its argument has returned, so making the inner call first takes the very steps that the cursor would
//! ([`expression`]). Every argument and result is in an `(= …)`, which is therefore never built ([`convention`]). That leaves:
//!
//! ```text
//! add(x, y):  switch on the tag of x
//!   z:        count a step;  return y
//!   (s …):    count a step;  push "then succ";  go to add(the field of x, y)
//! succ(n):    count a step;  return (s n)
//! ```
//!
//! At a step limit, or at a call that is not for this [`machine`], the frames become the term that the cursor would have had,
//! here `(succ (succ (add …)))`, and the cursor goes on from there.
//!
//! The calls have a heap of their own, so a term is copied on its way in and out. Like the memo, they pay for that with
//! *credit*, in units of about one step of the cursor: they earn what they save, and stand aside when they have none.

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
use super::rules::Directive;
use crate::machine::Strategy;

/// Where calls never pay, this is the share of the time that is spent on finding that out.
const STEPS_PER_CREDIT: u64 = 200;
const FIRST_CREDIT: i64 = 100_000;
/// Looking starts again at this much, or more after a term that was too large.
const BURST: i64 = 4_000;
/// Bounds the time that is lost when calls stop paying.
const MOST_CREDIT: i64 = 1 << 25;
const DIRECTIVE_COST: i64 = 3;
const ENTRY_COST: i64 = 40;
/// This is for each item that is copied in, and twice as much for each list that is copied out.
const ITEM_COST: i64 = 2;
/// Steps between two looks at the limits.
const SLICE: u64 = 1 << 18;
/// The first time, a term is handed back after this many steps, so that the memo and the workers get to see inside it.
const FIRST_TURN: u64 = 1 << 20;
/// The cursor then keeps it for this many.
const CURSOR_TURN: u64 = 8192;
/// About how many bytes a cell takes once it is back with the cursor, and on its way there.
const BYTES_PER_CELL: u64 = 128;

/// The term that is being evaluated. It stands next on the cursor's right, as it was when it was taken.
#[derive(Clone, Copy)]
struct Entry {
    steps: u64,
    cost: i64,
}

#[derive(Clone, Copy)]
enum Phase {
    /// The rules have not been analysed since they changed, at this time.
    Waiting(u64),
    Resting,
    Looking,
    Running(Entry),
}

/// The calls of one thread, and when to hand them a term.
pub struct Calls {
    /// None while the rules are not analysed, or have nothing to call.
    machine: Option<CallMachine>,
    phase: Phase,
    analyses: u32,
    credit: i64,
    /// Looking starts again at this much credit.
    wanted_credit: i64,
    /// The clock when credit was last earned, and when a term may next be taken.
    paid_until: u64,
    not_before: u64,
    /// What small calls have lost since the cursor last went out to the calls around them, and at how much it does so again.
    loss: i64,
    tolerated_loss: i64,
    /// After how many steps a term is handed back.
    turn: u64,
    counts: CallCounts,
    strategy: Strategy,
}

impl Calls {
    pub fn new(strategy: &Strategy) -> Self {
        Self {
            machine: None,
            phase: Phase::Waiting(0),
            analyses: 0,
            credit: FIRST_CREDIT,
            wanted_credit: BURST,
            paid_until: 0,
            not_before: 0,
            loss: 0,
            tolerated_loss: 0,
            turn: if strategy.memoize || strategy.threads > 1 { strategy.threshold(FIRST_TURN, 30) } else { u64::MAX },
            counts: CallCounts::default(),
            strategy: strategy.clone(),
        }
    }

    /// Whether it wants to see each directive.
    pub fn is_looking(&self) -> bool {
        matches!(self.phase, Phase::Looking)
    }

    pub fn is_running(&self) -> bool {
        matches!(self.phase, Phase::Running(_))
    }

    pub fn bytes(&self) -> usize {
        self.machine.as_ref().map_or(0, CallMachine::bytes)
    }

    pub fn forget_rules(&mut self, core: &Core) {
        (self.machine, self.phase) = (None, Phase::Waiting(core.clock.now()));
    }

    /// Between slices: analyses rules that have stayed for long enough, and starts to look when there is credit.
    pub fn tend(&mut self, core: &Core) {
        let (now, index) = (core.clock.now(), core.workspace.automaton.index());
        let earned = (now - self.paid_until) / STEPS_PER_CREDIT;
        self.paid_until += earned * STEPS_PER_CREDIT;
        self.earn(self.strategy.threshold(earned as i64, BURST));
        // Rules that keep changing have to stay longer each time.
        let patience = self.strategy.threshold((1024 + index.bytes() as u64 / 512) << self.analyses.min(10), 0);
        match self.phase {
            Phase::Waiting(since) if now - since >= patience => {
                let has_room = 4 * index.bytes() as u64 <= core.workspace.context.guard.free_memory();
                if self.strategy.calls && has_room {
                    self.machine = CallMachine::new(index, &self.strategy);
                }
                (self.phase, self.analyses) = (Phase::Resting, self.analyses + 1);
                self.tend(core);
            }
            Phase::Resting if self.machine.is_some() && self.credit >= self.wanted_credit => {
                self.phase = Phase::Looking
            }
            _ => {}
        }
    }

    fn earn(&mut self, credit: i64) {
        self.credit = (self.credit + credit).min(MOST_CREDIT);
        if self.credit <= 0 && self.is_looking() {
            self.phase = Phase::Resting;
        }
    }

    /// Takes on the call that a directive is about, if it can. Returns whether the cursor has moved.
    pub fn offer(&mut self, interpreter: &mut Interpreter, directive: Directive) -> bool {
        self.earn(-DIRECTIVE_COST);
        let (core, start) = (&interpreter.core, interpreter.core.start_of(directive));
        let (Some(machine), Phase::Looking) = (&mut self.machine, self.phase) else { return false };
        let (item, heap) = (core.cursor.left_item(start), &core.workspace.heap);
        let is_head = |item: &Item| !item.is_list() && machine.is_function_head(&heap.leaf_term(*item));
        let is_call = item.is_list() && heap.items(item).first().is_some_and(is_head);
        if !is_call || core.clock.now() < self.not_before || !interpreter.may_run_alone(directive) {
            return false;
        }
        // Calls that are too small for their data are mostly the steps of one recursion that the cursor is deep inside.
        if self.loss > self.tolerated_loss {
            let lists = interpreter.climb(|word| machine.is_function_head(word));
            (self.loss, self.tolerated_loss) = (0, 2 * self.tolerated_loss + self.strategy.threshold(BURST, 0));
            if lists > 0 {
                self.earn(-2 * DIRECTIVE_COST * lists as i64);
                return true;
            }
        }
        let core = &mut interpreter.core;
        let allowed = ((self.credit / ITEM_COST) as usize).min(most_cells(core));
        let mut budget = allowed;
        let loaded = machine.load(item, &mut core.workspace, &mut budget);
        let cost = ENTRY_COST + ITEM_COST * (allowed - budget) as i64;
        match loaded {
            Ok(()) => {
                core.cursor.retreat(start);
                self.phase = Phase::Running(Entry { steps: 0, cost });
            }
            Err(Refusal::TooLarge) => {
                (self.phase, self.wanted_credit) = (Phase::Resting, (2 * cost).clamp(BURST, MOST_CREDIT));
                self.settle(0, cost);
            }
            Err(Refusal::Unfit) => self.settle(0, cost),
        }
        loaded.is_ok()
    }

    fn settle(&mut self, steps: u64, cost: i64) {
        let gain = (steps.min(MOST_CREDIT as u64 * 2) * 2 / 3) as i64 - cost;
        self.loss = (self.loss - gain).max(0);
        if gain > self.tolerated_loss {
            (self.tolerated_loss, self.wanted_credit) = (self.tolerated_loss / 2, BURST);
        }
        self.earn(gain);
    }

    /// Takes a slice of the steps of the term that it has. Returns whether it still has it, and may go on.
    pub fn run(&mut self, interpreter: &mut Interpreter) -> bool {
        let (Some(machine), Phase::Running(entry)) = (&mut self.machine, &mut self.phase) else { return false };
        let core = &mut interpreter.core;
        let most = core.clock.allowed(self.strategy.threshold(SLICE, 11));
        let (steps, halt) = machine.run(most, &mut self.counts, &core.workspace.context.guard);
        core.clock.advance(steps);
        entry.steps += steps;
        let (now, size) = (core.clock.now(), machine.size());
        match halt {
            CallExit::Returned => {}
            CallExit::Declined => self.not_before = now + 1,
            CallExit::OutOfFuel if core.clock.allowed(1) == 0 || size > most_cells(core) => self.not_before = now + 1,
            // Handing it back costs its size, and must be a small part of the turn.
            CallExit::OutOfFuel if entry.steps < self.turn.max(self.strategy.threshold(1024 * size as u64, 0)) => {
                return true;
            }
            CallExit::OutOfFuel => {
                (self.turn, self.not_before) =
                    (entry.steps.saturating_mul(4), now + self.strategy.threshold(CURSOR_TURN, 9))
            }
        }
        self.hand_back(interpreter);
        false
    }

    /// Gives the cursor the term that it has, if any, as far as that has come.
    pub fn hand_back(&mut self, interpreter: &mut Interpreter) {
        let (Some(machine), Phase::Running(Entry { steps, mut cost })) = (&mut self.machine, self.phase) else {
            return;
        };
        if steps == 0 {
            machine.clear();
        } else {
            let (item, lists) = machine.unload(&mut interpreter.core.workspace);
            interpreter.core.replace_next(item);
            interpreter.rules.tally().into_iter().for_each(|tally| machine.count_fired(tally));
            cost += 2 * ITEM_COST * lists as i64;
        }
        self.phase = Phase::Looking;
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

/// The largest term that can still be handed back within the memory limit, and addressed.
fn most_cells(core: &Core) -> usize {
    (core.workspace.context.guard.limits().memory / BYTES_PER_CELL).min(1 << 27) as usize
}
