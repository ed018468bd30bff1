//! The machine that evaluates Modal terms by compiled calls, for one set of rules. All the threads of a run share it,
//! and each of their evaluations has a [`CallState`] of its own.
//!
//! An evaluation runs in short *slices*, with garbage collections in between. A slice has an amount of *fuel*, of which
//! each step uses at least one unit. Within a slice, machine code runs where there is some, and the interpreter
//! elsewhere. When neither has a path for the values at hand, the tracer adds one to the shared program.

use std::sync::{Arc, Mutex, RwLockReadGuard, RwLockWriteGuard};

use rustc_hash::FxHashSet;

use super::heap::NURSERY;
use super::interpreter::run_block;
use super::native::{CallCompiler, MachineCode};
use super::program::{BlockId, CELLS_PER_FUEL, Configuration, DemandId, Exit, Program, TOP_LEVEL, Task};
use super::rule_book::RuleBook;
use super::spinning::SpinningRwLock;
use super::state::CallState;
use super::symbolic::Symbolic;
use super::tracer::{TraceBounds, trace};
use super::value::{Key, Value};
use crate::machine::{Context, Strategy};
use crate::rewrite::fast::allowance::Allowance;
use crate::rewrite::fast::core::Workspace;
use crate::rewrite::fast::threads::Threads;
use crate::rewrite::paths::Cause;

/// The fuel of one slice, with machine code and before there is any.
const SLICE: u64 = 8192;
const INTERPRETED_SLICE: u64 = 1024;
/// Comparing a pair of lists takes about as long as this much fuel.
const FUEL_PER_COMPARISON: u64 = 2;

/// The part of the machine that grows.
pub struct Code {
    pub program: Program,
    /// The machine code for the hot paths of the program, once there is some.
    native: Option<MachineCode>,
}

/// How far a slice may go.
#[derive(Clone, Copy)]
pub struct SliceLimits {
    /// The slice takes at most this many steps.
    pub steps: u64,
    /// No path is traced once the evaluation's [`trace_work`](super::state::CallCounts::trace_work) has reached this.
    pub trace_work: u64,
}

pub struct CallMachine {
    pub book: RuleBook,
    code: SpinningRwLock<Code>,
    compiler: CallCompiler,
    /// The block that evaluates a list as the top level of the term.
    pub top_level_block: BlockId,
    /// The block that evaluates a list until it has the outline of any shape that a rule can see.
    inner_block: BlockId,
    /// The keys of the lists that can have such a shape.
    visible_keys: FxHashSet<Key>,
    /// The states of finished evaluations are kept for their allocations.
    spare_states: Mutex<Vec<CallState>>,
    /// The context of the run's owner.
    pub context: Context,
    pub allowance: Allowance,
    pub threads: Arc<Threads>,
    pub strategy: Strategy,
}

/// Returns the block that evaluates its one argument under a demand.
fn entry_block(program: &mut Program, demand: DemandId) -> BlockId {
    program.block(Configuration { items: [Symbolic::Variable(0)].into(), task: Task::Evaluate(demand) }, [false].into())
}

impl CallMachine {
    /// Makes the machine for the rules of the run's owner. `expects_lambdas` says that its term has lambdas, even if
    /// the rules have none. An error says what keeps all the rules from running as calls.
    pub fn new(
        workspace: &Workspace,
        expects_lambdas: bool,
        threads: &Arc<Threads>,
        strategy: &Strategy,
    ) -> Result<Self, Cause> {
        let mut book = RuleBook::new(workspace.automaton.index(), strategy.threshold(NURSERY, 2))?;
        book.has_lambdas |= expects_lambdas;
        let mut program = Program::new(workspace.largest_integer());
        let outlines = book.visible_shapes.iter().map(|shape| book.shapes.facts(*shape).outline);
        let any_visible_shape = program.demand(outlines.collect());
        Ok(Self {
            top_level_block: entry_block(&mut program, TOP_LEVEL),
            inner_block: entry_block(&mut program, any_visible_shape),
            visible_keys: book.visible_shapes.iter().filter_map(|shape| book.shapes.list_key(*shape)).collect(),
            book,
            code: SpinningRwLock::new(Code { program, native: None }),
            compiler: CallCompiler::new(strategy),
            spare_states: Mutex::default(),
            context: workspace.context.clone(),
            allowance: Allowance::new(&workspace.context.guard, strategy),
            threads: Arc::clone(threads),
            strategy: strategy.clone(),
        })
    }

