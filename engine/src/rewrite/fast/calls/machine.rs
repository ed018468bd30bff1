//! Evaluating one term: its calls in turn, in slices, with collections in between; and handing back what it has become.

use super::compile::compile;
use super::expression::{Builder, Operation};
use super::heap::{NURSERY, ValueHeap};
use super::interpreter::{CallExit, CallInterpreter};
use super::native::CallCompiler;
use super::program::{OUTERMOST, Program};
use super::signature::{FunctionId, Signature};
use super::state::{CallState, Control};
use super::transfer::{Refusal, give_back, take_in};
use super::value::{Tag, Value};
use crate::base::Guard;
use crate::machine::Strategy;
use crate::rewrite::fast::core::Workspace;
use crate::rewrite::fast::interpreter::Tally;
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::RuleIndex;
use crate::store::Term;

/// The most steps between two looks at the heap, and about the most cells that they may take.
const SLICE: usize = 4096;
const CELLS_PER_SLICE: usize = 64 << 10;

/// Where the evaluation of the term stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// The operands of the term's own code are on the stack, and nothing else is.
    BetweenCalls,
    /// The term has called this function, which has not returned.
    InCall(FunctionId),
}

pub struct CallMachine {
    signature: Signature,
    program: Program,
    state: CallState,
    interpreter: CallInterpreter,
    compiler: CallCompiler,
    /// What is left of the term's own code, the next operation last.
    term: Vec<Operation>,
    phase: Phase,
    /// No cell of the stack below this has been written since the last collection.
    untouched: usize,
    /// Whether the constants of `term` have yet to survive a collection.
    is_term_young: bool,
    /// How many other words the rules have. The rest go with the term.
    own_words: usize,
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
    /// None if these rules have no calls to make.
    pub fn new(index: &RuleIndex, strategy: &Strategy) -> Option<Self> {
        let (mut signature, mut heap) = (Signature::of(index)?, ValueHeap::new(strategy.threshold(NURSERY, 2)));
        let program = compile(&mut signature, &mut heap)?;
        heap.keep_as_constants();
        let (registers, fired) = (vec![Value::default(); program.registers], vec![0; program.rules.len()]);
        let slice = (CELLS_PER_SLICE / program.most_cells.max(program.largest_frame)).clamp(16, SLICE);
        Some(Self {
            state: CallState {
                heap,
                stack: Vec::new(),
                height: 0,
                registers,
                control: Control::Return,
                fuel: 0,
                fired,
            },
            interpreter: CallInterpreter::new(&program),
            compiler: CallCompiler::new(strategy),
            term: Vec::new(),
            phase: Phase::BetweenCalls,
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

    /// Takes a term on, if it fits the `budget` of items.
    pub fn load(&mut self, item: Item, workspace: &mut Workspace, budget: &mut usize) -> Result<(), Refusal> {
        let taken = take_in(item, workspace, Builder::new(&mut self.signature, &mut self.state.heap), budget);
        self.term = taken.inspect_err(|_| self.clear())?;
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
        (self.term, self.phase, self.state.height, self.untouched) = (Vec::new(), Phase::BetweenCalls, 0, 0);
    }

    /// Takes up to `most` steps. Returns how many it took, and why it took no more.
    pub fn run(&mut self, most: u64, counts: &mut CallCounts, guard: &Guard) -> (u64, CallExit) {
        let mut steps = 0;
        let halt = loop {
            let function = match self.phase {
                Phase::InCall(function) => function,
                Phase::BetweenCalls => match self.next_call() {
                    Ok(function) => function,
                    Err(halt) => break halt,
                },
            };
            if steps == most {
                break CallExit::OutOfFuel;
            } else if self.state.heap.is_full() {
                self.collect(counts);
            }
            let fuel = self.slice.min(most - steps);
            let halt = self.run_slice(fuel, counts, guard);
            steps += fuel - self.state.fuel;
            match halt {
                CallExit::OutOfFuel => {}
                CallExit::Declined => break halt,
                CallExit::Returned => {
                    let result = self.wrapped(self.state.registers[0], self.program.convention(function).result);
                    self.state.push(result);
                    self.phase = Phase::BetweenCalls;
                }
            }
        };
        counts.steps += steps;
        (steps, halt)
    }

    fn wrapped(&mut self, value: Value, wrapper: Option<Tag>) -> Value {
        wrapper.map_or(value, |tag| self.state.heap.list(tag, [value].into_iter()))
    }

    /// Goes through the term's own code, and starts its next call.
    fn next_call(&mut self) -> Result<FunctionId, CallExit> {
        while let Some(operation) = self.term.pop_if(|operation| !matches!(operation, Operation::Call(_))) {
            self.build(operation, &[]);
        }
        let Some(&Operation::Call(function)) = self.term.last() else { return Err(CallExit::Returned) };
        let (state, wrappers) = (&mut self.state, &self.program.convention(function).arguments);
        let first = state.height - wrappers.len();
        for ((register, given), wrapper) in state.registers.iter_mut().zip(&state.stack[first..]).zip(wrappers) {
            *register = match wrapper {
                Some(tag) if given.tag() != *tag => return Err(CallExit::Declined),
                Some(_) => state.heap.field(*given, 0),
                None => *given,
            };
        }
        (state.height, state.control, self.untouched) = (first, Control::Call(function), self.untouched.min(first));
        state.push(Value::new(Tag::CONTINUATION, OUTERMOST));
        self.term.pop();
        self.phase = Phase::InCall(function);
        Ok(function)
    }

    /// Does one operation on top of the stack. A call is not made, but built as the list that it is.
    fn build(&mut self, operation: Operation, slots: &[Value]) {
        let tag = match operation {
            Operation::Constant(value) => return self.state.push(value),
            Operation::Variable(slot) => return self.state.push(slots[slot]),
            Operation::Build(tag) => tag,
            Operation::Call(function) => self.signature.function(function).0,
        };
        let (state, arity) = (&mut self.state, self.signature.arity(tag));
        state.height -= arity;
        self.untouched = self.untouched.min(state.height);
        let list = state.heap.list(tag, state.stack[state.height..][..arity].iter().copied());
        state.push(list);
    }

    fn run_slice(&mut self, fuel: u64, counts: &mut CallCounts, guard: &Guard) -> CallExit {
        let Self { state, program, interpreter, compiler, .. } = self;
        // A step runs the start of one right side and the middle of another, and pushes and pops at most a frame for each.
        let parts = 2 * fuel as usize + 1;
        state.heap.reserve(parts * program.most_cells);
        state.reserve(parts * program.largest_frame);
        let (height, mut interpreted) = (state.height, 0);
        state.fuel = fuel;
        let halt = loop {
            let before = state.fuel;
            let is_compiled = compiler.run(state);
            counts.compiled_steps += before - state.fuel;
            // Where the machine code gives way, the interpreter takes one step.
            let (left, share) = (state.fuel, if is_compiled { state.fuel.min(1) } else { state.fuel });
            state.fuel = share;
            let halt = interpreter.run(state, program, self.signature.arities());
            interpreted += share - state.fuel;
            state.fuel += left - share;
            if halt != CallExit::OutOfFuel || state.fuel == 0 {
                break halt;
            }
        };
        let popped = (fuel - state.fuel) as usize * program.largest_frame;
        self.untouched = self.untouched.min(height.saturating_sub(popped));
        compiler.compile_if_hot(interpreted, program, interpreter.usage(), guard);
        halt
    }

    fn collect(&mut self, counts: &mut CallCounts) {
        let CallState { heap, stack, height, registers, control, .. } = &mut self.state;
        let Control::Call(function) = *control else { unreachable!("a slice ends at a call") };
        let mut collection = heap.collect(self.signature.arities());
        let is_whole = collection.is_whole();
        *(if is_whole { &mut counts.whole_collections } else { &mut counts.young_collections }) += 1;
        let arguments = &mut registers[..self.program.convention(function).arguments.len()];
        let frames = &mut stack[if is_whole { 0 } else { self.untouched }..*height];
        arguments.iter_mut().chain(frames).for_each(|value| *value = collection.keep(*value));
        if std::mem::take(&mut self.is_term_young) || is_whole {
            for operation in &mut self.term {
                if let Operation::Constant(value) = operation {
                    *value = collection.keep(*value);
                }
            }
        }
        collection.finish();
        self.untouched = *height;
    }

    /// The term as the cursor would have it after the same steps, and how many lists that took.
    pub fn unload(&mut self, workspace: &mut Workspace) -> (Item, usize) {
        if let (Phase::InCall(_), Control::Call(function)) = (self.phase, self.state.control) {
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
        self.build(Operation::Call(function), &[]);
        let (continuations, mut slots) = (std::mem::take(&mut self.program.continuations), Vec::new());
        loop {
            let state = &mut self.state;
            let (inner, continuation) = (state.stack[state.height - 1], state.stack[state.height - 2].payload());
            let rest = &continuations[continuation];
            state.height -= rest.slots + 2;
            state.stack[state.height..][..rest.slots].clone_into(&mut slots);
            let operations =
                rest.before.iter().copied().chain([Operation::Constant(inner)]).chain(rest.after.iter().copied());
            operations.for_each(|operation| self.build(operation, &slots));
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
