//! The machine that evaluates one Modal term by running its rules as functions.
//!
//! The ordinary interpreter hands a term over from its *cursor*, and [`CallMachine::load`] turns the term into postfix
//! code. [`CallMachine::run`] makes the calls of that code in turn, in short slices with garbage collections in
//! between. Within a slice, machine code runs where there is some, and an interpreter elsewhere.
//! [`CallMachine::unload`] can hand the term back after any step, exactly as the cursor would have had it.
//!
//! For example, `(add (s (s z)) z)` is loaded as two constants and a call of `add`. Suppose that the machine is stopped
//! after one step of the rule that gives `(succ (add ?x ?y))`. The stack then has a frame that means "then `succ`", and
//! the registers hold the arguments of the next `add`. Unloading builds that call as a list and wraps each frame around
//! it, which gives `(succ (add (s z) z))`.
//!
//! A *wrapper* is a list of one field, such as `(= x)`, that functions leave off their arguments and results. The
//! machine takes wrappers off when the term calls a function, and puts them back on whatever it returns to the term.

use super::compile::compile;
use super::expression::{PostfixBuilder, PostfixOp};
use super::heap::{NURSERY, ValueHeap};
use super::interpreter::{CallExit, CallInterpreter};
use super::native::CallCompiler;
use super::program::{CallProgram, OUTERMOST};
use super::signature::{FunctionId, Signature};
use super::state::{CallState, NextMove};
use super::transfer::{Refusal, give_back, take_in};
use super::value::{Tag, Value};
use crate::base::Guard;
use crate::machine::Strategy;
use crate::rewrite::fast::core::Workspace;
use crate::rewrite::fast::interpreter::Tally;
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::RuleIndex;
use crate::store::Term;

/// At most this many steps are taken between two checks of whether the heap is full.
const SLICE: usize = 4096;
/// A slice is shortened so that its steps take about this many cells at most.
const CELLS_PER_SLICE: usize = 64 << 10;

/// Where the evaluation of the term stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TermPhase {
    /// The operands of the term's own code are on the stack, and nothing else is.
    BetweenCalls,
    /// The term has called this function, which has not returned.
    InCall(FunctionId),
}

/// The compiled functions of one set of rules, and the term that they are evaluating.
pub struct CallMachine {
    signature: Signature,
    program: CallProgram,
    state: CallState,
    interpreter: CallInterpreter,
    compiler: CallCompiler,
    /// What is left of the term's own code, the next operation last.
    term: Vec<PostfixOp>,
    phase: TermPhase,
    /// No cell of the stack below this height has been written since the last collection, so a young collection skips
    /// those cells.
    untouched: usize,
    /// Whether the constants of `term` have yet to survive a collection.
    is_term_young: bool,
    /// How many of the signature's words without a tag come from the rules. The later ones are dropped with the term.
    own_words: usize,
    /// The most steps in one slice.
    slice: u64,
    program_bytes: usize,
}

/// What the machines of one thread have done.
#[derive(Default)]
pub struct CallCounts {
    pub steps: u64,
    pub compiled_steps: u64,
    pub young_collections: u64,
    pub whole_collections: u64,
}

impl CallMachine {
    /// Compiles the functions among the rules in `index`. None if these rules have no calls to make.
    pub fn new(index: &RuleIndex, strategy: &Strategy) -> Option<Self> {
        let mut signature = Signature::of(index)?;
        let mut heap = ValueHeap::new(strategy.threshold(NURSERY, 2));
        let program = compile(&mut signature, &mut heap)?;
        heap.keep_as_constants();
        let registers = vec![Value::default(); program.registers];
        let fired = vec![0; program.rules.len()];
        let slice = (CELLS_PER_SLICE / program.most_cells.max(program.largest_frame)).clamp(16, SLICE);
        Some(Self {
            state: CallState {
                heap,
                stack: Vec::new(),
                height: 0,
                registers,
                control: NextMove::Return,
                fuel: 0,
                fired,
            },
            interpreter: CallInterpreter::new(&program),
            compiler: CallCompiler::new(strategy),
            term: Vec::new(),
            phase: TermPhase::BetweenCalls,
            untouched: 0,
            is_term_young: false,
            own_words: signature.other_word_count(),
            slice: strategy.threshold(slice as u64, 3),
            program_bytes: program.bytes(),
            signature,
            program,
        })
    }

    pub fn is_function_head(&self, word: &Term) -> bool {
        self.signature.is_function_head(word)
    }

    /// About how many cells the term takes, with its frames.
    pub fn size(&self) -> usize {
        self.state.heap.old_size() + self.state.height + self.term.len()
    }

