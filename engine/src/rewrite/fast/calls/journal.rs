//! Keeps what a profile needs to say which rules ran as compiled calls, and why the others were left to the cursor.

use rustc_hash::FxHashMap;

use crate::rewrite::paths::{Cause, Obstacle};

#[derive(Default)]
pub struct Journal {
    /// The steps that the calls have taken, by the number of the rule. None stands for all lambdas.
    steps: FxHashMap<Option<u64>, u64>,
    /// How often the calls have stopped or stood aside for each cause.
    stops: FxHashMap<Cause, u64>,
    /// Why there are no calls at all under the latest rules that were analysed.
    refusal: Option<Cause>,
}

impl Journal {
    pub fn count_steps(&mut self, rule: Option<u64>, steps: u64) {
        *self.steps.entry(rule).or_default() += steps;
    }

    pub fn steps(&self, rule: Option<u64>) -> u64 {
        self.steps.get(&rule).copied().unwrap_or_default()
    }

    pub fn note_stop(&mut self, cause: Cause) {
        *self.stops.entry(cause).or_default() += 1;
    }

    pub fn note_analysis(&mut self, refusal: Option<Cause>) {
        self.refusal = refusal;
    }

    /// Returns the likeliest reason why the cursor took most steps of a rule: what stopped the calls at that very rule, or
    /// else what stopped them most often. None if nothing has ever stopped them.
    pub fn cause(&self, rule: Option<u64>) -> Option<Cause> {
        let weight = |(cause, count): &(&Cause, &u64)| {
            (rule.is_some() && cause.rule == rule, cause.obstacle != Obstacle::Unprofitable, **count, **cause)
        };
        self.refusal.or_else(|| self.stops.iter().max_by_key(weight).map(|(cause, _)| *cause))
    }
}
