//! Compiling the right side of a rule that runs as a function: its postfix code becomes instructions for the register
//! machine.
//!
//! The compiler keeps the operand stack of the postfix code at compile time, and gives each operand a register. A call
//! in last place is a jump. Before any other call, whatever is needed afterwards is saved in a frame, and the
//! instructions after the call are a *continuation*. A *wrapper* is a list of one field, such as `(= x)`; it is built
//! only where a function's [`Convention`] does not let its field stand for it.
//!
//! For example, with `?x` in register 1 and `?y` in register 2, and no wrappers, `(add (fib ?x) ?y)` becomes:
//!
//! ```text
//! Save [r2]           the frame keeps ?y
//! Call fib [r1]
//! Call add [r0, r1]   the continuation has the result in r0, and the frame's slots from r1 on
//! ```

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::expression::PostfixOp;
use super::heap::ValueHeap;
use super::program::{CallProgram, Continuation, Convention, Instruction, Register};
use super::signature::{FunctionId, Signature};
use super::value::{Tag, Value};

/// Where an operand is. A constant is given a register only when an instruction needs it.
#[derive(Clone, Copy)]
enum OperandSource {
    Register(Register),
    Constant(Value),
}

/// An operand on the postfix stack.
#[derive(Clone, Copy)]
struct StackedOperand {
    source: OperandSource,
    /// The tag of a wrapper that belongs around the source, but has not been built. None if the source is the whole
    /// operand.
    wrapper: Option<Tag>,
}

/// Appends the instructions of one right side to a program.
pub struct BodyCompiler<'a> {
    pub program: &'a mut CallProgram,
    pub signature: &'a Signature,
    pub heap: &'a ValueHeap,
    /// The first register that is not in use.
    pub next_register: Register,
}

impl BodyCompiler<'_> {
    /// Compiles `side`, which is a right side of `function`. `variables` gives the register of each variable that the
    /// side uses.
    pub fn compile(mut self, function: FunctionId, side: &[PostfixOp], mut variables: Vec<Register>) {
        let mut stack = Vec::new();
        let first = self.program.code.len();
        for (index, operation) in side.iter().enumerate() {
            let (source, wrapper) = match *operation {
                PostfixOp::Constant(value) => (OperandSource::Constant(value), None),
                PostfixOp::Variable(variable) => (OperandSource::Register(variables[variable]), None),
                PostfixOp::Build(tag) => {
                    let fields = stack.drain(stack.len() - self.signature.arity(tag)..);
                    let fields: Box<[_]> = fields.map(|field| self.register(field, None)).collect();
                    match *fields {
                        [field] => (OperandSource::Register(field), Some(tag)),
                        _ => (OperandSource::Register(self.define(|to| Instruction::Build { to, tag, fields })), None),
                    }
                }
                PostfixOp::Call(callee) => {
                    let Convention { arguments, result } = self.program.convention(callee).clone();
                    let given = stack.drain(stack.len() - arguments.len()..).zip(arguments);
                    let arguments = given.map(|(operand, wrapper)| self.register(operand, wrapper)).collect();
                    let call = Instruction::Call { function: callee as u32, arguments };
                    match &side[index + 1..] {
                        [] => self.program.code.push(call),
                        rest => self.call_and_go_on(call, &mut stack, rest, &mut variables),
                    }
                    (OperandSource::Register(0), result)
                }
            };
            stack.push(StackedOperand { source, wrapper });
        }
        if !matches!(side.last(), Some(PostfixOp::Call(_))) {
            let result = self.register(stack[0], self.program.convention(function).result);
            self.program.code.push(Instruction::Return(result));
        }
        let cells = |instruction: &Instruction| {
            if let Instruction::Build { fields, .. } = instruction { fields.len() } else { 0 }
        };
        self.program.most_cells = self.program.most_cells.max(self.program.code[first..].iter().map(cells).sum());
    }

    /// Appends an instruction that fills a fresh register, and returns that register.
    fn define(&mut self, instruction: impl FnOnce(Register) -> Instruction) -> Register {
        self.program.code.push(instruction(self.next_register));
        self.next_register += 1;
        self.program.registers = self.program.registers.max(self.next_register as usize);
        self.next_register - 1
    }

    /// Puts an operand in a register. If `without` names a wrapper, which the operand is known to have, the register
    /// gets only the wrapper's field. Otherwise it gets the whole operand.
    fn register(&mut self, operand: StackedOperand, without: Option<Tag>) -> Register {
        let register = match operand.source {
            OperandSource::Register(register) => register,
            OperandSource::Constant(whole) => {
                let value = if without.is_some() { self.heap.field(whole, 0) } else { whole };
                self.define(|to| Instruction::Constant { to, value })
            }
        };
        match operand.wrapper.filter(|_| without.is_none()) {
            Some(tag) => self.define(|to| Instruction::Build { to, tag, fields: Box::new([register]) }),
            None => register,
        }
    }

    /// Emits a call that is not in last place. A frame saves the operands on the `stack` and the variables that the
    /// `rest` of the right side uses. Both are then renumbered to the registers that they have after the return.
    fn call_and_go_on(
        &mut self,
        call: Instruction,
        stack: &mut [StackedOperand],
        rest: &[PostfixOp],
        variables: &mut Vec<Register>,
    ) {
        let mut saved = IndexSet::<Register, FxBuildHasher>::default();
        let mut before = Vec::new();
        let mut moved = variables.clone();
        for StackedOperand { source, wrapper } in stack {
            before.push(match source {
                OperandSource::Constant(value) => PostfixOp::Constant(*value),
                OperandSource::Register(register) => {
                    let slot = saved.insert_full(*register).0;
                    *register = slot as Register + 1;
                    PostfixOp::Variable(slot)
                }
            });
            if let Some(tag) = *wrapper {
                before.push(PostfixOp::Build(tag));
            }
        }
        let after = Vec::from_iter(rest.iter().map(|operation| {
            let PostfixOp::Variable(variable) = *operation else { return *operation };
            let slot = saved.insert_full(variables[variable]).0;
            moved[variable] = slot as Register + 1;
            PostfixOp::Variable(slot)
        }));
        let program = &mut *self.program;
        let slots = saved.len();
        let continuation = program.continuations.len() as u32;
        program.code.extend([Instruction::Save { registers: saved.into_iter().collect(), continuation }, call]);
        program.continuations.push(Continuation { address: program.code.len(), slots, before, after });
        program.registers = program.registers.max(slots + 1);
        program.largest_frame = program.largest_frame.max(slots + 1);
        *variables = moved;
        self.next_register = slots as Register + 1;
    }
}