    pub fn bytes(&self) -> usize {
        self.program_bytes + self.state.heap.bytes() + size_of_val(&self.state.stack[..]) + size_of_val(&self.term[..])
    }

    /// Takes a term over, unless it is unfit for this machine or too large. The items that are visited are taken off
    /// the `budget`.
    pub fn load(&mut self, item: Item, workspace: &mut Workspace, budget: &mut usize) -> Result<(), Refusal> {
        let taken = take_in(item, workspace, PostfixBuilder::new(&mut self.signature, &mut self.state.heap), budget);
        if taken.is_err() {
            self.clear();
        }
        self.term = taken?;
        self.term.reverse();
        self.is_term_young = true;
        Ok(())
    }

    /// Drops the term.
    pub fn clear(&mut self) {
        self.state.heap.clear();
        self.state.stack.truncate(2 * CELLS_PER_SLICE);
        self.state.stack.shrink_to(2 * CELLS_PER_SLICE);
        self.signature.keep_other_words(self.own_words);
        self.term = Vec::new();
        self.phase = TermPhase::BetweenCalls;
        self.state.height = 0;
        self.untouched = 0;
    }

    /// Takes up to `most` steps. Returns how many it took, and why it took no more.
    pub fn run(&mut self, most: u64, counts: &mut CallCounts, guard: &Guard) -> (u64, CallExit) {
        let mut steps = 0;
        let exit = loop {
            let function = match self.phase {
                TermPhase::InCall(function) => function,
                TermPhase::BetweenCalls => match self.next_call() {
                    Ok(function) => function,
                    Err(exit) => break exit,
                },
            };
            if steps == most {
                break CallExit::OutOfFuel;
            } else if self.state.heap.is_full() {
                self.collect(counts);
            }
            let fuel = self.slice.min(most - steps);
            let exit = self.run_slice(fuel, counts, guard);
            steps += fuel - self.state.fuel;
            match exit {
                CallExit::OutOfFuel => {}
                CallExit::Declined => break exit,
                CallExit::Returned => {
                    let result = self.wrapped(self.state.registers[0], self.program.convention(function).result);
                    self.state.push(result);
                    self.phase = TermPhase::BetweenCalls;
                }
            }
        };
        counts.steps += steps;
        (steps, exit)
    }

    /// Puts a value back into the wrapper that was left off it, if any.
    fn wrapped(&mut self, value: Value, wrapper: Option<Tag>) -> Value {
        wrapper.map_or(value, |tag| self.state.heap.list(tag, [value].into_iter()))
    }

    /// Runs the term's own code up to its next call, and starts that call. Gives `Returned` if no call is left, and
    /// `Declined` if an argument lacks the wrapper that the function expects.
    fn next_call(&mut self) -> Result<FunctionId, CallExit> {
        while let Some(operation) = self.term.pop_if(|operation| !matches!(operation, PostfixOp::Call(_))) {
            self.build(operation, &[]);
        }
        let Some(&PostfixOp::Call(function)) = self.term.last() else { return Err(CallExit::Returned) };
        let state = &mut self.state;
        let wrappers = &self.program.convention(function).arguments;
        let first = state.height - wrappers.len();
        for ((register, given), wrapper) in state.registers.iter_mut().zip(&state.stack[first..]).zip(wrappers) {
            *register = match wrapper {
                Some(tag) if given.tag() != *tag => return Err(CallExit::Declined),
                Some(_) => state.heap.field(*given, 0),
                None => *given,
            };
        }
        state.height = first;
        state.control = NextMove::Call(function);
        self.untouched = self.untouched.min(first);
        state.push(Value::new(Tag::CONTINUATION, OUTERMOST));
        self.term.pop();
        self.phase = TermPhase::InCall(function);
        Ok(function)
    }

    /// Does one postfix operation on top of the stack, with `slots` as the values of its variables. A call is not made,
    /// but built as a list.
    fn build(&mut self, operation: PostfixOp, slots: &[Value]) {
        let tag = match operation {
            PostfixOp::Constant(value) => return self.state.push(value),
            PostfixOp::Variable(slot) => return self.state.push(slots[slot]),
            PostfixOp::Build(tag) => tag,
            PostfixOp::Call(function) => self.signature.function(function).0,
        };
        let state = &mut self.state;
        let arity = self.signature.arity(tag);
        state.height -= arity;
        self.untouched = self.untouched.min(state.height);
        let list = state.heap.list(tag, state.stack[state.height..][..arity].iter().copied());
        state.push(list);
    }

