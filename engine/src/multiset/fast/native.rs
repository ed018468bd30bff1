//! Flat code as machine code: a block for each address. It stops where the interpreter of flat code would.
//!
//! Running it is `unsafe`. The ablation in papers/evaluation.md measures what it gains.

#![allow(unsafe_code)]

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable;

use super::code::{Operation, Then};
use super::core::Core;
use super::counters::SplitCounters;
use super::cycle::CycleShortcut;
use super::flat::{LONGEST_SLICE, Slice};
use crate::base::Guard;
use crate::jit::{Assembler, Executable};
use crate::machine::{self, Strategy};
use crate::multiset::control::{Control, Frame};
use crate::multiset::program::Address;

/// Beyond this many addresses, compiling would be a noticeable pause.
const LARGEST_PROGRAM: usize = 4000;
/// Calls nest this deep before the machine code hands them to the control's stack.
const RETURNS: usize = 256;
const WORD: i64 = 8;

/// All that the machine code can reach. It updates the first three fields, and returns the address that it stopped at.
#[repr(C)]
struct Registers {
    /// The clock less the address. Going on to the next instruction leaves it as it is.
    lead: i64,
    /// How many of `returns` are in use.
    depth: usize,
    pause_at: i64,
    ceiling: i64,
    at: Address,
    words: *mut i64,
    returns: *mut Address,
    applied: *mut u64,
    rounds: *mut u64,
}

struct Native {
    executable: Executable<Registers>,
    /// How many counters it was compiled for.
    counters: usize,
    returns: Box<[Address; RETURNS]>,
    /// How often each address applied. It is counted only for a profile.
    applied: Vec<u64>,
    /// How many rounds of each shortcut it has taken.
    rounds: Vec<u64>,
}

/// The machine code of a run, and when to make it.
pub struct Compiler {
    native: Option<Native>,
    /// How many more steps to interpret before compiling; none if there is nothing new to compile.
    compile_in: Option<u64>,
    /// How many shortcuts there were at the last attempt.
    shortcuts: usize,
    attempts: u32,
    compilations: u32,
    steps: u64,
    strategy: Strategy,
}

impl Compiler {
    pub fn new(core: &Core, strategy: &Strategy) -> Self {
        let (compile_in, strategy) = (Native::cost(&core.code, strategy), strategy.clone());
        Self { native: None, compile_in, shortcuts: 0, attempts: 0, compilations: 0, steps: 0, strategy }
    }

    /// Does what [`super::flat::run`] would, and returns true; or returns false if there is no machine code.
    pub fn run(&mut self, core: &mut Core) -> bool {
        let Some(native) = &mut self.native else { return false };
        let before = core.slice.clock;
        native.run(&mut core.counters, &mut core.control, &mut core.slice);
        self.steps += core.slice.clock - before;
        true
    }

    /// Adds the rounds that the machine code has taken to their shortcuts.
    pub fn hand_over_rounds(&mut self, core: &mut Core) {
        let rounds = self.native.iter_mut().flat_map(|native| &mut native.rounds);
        core.shortcuts.iter_mut().zip(rounds).for_each(|(shortcut, rounds)| shortcut.rounds += std::mem::take(rounds));
    }

    /// A new shortcut is something new to compile. Each time waits twice as long.
    pub fn compile_if_hot(&mut self, core: &mut Core, performed: u64) {
        if self.compile_in.is_none() && std::mem::replace(&mut self.shortcuts, core.shortcuts.len()) < self.shortcuts {
            self.compile_in = Native::cost(&core.code, &self.strategy).map(|cost| cost << self.attempts.min(16));
        }
        self.compile_in = self.compile_in.map(|steps| steps.saturating_sub(performed));
        if self.compile_in.take_if(|steps| *steps == 0).is_some() {
            let counted = self.native.iter().flat_map(|native| &native.applied);
            core.code.iter_mut().zip(counted).for_each(|(operation, more)| operation.applied += more);
            self.native =
                Native::compile(&core.code, &core.shortcuts, &core.counters, self.strategy.profile, &core.guard);
            (self.shortcuts, self.attempts) = (core.shortcuts.len(), self.attempts + 1);
            self.compilations += u32::from(self.native.is_some());
        }
    }

    /// How often the present machine code has applied an instruction.
    pub fn applied(&self, address: Address) -> u64 {
        self.native.as_ref().map_or(0, |native| native.applied[address])
    }

    pub fn counters(&self) -> machine::Counters {
        vec![("compiled_steps", self.steps.into()), ("compilations", self.compilations.into())]
    }
}

impl Native {
    /// About how many interpreted steps take as long as compiling. None if it should not be done.
    fn cost(code: &[Operation], strategy: &Strategy) -> Option<u64> {
        let size: usize = code.iter().map(|operation| 4 + operation.others.len() + operation.changes.len()).sum();
        let cost = strategy.threshold(100_000 + 2_000 * size as u64, 20);
        (strategy.compile && code.len() <= LARGEST_PROGRAM && size <= 16 * LARGEST_PROGRAM).then_some(cost)
    }

