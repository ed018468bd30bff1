//! The vocabulary in which the machine code is written: its variables, and items, cells and guards.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, MemFlagsData, Type, Value};
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, Variable};

use super::Registers;
use crate::rewrite::fast::cursor::Entry;
use crate::rewrite::fast::item::{Class, Item, Kind};

pub const ITEM: i64 = size_of::<Item>() as i64;
pub const ENTRY: i64 = size_of::<Entry>() as i64;

/// The fields of [`Registers`] that are kept in the processor's registers, in the order of the struct.
#[derive(Clone, Copy)]
pub enum Live {
    Left,
    Right,
    Frame,
    CellsUsed,
    Room,
    Clock,
}

const LIVE_OFFSETS: [usize; 6] = [
    offset_of!(Registers, left),
    offset_of!(Registers, right),
    offset_of!(Registers, frame),
    offset_of!(Registers, cells_used),
    offset_of!(Registers, room),
    offset_of!(Registers, clock),
];

/// Every value is 64 bits wide, unless it is loaded or stored as less.
pub struct Emitter<'a> {
    pub builder: FunctionBuilder<'a>,
    registers: Value,
    cells: Value,
    live: [Variable; 6],
    /// Where a guard that fails goes.
    pub bail: Block,
}

impl<'a> Emitter<'a> {
    /// Starts the function's first block.
    pub fn new(mut builder: FunctionBuilder<'a>) -> Self {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let registers = builder.block_params(entry)[0];
        let live = LIVE_OFFSETS.map(|_| builder.declare_var(I64));
        let mut emitter = Self { builder, registers, cells: registers, live, bail: entry };
        emitter.cells = emitter.field(offset_of!(Registers, cells));
        for (variable, offset) in live.into_iter().zip(LIVE_OFFSETS) {
            let value = emitter.field(offset);
            emitter.builder.def_var(variable, value);
        }
        emitter
    }

    /// Writes the live fields back and returns.
    pub fn leave(&mut self, state: Value) {
        for (variable, offset) in self.live.into_iter().zip(LIVE_OFFSETS) {
            let value = self.builder.use_var(variable);
            self.store(value, self.registers, offset as i64);
        }
        let state = self.ins().ireduce(I32, state);
        self.ins().return_(&[state]);
    }

