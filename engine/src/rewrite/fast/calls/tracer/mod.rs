//! The tracer, which compiles Modal's rules into calls one path at a time, when an evaluation first needs that path.
//!
//! A block of code stands for a symbolic term, whose variables are the block's arguments. The tracer rewrites that term
//! as the reference engine would, and records as code whatever it must ask about the variables or compute from them.
//! After a few steps it ends the path with a jump to the block for the term that it has come to. Take these rules, with
//! the usual one for the ALU:
//!
//! ```text
//! <> (fib (0)) 0    <> (fib (1)) 1    <> (plus (?a) (?b)) (?a ?b `+)
//! <> (fib (?n)) (plus (fib (?n 1 `-)) (fib (?n 2 `-)))
//! ```
//!
//! | The term | The move | What is recorded |
//! |---|---|---|
//! | `(fib (v))` | Which rule matches depends on `v` | A switch on `v`, here for neither 0 nor 1 |
//! | `` (plus (fib (v 1 `-)) (fib (v 2 `-))) `` | No rule matches yet, so enter two lists | |
//! | `` (v 1 `-) `` | The ALU's step, and leave the list | `w = v - 1` |
//! | `(fib (w))` | Another switch would be needed | A frame for `` (plus _ (fib (v 2 `-))) ``, and a jump to this same block |
//!
//! So nothing of a call is allocated unless a rule keeps it as data, and no style of rule is special. [`search`] finds
//! each move, by [`matching`] and with the [`facts`] about the variables. [`writing`] takes the steps, [`ending`]
//! chooses the next block, and the [`recorder`] puts the path into the program.

mod ending;
mod facts;
mod matching;
mod recorder;
mod search;
mod writing;

use self::ending::{Generalized, Generalizer, OpenList, is_too_large};
use self::facts::{Facts, Halt, Traced};
use self::recorder::Recorder;
use self::search::{Move, Redex, next_move};
use super::program::{
    BlockId, ContinuationId, DemandId, Exit, FORKED, Instruction, Jump, OUTERMOST, Program, Register, TOP_LEVEL, Task,
    Test, continuation_of,
};
use super::rule_book::{RuleBook, RuleId};
use super::state::CallState;
use super::symbolic::Symbolic;
use super::value::Value;
use crate::machine::Strategy;
use crate::rewrite::paths::Cause;
use crate::store::Store;

/// A path ends after this many moves.
const MOST_MOVES: usize = 96;
/// Each trace takes about as long as this many steps of the cursor, besides the work that it counts.
const WORK_PER_TRACE: u64 = 60;

/// The bounds on how much code the tracer makes.
#[derive(Clone, Copy)]
pub struct TraceBounds {
    /// A path ends before it would branch again after this many moves that have branched. More would save jumps, but the
    /// code after each branch is made once for every answer.
    branching_moves: usize,
    /// The most cases of a switch that gets one for each word or each kind of list.
    cases: usize,
    /// A return tests for at most this many continuations by itself, and leaves the others to a shared block.
    continuations: usize,
    /// The cases of a switch with more keys than this are each too rare to test for any continuation by themselves.
    wide_switch: usize,
}

impl TraceBounds {
    pub fn new(strategy: &Strategy) -> Self {
        Self {
            branching_moves: 1,
            cases: strategy.threshold(256, 8),
            continuations: strategy.threshold(3, 1),
            wide_switch: strategy.threshold(12, 2),
        }
    }
}

/// What came of tracing a path.
pub struct Trace {
    /// None if the path is in the program now. Otherwise an instruction has failed at once, and this says why.
    pub exit: Option<Exit>,
    /// About how many steps of the cursor the tracing took as long as.
    pub work: u64,
}

struct Tracer<'a> {
    facts: Facts<'a>,
    /// The frames of the waiting evaluation.
    stack: &'a [Value],
    bounds: TraceBounds,
    /// The items in the innermost hole, and the demand on them.
    focus: Vec<Symbolic>,
    demand: DemandId,
    /// The lists around the focus that are not on the stack, outermost first.
    open: Vec<OpenList>,
    /// How many cells the path has taken off the stack.
    popped: usize,
    /// The rule of each step so far. None stands for a lambda.
    steps: Vec<Option<RuleId>>,
    /// The rule whose right side is being written, which is the one to blame if that is declined.
    writing: Option<RuleId>,
}

