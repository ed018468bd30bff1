//! Closes the lists that are open around the interpreter's cursor, before the search has come to their ends.
//!
//! The cursor keeps a *frame* for each list that it is inside, and for each item that runs *alone*, apart from its
//! neighbours. A frame is closed early when a step outside it may have come to apply: after a change of the rules, or
//! when a *watch* finds that two compared terms may now be equal. The search then reads the closed list again as one
//! item.

use super::Interpreter;
use crate::rewrite::fast::core::{Core, Workspace};
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::ItemStatus;

/// How far [`Interpreter::climb`] has come.
pub struct Climb {
    /// How many frames were closed.
    pub closed: usize,
    /// True if the top level would have been closed too. The cursor then stands at the start of the term.
    pub reached_top_level: bool,
    /// True if the climb has ended at a sequence of too many items.
    pub met_wide_list: bool,
}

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

    /// Closes the lists around the cursor, from the inside out, for as long as each has at most `widest` items and no
    /// worker is seen to have a part of it. The frame of a run that the memo is recording ends the climb too, unless it
    /// `ends_recordings`. The calls use this to get at the whole computation that the cursor is deep inside.
    pub fn climb(&mut self, widest: usize, ends_recordings: bool) -> Climb {
        let Core { cursor, workspace: Workspace { automaton, .. }, .. } = &self.core;
        let is_expected = |item: &Item| {
            automaton.is_fresh(item.class()) && automaton.describe(item.class()).1 == ItemStatus::Expected
        };
        // A worker's own frame has no recording, and must stay.
        let kept = self.alone.iter().rev().find(|alone| alone.recording.is_none() || !ends_recordings);
        let frames = cursor.frames();
        let mut depth = frames.len();
        let mut met_wide_list = false;
        while depth > kept.map_or(0, |alone| alone.depth) {
            let (frame, inner) = (&frames[depth - 1], frames.get(depth));
            let read = inner.map_or(cursor.position(), |inner| inner.start) - frame.start;
            let unread = cursor.rest_of(frame, inner);
            met_wide_list = read + unread.len() > widest;
            if met_wide_list || unread.iter().any(is_expected) {
                break;
            }
            depth -= 1;
        }
        let climb = Climb { closed: frames.len() - depth.max(1), reached_top_level: depth == 0, met_wide_list };
        if climb.reached_top_level {
            self.rewind();
        } else {
            self.unwind(depth);
        }
        climb
    }

    /// Closes the frames that are watched or run alone, since both rest on what the present rules can see.
    pub(super) fn leave_special_frames(&mut self) {
        let outermost_alone = self.alone.first().map(|alone| alone.depth);
        if let Some(depth) = self.watches.outermost_depth().into_iter().chain(outermost_alone).min() {
            self.unwind(depth - 1);
        }
    }
}
