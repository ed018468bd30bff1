//! Machine code for Modal's compiled calls, and the decision when to make it.
//!
//! The calls' interpreter counts how often each path is taken. Once interpreting has taken about as long as compiling
//! would, [`CallCompiler`] has the [`emitter`] compile the [`hot_paths`]. The code works on the interpreter's own
//! [`CallState`], and returns whenever it comes to something that it was not compiled for. A path that has been traced stays
//! right even if the program replaces it, so the code never goes out of date, and all threads share it.
//!
//! Running the code is `unsafe`. The ablation in papers/evaluation.md measures what it gains.

#![allow(unsafe_code)]

mod arithmetic;
mod emitter;
mod hot_paths;
mod switch;

use std::ops::Deref;
use std::sync::Mutex;

use self::emitter::{METER_SHIFT, Registers};
use self::hot_paths::HotPaths;
use super::heap::equal;
use super::program::{CELLS_PER_FUEL, Program};
use super::state::CallState;
use super::value::Value;
use crate::base::Guard;
use crate::jit::{Backoff, CompileSchedule, Executable};
use crate::machine::Strategy;

/// Compiling takes about as long as interpreting this many blocks, and [`BLOCKS_PER_INSTRUCTION`] more for each instruction.
const BLOCKS_PER_COMPILATION: u64 = 10_000;
const BLOCKS_PER_INSTRUCTION: u64 = 40;
/// Beyond this many instructions, compiling would be a noticeable pause. The rarest paths are then left out.
const MOST_INSTRUCTIONS: usize = 40_000;
/// A program of up to this many instructions is compiled whole.
const SMALL_PROGRAM: usize = 1500;
/// A path that has been taken less often than this is not compiled.
const RAREST_PATH: u32 = 3;

/// The compiled function, with the sizes that [`MachineCode::run`] checks before it calls the function.
pub struct MachineCode {
    executable: Executable<Registers>,
    /// For each block that the program had, true if the code has it.
    has_block: Vec<bool>,
    /// How many registers the program used, and how many of its segments the code counts the jumps of.
    registers: usize,
    counted_segments: usize,
    /// The most cells that a path builds before it has paid for them.
    most_cells: usize,
}

impl MachineCode {
    /// Runs blocks until the fuel ends or the code comes to something that it was not compiled for. The state must be one
    /// of the program that the code was made from, and must have room for its fuel.
    #[inline]
    pub fn run(&self, state: &mut CallState) {
        if self.has_block.get(state.block as usize) != Some(&true) {
            return;
        }
        let fuel = state.fuel.min((1 << METER_SHIFT) - 1);
        let room = fuel as usize * CELLS_PER_FUEL;
        let (cells, top, comparisons) = state.heap.parts();
        let cells = &mut cells[..*top + room + self.most_cells];
        // Every pointer into the stack derives from this one, since borrowing the stack again would invalidate it.
        let base = state.stack[..state.height + room].as_mut_ptr();
        let mut registers = Registers {
            top: *top,
            stack: base.wrapping_add(state.height),
            meter: fuel << METER_SHIFT,
            block: state.block.into(),
            cell_count: cells.len(),
            cells: cells.as_mut_ptr(),
            arguments: state.registers[..self.registers].as_mut_ptr(),
            jumps: state.jumps[..self.counted_segments].as_mut_ptr(),
            comparisons,
            compare,
        };
        // SAFETY: The pointers come from borrows that are held across the call, and were checked above for length.
        // - The code uses at most `fuel`, and there is room in the heap and on the stack for what that pays for.
        // - It loads a field only after a test of the key of its list, and a list's fields are always in the heap.
        // - It pops only the frames that this program pushed, and leaves the outermost one where it is.
        unsafe {
            state.block = self.executable.call(&mut registers) as u32;
            state.height = registers.stack.offset_from_unsigned(base);
        }
        *top = registers.top;
        let steps = registers.meter & ((1 << METER_SHIFT) - 1);
        state.fuel -= fuel - (registers.meter >> METER_SHIFT);
        state.counts.steps += steps;
        state.counts.compiled_steps += steps;
    }
}

