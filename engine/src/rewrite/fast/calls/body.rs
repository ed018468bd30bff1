//! Compiling a right side: its postfix code becomes instructions, cut after each call that is not the last.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::expression::Operation;
use super::heap::ValueHeap;
use super::program::{Continuation, Convention, Instruction, Program, Register};
use super::signature::{FunctionId, Signature};
use super::value::{Tag, Value};

#[derive(Clone, Copy)]
enum Source {
    Register(Register),
    Constant(Value),
}

/// A value on the postfix stack. Its wrapper is built only if someone needs it.
#[derive(Clone, Copy)]
struct Operand {
    source: Source,
    wrapper: Option<Tag>,
}

pub struct BodyCompiler<'a> {
    pub program: &'a mut Program,
    pub signature: &'a Signature,
    pub heap: &'a ValueHeap,
    /// The first register that is not in use.
    pub next_register: Register,
}

impl BodyCompiler<'_> {
    /// `variables` has the register of each one that the right side uses.
    pub fn compile(mut self, function: FunctionId, side: &[Operation], mut variables: Vec<Register>) {
        let (mut stack, first) = (Vec::new(), self.program.code.len());
        for (index, operation) in side.iter().enumerate() {
            let (source, wrapper) = match *operation {
                Operation::Constant(value) => (Source::Constant(value), None),
                Operation::Variable(variable) => (Source::Register(variables[variable]), None),
                Operation::Build(tag) => {
                    let fields = stack.drain(stack.len() - self.signature.arity(tag)..);
                    let fields: Box<[_]> = fields.map(|field| self.register(field, None)).collect();
                    match *fields {
                        [field] => (Source::Register(field), Some(tag)),
                        _ => (Source::Register(self.define(|to| Instruction::Build { to, tag, fields })), None),
                    }
                }
                Operation::Call(callee) => {
                    let Convention { arguments, result } = self.program.convention(callee).clone();
                    let given = stack.drain(stack.len() - arguments.len()..).zip(arguments);
                    let arguments = given.map(|(operand, wrapper)| self.register(operand, wrapper)).collect();
                    let call = Instruction::Call { function: callee as u32, arguments };
                    match &side[index + 1..] {
                        [] => self.program.code.push(call),
                        rest => self.call_and_go_on(call, &mut stack, rest, &mut variables),
                    }
                    (Source::Register(0), result)
                }
            };
            stack.push(Operand { source, wrapper });
        }
        if !matches!(side.last(), Some(Operation::Call(_))) {
            let result = self.register(stack[0], self.program.convention(function).result);
            self.program.code.push(Instruction::Return(result));
        }
        let cells = |instruction: &Instruction| {
            if let Instruction::Build { fields, .. } = instruction { fields.len() } else { 0 }
        };
        self.program.most_cells = self.program.most_cells.max(self.program.code[first..].iter().map(cells).sum());
    }

    fn define(&mut self, instruction: impl FnOnce(Register) -> Instruction) -> Register {
        self.program.code.push(instruction(self.next_register));
        self.next_register += 1;
        self.program.registers = self.program.registers.max(self.next_register as usize);
        self.next_register - 1
    }

    /// Puts an operand in a register, without the wrapper that it is known to have, or else whole.
    fn register(&mut self, operand: Operand, without: Option<Tag>) -> Register {
        let register = match operand.source {
            Source::Register(register) => register,
            Source::Constant(whole) => {
                let value = if without.is_some() { self.heap.field(whole, 0) } else { whole };
                self.define(|to| Instruction::Constant { to, value })
            }
        };
        match operand.wrapper.filter(|_| without.is_none()) {
            Some(tag) => self.define(|to| Instruction::Build { to, tag, fields: Box::new([register]) }),
            None => register,
        }
    }

    /// Saves what the `rest` needs in a frame, and gives it the registers that it has after the return.
    fn call_and_go_on(
        &mut self,
        call: Instruction,
        stack: &mut [Operand],
        rest: &[Operation],
        variables: &mut Vec<Register>,
    ) {
        let mut saved = IndexSet::<Register, FxBuildHasher>::default();
        let (mut before, mut moved) = (Vec::new(), variables.clone());
        for Operand { source, wrapper } in stack {
            before.push(match source {
                Source::Constant(value) => Operation::Constant(*value),
                Source::Register(register) => {
                    let slot = saved.insert_full(*register).0;
                    *register = slot as Register + 1;
                    Operation::Variable(slot)
                }
            });
            before.extend(wrapper.map(Operation::Build));
        }
        let after = Vec::from_iter(rest.iter().map(|operation| {
            let Operation::Variable(variable) = *operation else { return *operation };
            let slot = saved.insert_full(variables[variable]).0;
            moved[variable] = slot as Register + 1;
            Operation::Variable(slot)
        }));
        let (program, slots) = (&mut *self.program, saved.len());
        let continuation = program.continuations.len() as u32;
        program.code.extend([Instruction::Save { registers: saved.into_iter().collect(), continuation }, call]);
        program.continuations.push(Continuation { address: program.code.len(), slots, before, after });
        (program.registers, program.largest_frame) =
            (program.registers.max(slots + 1), program.largest_frame.max(slots + 1));
        (*variables, self.next_register) = (moved, slots as Register + 1);
    }
}
