//! What the interpreter offers the memo and the workers: running an item alone, and skipping a run that is known.
//!
//! An item runs *alone* when it is rewritten apart from its neighbours, in a frame of its own on the cursor's stacks.
//! Its steps, called its *run*, then depend only on the item and the rules, for the reasons given in [`super::run`].
//!
//! The first time that the memo meets `(fib 9)`, it has the run recorded between [`Interpreter::begin_alone`] and
//! [`Interpreter::end_alone`]. The next time, [`Interpreter::skip`] writes the result at once, and counts all the
//! steps.

use super::run::{AloneFrame, Recording, Run, RunStart};
use super::{Interpreter, Tally};
use crate::rewrite::fast::core::Core;
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::{Action, Directive};
use crate::store::Term;

impl Interpreter {
    /// Returns true if the directive is about a list that may run alone from here.
    pub fn may_run_alone(&mut self, directive: Directive) -> bool {
        let start = self.core.start_of(directive);
        let is_possible = self.core.cursor.left_item(start).is_list() && !self.core.gained_shapes(directive);
        match directive.action {
            _ if is_possible && self.shows_key(start) => false,
            _ if !is_possible || !self.can_take_shortcuts() || self.core.clock.is_paused() => false,
            Action::Enter(_) => true,
            Action::Rule { width: 1, .. } => !self.core.wider_rule_fits(start),
            _ => false,
        }
    }

    /// Returns true if the surroundings of the list at `start` can see words in it, through the keys of a table.
    fn shows_key(&mut self, start: usize) -> bool {
        let Core { cursor, workspace, .. } = &mut self.core;
        workspace.automaton.index().has_tables() && {
            let class = workspace.refresh(cursor.left_item(start)).class();
            let shapes = workspace.automaton.visible_shapes(class);
            workspace.automaton.has_key(shapes)
        }
    }

    /// Puts the next item in a frame of its own. If there is a `key`, which is that item as a shared term, its run is
    /// recorded for the memo.
    pub fn begin_alone(&mut self, key: Option<Term>) {
        let recording = key.map(|key| Recording { key, start: self.start_run() });
        let Core { cursor, workspace, .. } = &mut self.core;
        let Some(item) = cursor.upcoming().next().map(|item| workspace.refresh(item)) else { return };
        cursor.isolate(workspace.automaton.visible_shapes(item.class()), workspace.automaton.end_class());
        self.alone.push(AloneFrame { depth: cursor.depth(), recording });
    }

    /// Removes the innermost frame, and stands before what its item has become. Returns how many items that is, and the
    /// recording, which is None for the item of a worker's job.
    pub fn end_alone(&mut self) -> (usize, Option<Recording>) {
        let length = self.core.cursor.dissolve();
        let recording = self.alone.pop().and_then(|alone| alone.recording);
        (length, recording)
    }

    /// How many steps of each rule were in the runs that have been skipped. They are counted only for a profile.
    pub fn skipped_steps(&self) -> &Tally {
        &self.skipped
    }

    pub fn is_running_alone(&self) -> bool {
        !self.alone.is_empty()
    }

    /// Notes the present counts, from which [`Self::run_since`] can measure a run.
    pub fn start_run(&mut self) -> RunStart {
        RunStart::now(&self.core, &mut self.rules)
    }

    /// Returns the steps taken since `start`, as a run without a result. Returns None if one of them used a device.
    pub fn run_since(&mut self, start: &RunStart) -> Option<Run> {
        start.run(&self.core, &mut self.rules)
    }

    /// Replaces the item at `start` by the result of its `run`, and counts that run's steps. Returns false, and changes
    /// nothing, if the run has no steps or would pass the step limit.
    pub fn skip(&mut self, run: &Run, start: usize) -> bool {
        let core = &mut self.core;
        if !core.clock.can_skip(&run.steps) {
            return false;
        }
        core.cursor.retreat(start + 1);
        let items: Vec<Item> = run.result.iter().map(|term| core.workspace.import(term)).collect();
        core.cursor.push_backwards(items.into_iter().rev());
        core.complete_step(start);
        core.clock.skip(&run.steps);
        if let Some(tally) = self.rules.tally() {
            for (rule, count) in &run.tally {
                *tally.entry(*rule).or_default() += count;
                *self.skipped.entry(*rule).or_default() += count;
            }
        }
        true
    }
}
