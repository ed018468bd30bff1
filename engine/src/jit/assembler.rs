//! A thin layer over cranelift's function builder, with which the engine's compilers write their machine code.
//!
//! Every value is 64 bits wide, unless it is loaded or stored as a *half* of 32 bits. The function's one argument
//! points at a struct, called its *registers*, whose fields are named by their offsets. Each method appends
//! instructions to the present block. Nothing checks a load or a store: whoever calls the finished function answers for
//! them.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, MemFlagsData, Type, Value};
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, Variable};

/// Writes the body of one function.
pub struct Assembler<'a> {
    pub builder: FunctionBuilder<'a>,
    /// The function's one argument: a pointer to all that it can reach.
    registers: Value,
    /// The fields of that struct that are kept in variables, by offset, and written back on return.
    live: Vec<(Variable, usize)>,
}

impl<'a> Assembler<'a> {
    /// Starts the function's first block.
    pub(super) fn new(mut builder: FunctionBuilder<'a>) -> Self {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        Self { registers: builder.block_params(entry)[0], builder, live: Vec::new() }
    }

    /// Makes a mutable variable that starts with `value`.
    pub fn variable(&mut self, value: Value) -> Variable {
        let variable = self.builder.declare_var(I64);
        self.builder.def_var(variable, value);
        variable
    }

    /// Keeps a field of the registers in a variable, which [`Self::leave`] writes back. This must be called in the
    /// first block.
    pub fn live_field(&mut self, offset: usize) -> Variable {
        let value = self.field(offset);
        let variable = self.variable(value);
        self.live.push((variable, offset));
        variable
    }

    pub fn increase(&mut self, variable: Variable, constant: i64) {
        let value = self.builder.use_var(variable);
        let value = self.plus(value, constant);
        self.builder.def_var(variable, value);
    }

    pub fn add_in_memory(&mut self, amount: Value, address: Value, offset: i64) {
        let value = self.load(address, offset);
        let value = self.ins().iadd(value, amount);
        self.store(value, address, offset);
    }

    /// Writes the live fields back and returns.
    pub fn leave(&mut self, result: Value) {
        for (variable, offset) in self.live.clone() {
            let value = self.builder.use_var(variable);
            self.set_field(value, offset);
        }
        self.ins().return_(&[result]);
    }

    pub fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }

    pub fn block(&mut self) -> Block {
        self.builder.create_block()
    }

    /// Makes a block that seldom runs, and is therefore placed out of the way.
    pub fn cold_block(&mut self) -> Block {
        let block = self.block();
        self.builder.set_cold_block(block);
        block
    }

    /// Makes `block` the present block.
    pub fn begin(&mut self, block: Block) {
        self.builder.switch_to_block(block);
    }

    pub fn jump(&mut self, block: Block) {
        self.ins().jump(block, &[]);
    }

    /// Jumps to the target that the lower half of `index` selects, or to `otherwise` if there is no such target.
    pub fn jump_by_table(&mut self, index: Value, targets: &[Block], otherwise: Block) {
        let mut call = |block: &Block| self.builder.func.dfg.block_call(*block, &[]);
        let otherwise = call(&otherwise);
        let targets: Vec<_> = targets.iter().map(call).collect();
        let table = self.builder.create_jump_table(JumpTableData::new(otherwise, &targets));
        let index = self.ins().ireduce(I32, index);
        self.ins().br_table(index, table);
    }

    /// Jumps to `target` if the comparison holds. Otherwise the code goes on in a new block, which becomes the present
    /// one.
    pub fn branch(&mut self, first: Value, condition: IntCC, second: Value, target: Block) {
        let holds = self.ins().icmp(condition, first, second);
        let onward = self.block();
        self.ins().brif(holds, target, &[], onward, &[]);
        self.begin(onward);
    }

    /// Branches like [`Self::branch`], on a comparison with a constant.
    pub fn branch_on(&mut self, value: Value, condition: IntCC, constant: i64, target: Block) {
        let constant = self.constant(constant);
        self.branch(value, condition, constant, target);
    }

    pub fn constant(&mut self, value: i64) -> Value {
        self.ins().iconst(I64, value)
    }

    pub fn plus(&mut self, value: Value, constant: i64) -> Value {
        if constant == 0 {
            return value;
        }
        let constant = self.constant(constant);
        self.ins().iadd(value, constant)
    }

    pub fn masked(&mut self, value: Value, mask: i64) -> Value {
        let mask = self.constant(mask);
        self.ins().band(value, mask)
    }

    /// Shifts a value to the left or, if `bits` is negative, to the right with zeros coming in.
    pub fn shifted(&mut self, value: Value, bits: i64) -> Value {
        let count = self.constant(bits.abs());
        if bits < 0 { self.ins().ushr(value, count) } else { self.ins().ishl(value, count) }
    }

    /// Computes `base + index * size`, which is the address of an element of an array.
    pub fn element(&mut self, base: Value, index: Value, size: i64) -> Value {
        let offset = if size.count_ones() == 1 {
            self.shifted(index, size.ilog2().into())
        } else {
            let size = self.constant(size);
            self.ins().imul(index, size)
        };
        self.ins().iadd(base, offset)
    }

    /// The function's argument, which points at the registers.
    pub fn registers(&self) -> Value {
        self.registers
    }

    /// Loads the field of the registers at this offset.
    pub fn field(&mut self, offset: usize) -> Value {
        self.load(self.registers, offset as i64)
    }

    pub fn set_field(&mut self, value: Value, offset: usize) {
        self.store(value, self.registers, offset as i64);
    }

    pub fn lower_half(&mut self, value: Value) -> Value {
        let half = self.ins().ireduce(I32, value);
        self.ins().uextend(I64, half)
    }

    pub fn load(&mut self, address: Value, offset: i64) -> Value {
        self.load_as(I64, address, offset)
    }

    pub fn load_half(&mut self, address: Value, offset: i64) -> Value {
        let half = self.load_as(I32, address, offset);
        self.ins().uextend(I64, half)
    }

    fn load_as(&mut self, width: Type, address: Value, offset: i64) -> Value {
        let (address, offset) = self.within_reach(address, offset);
        self.ins().load(width, MemFlagsData::trusted(), address, offset)
    }

    pub fn store(&mut self, value: Value, address: Value, offset: i64) {
        let (address, offset) = self.within_reach(address, offset);
        self.ins().store(MemFlagsData::trusted(), value, address, offset);
    }

    pub fn store_half(&mut self, value: u32, address: Value, offset: i64) {
        let value = self.ins().iconst(I32, i64::from(value));
        self.store(value, address, offset);
    }

    /// An instruction's offset has only 32 bits, so a larger offset is added to the address first.
    fn within_reach(&mut self, address: Value, offset: i64) -> (Value, i32) {
        match i32::try_from(offset) {
            Ok(offset) => (address, offset),
            Err(_) => (self.plus(address, offset), 0),
        }
    }
}
