//! The one argument of the machine code.

use crate::rewrite::fast::core::{Atom, Frame, LeftEntry};
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::State;

/// All that the machine code can reach. It updates the first six fields.
#[repr(C)]
pub struct Registers {
    /// These two point just past the top of each stack.
    pub left: *mut LeftEntry,
    pub right: *mut Item,
    /// The innermost frame.
    pub frame: *mut Frame,
    pub cells_used: usize,
    /// How many more items the two stacks can take together.
    pub room: usize,
    pub clock: u64,
    pub pause_at: u64,
    pub left_base: *mut LeftEntry,
    pub right_base: *mut Item,
    pub first_frame: *mut Frame,
    pub last_frame: *mut Frame,
    pub cells: *mut Item,
    pub cells_limit: usize,
    pub atoms: *const Atom,
    pub rows: *const State,
    pub small_integers: *const u32,
    pub constants: *const Item,
    pub fired: *mut u64,
}
