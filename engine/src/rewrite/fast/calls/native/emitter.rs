//! Emits machine code for the hot paths of a [`Program`] of compiled calls. The code does what the interpreter in
//! `calls/interpreter.rs` does.
//!
//! All the code is one function, so the arguments and the tops of the heap and the stack stay in the processor's
//! registers, and every call or return is a jump.
//!
//! The code *gives way* to the interpreter when its fuel is used up, when an instruction fails, or when it comes to a path
//! that is not hot. A path changes nothing before its jump, so the code simply reports the block that it was in, and the
//! interpreter runs that block from its start.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Block, BlockArg, InstBuilder, Signature, Value as Word};
use rustc_hash::FxHashMap;

use super::arithmetic::{emit_box, emit_operation, emit_unbox};
use super::hot_paths::HotPaths;
use super::switch::{Case, Labels, emit_switch};
use crate::jit::Assembler;
use crate::rewrite::fast::calls::heap::Comparisons;
use crate::rewrite::fast::calls::program::{
    BlockId, Branch, Instruction, Jump, OTHERWISE, Program, Register, SegmentEnd, SegmentId, Test,
};
use crate::rewrite::fast::calls::value::{ANCHORED, FlagTest, KEY_BITS, Value};

const CELL: i64 = size_of::<Value>() as i64;
/// The *meter* has the fuel that is left in the bits from this one on, and below them the steps that have been taken. So
/// one addition counts both.
pub const METER_SHIFT: u32 = 16;

/// All that the machine code can reach. The code updates the first three fields, and returns the block to go on in.
#[repr(C)]
pub struct Registers {
    /// The number of the heap's cells that are in use.
    pub top: usize,
    /// This points just past the top frame.
    pub stack: *mut Value,
    pub meter: u64,
    /// The block to start in.
    pub block: u64,
    pub cells: *mut Value,
    pub cell_count: usize,
    pub arguments: *mut Value,
    /// How often the jump of each segment has been taken. The code counts this only for a profile.
    pub jumps: *mut u64,
    pub comparisons: *mut Comparisons,
    /// Returns 1 if two lists are equal, and else 0.
    pub compare: unsafe extern "C" fn(*mut Registers, Value, Value) -> u64,
}

/// The first three fields of [`Registers`]. The code for each block takes them before the block's arguments.
#[derive(Clone, Copy)]
struct Tops {
    top: Word,
    stack: Word,
    meter: Word,
}

/// What a path has computed when it comes to a segment.
#[derive(Clone)]
struct Path {
    /// The tops at the start of the block.
    tops: Tops,
    /// How many cells the path has built.
    built: i64,
    /// The content of each of the program's registers.
    values: Vec<Word>,
}

struct Emitter<'a, 'b> {
    code: &'a mut Assembler<'b>,
    program: &'a Program,
    hot: &'a HotPaths,
    profile: bool,
    /// The code for each block of the program. None for a block without a hot path.
    blocks: Vec<Option<Block>>,
    /// The number that each constant stands for.
    constants: FxHashMap<Word, i64>,
    cells: Word,
}

/// Emits the whole function, and returns for each block whether it has code. With `profile`, the code counts its jumps.
pub fn emit(code: &mut Assembler, program: &Program, hot: &HotPaths, profile: bool) -> Vec<bool> {
    let [top, stack, meter, first, cells] = [
        offset_of!(Registers, top),
        offset_of!(Registers, stack),
        offset_of!(Registers, meter),
        offset_of!(Registers, block),
        offset_of!(Registers, cells),
    ]
    .map(|offset| code.field(offset));
    let mut blocks = Vec::new();
    for (id, root) in (0..).zip(&program.roots) {
        let is_hot = root.is_some_and(|root| hot.weight(root) > 0);
        blocks.push(is_hot.then(|| block_with(code, program.arity(id))));
    }
    let mut emitter = Emitter { code, program, hot, profile, blocks, constants: FxHashMap::default(), cells };
    emitter.entry(Tops { top, stack, meter }, first);
    for id in 0..program.roots.len() {
        emitter.block(id as BlockId);
    }
    emitter.blocks.iter().map(Option::is_some).collect()
}

/// Makes a block that takes the [`Tops`] and this many arguments.
fn block_with(code: &mut Assembler, arguments: usize) -> Block {
    let block = code.block();
    for _ in 0..3 + arguments {
        code.builder.append_block_param(block, I64);
    }
    block
}

impl Emitter<'_, '_> {
    /// Emits the start of the code, which loads the arguments of the block `first` and jumps to it.
    fn entry(&mut self, tops: Tops, first: Word) {
        let unknown = self.code.cold_block();
        let entries: Vec<_> =
            self.blocks.iter().map(|block| block.map_or(unknown, |_| self.code.cold_block())).collect();
        self.code.jump_by_table(first, &entries, unknown);
        self.code.begin(unknown);
        self.code.leave(first);
        for (id, entry) in (0..).zip(entries).filter(|(_, entry)| *entry != unknown) {
            self.code.begin(entry);
            let arguments = self.code.field(offset_of!(Registers, arguments));
            let load = |index| self.code.load(arguments, index as i64 * CELL);
            let values: Vec<_> = (0..self.program.arity(id)).map(load).collect();
            self.go_to(id, tops, &values);
        }
    }

