//! What the interpreter and the machine code both work on: the heap, the stack of frames, and the call to make next.

use super::heap::ValueHeap;
use super::signature::FunctionId;
use super::value::Value;

/// What is to happen next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    /// The arguments are in the first registers.
    Call(FunctionId),
    /// The result is in register 0, and goes to the frame on top of the stack.
    Return,
}

pub struct CallState {
    pub heap: ValueHeap,
    /// Frames lie on the heap of the process, so recursion has no bound but the memory. Cells from `height` on are room.
    pub stack: Vec<Value>,
    pub height: usize,
    pub registers: Vec<Value>,
    pub control: Control,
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
