//! Emitting machine code for the hot part of a [`CallProgram`], in which Modal rules run as functions. The code does what
//! the interpreter in `calls/interpreter.rs` does.
//!
//! All the code is one function, so the arguments and the tops of the heap and the stack stay in the processor's
//! registers. A call is a jump. A return is a jump to its likeliest *continuation* (the code after a call), or else
//! through a table.
//!
//! The code *gives way* to the interpreter when its fuel, the number of steps allowed, is used up, or when it comes to
//! an instruction that is not hot. Matching changes nothing, so the code then simply reports the call that it was about
//! to make, and the interpreter makes that call from its start.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, Value as Word};
use cranelift_frontend::Switch;
use rustc_hash::FxHashMap;

use crate::jit::Assembler;
use crate::rewrite::fast::calls::interpreter::InstructionProfile;
use crate::rewrite::fast::calls::program::{Address, CallProgram, Instruction, Register};
use crate::rewrite::fast::calls::signature::FunctionId;
use crate::rewrite::fast::calls::value::{Tag, Value};

/// The machine code returns this when it stops at a return, and leaves the result in the first argument. Otherwise it
/// returns the function that is to be called next.
pub const RETURNING: u64 = u64::MAX;
const CELL: i64 = size_of::<Value>() as i64;
/// A switch with up to this many cases tries them one by one, the commonest first.
const LONGEST_CHAIN: usize = 4;

/// All that the machine code can reach. The code updates the first three fields.
#[repr(C)]
pub struct Registers {
    /// The number of the heap's cells that are in use.
    pub top: usize,
    /// This points just past the top frame.
    pub stack: *mut Value,
    pub fuel: u64,
    /// The function to call first.
    pub function: FunctionId,
    pub cells: *mut Value,
    pub arguments: *mut Value,
    /// How often each rule has fired. The code counts this only for a profile.
    pub fired: *mut u64,
}

/// The first three fields of [`Registers`]. Every block that is jumped to from afar takes them before its other values.
#[derive(Clone, Copy)]
struct Tops {
    top: Word,
    stack: Word,
    fuel: Word,
}

struct Emitter<'a, 'b> {
    code: &'a mut Assembler<'b>,
    program: &'a CallProgram,
    usage: &'a [InstructionProfile],
    /// For each address, true if its instruction is to be compiled.
    is_hot: &'a [bool],
    profile: bool,
    cells: Word,
    /// The block of each function, which takes the arguments. None for a function that is not hot.
    functions: Vec<Option<Block>>,
    /// The block of each continuation, which takes the result. None for a continuation that is not hot.
    continuations: Vec<Option<Block>>,
    /// This block takes a result, and returns to whatever continuation is on the stack.
    dispatch: Block,
}

/// Emits the whole function. With `profile`, the code counts the steps of each rule.
pub fn emit(code: &mut Assembler, program: &CallProgram, usage: &[InstructionProfile], is_hot: &[bool], profile: bool) {
    let [top, stack, fuel, function, cells] = [
        offset_of!(Registers, top),
        offset_of!(Registers, stack),
        offset_of!(Registers, fuel),
        offset_of!(Registers, function),
        offset_of!(Registers, cells),
    ]
    .map(|offset| code.field(offset));
    let mut block = |is_wanted: bool, values: usize| is_wanted.then(|| block_with(code, values));
    let functions = program
        .functions
        .iter()
        .map(|function| block(is_hot[function.addresses.start], function.convention.arguments.len()))
        .collect();
    let continuations =
        program.continuations.iter().map(|rest| block(rest.address > 0 && is_hot[rest.address], 1)).collect();
    let dispatch = block_with(code, 1);
    let mut emitter = Emitter { code, program, usage, is_hot, profile, cells, functions, continuations, dispatch };
    emitter.entry(Tops { top, stack, fuel }, function);
    for function in 0..program.functions.len() {
        emitter.function(function);
    }
    emitter.dispatch();
}

/// Makes a block that takes the [`Tops`] and this many further values.
fn block_with(code: &mut Assembler, values: usize) -> Block {
    let block = code.block();
    for _ in 0..3 + values {
        code.builder.append_block_param(block, I64);
    }
    block
}

fn block_arguments(tops: Tops, values: &[Word]) -> Vec<BlockArg> {
    [tops.top, tops.stack, tops.fuel].iter().chain(values).map(|value| BlockArg::from(*value)).collect()
}

impl Emitter<'_, '_> {
    /// Starts to fill a block from [`block_with`], and returns its parameters.
    fn begin(&mut self, block: Block) -> (Tops, Vec<Word>) {
        self.code.begin(block);
        let [top, stack, fuel, values @ ..] = self.code.builder.block_params(block) else {
            unreachable!("it takes the tops")
        };
        (Tops { top: *top, stack: *stack, fuel: *fuel }, values.to_vec())
    }

    fn jump(&mut self, block: Block, tops: Tops, values: &[Word]) {
        self.code.ins().jump(block, &block_arguments(tops, values));
    }