    /// Emits a jump to a block, or gives way if the block has no code.
    fn go_to(&mut self, id: BlockId, tops: Tops, arguments: &[Word]) {
        let Some(block) = self.blocks[id as usize] else { return self.give_way(id, tops, arguments) };
        let values = [tops.top, tops.stack, tops.meter].into_iter().chain(arguments.iter().copied());
        self.code.ins().jump(block, &Vec::from_iter(values.map(BlockArg::from)));
    }

    /// Emits a return to the interpreter, which goes on at the start of a block.
    fn give_way(&mut self, id: BlockId, tops: Tops, arguments: &[Word]) {
        self.code.set_field(tops.top, offset_of!(Registers, top));
        self.code.set_field(tops.stack, offset_of!(Registers, stack));
        self.code.set_field(tops.meter, offset_of!(Registers, meter));
        let registers = self.code.field(offset_of!(Registers, arguments));
        for (value, index) in arguments.iter().zip(0..) {
            self.code.store(*value, registers, index * CELL);
        }
        let id = self.code.constant(id.into());
        self.code.leave(id);
    }

    /// Emits the hot paths of one block.
    fn block(&mut self, id: BlockId) {
        let (Some(block), Some(root)) = (self.blocks[id as usize], self.program.roots[id as usize]) else { return };
        self.code.begin(block);
        let [top, stack, meter, arguments @ ..] = self.code.builder.block_params(block) else {
            unreachable!("it takes the tops")
        };
        let start =
            Path { tops: Tops { top: *top, stack: *stack, meter: *meter }, built: 0, values: arguments.to_vec() };
        let fail = self.code.cold_block();
        let mut pending = vec![(root, None, start.clone())];
        while let Some((segment_id, block, mut path)) = pending.pop() {
            if let Some(block) = block {
                self.code.begin(block);
            }
            let segment = &self.program.segments[segment_id as usize];
            for instruction in &segment.instructions {
                self.instruction(instruction, &mut path, fail);
            }
            match &segment.end {
                SegmentEnd::Branch(branch) => {
                    let mut cases = self.branch(branch, &path, fail);
                    // The commonest case is emitted next, so that the code mostly falls through to it.
                    cases.sort_by_key(|(case, _)| self.hot.weight(*case));
                    pending.extend(cases.into_iter().map(|(case, block)| (case, Some(block), path.clone())));
                }
                SegmentEnd::Jump(jump) => self.jump(jump, segment_id, &path, fail),
                SegmentEnd::Exit(_) => self.code.jump(fail),
            }
        }
        self.code.begin(fail);
        self.give_way(id, start.tops, &start.values);
    }

    fn instruction(&mut self, instruction: &Instruction, path: &mut Path, fail: Block) {
        let code = &mut *self.code;
        let get = |register: &Register| path.values[*register as usize];
        let (to, value) = match instruction {
            Instruction::Constant { to, bits } => {
                let constant = code.constant(*bits as i64);
                self.constants.insert(constant, *bits as i64);
                (to, constant)
            }
            Instruction::Load { to, list, field } => {
                // The lower half of a list is twice its offset, plus one.
                let half = code.lower_half(get(list));
                let address = code.element(self.cells, half, CELL / 2);
                (to, code.load(address, i64::from(*field) * CELL - CELL / 2))
            }
            Instruction::Peek { to, depth } => (to, code.load(path.tops.stack, -i64::from(*depth) * CELL)),
            Instruction::Unbox { to, from } => (to, emit_unbox(code, get(from), fail)),
            Instruction::Box { to, from, may_overflow } => (to, emit_box(code, get(from), *may_overflow, fail)),
            Instruction::Arithmetic { to, operator, first, second } => {
                let known = self.constants.get(&get(second)).copied();
                (
                    to,
                    emit_operation(
                        code,
                        *operator,
                        [get(first), get(second)],
                        known,
                        self.program.largest_number,
                        fail,
                    ),
                )
            }
            Instruction::Build { to, outside, fields, .. } if fields.is_empty() => {
                (to, code.constant(outside.0 as i64))
            }
            Instruction::Build { to, outside, fields, doubtful, inherited } => {
                let address = code.element(self.cells, path.tops.top, CELL);
                for (field, index) in fields.iter().zip(path.built..) {
                    code.store(get(field), address, index * CELL);
                }
                let payload = code.shifted(path.tops.top, 1);
                let mut list = code.plus(payload, outside.with_payload(path.built as usize).0 as i64);
                if let Some(anchored) = any_anchored(code, doubtful.iter().map(get)) {
                    let factor = code.constant((inherited / ANCHORED) as i64);
                    let flags = code.ins().imul(anchored, factor);
                    list = code.ins().bor(list, flags);
                }
                path.built += fields.len() as i64;
                (to, list)
            }
        };
        debug_assert_eq!(*to as usize, path.values.len(), "a path fills its registers in order");
        path.values.push(value);
    }

