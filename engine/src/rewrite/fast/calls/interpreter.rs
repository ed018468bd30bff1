//! The interpreter of the register machine that runs Modal rules as functions.
//!
//! It runs a [`CallProgram`] on a [`CallState`] until the *fuel*, which is the number of steps allowed, is used up. A call
//! that is not in last place pushes a frame, which names the *continuation* at which the caller goes on. The
//! interpreter also counts which rules fire and where calls return to, so that machine code can be made for the common
//! cases.

use super::program::{CallProgram, Instruction, OUTERMOST};
use super::state::{CallState, NextMove};
use super::value::{Tag, Value};

/// Why the interpreter has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallExit {
    /// The allowed steps have been taken.
    OutOfFuel,
    /// The machine cannot make the next call, so the term must go back to the engine's ordinary interpreter.
    Declined,
    /// The outermost call has its result, and its frame is gone.
    Returned,
}

/// What has been seen of one instruction.
#[derive(Clone, Copy, Default)]
pub struct InstructionProfile {
    /// How often the instruction has run. Only a `Fire` or a `Return` is counted.
    pub count: u32,
    /// For a `Return`, the two commonest continuations, each as its index and its votes. They are found by Misra and
    /// Gries's summary.
    pub continuations: [(u32, u32); 2],
}

impl InstructionProfile {
    /// Counts a return to `continuation`. If two others have votes, each of those loses one instead.
    fn vote(&mut self, continuation: u32) {
        let entries = &mut self.continuations;
        let known = entries.iter().position(|(candidate, _)| *candidate == continuation);
        let free = entries.iter().position(|(_, votes)| *votes == 0);
        match known.or(free) {
            Some(place) => entries[place] = (continuation, entries[place].1.saturating_add(1)),
            None => {
                for (_, votes) in entries {
                    *votes -= 1;
                }
            }
        }
    }
}

pub struct CallInterpreter {
    /// A call gathers its arguments here, and then this vector changes places with the registers.
    arguments: Vec<Value>,
    /// What has been seen of the instruction at each address.
    usage: Vec<InstructionProfile>,
}

impl CallInterpreter {
    pub fn new(program: &CallProgram) -> Self {
        Self {
            arguments: vec![Value::default(); program.registers],
            usage: vec![InstructionProfile::default(); program.code.len()],
        }
    }

    pub fn usage(&self) -> &[InstructionProfile] {
        &self.usage
    }

    /// Runs until the fuel ends, a call is declined, or the outermost call returns. In the first two cases the state is
    /// left at a call that has not been made yet. `arities` gives the number of fields for each tag.
    pub fn run(&mut self, state: &mut CallState, program: &CallProgram, arities: &[u32]) -> CallExit {
        loop {
            let address = match state.control {
                NextMove::Call(_) if state.fuel == 0 => return CallExit::OutOfFuel,
                NextMove::Call(function) => program.functions[function].addresses.start,
                NextMove::Return => {
                    let continuation = state.stack[state.height - 1].payload();
                    let rest = &program.continuations[continuation];
                    state.height -= rest.slots + 1;
                    if continuation == OUTERMOST {
                        return CallExit::Returned;
                    }
                    let frame = &state.stack[state.height..][..rest.slots];
                    for (register, slot) in state.registers[1..].iter_mut().zip(frame) {
                        *register = *slot;
                    }
                    rest.address
                }
            };
            match self.run_from(address, state, program, arities) {
                Some(control) => state.control = control,
                None => return CallExit::Declined,
            }
        }
    }

    /// Runs from `address` up to the next call or return. None, with the arguments untouched, if the call is declined.
    #[inline(always)]
    fn run_from(
        &mut self,
        mut address: usize,
        state: &mut CallState,
        program: &CallProgram,
        arities: &[u32],
    ) -> Option<NextMove> {
        let CallState { heap, stack, height, registers, fuel, fired, .. } = state;
        loop {
            let get = |register: &u32| registers[*register as usize];
            match &program.code[address] {
                Instruction::Switch { value, cases, otherwise } => {
                    let case = cases.binary_search_by_key(&get(value).tag(), |(tag, _)| *tag);
                    address = case.map_or(*otherwise, |case| cases[case].1) as usize;
                    continue;
                }
                Instruction::Equal { first, second, otherwise } if !heap.equal(get(first), get(second), arities) => {
                    address = *otherwise as usize;
                    continue;
                }
                Instruction::Equal { .. } => {}
                Instruction::Fire(rule) => {
                    *fuel -= 1;
                    fired[*rule as usize] += 1;
                    self.usage[address].count = self.usage[address].count.saturating_add(1);
                }
                Instruction::Decline => return None,
                Instruction::Load { to, list, field } => {
                    registers[*to as usize] = heap.field(get(list), *field as usize)
                }
                Instruction::Constant { to, value } => registers[*to as usize] = *value,
                Instruction::Build { to, tag, fields } => {
                    registers[*to as usize] = heap.list(*tag, fields.iter().map(get))
                }
                Instruction::Save { registers: saved, continuation } => {
                    let frame = &mut stack[*height..][..=saved.len()];
                    for (slot, register) in frame.iter_mut().zip(saved) {
                        *slot = get(register);
                    }
                    frame[saved.len()] = Value::new(Tag::CONTINUATION, *continuation as usize);
                    *height += saved.len() + 1;
                }
                Instruction::Call { function, arguments } => {
                    for (argument, register) in self.arguments.iter_mut().zip(arguments) {
                        *argument = get(register);
                    }
                    std::mem::swap(&mut self.arguments, registers);
                    return Some(NextMove::Call(*function as usize));
                }
                Instruction::Return(result) => {
                    registers[0] = get(result);
                    self.usage[address].count = self.usage[address].count.saturating_add(1);
                    self.usage[address].vote(stack[*height - 1].payload() as u32);
                    return Some(NextMove::Return);
                }
            }
            address += 1;
        }
    }
}
