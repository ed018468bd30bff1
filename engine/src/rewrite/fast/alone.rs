//! Running an item *alone*: the one idea behind memoization and threads.
//!
//! An item's surroundings can tell only which of their own shapes it has. So if it is not watched and no wider rule
//! matches at its position, its steps are those of a one-item program, until it is normal, gains such a shape, is no
//! longer one word or list, or would have an effect. Up to there, and up to any earlier point, its run is a pure
//! function of the item and the rules: a [`Run`].
//!
//! An item that runs alone stands in a frame without parentheses, which the automaton ends at that very point.

use dashu_int::UBig;
use rustc_hash::FxHashMap;

use super::automaton::{Action, Nature, Verdict};
use super::index::{Node, Nodes};
use super::item::Item;
use super::{Fast, Outcome};
use crate::machine::{Pause, steps_allowed};
use crate::store::Term;

/// How often each rule fired, by number; lambdas are under none. Kept only for a profile.
pub type Tally = FxHashMap<Option<u64>, UBig>;

/// What an item becomes when it runs alone for some steps.
#[derive(Clone, Default)]
pub struct Run {
    pub result: Vec<Term>,
    pub steps: UBig,
    pub tally: Tally,
}

/// The machine's counts when a run began.
pub struct Mark {
    steps: UBig,
    tally: Tally,
    effects: u64,
}

/// A frame without parentheses.
pub struct Alone {
    /// The number of frames while it is the innermost.
    pub depth: usize,
    /// The item that it began as, for the memo. None for the item of a worker's job.
    pub recording: Option<(Term, Mark)>,
}

impl Fast {
    pub(super) fn mark(&mut self) -> Mark {
        self.count_fired();
        Mark { steps: self.total_steps(), tally: self.tally.clone(), effects: self.workspace.effects }
    }

    /// The run since the mark, without its result. None if it had an effect.
    pub(super) fn run_since(&mut self, mark: &Mark) -> Option<Run> {
        self.count_fired();
        let gain = |(rule, count): (&Option<u64>, &UBig)| (*rule, count - mark.tally.get(rule).unwrap_or(&UBig::ZERO));
        let tally = self.tally.iter().map(gain).filter(|(_, count)| !count.is_zero()).collect();
        (self.workspace.effects == mark.effects).then(|| Run {
            result: Vec::new(),
            steps: self.total_steps() - &mark.steps,
            tally,
        })
    }

    /// Skips, or starts to record, the run of the list that a verdict is about, if that may run alone.
    pub(super) fn take_shortcut(&mut self, verdict: Verdict) -> Option<Outcome> {
        let is_expected = std::mem::take(&mut self.is_expecting);
        let start = self.cursor.position() - verdict.back as usize;
        let item = self.cursor.left_item(start);
        // An item that runs alone already is not looked up at each of its steps.
        if !(self.memo.is_keen() && !verdict.is_alone || is_expected) || !self.may_run_alone(item, start, verdict) {
            return None;
        }
        let key = self.export_key(item, is_expected)?;
        if self.adopt_speculation(&key, start) || self.recall(&key, start) {
            return Some(Outcome::Moved);
        }
        // The last item of the top level has nothing after it that could repeat it.
        let is_last = self.cursor.size() == start + 2;
        (self.strategy.memoize && !is_last && !verdict.is_alone).then(|| {
            self.cursor.retreat(start);
            let recording = Some((key, self.mark()));
            self.begin_alone(recording);
            Outcome::Moved
        })
    }

    fn may_run_alone(&mut self, item: Item, start: usize, verdict: Verdict) -> bool {
        let is_possible = item.is_list() && !self.gained_shapes(verdict) && self.watches.is_idle();
        match verdict.action {
            _ if !is_possible || self.recording || self.clock == self.pause_at => false,
            Action::Enter(_) => true,
            Action::Rule { width: 1, .. } => !self.wider_rule_fits(start),
            _ => false,
        }
    }

    /// Whether the shapes from `start` on are those of a rule of several items, which only its age keeps from firing.
    fn wider_rule_fits(&mut self, start: usize) -> bool {
        let read = (start..self.cursor.position()).map(|position| self.cursor.left_item(position));
        let mut nodes = Nodes::from_slice(&[Node::RULES]);
        for (place, item) in read.chain(self.cursor.upcoming()).enumerate() {
            let class = self.workspace.refresh(item).class();
            let automaton = &self.workspace.automaton;
            nodes = automaton.follow(&nodes, None, class);
            if place > 0 && nodes.iter().any(|node| automaton.index().rules_at(*node).next().is_some()) {
                return true;
            } else if nodes.is_empty() {
                break;
            }
        }
        false
    }

    /// Replaces the item at `start` by what it becomes, unless the step limit falls on the way.
    pub(super) fn skip(&mut self, run: &Run, start: usize) -> bool {
        let steps = self.total_steps() + &run.steps;
        if run.steps.is_zero() || self.until.as_ref().is_some_and(|until| steps > *until) {
            return false;
        }
        self.cursor.retreat(start + 1);
        let items: Vec<Item> = run.result.iter().map(|term| self.workspace.import(term)).collect();
        self.cursor.push_backwards(items.into_iter().rev());
        // The clock must move, since open lists tell by it that they have changed.
        self.complete_step(start);
        self.skips += 1;
        self.skipped += &run.steps;
        self.pause_at = self.clock + steps_allowed(&steps, self.until.as_ref(), self.pause_at - self.clock);
        run.tally.iter().for_each(|(rule, count)| *self.tally.entry(*rule).or_default() += count);
        true
    }

    /// Puts the next item in a frame of its own.
    pub(super) fn begin_alone(&mut self, recording: Option<(Term, Mark)>) {
        let Some(item) = self.cursor.upcoming().next().map(|item| self.workspace.refresh(item)) else { return };
        let automaton = &mut self.workspace.automaton;
        self.cursor.isolate(automaton.visible_shapes(item.class()), automaton.end_class());
        self.alone.push(Alone { depth: self.cursor.frames.len(), recording });
    }

    /// The item of the innermost frame can run alone no further.
    #[cold]
    pub(super) fn end_alone(&mut self) -> Outcome {
        let result = self.cursor.dissolve();
        match self.alone.pop().and_then(|alone| alone.recording) {
            Some((key, mark)) => {
                self.remember(key, &mark, result);
                self.update_attention();
                Outcome::Moved
            }
            None => Outcome::Paused(Pause::Done),
        }
    }

    /// Marks the list at this index of the right stack, so that the cursor stops when it comes to it.
    pub(super) fn expect(&mut self, index: usize) {
        let item = &mut self.cursor.right()[index];
        *item = item.with_class(self.workspace.automaton.with_nature(item.class(), Nature::Expected));
    }

    /// The list at this index of the right stack, if a step may apply at or in it and nobody expects it yet.
    pub(super) fn pending_list(&mut self, index: usize) -> Option<Item> {
        let item = self.cursor.right().get_mut(index).filter(|item| item.is_list())?;
        *item = self.workspace.refresh(*item);
        self.workspace.automaton.has_work(item.class()).then_some(*item)
    }

    /// Takes the mark off the expected list at `start`, and searches again with an eye on it.
    #[cold]
    pub(super) fn arrive(&mut self, start: usize) -> Outcome {
        let item = &mut self.cursor.left()[start].item;
        *item = item.with_class(self.workspace.automaton.with_nature(item.class(), Nature::Active));
        self.cursor.retreat(start);
        self.is_expecting = true;
        self.update_attention();
        Outcome::Moved
    }
}