    /// Emits a return to the interpreter, which finds `values` in its first registers. `next` is a function or
    /// [`RETURNING`].
    fn leave(&mut self, tops: Tops, values: &[Word], next: Word) {
        self.code.set_field(tops.top, offset_of!(Registers, top));
        self.code.set_field(tops.stack, offset_of!(Registers, stack));
        self.code.set_field(tops.fuel, offset_of!(Registers, fuel));
        let arguments = self.code.field(offset_of!(Registers, arguments));
        for (value, index) in values.iter().zip(0..) {
            self.code.store(*value, arguments, index * CELL);
        }
        self.code.leave(next);
    }

    /// Emits the start of the code, which loads the arguments of the first function and jumps to it.
    fn entry(&mut self, tops: Tops, function: Word) {
        let unknown = self.code.cold_block();
        let entries: Vec<_> =
            self.functions.iter().map(|block| block.map_or(unknown, |_| self.code.cold_block())).collect();
        self.code.jump_by_table(function, &entries, unknown);
        self.code.begin(unknown);
        self.code.leave(function);
        for (function, entry) in entries.into_iter().enumerate().filter(|(_, entry)| *entry != unknown) {
            self.code.begin(entry);
            let arguments = self.code.field(offset_of!(Registers, arguments));
            let arity = self.program.convention(function).arguments.len();
            let values: Vec<_> = (0..arity as i64).map(|index| self.code.load(arguments, index * CELL)).collect();
            self.call(function, tops, &values);
        }
    }

    /// Emits a jump to a function, or gives way if the function is not hot.
    fn call(&mut self, function: FunctionId, tops: Tops, arguments: &[Word]) {
        match self.functions[function] {
            Some(block) => self.jump(block, tops, arguments),
            None => {
                let next = self.code.constant(function as i64);
                self.leave(tops, arguments, next);
            }
        }
    }

    /// Fills the block that returns through a table. A continuation's value can index the table because its tag is 0.
    fn dispatch(&mut self) {
        let (tops, result) = self.begin(self.dispatch);
        let continuation = self.code.load(tops.stack, -CELL);
        let unknown = self.code.cold_block();
        let targets: Vec<_> =
            self.continuations.iter().map(|block| block.map_or(unknown, |_| self.code.block())).collect();
        self.code.jump_by_table(continuation, &targets, unknown);
        for (target, block) in targets.into_iter().zip(self.continuations.clone()) {
            if let Some(block) = block {
                self.code.begin(target);
                self.jump(block, tops, &result);
            }
        }
        self.code.begin(unknown);
        let next = self.code.constant(RETURNING as i64);
        self.leave(tops, &result, next);
    }

    /// Emits the hot instructions of one function. A jump to any other instruction gives way.
    fn function(&mut self, function: FunctionId) {
        let Some(block) = self.functions[function] else { return };
        let (tops, arguments) = self.begin(block);
        let give_way = self.code.cold_block();
        self.code.branch_on(tops.fuel, IntCC::Equal, 0, give_way);
        // These are the value in each of the program's registers, and the block of each address that is jumped to.
        let mut values = arguments.clone();
        let mut blocks = FxHashMap::default();
        let addresses = self.program.functions[function].addresses.clone();
        let mut address = addresses.start;
        while address < addresses.end {
            if !self.is_hot[address] {
                address += 1;
                continue;
            }
            if let Some(block) = blocks.get(&address) {
                self.code.begin(*block);
            }
            let is_hot = self.is_hot;
            let mut target = |code: &mut Assembler, target: Address| match is_hot[target as usize] {
                true => *blocks.entry(target as usize).or_insert_with(|| code.block()),
                false => give_way,
            };
            match &self.program.code[address] {
                Instruction::Switch { value, cases, otherwise } => {
                    let otherwise = target(self.code, *otherwise);
                    let cases = cases.iter().map(|(tag, start)| (*tag, target(self.code, *start), *start)).collect();
                    self.switch(values[*value as usize], cases, otherwise, addresses.end);
                }
                Instruction::Equal { first, second, otherwise } => {
                    let (equal, unequal) = (target(self.code, address as Address + 1), target(self.code, *otherwise));
                    let [first, second] = [first, second].map(|register| values[*register as usize]);
                    self.code.branch(first, IntCC::Equal, second, equal);
                    // Two lists of one tag are for the interpreter to compare.
                    let [first, second] = [first, second].map(|value| self.code.shifted(value, -32));
                    self.code.branch(first, IntCC::NotEqual, second, unequal);
                    self.code.branch_on(first, IntCC::Equal, Tag::OTHER_WORD.0.into(), unequal);
                    self.code.jump(give_way);
                }
                Instruction::Fire(_) => {
                    let end = self.program.end_of_body(address);
                    self.body(address..end, tops, values.clone());
                    address = end - 1;
                }
                instruction => self.define(instruction, &mut { tops }, &mut values),
            }
            address += 1;
        }
        self.code.begin(give_way);
        let next = self.code.constant(function as i64);
        self.leave(tops, &arguments, next);
    }