    pub fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }

    pub fn block(&mut self) -> Block {
        self.builder.create_block()
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.block();
        self.builder.set_cold_block(block);
        block
    }

    pub fn begin(&mut self, block: Block) {
        self.builder.switch_to_block(block);
    }

    pub fn jump(&mut self, block: Block) {
        self.ins().jump(block, &[]);
    }

    pub fn jump_by_table(&mut self, index: Value, targets: &[Block], otherwise: Block) {
        let mut call = |block: &Block| self.builder.func.dfg.block_call(*block, &[]);
        let (otherwise, targets): (_, Vec<_>) = (call(&otherwise), targets.iter().map(call).collect());
        let table = self.builder.create_jump_table(JumpTableData::new(otherwise, &targets));
        let index = self.ins().ireduce(I32, index);
        self.ins().br_table(index, table);
    }

    /// Goes to `target` if the comparison holds, and on otherwise.
    pub fn branch(&mut self, first: Value, condition: IntCC, second: Value, target: Block) {
        let (holds, onward) = (self.ins().icmp(condition, first, second), self.block());
        self.ins().brif(holds, target, &[], onward, &[]);
        self.begin(onward);
    }

    pub fn branch_on(&mut self, value: Value, condition: IntCC, constant: i64, target: Block) {
        let constant = self.constant(constant);
        self.branch(value, condition, constant, target);
    }

    pub fn bail_if(&mut self, first: Value, condition: IntCC, second: Value) {
        self.branch(first, condition, second, self.bail);
    }

    pub fn bail_on(&mut self, value: Value, condition: IntCC, constant: i64) {
        self.branch_on(value, condition, constant, self.bail);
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

    /// To the left, or for a negative count to the right.
    pub fn shifted(&mut self, value: Value, bits: i64) -> Value {
        let count = self.constant(bits.abs());
        if bits < 0 { self.ins().ushr(value, count) } else { self.ins().ishl(value, count) }
    }

    /// The address of an element of an array.
    pub fn element(&mut self, base: Value, index: Value, size: i64) -> Value {
        let offset = if size.count_ones() == 1 {
            self.shifted(index, size.ilog2().into())
        } else {
            let size = self.constant(size);
            self.ins().imul(index, size)
        };
        self.ins().iadd(base, offset)
    }

    pub fn get(&mut self, live: Live) -> Value {
        self.builder.use_var(self.live[live as usize])
    }

    pub fn set(&mut self, live: Live, value: Value) {
        self.builder.def_var(self.live[live as usize], value);
    }

    pub fn add(&mut self, live: Live, constant: i64) {
        let value = self.get(live);
        let value = self.plus(value, constant);
        self.set(live, value);
    }

    pub fn field(&mut self, offset: usize) -> Value {
        self.load(self.registers, offset as i64)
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

    fn within_reach(&mut self, address: Value, offset: i64) -> (Value, i32) {
        i32::try_from(offset).map_or_else(|_| (self.plus(address, offset), 0), |offset| (address, offset))
    }

    /// The address of a cell.
    pub fn cell(&mut self, index: Value) -> Value {
        self.element(self.cells, index, ITEM)
    }

    pub fn payload(&mut self, item: Value) -> Value {
        self.shifted(item, -32)
    }

    /// The address of a list's header.
    pub fn header(&mut self, list: Value) -> Value {
        let index = self.payload(list);
        self.cell(index)
    }

    /// An item's lower half: its class and kind.
    pub fn tag(&mut self, item: Value) -> Value {
        let half = self.ins().ireduce(I32, item);
        self.ins().uextend(I64, half)
    }

    /// The item's column in the automaton's table. For a stale class it is vast.
    pub fn column(&mut self, item: Value, base: Class) -> Value {
        let tag = self.tag(item);
        let class = self.shifted(tag, -2);
        self.plus(class, -i64::from(base.0))
    }

    pub fn bail_unless_kind(&mut self, item: Value, kind: Kind) {
        let found = self.masked(item, 3);
        self.bail_on(found, IntCC::NotEqual, kind as i64);
    }

    /// `class` is already shifted into its place.
    pub fn item(&mut self, kind: Kind, payload: Value, class: Value) -> Value {
        let (upper, lower) = (self.shifted(payload, 32), self.plus(class, kind as i64));
        self.ins().iadd(upper, lower)
    }

    pub fn placed_class(&mut self, class: Class) -> Value {
        self.constant(i64::from(class.0) << 2)
    }

    /// Bails unless this many more cells leave the heap short of full. Returns the new number of cells in use.
    pub fn need_cells(&mut self, count: Value) -> Value {
        let (used, limit) = (self.get(Live::CellsUsed), self.field(offset_of!(Registers, cells_limit)));
        let wanted = self.ins().iadd(used, count);
        self.bail_if(wanted, IntCC::UnsignedGreaterThanOrEqual, limit);
        wanted
    }

    /// Copies items upwards from `source`, `stride` bytes apart, to `target`, `step` bytes apart.
    pub fn copy_items(&mut self, count: Value, (source, stride): (Value, i64), (target, step): (Value, i64)) {
        let (again, done) = (self.block(), self.block());
        let [from, to] = [source, target].map(|start| {
            let variable = self.builder.declare_var(I64);
            self.builder.def_var(variable, start);
            variable
        });
        let end = self.element(source, count, stride);
        self.ins().brif(count, again, &[], done, &[]);
        self.begin(again);
        let (source, target) = (self.builder.use_var(from), self.builder.use_var(to));
        let item = self.load(source, 0);
        self.store(item, target, 0);
        let (source, target) = (self.plus(source, stride), self.plus(target, step));
        self.builder.def_var(from, source);
        self.builder.def_var(to, target);
        self.branch(source, IntCC::NotEqual, end, again);
        self.jump(done);
        self.begin(done);
    }
}