    /// Emits a branch. Returns its hot cases, each with the block for its code.
    fn branch(&mut self, branch: &Branch, path: &Path, fail: Block) -> Vec<(SegmentId, Block)> {
        let get = |register: &Register| path.values[*register as usize];
        let mut hot_cases = Vec::new();
        let mut case = |label: u64| {
            let segment = branch.case(label).filter(|segment| self.hot.weight(*segment) > 0);
            let Some(segment) = segment else { return Case { label, target: fail, weight: 0 } };
            let target = self.code.block();
            hot_cases.push((segment, target));
            Case { label, target, weight: self.hot.weight(segment) }
        };
        let traced = branch.cases.iter().map(|(label, _)| *label).filter(|label| *label != OTHERWISE);
        let (value, kind, labels): (_, _, Vec<_>) = match &branch.test {
            Test::Flags(value, test) => {
                let [no, yes] = [0, 1].map(|label| case(label).target);
                self.test_flags(get(value), *test, yes, no);
                return hot_cases;
            }
            Test::Equal(first, second) => {
                let [no, yes] = [0, 1].map(|label| case(label).target);
                self.test_equality(get(first), get(second), yes, no);
                return hot_cases;
            }
            Test::AmongKeys(value, keys) => (value, Labels::Keys, keys.iter().map(|key| key.0).collect()),
            Test::ListKey(list) => (list, Labels::Keys, traced.collect()),
            Test::Exactly(value) => (value, Labels::Values, traced.collect()),
        };
        let otherwise = case(OTHERWISE).target;
        let cases = labels.into_iter().map(case).filter(|case| case.target != otherwise).collect();
        emit_switch(self.code, get(value), kind, cases, otherwise);
        hot_cases
    }

    fn test_flags(&mut self, value: Word, test: FlagTest, yes: Block, no: Block) {
        let flags = self.code.masked(value, test.mask as i64);
        let expected = self.code.constant(test.expected as i64);
        let holds = self.code.ins().icmp(IntCC::Equal, flags, expected);
        self.code.ins().brif(holds, yes, &[], no, &[]);
    }

    /// Emits a comparison of two terms. Only two different lists with the same key need a call.
    fn test_equality(&mut self, first: Word, second: Word, yes: Block, no: Block) {
        self.code.branch(first, IntCC::Equal, second, yes);
        let is_list = self.code.cold_block();
        self.test_flags(first, FlagTest::LIST, is_list, no);
        self.code.begin(is_list);
        let [first_key, second_key] = [first, second].map(|value| self.code.masked(value, KEY_BITS as i64));
        let same_key = self.code.cold_block();
        let differs = self.code.ins().icmp(IntCC::NotEqual, first_key, second_key);
        self.code.ins().brif(differs, no, &[], same_key, &[]);
        self.code.begin(same_key);
        let mut signature = Signature::new(self.code.builder.func.signature.call_conv);
        signature.params.extend([AbiParam::new(I64); 3]);
        signature.returns.push(AbiParam::new(I64));
        let signature = self.code.builder.import_signature(signature);
        let compare = self.code.field(offset_of!(Registers, compare));
        let registers = self.code.registers();
        let call = self.code.ins().call_indirect(signature, compare, &[registers, first, second]);
        let is_equal = self.code.builder.inst_results(call)[0];
        self.code.ins().brif(is_equal, yes, &[], no, &[]);
    }

    fn jump(&mut self, jump: &Jump, segment: SegmentId, path: &Path, fail: Block) {
        let get = |register: &Register| path.values[*register as usize];
        let meter = self.code.plus(path.tops.meter, jump.steps.len() as i64 - (i64::from(jump.cost) << METER_SHIFT));
        self.code.branch_on(meter, IntCC::SignedLessThan, 0, fail);
        if self.profile {
            let (jumps, one) = (self.code.field(offset_of!(Registers, jumps)), self.code.constant(1));
            self.code.add_in_memory(one, jumps, i64::from(segment) * 8);
        }
        for (register, place) in jump.pushed.iter().zip(-i64::from(jump.popped)..) {
            self.code.store(get(register), path.tops.stack, place * CELL);
        }
        let stack = self.code.plus(path.tops.stack, (jump.pushed.len() as i64 - i64::from(jump.popped)) * CELL);
        let top = self.code.plus(path.tops.top, path.built);
        self.go_to(jump.target, Tops { top, stack, meter }, &Vec::from_iter(jump.arguments.iter().map(get)));
    }
}

/// Emits [`ANCHORED`] if one of the values is anchored, and else 0. Returns None if there are no values.
fn any_anchored(code: &mut Assembler, values: impl Iterator<Item = Word>) -> Option<Word> {
    let mut any = None;
    for value in values {
        // The flag counts only if the lowest bit says that the value is no integer.
        let not_integer = code.shifted(value, ANCHORED.ilog2().into());
        let flag = code.ins().band(value, not_integer);
        any = Some(any.map_or(flag, |any| code.ins().bor(any, flag)));
    }
    any.map(|any| code.masked(any, ANCHORED as i64))
}
