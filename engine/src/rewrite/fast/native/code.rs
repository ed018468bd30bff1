//! The machine code of Modal's automaton, behind a safe interface.
//!
//! [`CompiledSearch::compile`] makes one function that searches for matches and takes steps, and [`CompiledSearch::run`] calls that
//! function on the interpreter's own stacks and heap. The function has the automaton's states built in, and holds items
//! of the heap. So it may run only against the automaton and the heap that it was made for, and each call first checks
//! their [`Stamp`]s.

#![allow(unsafe_code)]

use super::registers::Registers;
use super::samples::Samples;
use super::search;
use crate::jit::{Assembler, Executable};
use crate::rewrite::fast::core::{Collection, Core, CursorStacks, Workspace};
use crate::rewrite::fast::interpreter::LoadedRules;
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::State;
use crate::rewrite::fast::stamp::Stamp;

/// The machine code gets room for this many more frames before it must ask again.
const SPARE_FRAMES: usize = 64;

/// The compiled function, with all that is needed to check that calling it is safe.
pub struct CompiledSearch {
    executable: Executable<Registers>,
    automaton: Stamp,
    heap: Stamp,
    /// The items that the rules write. A collection moves them, so they cannot be in the code.
    constants: Vec<Item>,
    /// The code counts steps only in this many entries of `fired`, which has one entry for each loaded rule.
    slots: usize,
}

impl CompiledSearch {
    /// Compiles the states and directives that the samples have seen. None if `is_worth` rejects the number of
    /// instructions, or if no machine code can be made.
    pub fn compile(
        workspace: &Workspace,
        rules: &mut LoadedRules,
        samples: &Samples,
        profile: bool,
        is_worth: impl FnOnce(usize) -> bool,
    ) -> Option<Self> {
        let emit = |assembler: &mut Assembler| search::emit(workspace, rules, samples, profile, assembler);
        let (executable, constants) = Executable::build_if(&workspace.context.guard, emit, is_worth)?;
        let automaton = workspace.automaton.stamp();
        let heap = workspace.heap.stamp();
        Some(Self { executable, automaton, heap, constants, slots: rules.fired().len() })
    }

    /// Keeps the constants through a collection, and takes the heap's new stamp. Code that misses a collection never
    /// runs again.
    pub fn keep_constants(&mut self, collection: &mut Collection) {
        let (before, after) = collection.stamps();
        if self.heap == before {
            for item in &mut self.constants {
                *item = collection.keep(*item);
            }
            self.heap = after;
        }
    }

    /// Reads on like `Cursor::read`, but may take steps on the way, until the slice ends. None, with nothing done,
    /// unless the core has the automaton and the heap that the code was compiled for.
    #[inline(always)]
    pub fn run(&self, core: &mut Core, fired: &mut [u64]) -> Option<State> {
        let Core { cursor, workspace, clock } = core;
        if (self.automaton, self.heap) != (workspace.automaton.stamp(), workspace.heap.stamp()) {
            return None;
        }
        let fired = fired.get_mut(..self.slots)?;
        let (clock, pause_at) = clock.hands();
        let CursorStacks { left, right, left_height, right_height, frames } = cursor.stacks();
        let (rows, small_integers) = workspace.automaton.dense_tables()?;
        let (cells, collect_at, atoms) = workspace.heap.parts();
        cells.reserve(collect_at.saturating_sub(cells.len()));
        frames.reserve(SPARE_FRAMES);
        let (left_base, right_base) = (left.as_mut_ptr(), right.as_mut_ptr());
        let first_frame = frames.as_mut_ptr();
        let mut registers = Registers {
            left: left_base.wrapping_add(*left_height),
            right: right_base.wrapping_add(*right_height),
            frame: first_frame.wrapping_add(frames.len() - 1),
            cells_used: cells.len(),
            room: right.len() - (*left_height + *right_height),
            clock: *clock,
            pause_at,
            left_base,
            right_base,
            first_frame,
            last_frame: first_frame.wrapping_add(frames.capacity() - 1),
            cells: cells.as_mut_ptr(),
            cells_limit: collect_at,
            atoms: atoms.as_ptr(),
            rows: rows.as_ptr().cast(),
            small_integers: small_integers.as_ptr().cast(),
            constants: self.constants.as_ptr(),
            fired: fired.as_mut_ptr(),
        };
        // SAFETY: The pointers come from borrows that are held across the call, and the stamps show that the code's states,
        // classes and constants mean what they meant when it was compiled.
        // - It writes cells only below `cells_limit`, frames only up to `last_frame`, and items only while `room` lasts.
        //   Both stacks are as long as the two together, so an item can cross without a check.
        // - It reads the stacks where the interpreter would, with checked indexing, for the same directives: a search ends
        //   at the closing parenthesis at the bottom of the right stack, and goes back only over what it has read.
        // - It follows an item into the cells or atoms only after checking its kind, or where its class says that it
        //   is a list; live items always point at live cells. A place in a list is checked where it may be missing.
        // - Every state has a row (`dense_tables`), and a column is checked before use.
        // - It fills every cell and frame that it counts as used, so the new lengths cover initialized memory.
        unsafe {
            let state = State::from_bits(self.executable.call(&mut registers) as u32);
            cells.set_len(registers.cells_used);
            frames.set_len(registers.frame.offset_from_unsigned(first_frame) + 1);
            *left_height = registers.left.offset_from_unsigned(left_base);
            *right_height = registers.right.offset_from_unsigned(right_base);
            *clock = registers.clock;
            Some(state)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use crate::rewrite::fast::item::Class;
    use crate::rewrite::fast::rules::{Automaton, RuleIndex};

    fn collect(core: &mut Core, code: Option<&mut CompiledSearch>) {
        let mut collection = core.workspace.heap.collect(false);
        if let Some(code) = code {
            code.keep_constants(&mut collection);
        }
        collection.finish();
    }

    #[test]
    fn code_runs_only_against_its_own_automaton_and_heap() {
        let context = Context::default();
        let [mut core, mut other] = [(); 2].map(|()| Core::new(RuleIndex::of(&[], &context), context.clone(), 8));
        let mut code =
            CompiledSearch::compile(&core.workspace, &mut LoadedRules::new(false), &Samples::default(), false, |_| {
                true
            })
            .unwrap();
        assert!(code.run(&mut core, &mut []).is_some() && code.run(&mut other, &mut []).is_none());

        collect(&mut core, Some(&mut code));
        assert!(code.run(&mut core, &mut []).is_some());
        let original = std::mem::replace(
            &mut core.workspace.automaton,
            Automaton::new(RuleIndex::of(&[], &context), Class::UNKNOWN),
        );
        assert!(code.run(&mut core, &mut []).is_none());

        core.workspace.automaton = original;
        collect(&mut core, None);
        collect(&mut core, Some(&mut code));
        assert!(code.run(&mut core, &mut []).is_none());
    }
}
