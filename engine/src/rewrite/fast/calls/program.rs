//! The code into which Modal's rules are compiled as calls. It grows while it runs: the tracer adds each path when a
//! run first needs it, and the interpreter and the compiler to machine code read it.
//!
//! A running evaluation is a stack of *frames* and a *block* with its arguments. Both stand for symbolic terms, whose
//! variables are the arguments and the slots of the frames. A block's [`Configuration`] is the list that is being
//! searched, and a frame's [`Continuation`] is a list around that one, with a hole in its place.
//!
//! A block is a tree of [`Segment`]s. A path through it tests the arguments, computes, and ends in a [`Jump`], which
//! counts some steps and leads to the next block. Nothing changes before that jump, so an evaluation can always stop at
//! the start of a block. With the usual rule for the ALU, `` <> (sum (?n) (?s)) (sum (?n 1 `-) (?s ?n `+)) `` after a
//! rule for `sum (0) (?s)` gives:
//!
//! ```text
//! block for (sum (r0) (r1)):
//!   switch on r0
//!     0:          not traced yet
//!     otherwise:  r2 = r0 - 1;  r3 = r1 + r0;  count 3 steps;  jump to this block with r2, r3
//! ```

use std::hash::Hash;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::shapes::ShapeId;
use super::symbolic::Symbolic;
use super::value::{FlagTest, Key, Value};
use crate::rewrite::alu::Operator;
use crate::rewrite::paths::Cause;

/// An index into the machine's registers. A block starts with its arguments in the first ones.
pub type Register = u32;
pub type BlockId = u32;
pub type SegmentId = u32;
/// A frame has its slots, and on top of them this number as an integer value.
pub type ContinuationId = u32;
/// An index into [`Program::demands`].
pub type DemandId = u32;

/// The frame with this continuation lies at the bottom of the stack, and returning to it ends the evaluation.
pub const OUTERMOST: ContinuationId = 0;
/// This takes the place of a frame's own continuation while another thread evaluates a part of that frame's list.
pub const FORKED: ContinuationId = 1;
/// The list that is searched under this demand stands for the top level of the term, so no rule matches it as a whole.
pub const TOP_LEVEL: DemandId = 0;

/// A jump costs one unit of fuel for this many cells that it builds, pushes or pops, if that is more than its steps.
/// The fuel thereby bounds the room that the heap and the stack need.
pub const CELLS_PER_FUEL: usize = 8;

/// An instruction fills a register. Those that can fail stop the evaluation at the start of its block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Instruction {
    /// Puts a value or an unboxed number in a register.
    Constant { to: Register, bits: u64 },
    /// Copies a field of a list.
    Load { to: Register, list: Register, field: u32 },
    /// Copies a cell of the stack. The topmost has the depth 1.
    Peek { to: Register, depth: u32 },
    /// Turns an integer value into a plain number of 64 bits. It fails on any other value.
    Unbox { to: Register, from: Register },
    /// Turns a number into a value. It fails if the number does not fit, which needs no test if `may_overflow` is false.
    Box { to: Register, from: Register, may_overflow: bool },
    /// Computes with two unboxed numbers. It fails on overflow, on a zero divisor, and above [`Program::largest_number`].
    Arithmetic { to: Register, operator: Operator, first: Register, second: Register },
    /// Makes a list that has the key and the flags of `outside`. If one of the `doubtful` fields is anchored, the list
    /// gets the `inherited` flags too.
    Build { to: Register, outside: Value, fields: Box<[Register]>, doubtful: Box<[Register]>, inherited: u64 },
}

/// A test picks one of the cases of a [`Branch`], by giving its label.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Test {
    /// The label is 1 if the test holds, and else 0.
    Flags(Register, FlagTest),
    /// The label is 1 if the two values are equal terms, and else 0.
    Equal(Register, Register),
    /// The label is the value's key if it is among these sorted keys, and else [`OTHERWISE`].
    AmongKeys(Register, Arc<[Key]>),
    /// The label is the key of a list. If the branch has no such case but has [`OTHERWISE`], it takes that.
    ListKey(Register),
    /// The label is the value itself, which is a word or an integer. [`OTHERWISE`] serves as for `ListKey`.
    Exactly(Register),
}

/// The label of the case that takes all the values for which a test has no label of their own.
pub const OTHERWISE: u64 = u64::MAX;

pub struct Branch {
    pub test: Test,
    /// The cases that have been traced, sorted by label.
    pub cases: Vec<(u64, SegmentId)>,
}

