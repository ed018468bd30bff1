//! The functions as code for a register machine.

use std::ops::Range;

use super::expression::Operation;
use super::signature::FunctionId;
use super::value::{Tag, Value};

pub type Register = u32;
/// An index into [`Program::code`].
pub type Address = u32;

#[derive(Debug)]
pub enum Instruction {
    /// The cases are sorted by tag.
    Switch {
        value: Register,
        cases: Box<[(Tag, Address)]>,
        otherwise: Address,
    },
    Equal {
        first: Register,
        second: Register,
        otherwise: Address,
    },
    /// Takes the step of the rule at this index of [`Program::rules`]. Its right side follows.
    Fire(u32),
    /// Leaves the call to the cursor: no rule matches, or the one that does is not for this machine.
    Decline,
    Load {
        to: Register,
        list: Register,
        field: u32,
    },
    Constant {
        to: Register,
        value: Value,
    },
    Build {
        to: Register,
        tag: Tag,
        fields: Box<[Register]>,
    },
    /// Pushes a frame: these registers, and then the index of a continuation.
    Save {
        registers: Box<[Register]>,
        continuation: u32,
    },
    /// Goes to a function. Unless a frame was saved, it is a call in last place.
    Call {
        function: u32,
        arguments: Box<[Register]>,
    },
    Return(Register),
}

/// How a function is called. A *wrapper* is a list of one field, such as `(= x)`, that is sure to be around a value. It is
/// not built: only its field is passed.
#[derive(Clone, Default)]
pub struct Convention {
    pub arguments: Vec<Option<Tag>>,
    pub result: Option<Tag>,
}

pub struct FunctionCode {
    /// It starts with its arguments in the first registers, and jumps only forwards.
    pub addresses: Range<usize>,
    pub convention: Convention,
}

/// The rest of a right side, after one of its calls.
pub struct Continuation {
    /// It starts with the result in register 0, and the slots of its frame after that.
    pub address: usize,
    pub slots: usize,
    /// The term that the cursor would have there: what comes before the call, and what comes after it.
    pub before: Vec<Operation>,
    pub after: Vec<Operation>,
}

/// The continuation of a call that no rule has made.
pub const OUTERMOST: usize = 0;

#[derive(Default)]
pub struct Program {
    pub code: Vec<Instruction>,
    pub functions: Vec<FunctionCode>,
    pub continuations: Vec<Continuation>,
    /// The number of each rule that has code.
    pub rules: Vec<Option<u64>>,
    pub registers: usize,
    /// The most cells that a right side builds, and the most that a frame takes.
    pub most_cells: usize,
    pub largest_frame: usize,
}

impl Program {
    pub fn convention(&self, function: FunctionId) -> &Convention {
        &self.functions[function].convention
    }

    /// The address after the right side that starts here.
    #[cfg(feature = "jit")]
    pub fn end_of_body(&self, start: usize) -> usize {
        let is_last = |pair: &[Instruction]| match pair {
            [Instruction::Save { .. }, _] => false,
            _ => matches!(pair[1], Instruction::Call { .. } | Instruction::Return(_)),
        };
        start + 2 + self.code[start..].windows(2).take_while(|pair| !is_last(pair)).count()
    }

    pub fn bytes(&self) -> usize {
        let residuals = self.continuations.iter().map(|rest| rest.before.len() + rest.after.len() + 4);
        2 * (size_of_val(&self.code[..]) + residuals.sum::<usize>() * size_of::<Operation>())
    }
}