    fn compile(
        code: &[Operation],
        shortcuts: &[CycleShortcut],
        counters: &SplitCounters,
        profile: bool,
        guard: &Guard,
    ) -> Option<Self> {
        let counters = counters.words.len();
        let (executable, ()) =
            Executable::build(guard, |assembler| Emitter::emit(assembler, code, shortcuts, counters, profile))?;
        Some(Self {
            executable,
            counters,
            returns: Box::new([0; RETURNS]),
            applied: vec![0; code.len()],
            rounds: vec![0; shortcuts.len()],
        })
    }

    fn run(&mut self, counters: &mut SplitCounters, control: &mut Control, slice: &mut Slice) {
        let mut registers = Registers {
            lead: slice.clock as i64 - control.at as i64,
            depth: 0,
            at: control.at,
            pause_at: slice.pause_at as i64,
            ceiling: slice.ceiling as i64,
            rounds: self.rounds.as_mut_ptr(),
            words: counters.words[..self.counters].as_mut_ptr(),
            returns: self.returns.as_mut_ptr(),
            applied: self.applied.as_mut_ptr(),
        };
        // SAFETY: SplitCounters, addresses and shortcuts are constants that were checked against these lengths when the code was
        // emitted, and the code checks `depth` before it pushes or pops.
        control.at = unsafe { self.executable.call(&mut registers) } as Address;
        control.stack.extend(self.returns[..registers.depth].iter().copied().map(Frame::Resume));
        (slice.clock, slice.pause_at) = ((registers.lead + control.at as i64) as u64, registers.pause_at as u64);
    }
}

struct Emitter<'a, 'b> {
    code: &'a mut Assembler<'b>,
    counters: usize,
    words: Value,
    lead: Variable,
    depth: Variable,
    pause_at: Variable,
    shortcuts: &'a [CycleShortcut],
    /// This is the address that `dispatch` and `stop` read.
    at: Variable,
    dispatch: Block,
    stop: Block,
    blocks: Vec<Block>,
}

impl<'a, 'b> Emitter<'a, 'b> {
    fn emit(
        code: &'a mut Assembler<'b>,
        operations: &[Operation],
        shortcuts: &'a [CycleShortcut],
        counters: usize,
        profile: bool,
    ) {
        let [lead, depth, pause_at] =
            [offset_of!(Registers, lead), offset_of!(Registers, depth), offset_of!(Registers, pause_at)]
                .map(|field| code.live_field(field));
        let [words, at] = [offset_of!(Registers, words), offset_of!(Registers, at)].map(|field| code.field(field));
        let (at, dispatch, stop) = (code.variable(at), code.block(), code.cold_block());
        let blocks: Vec<_> = operations.iter().map(|_| code.block()).collect();
        code.jump(dispatch);
        code.begin(dispatch);
        let address = code.builder.use_var(at);
        code.jump_by_table(address, &blocks, stop);
        code.begin(stop);
        let address = code.builder.use_var(at);
        code.leave(address);
        let mut emitter = Self { code, shortcuts, counters, words, lead, depth, pause_at, at, dispatch, stop, blocks };
        operations.iter().enumerate().for_each(|(address, operation)| emitter.operation(address, operation, profile));
    }

    fn place_of(&self, counter: u32) -> i64 {
        assert!((counter as usize) < self.counters);
        i64::from(counter) * WORD
    }

    /// Fills `block` so that it returns the address.
    fn stop_at(&mut self, block: Block, address: Address) {
        self.code.begin(block);
        let address = self.code.constant(address as i64);
        self.code.builder.def_var(self.at, address);
        self.code.jump(self.stop);
    }

    fn operation(&mut self, address: Address, operation: &Operation, profile: bool) {
        let give_way = self.code.cold_block();
        self.code.begin(self.blocks[address]);
        let tests = std::iter::once((&operation.first, operation.also_failing))
            .chain(operation.others.iter().map(|test| (test, 0)));
        for (test, also_failing) in tests.filter(|(test, _)| test.least > 0) {
            let count = self.code.load(self.words, self.place_of(test.counter));
            let next = self.blocks[address + 1 + also_failing as usize];
            self.code.branch_on(count, IntCC::SignedLessThan, test.least.into(), next);
        }
        operation.shortcuts.iter().for_each(|index| self.shortcut(address, *index, give_way));
        match operation.then {
            Then::Decline => self.code.jump(give_way),
            Then::Return => self.pop(address, give_way),
            Then::Go(next) => self.apply(address, operation, next, profile),
            Then::Call { function, resume } => {
                let (depth, returns) =
                    (self.code.builder.use_var(self.depth), self.code.field(offset_of!(Registers, returns)));
                self.code.branch_on(depth, IntCC::UnsignedGreaterThanOrEqual, RETURNS as i64, give_way);
                let (top, resume) = (self.code.element(returns, depth, WORD), self.code.constant(resume as i64));
                self.code.store(resume, top, 0);
                self.code.increase(self.depth, 1);
                self.apply(address, operation, function, profile);
            }
        }
        self.stop_at(give_way, address);
    }