impl Branch {
    #[inline(always)]
    pub fn case(&self, label: u64) -> Option<SegmentId> {
        if self.cases.len() <= 8 {
            return self.cases.iter().find(|(case, _)| *case == label).map(|(_, segment)| *segment);
        }
        self.cases.binary_search_by_key(&label, |(label, _)| *label).ok().map(|case| self.cases[case].1)
    }
}

pub struct Jump {
    /// The number of the rule of each step that the path has taken. None stands for a lambda.
    pub steps: Box<[Option<u64>]>,
    /// The fuel that the jump takes, which is at least 1 and at least its steps.
    pub cost: u32,
    /// This many cells are taken off the stack, and then the `pushed` ones are put on it.
    pub popped: u32,
    pub pushed: Box<[Register]>,
    pub target: BlockId,
    pub arguments: Box<[Register]>,
}

/// Why an evaluation has stopped at the start of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// The fuel does not cover the block's jump.
    OutOfFuel,
    /// The path for these arguments has not been traced yet.
    Untraced,
    /// The term has become what its surroundings were waiting for, or no step applies in it.
    Finished,
    /// The block returns to a frame that is marked as [`FORKED`].
    Join,
    /// The next step is for the cursor to take.
    Declined(Cause),
}

pub enum SegmentEnd {
    Branch(Branch),
    Jump(Jump),
    Exit(Exit),
}

/// A stretch of code without a branch in it.
pub struct Segment {
    pub instructions: Box<[Instruction]>,
    pub end: SegmentEnd,
    /// About how often the interpreters of all threads have taken the segment's jump.
    pub visits: AtomicU32,
}

/// What a block is to do with its items.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Task {
    /// Rewrite the one item, until it has one of the shapes of this demand or no step applies in it.
    Evaluate(DemandId),
    /// Return the items to whatever frame is on top of the stack.
    Return,
    /// Put the items into the hole of the frame on top, which has this continuation, and go on in the frame's list.
    Resume(ContinuationId),
    /// Do the same, but jump as soon as the search enters an item of that list, and in any case before a step. The next
    /// block then shows whether the work of another thread is needed.
    ResumeUntilEntry(ContinuationId),
}

/// What a block stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Configuration {
    /// These fill the hole of the frame on top of the stack. Their variables are the block's arguments.
    pub items: Box<[Symbolic]>,
    pub task: Task,
}

/// What a frame stands for: a list with a hole.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Continuation {
    /// The items of the list on each side of the hole. Their variables are the frame's slots.
    pub before: Box<[Symbolic]>,
    pub after: Box<[Symbolic]>,
    /// The demand under which the list itself is being evaluated.
    pub demand: DemandId,
}

/// A configuration or a continuation, with what its code may assume.
pub struct Version<T> {
    pub form: T,
    /// For each variable, true if its value is sure to be plain, that is, to have no anchor in it.
    pub are_plain: Box<[bool]>,
}

/// The configurations or the continuations of a program. Each can have a few versions, by what is known of its variables.
pub struct Versions<T> {
    versions: Vec<Version<T>>,
    by_form: FxHashMap<T, SmallVec<[u32; 4]>>,
}

impl<T: Clone + Eq + Hash> Versions<T> {
    /// With this many versions of one form, a version that assumes less is used in place of a new one.
    const MOST_VERSIONS: usize = 3;

    fn new() -> Self {
        Self { versions: Vec::new(), by_form: FxHashMap::default() }
    }

    pub fn get(&self, id: u32) -> &Version<T> {
        &self.versions[id as usize]
    }

    pub fn count(&self) -> usize {
        self.versions.len()
    }

    /// Returns a version of `form` that assumes no more than `are_plain`, and adds one if need be.
    pub fn intern(&mut self, form: T, mut are_plain: Box<[bool]>) -> u32 {
        let known = self.by_form.entry(form.clone()).or_default();
        let assumed = |id: &u32| &self.versions[*id as usize].are_plain;
        if let Some(same) = known.iter().find(|id| *assumed(id) == are_plain) {
            return *same;
        } else if known.len() >= Self::MOST_VERSIONS {
            let is_safe = |id: &&u32| assumed(id).iter().zip(&are_plain).all(|(assumed, is)| *is || !assumed);
            if let Some(weaker) = known.iter().find(is_safe) {
                return *weaker;
            }
            // The new version assumes only what all the others do, so that it serves most later cases too.
            for other in known.iter().map(assumed) {
                are_plain.iter_mut().zip(other).for_each(|(is_plain, other)| *is_plain &= other);
            }
        }
        known.push(self.versions.len() as u32);
        self.versions.push(Version { form, are_plain });
        self.versions.len() as u32 - 1
    }
}

