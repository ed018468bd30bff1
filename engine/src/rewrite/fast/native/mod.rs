//! Machine code for a program that has run long under one set of rules.
//!
//! The hot part of the automaton becomes one function: a block for each state, and one for each verdict, with the plans of
//! its rules inlined. Table look-ups turn into branches that the processor predicts. The function takes the place of
//! [`Cursor::read`]: it works on the same stacks and heap, takes whole steps, and returns at the first thing that it
//! was not compiled for, before changing anything for it. The interpreter does that one thing and calls it again.
//!
//! Running it is `unsafe`. The ablation in papers/evaluation.md measures what it gains.

#![allow(unsafe_code)]

mod emitter;
mod rule;
mod samples;
mod search;

use self::samples::Samples;
use super::Fast;
use super::automaton::State;
use super::cursor::{Cursor, Entry, Frame};
use super::heap::Atom;
use super::item::Item;
use super::workspace::Workspace;
use crate::jit::Executable;

/// Beyond this many hot states and verdicts, compiling would be a noticeable pause.
const MOST_SITES: usize = 4000;
/// Compiling is due after this many interpreted verdicts, and [`VERDICTS_PER_BLOCK`] for each state and verdict. That
/// is about a third of its own time: a program that has run so long mostly runs much longer.
const VERDICTS_PER_COMPILATION: usize = 15_000;
const VERDICTS_PER_BLOCK: usize = 400;
/// Room for the machine code to work in before it must ask for more.
const SPARE_FRAMES: usize = 64;

/// All that the machine code can reach. It updates the first six fields.
#[repr(C)]
struct Registers {
    /// Just past the top of each stack.
    left: *mut Entry,
    right: *mut Item,
    /// The innermost frame.
    frame: *mut Frame,
    cells_used: usize,
    /// How many more items the two stacks can take together.
    room: usize,
    clock: u64,
    pause_at: u64,
    left_base: *mut Entry,
    right_base: *mut Item,
    first_frame: *mut Frame,
    last_frame: *mut Frame,
    cells: *mut Item,
    cells_limit: usize,
    atoms: *const Atom,
    rows: *const State,
    small_integers: *const u32,
    constants: *const Item,
    fired: *mut u64,
}

/// Valid for one automaton, however that grows.
pub struct Native {
    executable: Executable<Registers>,
    /// The items that the rules write. A collection moves them, so they cannot be in the code.
    pub constants: Vec<Item>,
    /// By rule slot; counted only for a profile.
    pub fired: Vec<u64>,
}

/// When to compile again.
#[derive(Default)]
pub struct Warmth {
    /// The verdicts that the interpreter has acted on since the automaton was new or was last compiled.
    pub interpreted: u64,
    /// How often a compilation has been due.
    rounds: u32,
    /// Gathered in the last stretch before each of those times.
    samples: Samples,
    is_sampling: bool,
    /// How much there was to compile the last time.
    extent: (usize, usize),
}

impl Warmth {
    pub fn samples(&mut self) -> Option<&mut Samples> {
        self.is_sampling.then_some(&mut self.samples)
    }
}

impl Native {
    fn compile(machine: &Fast, samples: &Samples) -> Option<Self> {
        let (executable, constants) = Executable::build(|assembler| search::emit(machine, samples, assembler))?;
        Some(Self { executable, constants, fired: vec![0; machine.rules.len()] })
    }