    /// Takes up to `fuel` steps without a collection, and leaves the unused fuel in the state.
    fn run_slice(&mut self, fuel: u64, counts: &mut CallCounts, guard: &Guard) -> CallExit {
        let Self { state, program, interpreter, compiler, .. } = self;
        // A step runs the start of one right side and the middle of another, and pushes and pops at most a frame for each.
        let parts = 2 * fuel as usize + 1;
        state.heap.reserve(parts * program.most_cells);
        state.reserve(parts * program.largest_frame);
        let height = state.height;
        let mut interpreted = 0;
        state.fuel = fuel;
        let exit = loop {
            let before = state.fuel;
            let is_compiled = compiler.run(state);
            counts.compiled_steps += before - state.fuel;
            // Where the machine code gives way, the interpreter takes one step.
            let left = state.fuel;
            let share = if is_compiled { left.min(1) } else { left };
            state.fuel = share;
            let exit = interpreter.run(state, program, self.signature.arities());
            interpreted += share - state.fuel;
            state.fuel += left - share;
            if exit != CallExit::OutOfFuel || state.fuel == 0 {
                break exit;
            }
        };
        // Nothing records how low the stack has been, so assume that every step has popped the largest frame.
        let popped = (fuel - state.fuel) as usize * program.largest_frame;
        self.untouched = self.untouched.min(height.saturating_sub(popped));
        compiler.compile_if_hot(interpreted, program, interpreter.usage(), guard);
        exit
    }

    /// Collects the heap. The roots are the arguments of the next call, the stack, and the constants of the term's own
    /// code.
    fn collect(&mut self, counts: &mut CallCounts) {
        let CallState { heap, stack, height, registers, control, .. } = &mut self.state;
        let NextMove::Call(function) = *control else { unreachable!("a slice ends at a call") };
        let mut collection = heap.collect(self.signature.arities());
        let is_whole = collection.is_whole();
        if is_whole {
            counts.whole_collections += 1;
        } else {
            counts.young_collections += 1;
        }
        let arguments = &mut registers[..self.program.convention(function).arguments.len()];
        let frames = &mut stack[if is_whole { 0 } else { self.untouched }..*height];
        for value in arguments {
            *value = collection.keep(*value);
        }
        for value in frames {
            *value = collection.keep(*value);
        }
        if std::mem::take(&mut self.is_term_young) || is_whole {
            for operation in &mut self.term {
                if let PostfixOp::Constant(value) = operation {
                    *value = collection.keep(*value);
                }
            }
        }
        collection.finish();
        self.untouched = *height;
    }

    /// Hands the term back, as the cursor would have it after the same steps. Also returns how many lists and words
    /// were copied.
    pub fn unload(&mut self, workspace: &mut Workspace) -> (Item, usize) {
        if let (TermPhase::InCall(_), NextMove::Call(function)) = (self.phase, self.state.control) {
            self.build_frames(function);
        }
        while let Some(operation) = self.term.pop() {
            self.build(operation, &[]);
        }
        let given = give_back(self.state.stack[0], &mut self.state.heap, &self.signature, workspace);
        self.clear();
        given
    }

    /// Replaces the frames by the term that they stand for, around the call that was about to be made.
    fn build_frames(&mut self, function: FunctionId) {
        for (index, wrapper) in self.program.convention(function).arguments.clone().into_iter().enumerate() {
            let argument = self.wrapped(self.state.registers[index], wrapper);
            self.state.push(argument);
        }
        self.build(PostfixOp::Call(function), &[]);
        // The continuations are taken out for the loop, because `build` borrows the whole machine.
        let continuations = std::mem::take(&mut self.program.continuations);
        let mut slots = Vec::new();
        loop {
            let state = &mut self.state;
            let inner = state.stack[state.height - 1];
            let continuation = state.stack[state.height - 2].payload();
            let rest = &continuations[continuation];
            state.height -= rest.slots + 2;
            state.stack[state.height..][..rest.slots].clone_into(&mut slots);
            let operations =
                rest.before.iter().copied().chain([PostfixOp::Constant(inner)]).chain(rest.after.iter().copied());
            for operation in operations {
                self.build(operation, &slots);
            }
            if continuation == OUTERMOST {
                break;
            }
        }
        self.program.continuations = continuations;
    }

    /// Adds the steps of each rule to a profile.
    pub fn count_fired(&mut self, tally: &mut Tally) {
        for (number, fired) in self.program.rules.iter().zip(&mut self.state.fired).filter(|(_, fired)| **fired > 0) {
            *tally.entry(*number).or_default() += std::mem::take(fired);
        }
    }
}
