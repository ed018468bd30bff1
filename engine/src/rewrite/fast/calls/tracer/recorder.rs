//! Adds one path to the tree of a block, while the tracer finds out what that path does.
//!
//! The tracer always starts at the beginning of a block, also if most of the path is there already. So the [`Recorder`]
//! follows the tree for as long as it is given the same instructions and tests, and adds segments only from the first
//! case that is missing. If it is given something else, it replaces the subtree from there on. That is sound, because
//! both subtrees are right for every evaluation that gets there.

use std::sync::atomic::AtomicU32;

use crate::rewrite::fast::calls::program::{
    BlockId, Branch, CELLS_PER_FUEL, Exit, Instruction, Jump, OTHERWISE, Program, Register, Segment, SegmentEnd,
    SegmentId, Test,
};

/// The place in the tree where the next segment belongs.
#[derive(Clone, Copy)]
enum Link {
    Root(BlockId),
    /// The case with this label, of the branch that ends this segment.
    Case(SegmentId, u64),
}

pub struct Recorder<'a> {
    pub program: &'a mut Program,
    link: Link,
    /// The instructions since the last test.
    instructions: Vec<Instruction>,
    next_register: Register,
    /// How many cells the path has built so far.
    cells: usize,
}

impl<'a> Recorder<'a> {
    pub fn new(program: &'a mut Program, block: BlockId) -> Self {
        let next_register = program.arity(block) as Register;
        Self { program, link: Link::Root(block), instructions: Vec::new(), next_register, cells: 0 }
    }

    /// Appends an instruction that fills a fresh register, and returns that register.
    pub fn define(&mut self, instruction: impl FnOnce(Register) -> Instruction) -> Register {
        let register = self.next_register;
        let instruction = instruction(register);
        if let Instruction::Build { fields, .. } = &instruction {
            self.cells += fields.len();
            self.program.most_cells = self.program.most_cells.max(self.cells);
        }
        self.instructions.push(instruction);
        self.next_register += 1;
        self.program.registers = self.program.registers.max(self.next_register as usize);
        register
    }

    /// The segment that is at the present place in the tree, if there is one.
    fn present_segment(&self) -> Option<SegmentId> {
        match self.link {
            Link::Root(block) => self.program.roots[block as usize],
            Link::Case(segment, label) => match &self.program.segments[segment as usize].end {
                SegmentEnd::Branch(branch) => branch.case(label),
                _ => None,
            },
        }
    }

    /// True while the path is still following segments that were there before.
    pub fn is_following(&self) -> bool {
        self.present_segment().is_some()
    }

    /// The branch at the present place, if it comes after just the instructions so far and has this test.
    pub fn known_branch(&self, test: &Test) -> Option<&Branch> {
        let segment = &self.program.segments[self.present_segment()? as usize];
        match &segment.end {
            SegmentEnd::Branch(branch) if branch.test == *test && *segment.instructions == self.instructions => {
                Some(branch)
            }
            _ => None,
        }
    }

    /// Records a test, and goes on in the case with this label.
    pub fn branch(&mut self, test: Test, label: u64) {
        let segment = match self.present_segment().filter(|_| self.known_branch(&test).is_some()) {
            Some(segment) => {
                self.instructions.clear();
                segment
            }
            None => {
                if let Test::AmongKeys(_, keys) = &test {
                    self.program.bytes += size_of_val(&keys[..]);
                }
                self.add_segment(SegmentEnd::Branch(Branch { test, cases: Vec::new() }))
            }
        };
        self.link = Link::Case(segment, label);
    }

    /// Records a test that gets a case for each label that turns up. Once it has `most` cases, the path goes on in the
    /// case for all other labels, and false is returned.
    pub fn open_branch(&mut self, test: Test, label: u64, most: usize) -> bool {
        let is_full = |branch: &Branch| branch.case(label).is_none() && branch.cases.len() >= most;
        let has_own_case = !self.known_branch(&test).is_some_and(is_full);
        self.branch(test, if has_own_case { label } else { OTHERWISE });
        has_own_case
    }

    /// Ends the path with a jump, whose cost is worked out here.
    pub fn jump(&mut self, jump: Jump) {
        let cells = self.cells.max(jump.pushed.len()).max(jump.popped as usize);
        let cost = jump.steps.len().max(cells.div_ceil(CELLS_PER_FUEL)).max(1) as u32;
        self.program.greatest_cost = self.program.greatest_cost.max(cost);
        self.program.bytes += 16 * (jump.steps.len() + jump.pushed.len() + jump.arguments.len());
        self.add_segment(SegmentEnd::Jump(Jump { cost, ..jump }));
    }

    /// Ends the path by stopping the evaluation at the start of the block.
    pub fn exit(&mut self, exit: Exit) {
        self.instructions.clear();
        self.add_segment(SegmentEnd::Exit(exit));
    }

    /// Makes a segment of the instructions so far, and puts it at the present place.
    fn add_segment(&mut self, end: SegmentEnd) -> SegmentId {
        let program = &mut *self.program;
        let id = program.segments.len() as SegmentId;
        program.bytes += 2 * (size_of::<Segment>() + size_of_val(&self.instructions[..]));
        let instructions = self.instructions.drain(..).collect();
        program.segments.push(Segment { instructions, end, visits: AtomicU32::new(0) });
        match self.link {
            Link::Root(block) => program.roots[block as usize] = Some(id),
            Link::Case(parent, label) => {
                if let SegmentEnd::Branch(Branch { cases, .. }) = &mut program.segments[parent as usize].end {
                    match cases.binary_search_by_key(&label, |(label, _)| *label) {
                        Ok(case) => cases[case].1 = id,
                        Err(place) => cases.insert(place, (label, id)),
                    }
                }
            }
        }
        id
    }
}