pub struct Program {
    pub blocks: Versions<Configuration>,
    /// The root of each block's tree, once the block has been traced.
    pub roots: Vec<Option<SegmentId>>,
    /// A segment comes later than the segment that branches to it.
    pub segments: Vec<Segment>,
    pub continuations: Versions<Continuation>,
    /// A *demand* is a sorted set of the shapes that the lists around a list are waiting for it to have.
    pub demands: IndexSet<Arc<[ShapeId]>, FxBuildHasher>,
    /// No result of arithmetic may have a greater magnitude, because of the run's limit on digits.
    pub largest_number: u64,
    /// How many registers the code uses.
    pub registers: usize,
    /// The greatest cost of a jump. So much fuel is enough for any block.
    pub greatest_cost: u32,
    /// The most cells that a path builds. A path that stops before its jump has not paid for them.
    pub most_cells: usize,
    /// True once some path builds a list with an anchor in it, which is mostly a call that is kept for later.
    pub is_lazy: bool,
    /// An estimate of the memory that all this takes.
    pub bytes: usize,
}

impl Program {
    pub fn new(largest_number: u64) -> Self {
        let mut continuations = Versions::new();
        for _ in [OUTERMOST, FORKED] {
            continuations.versions.push(Version { form: Continuation::default(), are_plain: Box::default() });
        }
        // No list has the shape that stands for the top level's demand, so that demand is not mistaken for the empty one.
        let demands = IndexSet::from_iter([Arc::from([ShapeId::NONE])]);
        Self {
            blocks: Versions::new(),
            roots: Vec::new(),
            segments: Vec::new(),
            continuations,
            demands,
            largest_number,
            registers: 1,
            greatest_cost: 1,
            most_cells: 0,
            is_lazy: false,
            bytes: 0,
        }
    }

    /// Returns the block for a configuration, whose arguments are plain as `are_plain` says. A new block has no code yet.
    pub fn block(&mut self, configuration: Configuration, are_plain: Box<[bool]>) -> BlockId {
        let size: usize = configuration.items.iter().map(|item| item.extent().size as usize).sum();
        self.registers = self.registers.max(are_plain.len());
        let block = self.blocks.intern(configuration, are_plain);
        if self.roots.len() < self.blocks.count() {
            self.roots.push(None);
            self.bytes += 256 + 4 * size * size_of::<Symbolic>();
        }
        block
    }

    /// Returns the id of a continuation, whose slots are plain as `are_plain` says.
    pub fn continuation(&mut self, continuation: Continuation, are_plain: Box<[bool]>) -> ContinuationId {
        let items = continuation.before.iter().chain(&continuation.after);
        let size: usize = items.map(|item| item.extent().size as usize).sum();
        let known = self.continuations.count();
        let id = self.continuations.intern(continuation, are_plain);
        if self.continuations.count() > known {
            self.bytes += 256 + 4 * size * size_of::<Symbolic>();
        }
        id
    }

    /// How many arguments a block takes.
    pub fn arity(&self, block: BlockId) -> usize {
        self.blocks.get(block).are_plain.len()
    }

    /// How many cells a frame with this continuation takes.
    pub fn frame_size(&self, continuation: ContinuationId) -> usize {
        self.continuations.get(continuation).are_plain.len() + 1
    }

    /// Interns a demand.
    pub fn demand(&mut self, mut shapes: Vec<ShapeId>) -> DemandId {
        shapes.sort_unstable();
        shapes.dedup();
        let bytes = 64 + size_of_val(&shapes[..]);
        let (demand, is_new) = self.demands.insert_full(shapes.into());
        self.bytes += if is_new { bytes } else { 0 };
        demand as DemandId
    }

    /// The shapes of a demand.
    pub fn shapes(&self, demand: DemandId) -> Arc<[ShapeId]> {
        if demand == TOP_LEVEL { Arc::default() } else { Arc::clone(&self.demands[demand as usize]) }
    }
}

/// The value that lies on top of a frame with this continuation.
pub fn continuation_value(continuation: ContinuationId) -> Value {
    Value(u64::from(continuation) << 1)
}

/// The continuation for which [`continuation_value`] gave this value.
pub fn continuation_of(value: Value) -> ContinuationId {
    (value.0 >> 1) as ContinuationId
}
