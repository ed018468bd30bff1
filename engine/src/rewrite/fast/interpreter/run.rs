//! Running an item *alone*: the one idea behind memoization and threads.
//!
//! An item's surroundings can tell only which of their own shapes it has. So if it is not watched and no wider rule
//! matches at its position, its steps are those of a one-item program, until it is normal, gains such a shape, is no
//! longer one word or list, or would have an effect. Up to there, and up to any earlier point, its run is a pure
//! function of the item and the rules: a [`Run`].
//!
//! An item that runs alone stands in a frame without parentheses, which the automaton ends at that very point.
//!
//! Take the rules `<> ((add (n ?a) (n ?b))) ...` and `<> ((fib ?k)) ...`, and the term `(add (fib 9) (fib 8))`. The only shape
//! that the surroundings of `(fib 9)` can see is `(n ?)`. It runs alone until it is `(n 34)`, whatever stands around it.
//! So the memo can keep that run, and a worker can compute the run of `(fib 8)` before the cursor comes to it.

use dashu_int::UBig;

use super::loaded::{LoadedRules, Tally};
use crate::rewrite::fast::core::Core;
use crate::store::Term;

/// What an item becomes when it runs alone for some steps.
#[derive(Clone, Default)]
pub struct Run {
    pub result: Vec<Term>,
    pub steps: UBig,
    pub tally: Tally,
}

/// The machine's counts when a run began.
pub struct RunStart {
    steps: UBig,
    tally: Tally,
    effects: u64,
}

impl RunStart {
    pub(super) fn now(core: &Core, rules: &mut LoadedRules) -> Self {
        Self { steps: core.clock.steps(), tally: rules.tally().cloned().unwrap_or_default(), effects: rules.effects() }
    }

    /// The run since, without its result. None if it had an effect.
    pub(super) fn run(&self, core: &Core, rules: &mut LoadedRules) -> Option<Run> {
        let gain = |(rule, count): (&Option<u64>, &UBig)| (*rule, count - self.tally.get(rule).unwrap_or(&UBig::ZERO));
        let counts = rules.tally().into_iter().flat_map(|tally| tally.iter());
        let tally = counts.map(gain).filter(|(_, count)| !count.is_zero()).collect();
        let steps = core.clock.steps() - &self.steps;
        (rules.effects() == self.effects).then(|| Run { result: Vec::new(), steps, tally })
    }
}

/// A run that is being watched for the memo.
pub struct Recording {
    /// The item that it began as.
    pub key: Term,
    pub start: RunStart,
}