/// Adds the path that the evaluation in `state` needs next to `program`. The evaluation itself does not advance.
pub fn trace(
    program: &mut Program,
    book: &RuleBook,
    store: &Store,
    state: &mut CallState,
    bounds: TraceBounds,
) -> Trace {
    let CallState { heap, stack, height, registers, block, .. } = state;
    let version = program.blocks.get(*block);
    let (focus, task, are_plain) = (version.form.items.to_vec(), version.form.task, version.are_plain.clone());
    let mut facts = Facts::new(book, store, Recorder::new(program, *block), heap, bounds.cases);
    for (argument, is_plain) in registers.iter().zip(are_plain) {
        facts.add_argument(*argument, is_plain);
    }
    let (open, steps) = (Vec::new(), Vec::new());
    let stack = &stack[..*height];
    let mut tracer = Tracer { facts, stack, bounds, focus, demand: TOP_LEVEL, open, popped: 0, steps, writing: None };
    let exit = tracer.carry_out(task);
    Trace { exit, work: WORK_PER_TRACE + tracer.facts.work }
}

impl Tracer<'_> {
    /// Records the path for a block's task. Returns an exit instead if an instruction fails before the path gets anywhere.
    fn carry_out(&mut self, task: Task) -> Option<Exit> {
        let ended = match task {
            Task::Resume(OUTERMOST) => return self.exit(Exit::Finished),
            Task::Resume(FORKED) => return self.exit(Exit::Join),
            Task::Return => self.end_with_return(usize::MAX),
            Task::Evaluate(demand) => {
                self.demand = demand;
                self.make_moves()
            }
            Task::Resume(continuation) => {
                self.resume(continuation);
                self.make_moves()
            }
            Task::ResumeUntilEntry(continuation) => {
                self.resume(continuation);
                if let Ok(entry @ Move::Enter(..)) = next_move(&mut self.facts, &self.focus, self.demand) {
                    // Only a step can fail.
                    let _ = self.make_move(entry);
                }
                self.end_with_jump()
            }
        };
        let rule = self.writing.and_then(|rule| self.facts.book.rule(rule).compiled.number);
        match ended {
            Ok(()) => None,
            Err(Halt::Declined(obstacle)) => self.exit(Exit::Declined(Cause { obstacle, rule })),
            Err(Halt::Failed(obstacle)) => Some(Exit::Declined(Cause { obstacle, rule })),
            Err(Halt::Cut) => unreachable!("a path is cut only after a move, and then ends in a jump"),
        }
    }

    fn exit(&mut self, exit: Exit) -> Option<Exit> {
        self.facts.recorder.exit(exit);
        None
    }

    /// Takes the frame with this continuation off the stack, and makes its list the focus.
    fn resume(&mut self, continuation: ContinuationId) {
        let version = self.facts.recorder.program.continuations.get(continuation);
        let (frame, are_plain) = (version.form.clone(), version.are_plain.clone());
        self.popped = are_plain.len() + 1;
        let mut slots = Vec::new();
        for (index, is_plain) in are_plain.into_iter().enumerate() {
            let depth = self.popped - index;
            slots.push(self.facts.add_slot(depth, self.stack[self.stack.len() - depth], is_plain));
        }
        let rename = |items: &[Symbolic]| {
            Vec::from_iter(items.iter().map(|item| item.renamed(&mut |slot| slots[slot as usize])))
        };
        self.close(OpenList { before: rename(&frame.before), after: rename(&frame.after), demand: frame.demand });
    }

    /// Fills the hole of a list with the focus, and makes that list the focus.
    fn close(&mut self, list: OpenList) {
        let items = [list.before, std::mem::take(&mut self.focus), list.after].concat();
        self.focus = vec![self.facts.list(items, false)];
        self.demand = list.demand;
    }

    /// True if a jump from here would lead to another term, or to another place in the term, than the block's own.
    fn has_advanced(&self) -> bool {
        !self.steps.is_empty() || !self.open.is_empty() || self.popped > 0
    }

    /// Rewrites the term until the path has to end, and ends it.
    fn make_moves(&mut self) -> Traced<()> {
        let mut branching_moves = 0;
        for moves in 0.. {
            let is_large = self.focus.iter().any(|item| is_too_large(self.facts.extent(item)));
            if self.has_advanced() && (moves >= MOST_MOVES || is_large) {
                break;
            }
            branching_moves += usize::from(std::mem::take(&mut self.facts.has_branched));
            self.facts.must_not_branch = self.has_advanced() && branching_moves >= self.bounds.branching_moves;
            match next_move(&mut self.facts, &self.focus, self.demand).and_then(|next| self.make_move(next)) {
                Ok(true) => {}
                Ok(false) => return self.end_with_return(self.bounds.continuations),
                // The next block starts with the move that could not be made. If that is declined, no step is lost.
                Err(_) if self.has_advanced() => break,
                Err(halt) => return Err(halt),
            }
        }
        self.writing = None;
        self.end_with_jump()
    }

    /// Makes a move. Returns false if it leaves the outermost list that the path knows.
    fn make_move(&mut self, next: Move) -> Traced<bool> {
        match next {
            Move::Replace(redex) => self.focus = self.take_step(&redex)?,
            Move::Step(list, position, redex) => {
                let written = self.take_step(&redex)?;
                let items = [&list.items[..position], &written, &list.items[position + redex.width..]].concat();
                self.focus = vec![self.facts.list(items, false)];
            }
            Move::Enter(list, position, demand) => {
                let (before, after) = (list.items[..position].to_vec(), list.items[position + 1..].to_vec());
                self.open.push(OpenList { before, after, demand: self.demand });
                self.focus = vec![list.items[position].clone()];
                self.demand = demand;
            }
            Move::Settle(list) => {
                self.focus = vec![self.facts.list(list.items.to_vec(), true)];
                return self.make_move(Move::Leave);
            }
            Move::Leave => match self.open.pop() {
                Some(list) => self.close(list),
                None => return Ok(false),
            },
        }
        Ok(true)
    }

    /// Writes the right side of a step, and counts the step.
    fn take_step(&mut self, redex: &Redex) -> Traced<Vec<Symbolic>> {
        // A rule that fires twice in one path is in a loop, which would be unrolled for as long as its values are known.
        let computes = |rule| self.facts.book.rule(rule).compiled.pattern.registers.contains_key(":");
        if redex.rule.is_some_and(|rule| !computes(rule)) && self.steps.contains(&redex.rule) {
            return Err(Halt::Cut);
        }
        self.writing = redex.rule;
        let written = writing::write(&mut self.facts, &redex.right, &redex.bindings)?;
        self.writing = None;
        self.steps.push(redex.rule);
        Ok(written)
    }

    /// Pushes a frame for each open list, and jumps to the block that goes on with the focus.
    fn end_with_jump(&mut self) -> Traced<()> {
        self.facts.must_not_branch = false;
        let mut pushed = Vec::new();
        for list in &self.open {
            pushed.extend(Generalizer::new(&mut self.facts).frame(list)?);
        }
        let focus = Generalizer::new(&mut self.facts).focus(&self.focus, true)?;
        let target = focus.block(Task::Evaluate(self.demand), &mut self.facts);
        self.jump(pushed, target, focus);
        Ok(())
    }

    /// Jumps to the block that resumes the frame on top of the stack. With `most` continuations seen here already, the
    /// jump goes to a block that all such returns share.
    fn end_with_return(&mut self, most: usize) -> Traced<()> {
        self.facts.must_not_branch = false;
        let focus = Generalizer::new(&mut self.facts).focus(&self.focus, false)?;
        if self.facts.widest_switch > self.bounds.wide_switch {
            let shared = focus.block(Task::Return, &mut self.facts);
            self.jump(Vec::new(), shared, focus);
            return Ok(());
        }
        let depth = self.popped + 1;
        let top = self.stack[self.stack.len() - depth];
        let recorder = &mut self.facts.recorder;
        let register = recorder.define(|to| Instruction::Peek { to, depth: depth as u32 });
        let has_own_case = recorder.open_branch(Test::Exactly(register), top.0, most);
        let task = if has_own_case { Task::Resume(continuation_of(top)) } else { Task::Return };
        let target = focus.block(task, &mut self.facts);
        self.jump(Vec::new(), target, focus);
        Ok(())
    }

    fn jump(&mut self, pushed: Vec<Register>, target: BlockId, focus: Generalized) {
        let number = |rule: &Option<RuleId>| rule.and_then(|rule| self.facts.book.rule(rule).compiled.number);
        let steps = self.steps.iter().map(number).collect();
        let (popped, pushed) = (self.popped as u32, pushed.into());
        self.facts.recorder.jump(Jump { steps, cost: 0, popped, pushed, target, arguments: focus.arguments });
    }
}
