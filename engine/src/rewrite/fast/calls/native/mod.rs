//! Machine code for the rules that run as functions, and the decision when to make it.
//!
//! The call machine interprets a register program, and counts how often each rule fires. Once that has taken about as
//! long as compiling would, [`CallCompiler`] has the [`emitter`] compile the rules that have fired. The code works on
//! the interpreter's own [`CallState`], and returns whenever it comes to something that it was not compiled for. Its
//! *fuel* is the number of steps that it may still take.
//!
//! Running the code is `unsafe`. The ablation in papers/evaluation.md measures what it gains.

#![allow(unsafe_code)]

mod emitter;

use self::emitter::{RETURNING, Registers};
use super::interpreter::InstructionProfile;
use super::program::{CallProgram, Instruction};
use super::state::{CallState, NextMove};
use crate::base::Guard;
use crate::jit::{self, Backoff, CompileSchedule, Executable};
use crate::machine::Strategy;

/// Compiling takes about as long as interpreting this many steps, and [`STEPS_PER_INSTRUCTION`] more for each instruction.
const STEPS_PER_COMPILATION: u64 = 20_000;
const STEPS_PER_INSTRUCTION: u64 = 400;
/// Beyond this many instructions, compiling would be a noticeable pause. The rules that fire least are then left out.
const MOST_INSTRUCTIONS: usize = 40_000;

/// The compiled function, with the sizes that [`CallCompiler::run`] checks before it calls the function.
struct CompiledCalls {
    executable: Executable<Registers>,
    /// How many registers and rules the program has.
    registers: usize,
    rules: usize,
    /// The most cells that a right side builds in the heap, and the most that a frame takes on the stack.
    cells_per_step: usize,
    frame_per_step: usize,
}

/// The machine code of one [`CallMachine`](super::machine::CallMachine). That machine's program never changes, so the
/// code never goes out of date.
pub struct CallCompiler {
    code: Option<CompiledCalls>,
    /// This counts the steps that were interpreted since the last attempt to compile.
    schedule: CompileSchedule,
    /// Working out what compiling would cost takes a pass over the program, so it is put off for this many steps.
    /// This wait doubles with each attempt, which is why the schedule has no backoff of its own.
    least_wait: u64,
    /// How many instructions were compiled the last time.
    compiled: usize,
    strategy: Strategy,
}

impl CallCompiler {
    pub fn new(strategy: &Strategy) -> Self {
        Self {
            code: None,
            schedule: CompileSchedule::new(Backoff::default()),
            least_wait: strategy.threshold(STEPS_PER_COMPILATION, 6),
            compiled: 0,
            strategy: strategy.clone(),
        }
    }

    /// Takes steps until the fuel ends or the code comes to something that it was not compiled for. Returns false, with
    /// nothing done, if there is no code or the state is not at a call.
    #[inline]
    pub fn run(&self, state: &mut CallState) -> bool {
        let (Some(code), NextMove::Call(function)) = (&self.code, state.control) else { return false };
        let (cells, top) = state.heap.parts();
        // Each step runs at most two parts of right sides: the start of one, and the continuation of another.
        let parts = 2 * state.fuel as usize + 1;
        // Every pointer into the stack derives from this one, since borrowing the stack again would invalidate it.
        let base = state.stack[..state.height + parts * code.frame_per_step].as_mut_ptr();
        let mut registers = Registers {
            top: *top,
            stack: base.wrapping_add(state.height),
            fuel: state.fuel,
            function,
            cells: cells[..*top + parts * code.cells_per_step].as_mut_ptr(),
            arguments: state.registers[..code.registers].as_mut_ptr(),
            fired: state.fired[..code.rules].as_mut_ptr(),
        };
        // SAFETY: The pointers come from borrows that are held across the call, and were checked above for length.
        // - The code takes at most `fuel` steps, and there is room in the heap and on the stack for that many.
        // - It loads a field only after a switch on the tag of its list, and a list's fields are always in the heap.
        // - It pops only the frames that calls of this program pushed, and leaves the outermost one where it is.
        unsafe {
            let next = code.executable.call(&mut registers);
            state.control = if next == RETURNING { NextMove::Return } else { NextMove::Call(next as usize) };
            state.height = registers.stack.offset_from_unsigned(base);
        }
        *top = registers.top;
        state.fuel = registers.fuel;
        true
    }

    /// Compiles once interpreting has cost as much as compiling would, and again when more rules have come into use.
    pub fn compile_if_hot(
        &mut self,
        interpreted: u64,
        program: &CallProgram,
        usage: &[InstructionProfile],
        guard: &Guard,
    ) {
        self.schedule.count_work(interpreted);
        if !self.schedule.is_due(self.least_wait) || !self.strategy.compile {
            return;
        }
        let mut choices = (0..32).map(|rarest| hot_addresses(program, usage, 1 << rarest));
        let size = |is_hot: &Vec<bool>| is_hot.iter().filter(|is_hot| **is_hot).count();
        let Some(is_hot) = choices.find(|is_hot| size(is_hot) <= MOST_INSTRUCTIONS) else { return };
        let size = size(&is_hot);
        let cost = self.strategy.threshold(STEPS_PER_COMPILATION + STEPS_PER_INSTRUCTION * size as u64, 6);
        if !self.schedule.is_due(cost) {
            self.least_wait = cost;
            return;
        }
        self.schedule.note_attempt();
        self.least_wait = (2 * self.least_wait).max(program.code.len() as u64 / 4);
        if self.compiled != size {
            self.compiled = size;
            let emit = |assembler: &mut jit::Assembler| {
                emitter::emit(assembler, program, usage, &is_hot, self.strategy.profile)
            };
            self.code = Executable::build(guard, emit).map(|(executable, ())| CompiledCalls {
                executable,
                registers: program.registers,
                rules: program.rules.len(),
                cells_per_step: program.most_cells,
                frame_per_step: program.largest_frame,
            });
        }
    }
}

/// For each address, true if its instruction belongs to a rule that has fired at least `least` times, or leads to such
/// a rule. Jumps go only forwards, so one pass from the end finds them all.
fn hot_addresses(program: &CallProgram, usage: &[InstructionProfile], least: u32) -> Vec<bool> {
    let mut is_hot = vec![false; program.code.len()];
    for (address, instruction) in program.code.iter().enumerate().rev() {
        is_hot[address] = match instruction {
            Instruction::Fire(_) => usage[address].count >= least,
            Instruction::Switch { cases, otherwise, .. } => {
                cases.iter().map(|(_, target)| target).chain([otherwise]).any(|target| is_hot[*target as usize])
            }
            Instruction::Equal { otherwise, .. } => is_hot[address + 1] || is_hot[*otherwise as usize],
            Instruction::Load { .. } => is_hot[address + 1],
            _ => false,
        };
        if is_hot[address] && matches!(instruction, Instruction::Fire(_)) {
            is_hot[address..program.end_of_body(address)].fill(true);
        }
    }
    is_hot
}