    /// Like [`Cursor::read`], but it may take steps on the way, until `clock` shows `pause_at`.
    pub fn run(&mut self, cursor: &mut Cursor, workspace: &mut Workspace, clock: &mut u64, pause_at: u64) -> State {
        let Some((rows, small_integers)) = workspace.automaton.dense_tables() else {
            return cursor.read(&workspace.automaton);
        };
        let (cells, collect_at, atoms) = workspace.heap.parts();
        cells.reserve(collect_at.saturating_sub(cells.len()));
        cursor.frames.reserve(SPARE_FRAMES);
        let (left_base, right_base) = (cursor.left.as_mut_ptr(), cursor.right.as_mut_ptr());
        let first_frame = cursor.frames.as_mut_ptr();
        let mut registers = Registers {
            left: left_base.wrapping_add(cursor.left_height),
            right: right_base.wrapping_add(cursor.right_height),
            frame: first_frame.wrapping_add(cursor.frames.len() - 1),
            cells_used: cells.len(),
            room: cursor.right.len() - cursor.size(),
            clock: *clock,
            pause_at,
            left_base,
            right_base,
            first_frame,
            last_frame: first_frame.wrapping_add(cursor.frames.capacity() - 1),
            cells: cells.as_mut_ptr(),
            cells_limit: collect_at,
            atoms: atoms.as_ptr(),
            rows: rows.as_ptr().cast(),
            small_integers: small_integers.as_ptr().cast(),
            constants: self.constants.as_ptr(),
            fired: self.fired.as_mut_ptr(),
        };
        // SAFETY: The pointers come from borrows that are held across the call.
        // - It writes cells only below `cells_limit`, frames only up to `last_frame`, and items only while `room` lasts.
        //   Both stacks are as long as the two together, so an item can cross without a check.
        // - It reads the stacks where the interpreter would, with checked indexing, for the same verdicts: a search ends
        //   at the closing parenthesis at the bottom of the right stack, and goes back only over what it has read.
        // - It follows an item into the cells or atoms only after checking its kind, or where its class says that it
        //   is a list; live items always point at live cells. A place in a list is checked where it may be missing.
        // - Every state has a row (`dense_tables`), and a column is checked before use.
        // - It fills every cell and frame that it counts as used, so the new lengths cover initialized memory.
        unsafe {
            let state = State::from_bits(self.executable.call(&mut registers) as u32);
            cells.set_len(registers.cells_used);
            cursor.frames.set_len(registers.frame.offset_from_unsigned(first_frame) + 1);
            cursor.left_height = registers.left.offset_from_unsigned(left_base);
            cursor.right_height = registers.right.offset_from_unsigned(right_base);
            *clock = registers.clock;
            state
        }
    }
}

impl Fast {
    /// Compiles again when the program has moved on to new states; from the third time, after twice as long each time.
    pub(super) fn compile_if_hot(&mut self) {
        let blocks = self.workspace.automaton.size();
        let cost =
            VERDICTS_PER_COMPILATION + VERDICTS_PER_BLOCK * blocks + self.workspace.heap.size() + self.cursor.size();
        let warmth = &mut self.warmth;
        let due = (self.strategy.threshold(cost, 12) as u64) << warmth.rounds.saturating_sub(1).min(20);
        if !self.strategy.compile || warmth.interpreted < due {
            return;
        } else if !std::mem::replace(&mut warmth.is_sampling, true) {
            warmth.interpreted = due;
            return warmth.samples.interrupt();
        } else if warmth.interpreted < due + self.strategy.threshold((cost / 16) as u64, 20) {
            return;
        }
        (warmth.interpreted, warmth.is_sampling, warmth.rounds) = (0, false, warmth.rounds + 1);
        let extent = (warmth.samples.sites(), self.workspace.automaton.transitions());
        if std::mem::replace(&mut warmth.extent, extent) == extent {
            return;
        }
        // Machine code gives way at every stale class, so long-lived data must not keep one.
        self.workspace.refresh_all();
        self.cursor.map_items(|item| self.workspace.refresh(item));
        if extent.0 <= MOST_SITES {
            self.count_native();
            self.native = Native::compile(self, &self.warmth.samples);
            self.compilations += u64::from(self.native.is_some());
        }
    }

    /// Hands what the machine code counted to the loaded rules.
    pub(super) fn count_native(&mut self) {
        let counts = self.native.iter_mut().flat_map(|native| &mut native.fired);
        for (loaded, fired) in self.rules.iter_mut().zip(counts) {
            loaded.iter_mut().for_each(|loaded| loaded.fired += std::mem::take(fired));
        }
    }
}
