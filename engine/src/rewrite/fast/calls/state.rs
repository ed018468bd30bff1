//! The state of the register machine that runs Modal rules as functions: its heap, its stack of frames, and what it
//! does next.
//!
//! The interpreter and the machine code both work on one [`CallState`], so either can take over from the other at any
//! call. A *frame* is the values that the rest of a right side needs after a call, with the index of that rest (its
//! *continuation*) on top.

use super::heap::ValueHeap;
use super::signature::FunctionId;
use super::value::Value;

/// What is to happen next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NextMove {
    /// This function is to be called. Its arguments are in the first registers.
    Call(FunctionId),
    /// A call has ended. Its result is in register 0, and goes to the frame on top of the stack.
    Return,
}

pub struct CallState {
    pub heap: ValueHeap,
    /// The frames lie in this vector and not on the thread's stack, so only the memory limits recursion. The cells from
    /// `height` on are free.
    pub stack: Vec<Value>,
    pub height: usize,
    pub registers: Vec<Value>,
    pub control: NextMove,
    /// How many more steps may be taken. The heap and the stack must have room for them.
    pub fuel: u64,
    /// How often each rule of the program has fired. Machine code counts only for a profile.
    pub fired: Vec<u64>,
}

impl CallState {
    /// Makes room for this many more cells on the stack.
    pub fn reserve(&mut self, cells: usize) {
        if self.stack.len() < self.height + cells {
            self.stack.resize(self.height + cells, Value::default());
        }
    }

    pub fn push(&mut self, value: Value) {
        self.reserve(1);
        self.stack[self.height] = value;
        self.height += 1;
    }
}