/// Compares two lists for the machine code. Returns 1 if they are equal, and else 0.
///
/// # Safety
/// `registers` must be those that [`MachineCode::run`] has passed to the code that is calling.
unsafe extern "C" fn compare(registers: *mut Registers, first: Value, second: Value) -> u64 {
    // SAFETY: The pointers are valid for the whole run of the code, which touches nothing until this function returns.
    let (cells, comparisons) = unsafe {
        let Registers { cells, cell_count, comparisons, .. } = *registers;
        (std::slice::from_raw_parts_mut(cells, cell_count), &mut *comparisons)
    };
    equal(cells, comparisons, first, second).into()
}

/// When the next attempt to compile is due.
struct Timing {
    /// This counts the blocks that were interpreted since the last attempt.
    schedule: CompileSchedule,
    /// Working out what compiling would cost takes a pass over the program, so it is put off for this many blocks.
    least_wait: u64,
    /// How many instructions were compiled the last time.
    compiled: usize,
}

/// The compiler for one program.
pub struct CallCompiler {
    /// A thread holds this lock while it compiles, and the others go on interpreting meanwhile.
    timing: Mutex<Timing>,
    strategy: Strategy,
}

impl CallCompiler {
    pub fn new(strategy: &Strategy) -> Self {
        let schedule = CompileSchedule::new(Backoff {
            free_attempts: strategy.threshold(3, 0),
            most_doublings: strategy.threshold(3, 8),
        });
        let timing = Timing { schedule, least_wait: strategy.threshold(BLOCKS_PER_COMPILATION, 4), compiled: 0 };
        Self { timing: Mutex::new(timing), strategy: strategy.clone() }
    }

    /// Returns the paths to compile. In a large program a small part mostly does nearly all the work, so the first
    /// compilation takes only that part, and need not wait as long.
    fn choose_paths(&self, program: &Program, is_first: bool) -> Option<HotPaths> {
        let rarest = self.strategy.threshold(RAREST_PATH, 1);
        let mut choices = (0..30).map(|doublings| HotPaths::of(program, rarest << doublings));
        let all = choices.find(|hot| hot.size <= MOST_INSTRUCTIONS)?;
        if !is_first || all.size <= SMALL_PROGRAM {
            return Some(all);
        }
        let core =
            choices.take_while(|hot| hot.visits >= all.visits - all.visits / 16).find(|hot| hot.size <= all.size / 2);
        Some(core.unwrap_or(all))
    }

    /// Counts some interpreted blocks. Returns new code once interpreting has cost as much as compiling would, and again
    /// when more paths have come into use. `lock` gives access to the program, which is let go before the slow part.
    pub fn compile_if_hot<Lock: Deref<Target: AsRef<Program>>>(
        &self,
        interpreted: u64,
        lock: impl Fn() -> Lock,
        guard: &Guard,
    ) -> Option<MachineCode> {
        let mut timing = self.timing.try_lock().ok().filter(|_| self.strategy.compile)?;
        timing.schedule.count_work(interpreted);
        if !timing.schedule.is_due(timing.least_wait) {
            return None;
        }
        let locked = lock();
        let program: &Program = (*locked).as_ref();
        let hot = self.choose_paths(program, timing.compiled == 0)?;
        let cost = self.strategy.threshold(BLOCKS_PER_COMPILATION + BLOCKS_PER_INSTRUCTION * hot.size as u64, 4);
        // The choice may shrink as the counts become clearer, so it is made again after twice the wait at the latest.
        timing.least_wait = cost.min(2 * timing.least_wait);
        if !timing.schedule.is_due(cost) {
            return None;
        }
        timing.schedule.note_attempt();
        if std::mem::replace(&mut timing.compiled, hot.size) == hot.size {
            return None;
        }
        let profile = self.strategy.profile;
        let (registers, most_cells) = (program.registers, program.most_cells);
        let counted_segments = if profile { program.segments.len() } else { 0 };
        let (executable, has_block) =
            Executable::build(guard, move |code| emitter::emit(code, (*locked).as_ref(), &hot, profile))?;
        Some(MachineCode { executable, has_block, registers, counted_segments, most_cells })
    }
}
