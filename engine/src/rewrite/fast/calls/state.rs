//! The state of one evaluation by the compiled calls: its heap, its stack of frames, and the block that it is at.
//!
//! The interpreter and the machine code both work on a [`CallState`], so either can take over from the other at the
//! start of any block. A *frame* stands for a list that waits for one of its items. It has the values that the list
//! needs, with the number of the list's *continuation* on top.

use super::heap::ValueHeap;
use super::program::{BlockId, OUTERMOST, continuation_value};
use super::value::Value;

/// What evaluations have done.
#[derive(Clone, Copy, Default)]
pub struct CallCounts {
    pub steps: u64,
    /// The steps that machine code took.
    pub compiled_steps: u64,
    /// The fuel that was used, which is at least the steps. The rest went on searching, comparing and building large terms.
    pub fuel: u64,
    /// How many paths were traced, and about how many steps of the cursor that took as long as.
    pub traces: u64,
    pub trace_work: u64,
    pub young_collections: u64,
    pub whole_collections: u64,
    /// How many parts of the term were given to other threads, and for how many the result was used.
    pub forks: u64,
    pub joins: u64,
    /// The steps that those results stood for.
    pub joined_steps: u64,
}

impl CallCounts {
    pub fn add(&mut self, other: &Self) {
        self.steps += other.steps;
        self.compiled_steps += other.compiled_steps;
        self.fuel += other.fuel;
        self.traces += other.traces;
        self.trace_work += other.trace_work;
        self.young_collections += other.young_collections;
        self.whole_collections += other.whole_collections;
        self.forks += other.forks;
        self.joins += other.joins;
        self.joined_steps += other.joined_steps;
    }
}

pub struct CallState {
    pub heap: ValueHeap,
    /// The frames lie in this vector and not on the thread's stack, so only the memory limits recursion. The cells from
    /// `height` on are free.
    pub stack: Vec<Value>,
    pub height: usize,
    /// No cell of the stack below this height has been written since the last collection, so a young collection skips
    /// those cells.
    pub untouched: usize,
    /// The first registers hold the arguments of `block`.
    pub registers: Vec<Value>,
    /// The interpreter gathers the arguments of a jump here, and then this vector changes places with `registers`.
    pub next_registers: Vec<Value>,
    pub block: BlockId,
    /// How much more fuel the present slice may use. The heap and the stack must have room for that.
    pub fuel: u64,
    pub counts: CallCounts,
    /// For each segment of the program, how often its jump has been taken. This is empty unless a profile is kept.
    pub jumps: Vec<u64>,
}

impl CallState {
    /// Makes a state with this heap of constants. [`Self::begin`] gives it something to do.
    pub fn new(heap: ValueHeap) -> Self {
        Self {
            heap,
            stack: Vec::new(),
            height: 0,
            untouched: 0,
            registers: Vec::new(),
            next_registers: Vec::new(),
            block: 0,
            fuel: 0,
            counts: CallCounts::default(),
            jumps: Vec::new(),
        }
    }

    /// Starts an evaluation at a block. The arguments must be values of this state's heap.
    pub fn begin(&mut self, block: BlockId, arguments: &[Value]) {
        self.push(&[continuation_value(OUTERMOST)]);
        self.go_to(block, arguments);
    }

    pub fn go_to(&mut self, block: BlockId, arguments: &[Value]) {
        self.block = block;
        self.reserve_registers(arguments.len());
        self.registers[..arguments.len()].copy_from_slice(arguments);
    }

    /// Drops the term and the counts, and gives back the memory of an unusually large term.
    pub fn clear(&mut self) {
        const KEPT_CELLS: usize = 128 << 10;
        self.heap.clear();
        self.stack.truncate(KEPT_CELLS);
        self.stack.shrink_to(KEPT_CELLS);
        self.height = 0;
        self.untouched = 0;
        self.counts = CallCounts::default();
        self.jumps.clear();
    }

    /// Makes sure that there are this many registers.
    pub fn reserve_registers(&mut self, count: usize) {
        if self.registers.len() < count {
            self.registers.resize(count, Value::default());
            self.next_registers.resize(count, Value::default());
        }
    }

    /// Makes room for this many more cells on the stack.
    pub fn reserve(&mut self, cells: usize) {
        if self.stack.len() < self.height + cells {
            self.stack.resize(self.height + cells, Value::default());
        }
    }

    pub fn push(&mut self, cells: &[Value]) {
        self.reserve(cells.len());
        self.stack[self.height..][..cells.len()].copy_from_slice(cells);
        self.height += cells.len();
    }

    /// About how many cells the term takes, with its frames.
    pub fn size(&self) -> usize {
        self.heap.old_size() + self.height
    }

    pub fn bytes(&self) -> usize {
        self.heap.bytes() + size_of_val(&self.stack[..]) + size_of_val(&self.jumps[..])
    }

    /// Collects the heap. The roots are the stack and the block's arguments, of which there are `arity`.
    pub fn collect(&mut self, arity: usize) {
        let mut collection = self.heap.collect();
        let is_whole = collection.is_whole();
        if is_whole {
            self.counts.whole_collections += 1;
        } else {
            self.counts.young_collections += 1;
        }
        let frames = &mut self.stack[if is_whole { 0 } else { self.untouched }..self.height];
        for roots in [&mut self.registers[..arity], frames] {
            for value in roots {
                *value = collection.keep(*value);
            }
        }
        collection.finish();
        self.untouched = self.height;
    }
}
