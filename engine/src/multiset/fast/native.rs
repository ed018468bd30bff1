//! Machine code for the multiset machine, on which Rejoice and FRACTRAN run.
//!
//! The fast engine first turns a program into *flat code*: at each address an [`Operation`], which tests some counters
//! and, if they are large enough, changes them and jumps. The [`Compiler`] turns hot flat code into one function with a
//! block for each address. That function stops exactly where the interpreter of flat code, [`super::flat::run`], would.
//! A [`CycleShortcut`] is a known cycle of operations, many rounds of which are applied at once.
//!
//! For example, an operation at address 3 that trades two `a` for one `b` and jumps to address 0 becomes:
//!
//! ```text
//! block 3:  if a < 2, go to block 4
//!           a -= 2;  b += 1;  lead += 4
//!           if the slice has ended, return 0;  go to block 0
//! ```
//!
//! Every operation that is tried counts as a step. The code keeps the step clock as `lead`, which is the clock less the
//! address, so that going on to the next address costs nothing.
//!
//! Running the code is `unsafe`. The ablation in papers/evaluation.md measures what it gains.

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
use crate::jit::{Assembler, Backoff, CompileSchedule, Executable};
use crate::machine::{self, Strategy};
use crate::multiset::control::{Control, Frame};
use crate::multiset::program::Address;

/// Beyond this many addresses, compiling would be a noticeable pause.
const LARGEST_PROGRAM: usize = 4000;
/// Calls nest this deep before the machine code hands them to the control's stack.
const RETURNS: usize = 256;
/// The size in bytes of a counter, an address or a count.
const WORD: i64 = 8;
/// Each attempt to compile doubles the wait for the next one.
const BACKOFF: Backoff = Backoff { free_attempts: 0, most_doublings: 16 };

/// All that the machine code can reach. The code updates the first three fields, and returns the address that it
/// stopped at.
#[repr(C)]
struct Registers {
    /// The clock less the address. Going on to the next instruction leaves it as it is.
    lead: i64,
    /// How many of `returns` are in use.
    depth: usize,
    /// This field and `ceiling` are those of the [`Slice`].
    pause_at: i64,
    ceiling: i64,
    /// The address to start at.
    at: Address,
    /// The values of the counters.
    words: *mut i64,
    returns: *mut Address,
    applied: *mut u64,
    rounds: *mut u64,
}

/// The compiled function, with the arrays that only it writes.
struct Native {
    executable: Executable<Registers>,
    /// How many counters the code was compiled for.
    counters: usize,
    /// The addresses that the calls in progress return to. They move to the control's stack when the code stops.
    returns: Box<[Address; RETURNS]>,
    /// How often the operation at each address has applied. The code counts this only for a profile.
    applied: Vec<u64>,
    /// How many rounds of each shortcut the code has taken since they were last handed over.
    rounds: Vec<u64>,
}

/// The machine code of a run, and when to make it.
pub struct Compiler {
    native: Option<Native>,
    schedule: CompileSchedule,
    /// About how many steps take as long as the next compilation. None if there is nothing new to compile.
    pending_cost: Option<u64>,
    /// How many shortcuts there were at the last attempt.
    shortcuts: usize,
    compilations: u32,
    /// The steps that machine code has taken.
    steps: u64,
    strategy: Strategy,
}

impl Compiler {
    pub fn new(core: &Core, strategy: &Strategy) -> Self {
        Self {
            native: None,
            schedule: CompileSchedule::new(BACKOFF),
            pending_cost: Native::cost(&core.code, strategy),
            shortcuts: 0,
            compilations: 0,
            steps: 0,
            strategy: strategy.clone(),
        }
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
        let Some(native) = &mut self.native else { return };
        for (shortcut, rounds) in core.shortcuts.iter_mut().zip(&mut native.rounds) {
            shortcut.rounds += std::mem::take(rounds);
        }
    }