    /// Emits a switch on the tag of `value`. Each case has its tag, its block and its address. The instructions of a
    /// case run up to those of the next case, or to `end`.
    fn switch(&mut self, value: Word, mut cases: Vec<(Tag, Block, Address)>, otherwise: Block, end: usize) {
        let tag = self.code.shifted(value, -32);
        if cases.len() > LONGEST_CHAIN {
            let mut switch = Switch::new();
            for (case, block, _) in &cases {
                switch.set_entry(case.0.into(), *block);
            }
            return switch.emit(&mut self.code.builder, tag, otherwise);
        }
        let starts: Vec<_> = cases.iter().map(|(.., start)| *start as usize).chain([end]).collect();
        let steps = |start: usize| {
            let end = starts.iter().find(|end| **end > start).unwrap_or(&end);
            self.usage[start..*end].iter().take(64).map(|usage| u64::from(usage.count)).sum::<u64>()
        };
        cases.sort_by_key(|(.., start)| std::cmp::Reverse(steps(*start as usize)));
        for (case, block, _) in &cases {
            self.code.branch_on(tag, IntCC::Equal, case.0.into(), *block);
        }
        self.code.jump(otherwise);
    }

    /// Emits an instruction that only fills a register: a `Load`, a `Constant` or a `Build`.
    fn define(&mut self, instruction: &Instruction, tops: &mut Tops, values: &mut Vec<Word>) {
        let code = &mut *self.code;
        let (to, value) = match instruction {
            Instruction::Load { to, list, field } => {
                let offset = code.lower_half(values[*list as usize]);
                let address = code.element(self.cells, offset, CELL);
                (to, code.load(address, i64::from(*field) * CELL))
            }
            Instruction::Constant { to, value } => (to, code.constant(value.bits())),
            Instruction::Build { to, tag, fields } => {
                let address = code.element(self.cells, tops.top, CELL);
                for (field, index) in fields.iter().zip(0..) {
                    code.store(values[*field as usize], address, index * CELL);
                }
                let list = code.plus(tops.top, Value::new(*tag, 0).bits());
                tops.top = code.plus(tops.top, fields.len() as i64);
                (to, list)
            }
            _ => unreachable!("the caller has dealt with it"),
        };
        values.resize(values.len().max(*to as usize + 1), value);
        values[*to as usize] = value;
    }

    /// Emits a right side, with its continuations.
    fn body(&mut self, addresses: std::ops::Range<usize>, mut tops: Tops, mut values: Vec<Word>) {
        let mut resumed = None;
        for address in addresses {
            let get =
                |registers: &[Register]| Vec::from_iter(registers.iter().map(|register| values[*register as usize]));
            match &self.program.code[address] {
                Instruction::Fire(rule) => {
                    tops.fuel = self.code.plus(tops.fuel, -1);
                    if self.profile {
                        let fired = self.code.field(offset_of!(Registers, fired));
                        let one = self.code.constant(1);
                        self.code.add_in_memory(one, fired, i64::from(*rule) * 8);
                    }
                }
                Instruction::Save { registers, continuation } => {
                    let index = self.code.constant(Value::new(Tag::CONTINUATION, *continuation as usize).bits());
                    for (value, slot) in get(registers).into_iter().chain([index]).zip(0..) {
                        self.code.store(value, tops.stack, slot * CELL);
                    }
                    tops.stack = self.code.plus(tops.stack, (registers.len() as i64 + 1) * CELL);
                    resumed = self.continuations[*continuation as usize].map(|block| (block, registers.len() as i64));
                }
                Instruction::Call { function, arguments } => {
                    self.call(*function as usize, tops, &get(arguments));
                    if let Some((block, slots)) = resumed.take() {
                        (tops, values) = self.begin(block);
                        tops.stack = self.code.plus(tops.stack, -(slots + 1) * CELL);
                        values.extend((0..slots).map(|slot| self.code.load(tops.stack, slot * CELL)));
                    }
                }
                Instruction::Return(result) => self.go_back(self.usage[address], tops, values[*result as usize]),
                instruction => self.define(instruction, &mut tops, &mut values),
            }
        }
    }

    /// Emits a return. It tests for the continuations that the interpreter has seen most, before it uses the table.
    fn go_back(&mut self, mut usage: InstructionProfile, tops: Tops, result: Word) {
        usage.continuations.sort_by_key(|(_, votes)| std::cmp::Reverse(*votes));
        let found = self.code.load(tops.stack, -CELL);
        for (likely, _) in usage.continuations.into_iter().filter(|(_, votes)| *votes > usage.count / 8) {
            let Some(block) = self.continuations[likely as usize] else { continue };
            let likely = self.code.constant(likely.into());
            let otherwise = self.code.block();
            let holds = self.code.ins().icmp(IntCC::Equal, found, likely);
            self.code.ins().brif(holds, block, &block_arguments(tops, &[result]), otherwise, &[]);
            self.code.begin(otherwise);
        }
        self.jump(self.dispatch, tops, &[result]);
    }
}
