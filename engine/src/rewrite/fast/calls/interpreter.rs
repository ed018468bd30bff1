//! The interpreter for the code into which Modal's rules are compiled as calls.
//!
//! It follows one path through a block's tree of segments, and then takes the jump at the path's end. Only that jump
//! changes the evaluation, so wherever the interpreter has to stop, the evaluation is still at the start of the block.
//! The interpreter also counts how often each jump is taken, so that machine code can be made for the common paths.

use std::sync::atomic::Ordering::Relaxed;

use super::program::{Branch, Exit, Instruction, Jump, OTHERWISE, Program, Register, SegmentEnd, SegmentId, Test};
use super::state::CallState;
use super::value::Value;
use crate::rewrite::paths::Obstacle;

/// Runs the block that the evaluation is at, and moves on to the next. The state must have room for its fuel.
#[inline(always)]
pub fn run_block(state: &mut CallState, program: &Program) -> Result<(), Exit> {
    let mut id = program.roots[state.block as usize].ok_or(Exit::Untraced)?;
    loop {
        let segment = &program.segments[id as usize];
        for instruction in &segment.instructions {
            execute(instruction, state, program).ok_or(Exit::Declined(Obstacle::Number.into()))?;
        }
        match &segment.end {
            SegmentEnd::Branch(branch) => id = choose_case(branch, state).ok_or(Exit::Untraced)?,
            SegmentEnd::Exit(exit) => return Err(*exit),
            SegmentEnd::Jump(jump) if u64::from(jump.cost) > state.fuel => return Err(Exit::OutOfFuel),
            SegmentEnd::Jump(jump) => {
                take_jump(jump, state);
                // Threads may lose each other's counts, which is cheaper than an atomic addition and does no harm.
                segment.visits.store(segment.visits.load(Relaxed).saturating_add(1), Relaxed);
                if let Some(count) = state.jumps.get_mut(id as usize) {
                    *count += 1;
                }
                return Ok(());
            }
        }
    }
}

/// Carries out an instruction. Returns None if it fails.
#[inline(always)]
fn execute(instruction: &Instruction, state: &mut CallState, program: &Program) -> Option<()> {
    let CallState { heap, stack, height, registers, .. } = state;
    let get = |register: &Register| registers[*register as usize];
    let (to, value) = match instruction {
        Instruction::Constant { to, bits } => (to, Value(*bits)),
        Instruction::Load { to, list, field } => (to, heap.field(get(list), *field as usize)),
        Instruction::Peek { to, depth } => (to, stack[*height - *depth as usize]),
        Instruction::Unbox { to, from } => (to, Value(get(from).as_integer()? as u64)),
        Instruction::Box { to, from, .. } => (to, Value::integer(get(from).0 as i64)?),
        Instruction::Arithmetic { to, operator, first, second } => {
            let result = operator.apply_small(get(first).0 as i64, get(second).0 as i64);
            (to, Value(result.filter(|result| result.unsigned_abs() <= program.largest_number)? as u64))
        }
        Instruction::Build { to, outside, fields, doubtful, inherited } => {
            let flags = if doubtful.iter().any(|field| get(field).is_anchored()) { *inherited } else { 0 };
            (to, heap.list(Value(outside.0 | flags), fields.iter().map(get)))
        }
    };
    registers[*to as usize] = value;
    Some(())
}

/// Returns the case that a branch takes, or None if that case has not been traced.
#[inline(always)]
fn choose_case(branch: &Branch, state: &mut CallState) -> Option<SegmentId> {
    let get = |register: &Register| state.registers[*register as usize];
    match &branch.test {
        Test::Flags(value, test) => branch.case(test.holds(get(value)).into()),
        Test::Equal(first, second) => branch.case(state.heap.equal(get(first), get(second)).into()),
        Test::AmongKeys(value, keys) => {
            let key = get(value).key();
            branch.case(key.0).or_else(|| keys.binary_search(&key).is_err().then(|| branch.case(OTHERWISE))?)
        }
        Test::ListKey(list) => branch.case(get(list).key().0).or_else(|| branch.case(OTHERWISE)),
        Test::Exactly(value) => branch.case(get(value).0).or_else(|| branch.case(OTHERWISE)),
    }
}

#[inline(always)]
fn take_jump(jump: &Jump, state: &mut CallState) {
    let CallState { stack, height, registers, next_registers, .. } = state;
    *height -= jump.popped as usize;
    for (cell, register) in stack[*height..][..jump.pushed.len()].iter_mut().zip(&jump.pushed) {
        *cell = registers[*register as usize];
    }
    *height += jump.pushed.len();
    for (argument, register) in next_registers.iter_mut().zip(&jump.arguments) {
        *argument = registers[*register as usize];
    }
    std::mem::swap(registers, next_registers);
    state.block = jump.target;
    state.fuel -= u64::from(jump.cost);
    state.counts.steps += jump.steps.len() as u64;
}