    /// Counts the steps `performed` in the last slice, and compiles if that is due. After the first time, only a new
    /// shortcut is a reason to compile again.
    pub fn compile_if_hot(&mut self, core: &mut Core, performed: u64) {
        if self.pending_cost.is_none() {
            if self.shortcuts < core.shortcuts.len() {
                self.pending_cost = Native::cost(&core.code, &self.strategy);
                self.schedule.begin_wait();
            }
            self.shortcuts = core.shortcuts.len();
        }
        self.schedule.count_work(performed);
        if self.pending_cost.is_some_and(|cost| self.schedule.is_due(cost)) {
            self.pending_cost = None;
            self.schedule.note_attempt();
            // The profile's counts must outlive the code that is replaced.
            if let Some(native) = &self.native {
                for (operation, applied) in core.code.iter_mut().zip(&native.applied) {
                    operation.applied += applied;
                }
            }
            self.native =
                Native::compile(&core.code, &core.shortcuts, &core.counters, self.strategy.profile, &core.guard);
            self.shortcuts = core.shortcuts.len();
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
    /// About how many interpreted steps take as long as compiling. None if compiling is switched off or the program is
    /// too large.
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
        // SAFETY: Counters, addresses and shortcuts are constants that were checked against these lengths when the code was
        // emitted, and the code checks `depth` before it pushes or pops.
        control.at = unsafe { self.executable.call(&mut registers) } as Address;
        control.stack.extend(self.returns[..registers.depth].iter().copied().map(Frame::Resume));
        slice.clock = (registers.lead + control.at as i64) as u64;
        slice.pause_at = registers.pause_at as u64;
    }
}

/// Writes the function. The fields that share a name with a field of [`Registers`] hold that field's value.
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
    /// This block jumps to the block of the address in `at`.
    dispatch: Block,
    /// This block returns the address in `at`.
    stop: Block,
    /// The block of each address.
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
        let at = code.variable(at);
        let dispatch = code.block();
        let stop = code.cold_block();
        let blocks: Vec<_> = operations.iter().map(|_| code.block()).collect();
        code.jump(dispatch);
        code.begin(dispatch);
        let address = code.builder.use_var(at);
        code.jump_by_table(address, &blocks, stop);
        code.begin(stop);
        let address = code.builder.use_var(at);
        code.leave(address);
        let mut emitter = Self { code, shortcuts, counters, words, lead, depth, pause_at, at, dispatch, stop, blocks };
        for (address, operation) in operations.iter().enumerate() {
            emitter.operation(address, operation, profile);
        }
    }

    /// The offset of a counter in bytes. The assertion is what keeps the machine code within the counters.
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

    /// Emits the block of one address. Whatever the code cannot do, it leaves to its caller by stopping at this
    /// address.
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
        for index in &operation.shortcuts {
            self.shortcut(address, *index, give_way);
        }
        match operation.then {
            Then::Decline => self.code.jump(give_way),
            Then::Return => self.pop(address, give_way),
            Then::Go(next) => self.apply(address, operation, next, profile),
            Then::Call { function, resume } => {
                let depth = self.code.builder.use_var(self.depth);
                let returns = self.code.field(offset_of!(Registers, returns));
                self.code.branch_on(depth, IntCC::UnsignedGreaterThanOrEqual, RETURNS as i64, give_way);
                let top = self.code.element(returns, depth, WORD);
                let resume = self.code.constant(resume as i64);
                self.code.store(resume, top, 0);
                self.code.increase(self.depth, 1);
                self.apply(address, operation, function, profile);
            }
        }
        self.stop_at(give_way, address);
    }

    /// Emits code that takes as many rounds of a shortcut as its bounds allow, as [`Slice::skip`] does. If the shortcut
    /// does not apply, control falls through to whatever is emitted next.
    fn shortcut(&mut self, address: Address, index: usize, give_way: Block) {
        let shortcut = &self.shortcuts[index];
        let otherwise = self.code.block();
        let mut rounds = self.code.constant(LONGEST_SLICE as i64 + 1);
        for (counter, bound) in &shortcut.bounds {
            let count = self.code.load(self.words, self.place_of(*counter));
            let code = &mut *self.code;
            if bound.least > 0 {
                code.branch_on(count, IntCC::SignedLessThan, bound.least, otherwise);
            }
            if let Some(most) = bound.most {
                code.branch_on(count, IntCC::SignedGreaterThan, most, otherwise);
            }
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
            let rounds_within_bound = code.plus(further, 1);
            rounds = code.ins().umin(rounds, rounds_within_bound);
        }
        let (lead, pause_at) = (self.code.builder.use_var(self.lead), self.code.builder.use_var(self.pause_at));
        let period = shortcut.cycle.path.len() as i64;
        let ceiling = self.code.field(offset_of!(Registers, ceiling));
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

    /// Emits the changes of an operation whose tests have passed, and the jump to `next`.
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
        let pause = self.code.cold_block();
        let target = self.code.constant(next as i64);
        self.pause_if_due(target, pause);
        self.code.jump(self.blocks[next]);
        self.stop_at(pause, next);
    }

    /// Emits a jump to `pause` that is taken if the slice has ended on arrival at `address`.
    fn pause_if_due(&mut self, address: Value, pause: Block) {
        let (lead, pause_at) = (self.code.builder.use_var(self.lead), self.code.builder.use_var(self.pause_at));
        let clock = self.code.element(lead, address, 1);
        self.code.branch(clock, IntCC::SignedGreaterThanOrEqual, pause_at, pause);
    }

    /// Emits a return, which takes no step. The code gives way if the call was made before the code was entered.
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
