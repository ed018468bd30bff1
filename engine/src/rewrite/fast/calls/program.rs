//! The code of the register machine that runs Modal rules as functions. [`super::compile`] makes a [`CallProgram`], and the
//! interpreter and the compiler to machine code read it.
//!
//! A function's code first tests the [`Tag`]s of its arguments (a tag is a word, or a list's head and length), then
//! counts the step of the rule that matches, and then computes that rule's right side. The items of a list after its
//! head are its *fields*. For example, `<> ((last (s ?x))) ((last ?x))` becomes:
//!
//! ```text
//! 0  Switch on r0: (s …) goes to 1, otherwise to 4
//! 1  Fire
//! 2  Load r1 with field 0 of r0
//! 3  Call last [r1]
//! 4  Decline
//! ```
//!
//! To *decline* a call is to leave it to the ordinary interpreter, which rewrites the term at its *cursor*.

use std::ops::Range;

use super::expression::PostfixOp;
use super::signature::FunctionId;
use super::value::{Tag, Value};

/// An index into the machine's registers.
pub type Register = u32;
/// An index into [`CallProgram::code`].
pub type Address = u32;

#[derive(Debug)]
pub enum Instruction {
    /// Jumps by the tag of the value in a register. The cases are sorted by tag.
    Switch {
        value: Register,
        cases: Box<[(Tag, Address)]>,
        otherwise: Address,
    },
    /// Goes on if two registers hold equal terms, and jumps otherwise.
    Equal {
        first: Register,
        second: Register,
        otherwise: Address,
    },
    /// Takes the step of the rule at this index of [`CallProgram::rules`]. Its right side follows.
    Fire(u32),
    /// Leaves the call to the cursor: no rule matches, or the one that does is not for this machine.
    Decline,
    /// Copies a field of a list to a register.
    Load {
        to: Register,
        list: Register,
        field: u32,
    },
    Constant {
        to: Register,
        value: Value,
    },
    /// Makes a list in the heap.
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
    /// Goes to a function. Unless a `Save` comes just before, the call is in last place and never comes back here.
    Call {
        function: u32,
        arguments: Box<[Register]>,
    },
    Return(Register),
}

/// How a function is called. A *wrapper* is a list of one field, such as `(= x)`, that is sure to be around a value.
/// The wrapper is not built: only its field is passed.
#[derive(Clone, Default)]
pub struct Convention {
    /// The wrapper that is left off each argument. None means that the argument is passed whole.
    pub arguments: Vec<Option<Tag>>,
    /// The wrapper that is left off the result, if any.
    pub result: Option<Tag>,
}

pub struct FunctionCode {
    /// The function's code. It starts with the arguments in the first registers, and jumps only forwards.
    pub addresses: Range<usize>,
    pub convention: Convention,
}

/// The rest of a right side, after one of its calls.
pub struct Continuation {
    /// Where the code goes on. It has the call's result in register 0, and the slots of its frame in the registers
    /// after that.
    pub address: usize,
    /// How many values the frame holds.
    pub slots: usize,
    /// The postfix code that comes before the call. With the call and `after`, it builds the term that the cursor would
    /// have here, which is needed when the term is handed back unfinished.
    pub before: Vec<PostfixOp>,
    pub after: Vec<PostfixOp>,
}

/// The index of the continuation of a call that comes from the cursor's term, and not from a right side.
pub const OUTERMOST: usize = 0;

#[derive(Default)]
pub struct CallProgram {
    pub code: Vec<Instruction>,
    pub functions: Vec<FunctionCode>,
    pub continuations: Vec<Continuation>,
    /// For each `Fire`, the number under which a profile counts its rule.
    pub rules: Vec<Option<u64>>,
    /// How many registers the code uses.
    pub registers: usize,
    /// The most cells that one right side builds in the heap.
    pub most_cells: usize,
    /// The most cells that one frame takes on the stack.
    pub largest_frame: usize,
}

impl CallProgram {
    pub fn convention(&self, function: FunctionId) -> &Convention {
        &self.functions[function].convention
    }

    /// The address just after the right side whose `Fire` is at `start`.
    #[cfg(feature = "jit")]
    pub fn end_of_body(&self, start: usize) -> usize {
        let is_last = |pair: &[Instruction]| match pair {
            [Instruction::Save { .. }, _] => false,
            _ => matches!(pair[1], Instruction::Call { .. } | Instruction::Return(_)),
        };
        start + 2 + self.code[start..].windows(2).take_while(|pair| !is_last(pair)).count()
    }

    /// An estimate of the memory that the program takes.
    pub fn bytes(&self) -> usize {
        let residuals = self.continuations.iter().map(|rest| rest.before.len() + rest.after.len() + 4);
        2 * (size_of_val(&self.code[..]) + residuals.sum::<usize>() * size_of::<PostfixOp>())
    }
}
