//! The one argument of the machine code for Modal's automaton.
//!
//! `code.rs` fills a [`Registers`] from the interpreter's state before each call, and the emitters reach its fields by
//! their offsets. The term lies on two stacks that meet at the *cursor*: the left stack has what has been read, and the
//! right stack has what is still to be read. A *frame* is a list that is open around the cursor.

use crate::rewrite::fast::core::{Atom, Frame, LeftEntry};
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::State;

/// All that the machine code can reach. The code updates the first six fields.
#[repr(C)]
pub struct Registers {
    /// This field and `right` point just past the top of each stack.
    pub left: *mut LeftEntry,
    pub right: *mut Item,
    /// The innermost frame.
    pub frame: *mut Frame,
    /// How many of the heap's cells are in use.
    pub cells_used: usize,
    /// How many more items the two stacks can take together.
    pub room: usize,
    /// The step clock. The code takes no step once the clock has reached `pause_at`.
    pub clock: u64,
    pub pause_at: u64,
    pub left_base: *mut LeftEntry,
    pub right_base: *mut Item,
    pub first_frame: *mut Frame,
    /// The last frame that there is room for.
    pub last_frame: *mut Frame,
    /// The heap's cells, in which lists lie. The code allocates only below `cells_limit`.
    pub cells: *mut Item,
    pub cells_limit: usize,
    pub atoms: *const Atom,
    /// The automaton's transitions, with a row for each state and a column for each class of item.
    pub rows: *const State,
    /// The class of each small integer.
    pub small_integers: *const u32,
    /// The items that the right sides write.
    pub constants: *const Item,
    /// How often each rule has fired. The code counts this only for a profile.
    pub fired: *mut u64,
}