    pub fn code(&self) -> RwLockReadGuard<'_, Code> {
        self.code.read()
    }

    pub fn code_mut(&self) -> RwLockWriteGuard<'_, Code> {
        self.code.write()
    }

    /// Estimates the memory that the machine has gained by running.
    pub fn grown_bytes(&self) -> usize {
        self.code().program.bytes + self.book.signature.late_bytes()
    }

    /// Returns a state with nothing to evaluate.
    pub fn new_state(&self) -> CallState {
        let spare = self.spare_states.lock().ok().and_then(|mut states| states.pop());
        spare.unwrap_or_else(|| CallState::new(self.book.heap.clone()))
    }

    /// Takes back a state that is no longer needed.
    pub fn recycle(&self, mut state: CallState) {
        state.clear();
        if let Ok(mut states) = self.spare_states.lock()
            && states.len() <= self.strategy.threads
        {
            states.push(state);
        }
    }

    /// Returns the block that evaluates `list` for as long as nothing around it can tell, whatever that is. No rule
    /// matches around the list now, so the shapes that it has already are of no use to any.
    pub fn block_for_inner_list(&self, list: Value, state: &CallState) -> BlockId {
        if !self.visible_keys.contains(&list.key()) {
            return self.inner_block;
        }
        let fits = |shape| self.book.fits(shape, list, &state.heap);
        let awaited = |shape: &_| [self.book.shapes.facts(*shape).outline, *shape].into_iter().find(|it| !fits(*it));
        let shapes = self.book.visible_shapes.iter().filter_map(awaited).collect();
        let program = &mut self.code_mut().program;
        let demand = program.demand(shapes);
        entry_block(program, demand)
    }

    /// Runs one slice. It returns [`Exit::OutOfFuel`] without having used any only if the next block would pass the
    /// limit on steps, or nearly so.
    pub fn run_slice(&self, state: &mut CallState, limits: SliceLimits) -> Exit {
        let last_step = state.counts.steps.saturating_add(limits.steps);
        loop {
            let (exit, interpreted) = self.run_known_paths(state, last_step - state.counts.steps);
            if interpreted > 0
                && let Some(native) = self.compiler.compile_if_hot(interpreted, || self.code(), &self.context.guard)
            {
                self.code_mut().native = Some(native);
            }
            if exit != Exit::Untraced || state.counts.trace_work >= limits.trace_work {
                return exit;
            } else if let Some(exit) = self.trace(state) {
                return exit;
            }
        }
    }

    /// Runs just the present block, which must take no step.
    pub fn run_one_block(&self, state: &mut CallState) -> Result<(), Exit> {
        loop {
            let code = self.code();
            let height = self.prepare(state, &code.program, code.program.greatest_cost.into());
            state.untouched = state.untouched.min(height);
            let result = run_block(state, &code.program);
            drop(code);
            if result != Err(Exit::Untraced) {
                return result;
            } else if let Some(exit) = self.trace(state) {
                return Err(exit);
            }
        }
    }

    /// Adds the path that the evaluation needs next. Returns an exit if there can be no such path.
    fn trace(&self, state: &mut CallState) -> Option<Exit> {
        let bounds = TraceBounds::new(&self.strategy);
        let traced = trace(&mut self.code_mut().program, &self.book, &self.context.store, state, bounds);
        state.counts.traces += 1;
        state.counts.trace_work += traced.work;
        traced.exit
    }

    /// Gives the evaluation fuel, and all the room that it can need with that. Returns the least height to which the
    /// stack can then sink.
    fn prepare(&self, state: &mut CallState, program: &Program, fuel: u64) -> usize {
        if state.heap.is_full() {
            state.collect(program.arity(state.block));
        }
        let cells = fuel as usize * CELLS_PER_FUEL;
        state.fuel = fuel;
        state.heap.reserve(cells + program.most_cells);
        state.reserve(cells);
        state.reserve_registers(program.registers);
        if self.strategy.profile {
            state.jumps.resize(program.segments.len(), 0);
        }
        state.height.saturating_sub(cells)
    }

    /// Runs on the code that there is, for up to a slice or `most_steps`. Also returns how many blocks were interpreted.
    fn run_known_paths(&self, state: &mut CallState, most_steps: u64) -> (Exit, u64) {
        let code = self.code();
        let Code { program, native } = &*code;
        // At the end of a slice the interpreter tries the next block, so in tests the machine code needs several blocks to
        // itself, or its own checks would never be the ones that fail.
        let (usual, eager) = if native.is_some() { (SLICE, 24) } else { (INTERPRETED_SLICE, 3) };
        let slice = self.strategy.threshold(usual, eager);
        let fuel = slice.max(program.greatest_cost.into()).min(most_steps);
        let height = state.height;
        self.prepare(state, program, fuel);
        let mut interpreted = 0;
        let exit = loop {
            if let Some(native) = native {
                native.run(state);
            }
            // Where the machine code gives way, the interpreter runs one block.
            match run_block(state, program) {
                Ok(()) => interpreted += 1,
                Err(exit) => break exit,
            }
            // Interpreting a whole slice takes too long for another thread to wait with the path that it needs.
            if self.code.is_wanted() {
                break Exit::OutOfFuel;
            }
        };
        let used = fuel - state.fuel;
        // Long comparisons count as fuel, so that a term with many of them goes back to the cursor, which keeps hashes.
        state.counts.fuel += used + if used > 0 { FUEL_PER_COMPARISON * state.heap.take_compared() } else { 0 };
        // Nothing records how low the stack has been, so assume that all the fuel went on popping.
        state.untouched = state.untouched.min(height.saturating_sub(used as usize * CELLS_PER_FUEL));
        (exit, interpreted)
    }
}

impl AsRef<Program> for Code {
    fn as_ref(&self) -> &Program {
        &self.program
    }
}
