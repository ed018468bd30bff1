//! The interpreter of the functions' code. It also notes what the machine code should be made for.

use super::program::{Instruction, OUTERMOST, Program};
use super::state::{CallState, Control};
use super::value::{Tag, Value};

/// Why the interpreter has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallExit {
    OutOfFuel,
    /// The call of the control is for the cursor to make.
    Declined,
    /// The outermost call has its result, and its frame is gone.
    Returned,
}

/// What has been seen of one instruction.
#[derive(Clone, Copy, Default)]
pub struct Usage {
    /// How often it has run, for a `Fire` or a `Return`.
    pub count: u32,
    /// For a `Return`: the commonest continuations, with their votes. They are found by Misra and Gries's summary.
    pub continuations: [(u32, u32); 2],
}

impl Usage {
    fn vote(&mut self, continuation: u32) {
        let entries = &mut self.continuations;
        let place = entries
            .iter()
            .position(|(own, _)| *own == continuation)
            .or(entries.iter().position(|(_, votes)| *votes == 0));
        match place {
            Some(place) => entries[place] = (continuation, entries[place].1.saturating_add(1)),
            None => entries.iter_mut().for_each(|(_, votes)| *votes -= 1),
        }
    }
}

pub struct CallInterpreter {
    /// A call fills these, and then they change places with the registers.
    arguments: Vec<Value>,
    /// It is indexed by address.
    usage: Vec<Usage>,
}

impl CallInterpreter {
    pub fn new(program: &Program) -> Self {
        Self { arguments: vec![Value::default(); program.registers], usage: vec![Usage::default(); program.code.len()] }
    }

    pub fn usage(&self) -> &[Usage] {
        &self.usage
    }

    /// Unless the outermost call returns, it stops at a call.
    pub fn run(&mut self, state: &mut CallState, program: &Program, arities: &[u32]) -> CallExit {
        loop {
            let address = match state.control {
                Control::Call(_) if state.fuel == 0 => return CallExit::OutOfFuel,
                Control::Call(function) => program.functions[function].addresses.start,
                Control::Return => {
                    let continuation = state.stack[state.height - 1].payload();
                    let rest = &program.continuations[continuation];
                    state.height -= rest.slots + 1;
                    if continuation == OUTERMOST {
                        return CallExit::Returned;
                    }
                    let frame = &state.stack[state.height..][..rest.slots];
                    state.registers[1..].iter_mut().zip(frame).for_each(|(register, slot)| *register = *slot);
                    rest.address
                }
            };
            match self.run_from(address, state, program, arities) {
                Some(control) => state.control = control,
                None => return CallExit::Declined,
            }
        }
    }

    /// Runs up to the next call or return. None, with the arguments untouched, if it declines.
    #[inline(always)]
    fn run_from(
        &mut self,
        mut address: usize,
        state: &mut CallState,
        program: &Program,
        arities: &[u32],
    ) -> Option<Control> {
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
                    let frame = saved.iter().map(get).chain([Value::new(Tag::CONTINUATION, *continuation as usize)]);
                    stack[*height..][..=saved.len()].iter_mut().zip(frame).for_each(|(slot, value)| *slot = value);
                    *height += saved.len() + 1;
                }
                Instruction::Call { function, arguments } => {
                    self.arguments.iter_mut().zip(arguments).for_each(|(argument, register)| *argument = get(register));
                    std::mem::swap(&mut self.arguments, registers);
                    return Some(Control::Call(*function as usize));
                }
                Instruction::Return(result) => {
                    registers[0] = get(result);
                    self.usage[address].count = self.usage[address].count.saturating_add(1);
                    self.usage[address].vote(stack[*height - 1].payload() as u32);
                    return Some(Control::Return);
                }
            }
            address += 1;
        }
    }
}
