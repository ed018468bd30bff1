//! Runs: what an item becomes when it is rewritten *alone*, apart from its neighbours. The memo and the worker threads
//! both rest on this idea.
//!
//! A *shape* is a word or list pattern that occurs in a left side, and the rules that match around an item can tell
//! only which of their shapes it has. There are two exceptions. A repeated register compares the whole item, which is
//! then *watched*, and a rule of several items may match at its very position. Without those, the item's steps are the
//! same as in a program of that one item. They stay so until no step applies in it, it gains a shape that its
//! surroundings can see, it is no longer one word or list, or a step would use a device. Up to there, and up to any
//! earlier point, the steps are a pure function of the item and the rules: a [`Run`].
//!
//! An item that runs alone stands in a frame without parentheses, which the automaton ends when the item can run alone
//! no further.
//!
//! Take the rules `<> ((add (n ?a) (n ?b))) ...` and `<> ((fib ?k)) ...`, and the term `(add (fib 9) (fib 8))`. The
//! only shape that the surroundings of `(fib 9)` can see is `(n ?)`. It runs alone until it is `(n 34)`, whatever
//! stands around it. So the memo can keep that run, and a worker can compute the run of `(fib 8)` before the cursor
//! comes to it.

use dashu_int::UBig;

use super::loaded::{LoadedRules, Tally};
use crate::rewrite::fast::core::Core;
use crate::store::Term;

/// What an item becomes when it runs alone for some steps.
#[derive(Clone, Default)]
pub struct Run {
    /// The terms that replace the item.
    pub result: Vec<Term>,
    pub steps: UBig,
    /// How often each rule fired on the way. It is empty unless a profile is kept.
    pub tally: Tally,
}

/// The interpreter's counts when a run began.
pub struct RunStart {
    steps: UBig,
    tally: Tally,
    /// How many steps had used a device.
    effects: u64,
}

impl RunStart {
    pub(super) fn now(core: &Core, rules: &mut LoadedRules) -> Self {
        Self { steps: core.clock.steps(), tally: rules.tally().cloned().unwrap_or_default(), effects: rules.effects() }
    }

    /// Returns the steps since this start, as a run without a result. Returns None if one of them used a device.
    pub(super) fn run(&self, core: &Core, rules: &mut LoadedRules) -> Option<Run> {
        let mut tally = Tally::default();
        if let Some(present) = rules.tally() {
            for (rule, count) in present.iter() {
                let gain = count - self.tally.get(rule).unwrap_or(&UBig::ZERO);
                if !gain.is_zero() {
                    tally.insert(*rule, gain);
                }
            }
        }
        if rules.effects() != self.effects {
            return None;
        }
        Some(Run { result: Vec::new(), steps: core.clock.steps() - &self.steps, tally })
    }
}

/// A run in progress, which the memo may keep when it ends.
pub struct Recording {
    /// The item as it was when the run began, under which the memo files the run.
    pub key: Term,
    pub start: RunStart,
}

/// An open frame, without parentheses, whose item runs alone.
pub(super) struct AloneFrame {
    /// How many frames the cursor has while this one is the innermost.
    pub(super) depth: usize,
    /// The run that is recorded for the memo, or None for the item of a worker's job.
    pub(super) recording: Option<Recording>,
}