    /// Mirrors [`Slice::skip`]. It goes on below if the shortcut does not apply.
    fn shortcut(&mut self, address: Address, index: usize, give_way: Block) {
        let (shortcut, otherwise) = (&self.shortcuts[index], self.code.block());
        let mut rounds = self.code.constant(LONGEST_SLICE as i64 + 1);
        for (counter, bound) in &shortcut.bounds {
            let count = self.code.load(self.words, self.place_of(*counter));
            let code = &mut *self.code;
            if bound.least > 0 {
                code.branch_on(count, IntCC::SignedLessThan, bound.least, otherwise);
            }
            bound.most.inspect(|most| code.branch_on(count, IntCC::SignedGreaterThan, *most, otherwise));
            let room = match bound.most {
                _ if bound.change < 0 => code.plus(count, -bound.least),
                Some(most) if bound.change > 0 => {
                    let most = code.constant(most);
                    code.ins().isub(most, count)
                }
                _ => continue,
            };
            let change = code.constant(bound.change.abs());
            let further = code.ins().udiv(room, change);
            let own = code.plus(further, 1);
            rounds = code.ins().umin(rounds, own);
        }
        let (lead, pause_at) = (self.code.builder.use_var(self.lead), self.code.builder.use_var(self.pause_at));
        let (period, ceiling) = (shortcut.cycle.path.len() as i64, self.code.field(offset_of!(Registers, ceiling)));
        let (lead, pause_at) = (self.code.element(lead, rounds, period), self.code.element(pause_at, rounds, period));
        let clock = self.code.plus(lead, address as i64);
        self.code.branch(clock, IntCC::SignedGreaterThanOrEqual, ceiling, give_way);
        let pause_at = self.code.ins().smin(pause_at, ceiling);
        self.code.builder.def_var(self.lead, lead);
        self.code.builder.def_var(self.pause_at, pause_at);
        for (counter, bound) in shortcut.bounds.iter().filter(|(_, bound)| bound.change != 0) {
            let change = self.code.constant(bound.change);
            let change = self.code.ins().imul(rounds, change);
            self.code.add_in_memory(change, self.words, self.place_of(*counter));
        }
        let counts = self.code.field(offset_of!(Registers, rounds));
        self.code.add_in_memory(rounds, counts, index as i64 * WORD);
        self.code.jump(self.blocks[address]);
        self.code.begin(otherwise);
    }

    fn apply(&mut self, address: Address, operation: &Operation, next: Address, profile: bool) {
        for change in &operation.changes {
            let by = self.code.constant(change.by.into());
            self.code.add_in_memory(by, self.words, self.place_of(change.counter));
        }
        if profile {
            let (one, applied) = (self.code.constant(1), self.code.field(offset_of!(Registers, applied)));
            self.code.add_in_memory(one, applied, address as i64 * WORD);
        }
        if next == address + 1 {
            return self.code.jump(self.blocks[next]);
        }
        self.code.increase(self.lead, (address + 1) as i64 - next as i64);
        let (pause, target) = (self.code.cold_block(), self.code.constant(next as i64));
        self.pause_if_due(target, pause);
        self.code.jump(self.blocks[next]);
        self.stop_at(pause, next);
    }

    fn pause_if_due(&mut self, address: Value, pause: Block) {
        let (lead, pause_at) = (self.code.builder.use_var(self.lead), self.code.builder.use_var(self.pause_at));
        let clock = self.code.element(lead, address, 1);
        self.code.branch(clock, IntCC::SignedGreaterThanOrEqual, pause_at, pause);
    }

    fn pop(&mut self, address: Address, give_way: Block) {
        let depth = self.code.builder.use_var(self.depth);
        self.code.branch_on(depth, IntCC::Equal, 0, give_way);
        let returns = self.code.field(offset_of!(Registers, returns));
        let top = self.code.element(returns, depth, WORD);
        let (resume, lead) = (self.code.load(top, -WORD), self.code.builder.use_var(self.lead));
        let lead = self.code.ins().isub(lead, resume);
        self.code.builder.def_var(self.lead, lead);
        self.code.increase(self.lead, address as i64);
        self.code.increase(self.depth, -1);
        self.code.builder.def_var(self.at, resume);
        self.pause_if_due(resume, self.stop);
        self.code.jump(self.dispatch);
    }
}
