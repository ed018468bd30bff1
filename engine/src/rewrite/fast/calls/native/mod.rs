//! The functions as machine code, and when to make it.
//!
//! Running it is `unsafe`. The ablation in papers/evaluation.md measures what it gains.

#![allow(unsafe_code)]

mod emitter;

use self::emitter::{RETURNING, Registers};
use super::interpreter::Usage;
use super::program::{Instruction, Program};
use super::state::{CallState, Control};
use crate::base::Guard;
use crate::jit::{self, Executable};
use crate::machine::Strategy;

/// Compiling takes about as long as interpreting this many steps, and [`STEPS_PER_INSTRUCTION`] more for each instruction.
const STEPS_PER_COMPILATION: u64 = 20_000;
const STEPS_PER_INSTRUCTION: u64 = 400;
/// Beyond this many instructions, compiling would be a noticeable pause. The rules that fire least are then left out.
const MOST_INSTRUCTIONS: usize = 40_000;

struct Code {
    executable: Executable<Registers>,
    /// What the program that it was made for can use: registers, rules, and cells of the heap and the stack for each step.
    registers: usize,
    rules: usize,
    cells_per_step: usize,
    frame_per_step: usize,
}

/// It belongs to one [`CallMachine`](super::machine::CallMachine), whose program never changes.
pub struct CallCompiler {
    code: Option<Code>,
    /// The steps that were interpreted since the last look, and after how many to look again.
    interpreted: u64,
    due: u64,
    /// How many instructions were compiled the last time.
    compiled: usize,
    strategy: Strategy,
}

impl CallCompiler {
    pub fn new(strategy: &Strategy) -> Self {
        Self {
            code: None,
            interpreted: 0,
            due: strategy.threshold(STEPS_PER_COMPILATION, 6),
            compiled: 0,
            strategy: strategy.clone(),
        }
    }

    /// Takes steps until the fuel ends or it comes to something that it was not compiled for. False if there is no code.
    #[inline]
    pub fn run(&self, state: &mut CallState) -> bool {
        let (Some(code), Control::Call(function)) = (&self.code, state.control) else { return false };
        let ((cells, top), parts) = (state.heap.parts(), 2 * state.fuel as usize + 1);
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
        // - It takes at most `fuel` steps, and there is room in the heap and on the stack for that many.
        // - It loads a field only after a switch on the tag of its list, and a list's fields are always in the heap.
        // - It pops only the frames that calls of this program pushed, and leaves the outermost one where it is.
        unsafe {
            let next = code.executable.call(&mut registers);
            state.control = if next == RETURNING { Control::Return } else { Control::Call(next as usize) };
            state.height = registers.stack.offset_from_unsigned(base);
        }
        (*top, state.fuel) = (registers.top, registers.fuel);
        true
    }

    /// Compiles once interpreting has cost as much as compiling would, and again when more rules have come into use.
    pub fn compile_if_hot(&mut self, interpreted: u64, program: &Program, usage: &[Usage], guard: &Guard) {
        self.interpreted += interpreted;
        if self.interpreted < self.due || !self.strategy.compile {
            return;
        }
        let mut choices = (0..32).map(|rarest| hot_addresses(program, usage, 1 << rarest));
        let size = |is_hot: &Vec<bool>| is_hot.iter().filter(|is_hot| **is_hot).count();
        let Some(is_hot) = choices.find(|is_hot| size(is_hot) <= MOST_INSTRUCTIONS) else { return };
        let size = size(&is_hot);
        let cost = self.strategy.threshold(STEPS_PER_COMPILATION + STEPS_PER_INSTRUCTION * size as u64, 6);
        if self.interpreted < cost {
            self.due = cost;
            return;
        }
        (self.interpreted, self.due) = (0, (2 * self.due).max(program.code.len() as u64 / 4));
        if std::mem::replace(&mut self.compiled, size) != size {
            let emit = |assembler: &mut jit::Assembler| {
                emitter::emit(assembler, program, usage, &is_hot, self.strategy.profile)
            };
            self.code = Executable::build(guard, emit).map(|(executable, ())| Code {
                executable,
                registers: program.registers,
                rules: program.rules.len(),
                cells_per_step: program.most_cells,
                frame_per_step: program.largest_frame,
            });
        }
    }
}

/// The instructions of the rules that have fired at least this often, and those that lead to them.
fn hot_addresses(program: &Program, usage: &[Usage], least: u32) -> Vec<bool> {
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
