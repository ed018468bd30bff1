//! Closes the lists that are open around the interpreter's cursor, before the search has come to their ends.
//!
//! The cursor keeps a *frame* for each list that it is inside, and for each item that runs *alone*, apart from its
//! neighbours. A frame is closed early when a step outside it may have come to apply: after a change of the rules, or
//! when a *watch* finds that two compared terms may now be equal. The search then reads the closed list again as one
//! item.

use super::Interpreter;
use crate::rewrite::fast::core::{Core, Workspace};
use crate::rewrite::fast::item::{Item, Kind};
use crate::rewrite::fast::rules::ItemStatus;
use crate::store::Term;

impl Interpreter {
    /// Closes open lists, and the frames of items that run alone, until `depth` frames are left.
    pub(super) fn unwind(&mut self, depth: usize) {
        let Core { cursor, workspace, clock } = &mut self.core;
        while cursor.depth() > depth {
            self.watches.end(cursor.depth());
            match self.alone.pop_if(|alone| alone.depth == cursor.depth()) {
                Some(_) => {
                    cursor.dissolve();
                }
                None => cursor.abandon(clock.now(), &mut workspace.heap),
            }
        }
    }

    /// Closes every list, and moves the cursor to the start of the term.
    pub fn rewind(&mut self) {
        self.unwind(1);
        self.core.cursor.retreat(1);
    }

    /// Closes the lists around the cursor, from the inside out, for as long as each starts with a word that `is_head`
    /// accepts and no worker is seen to have a part of it. Returns how many frames it closed. The machine for calls
    /// uses this to get at a whole recursion that the cursor is deep inside.
    pub fn climb(&mut self, is_head: impl Fn(&Term) -> bool) -> usize {
        let Core { cursor, workspace: Workspace { heap, automaton, .. }, .. } = &self.core;
        let is_expected = |item: &Item| {
            automaton.is_fresh(item.class()) && automaton.describe(item.class()).1 == ItemStatus::Expected
        };
        // A worker's own frame has no recording, and must stay.
        let has_worker_frame = self.alone.first().is_some_and(|alone| alone.recording.is_none());
        let lists = &cursor.open_lists()[usize::from(has_worker_frame)..];
        let mut outermost = lists.len();
        for (index, frame) in lists.iter().enumerate().rev() {
            let first = cursor.left_item(frame.start);
            if cursor.left_item(frame.start - 1).is(Item::OPEN_ALONE) {
                continue;
            } else if !matches!(first.kind(), Kind::Atom | Kind::Integer)
                || !is_head(&heap.leaf_term(first))
                || cursor.rest_of(frame, lists.get(index + 1)).iter().take(64).any(is_expected)
            {
                break;
            }
            outermost = index;
        }
        let closed = lists.len() - outermost;
        self.unwind(self.core.cursor.depth() - closed);
        closed
    }

    /// Closes the frames that are watched or run alone, since both rest on what the present rules can see.
    pub(super) fn leave_special_frames(&mut self) {
        let outermost_alone = self.alone.first().map(|alone| alone.depth);
        if let Some(depth) = self.watches.outermost_depth().into_iter().chain(outermost_alone).min() {
            self.unwind(depth - 1);
        }
    }
}
