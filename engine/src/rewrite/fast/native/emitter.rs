//! The building blocks of the machine code for Modal's automaton, which `search.rs` and `rule.rs` share.
//!
//! An [`Emitter`] is an [`Assembler`] that also knows the code's variables, and the layout of an [`Item`]: 32 bits of
//! payload, 30 of class and 2 of kind. A list lies in the heap as a *header* cell, which has its length and class,
//! followed by a cell for each item.
//!
//! The code handles only the common cases. A *guard* tests for any other case and *bails*: it jumps to a block that
//! returns to the interpreter. So the guards of an action must all come before its first change to the term.

use std::mem::offset_of;
use std::ops::{Deref, DerefMut};

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable;

use super::registers::Registers;
use crate::jit::Assembler;
use crate::rewrite::fast::core::LeftEntry;
use crate::rewrite::fast::item::{Class, Item, Kind};

/// The size in bytes of an item, on the right stack or in the heap.
pub const ITEM: i64 = size_of::<Item>() as i64;
/// The size in bytes of an entry of the left stack, which is an item and the automaton's state after it.
pub const ENTRY: i64 = size_of::<LeftEntry>() as i64;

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

pub struct Emitter<'a, 'b> {
    assembler: &'a mut Assembler<'b>,
    /// The address of the heap's first cell.
    cells: Value,
    live: [Variable; 6],
    /// Where a guard that fails goes.
    pub bail: Block,
}

impl<'b> Deref for Emitter<'_, 'b> {
    type Target = Assembler<'b>;

    fn deref(&self) -> &Self::Target {
        self.assembler
    }
}

impl DerefMut for Emitter<'_, '_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.assembler
    }
}

impl<'a, 'b> Emitter<'a, 'b> {
    pub fn new(assembler: &'a mut Assembler<'b>) -> Self {
        let live = LIVE_OFFSETS.map(|offset| assembler.live_field(offset));
        let cells = assembler.field(offset_of!(Registers, cells));
        let bail = assembler.cold_block();
        Self { assembler, cells, live, bail }
    }

    /// Bails without a condition.
    pub fn give_up(&mut self) {
        self.assembler.jump(self.bail);
    }

    pub fn bail_if(&mut self, first: Value, condition: IntCC, second: Value) {
        self.assembler.branch(first, condition, second, self.bail);
    }

    pub fn bail_on(&mut self, value: Value, condition: IntCC, constant: i64) {
        self.assembler.branch_on(value, condition, constant, self.bail);
    }

    pub fn get(&mut self, live: Live) -> Value {
        self.assembler.builder.use_var(self.live[live as usize])
    }

    pub fn set(&mut self, live: Live, value: Value) {
        self.assembler.builder.def_var(self.live[live as usize], value);
    }

    pub fn add(&mut self, live: Live, constant: i64) {
        self.assembler.increase(self.live[live as usize], constant);
    }

    /// The address of a cell.
    pub fn cell(&mut self, index: Value) -> Value {
        self.assembler.element(self.cells, index, ITEM)
    }

    pub fn payload(&mut self, item: Value) -> Value {
        self.shifted(item, -32)
    }

    /// The address of a list's header.
    pub fn header(&mut self, list: Value) -> Value {
        let index = self.payload(list);
        self.cell(index)
    }

    /// The item's column in the automaton's table, whose first column is for the class `base`. A class from an earlier
    /// automaton is below `base`, so its column is vast and fails any check of bounds.
    pub fn column(&mut self, item: Value, base: Class) -> Value {
        let tag = self.lower_half(item);
        let class = self.shifted(tag, -2);
        self.plus(class, -i64::from(base.0))
    }

    pub fn bail_unless_kind(&mut self, item: Value, kind: Kind) {
        let found = self.masked(item, 3);
        self.bail_on(found, IntCC::NotEqual, kind as i64);
    }

    /// Puts an item together. `class` must already be shifted into its place, as [`Self::placed_class`] does.
    pub fn item(&mut self, kind: Kind, payload: Value, class: Value) -> Value {
        let (upper, lower) = (self.shifted(payload, 32), self.plus(class, kind as i64));
        self.ins().iadd(upper, lower)
    }

    pub fn placed_class(&mut self, class: Class) -> Value {
        self.constant(i64::from(class.0) << 2)
    }

    /// Bails unless this many more cells leave the heap short of full. Returns the new number of cells in use.
    pub fn need_cells(&mut self, count: Value) -> Value {
        let used = self.get(Live::CellsUsed);
        let limit = self.field(offset_of!(Registers, cells_limit));
        let wanted = self.ins().iadd(used, count);
        self.bail_if(wanted, IntCC::UnsignedGreaterThanOrEqual, limit);
        wanted
    }

    /// Emits a loop that copies `count` items from `source`, where they are `stride` bytes apart, to `target`, where
    /// they are `step` bytes apart. A negative `step` reverses their order.
    pub fn copy_items(&mut self, count: Value, (source, stride): (Value, i64), (target, step): (Value, i64)) {
        let (again, done) = (self.block(), self.block());
        let [from, to] = [source, target].map(|start| self.variable(start));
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
