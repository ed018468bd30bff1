//! The fast engine for Modal. A step costs the same in a term of any size, and with any number of rules.
//!
//! The term lies on two stacks that meet at a *cursor*, the place that the search for a match has come to. All left
//! sides form one automaton, which reads the items at the cursor and answers with a *directive*: fire a rule, enter a
//! list or close one. Steps are taken in *slices*, and the limits are checked between two slices. [`Fast`] offers all
//! this as a [`Machine`].
//!
//! Each part imports only those above it:
//!
//! | Part | Job |
//! |---|---|
//! | [`rules`] | The live rules, and the automaton that finds the next match |
//! | [`core`] | The term: its cursor, its heap and its clock |
//! | [`interpreter`] | Acts on the automaton's directives. No other part is needed to run a program |
//! | [`ledger`], [`allowance`] | Bound the time and the memory that the fast paths below may use |
//! | [`threads`] | The threads that those fast paths share |
//! | [`memo`] | Skips the steps of an item that has run before |
//! | [`calls`] | Compiles rules into calls, which take the steps of a whole list without the cursor |
//! | [`workers`] | Has other threads run the items that the cursor will come to |
//! | [`native`] | Takes the hottest steps in machine code |
//! | [`evaluator`] | Puts the parts together, for the thread that owns the run and for each [`worker`] |

#![cfg_attr(not(feature = "jit"), expect(dead_code, reason = "some views of the parts are for machine code alone"))]

mod allowance;
mod calls;
mod core;
mod evaluator;
mod interpreter;
mod item;
mod ledger;
mod memo;
#[cfg_attr(not(feature = "jit"), path = "no_native.rs")]
mod native;
mod rules;
mod stamp;
mod threads;
mod worker;
mod workers;

use dashu_int::UBig;

use self::core::{Core, render};
use self::evaluator::Evaluator;
use super::paths::Paths;
use super::rewriter::{Profile, Rewriter, Step};
use super::rule::Rules;
use super::tree::plain;
use crate::base::Stop;
use crate::devices::Devices;
use crate::machine::{Context, Counters, Machine, Pause, Strategy};
use crate::store::{Draft, Term};

/// The fast engine, as the thread that owns a run drives it.
pub struct Fast(Evaluator);

impl Fast {
    pub fn new(terms: &[Term], context: Context, strategy: &Strategy) -> Self {
        let mut evaluator = Evaluator::new(context, strategy, worker::serve);
        evaluator.interpreter.core.load(terms);
        Self(evaluator)
    }

    /// Replaces the term of an engine that has not run yet by `terms` and then the sequence of a draft.
    pub fn load_with_draft(&mut self, terms: &[Term], draft: &Draft) {
        self.core().load_with_draft(terms, draft);
    }

    /// True if the engine has stopped because its automaton would grow too large. The reference engine must then take
    /// over.
    pub fn has_declined(&self) -> bool {
        self.0.interpreter.has_declined()
    }

    /// How many rules have been defined so far, which is the number that the next one gets.
    pub fn rules_defined(&self) -> u64 {
        self.0.interpreter.rules_defined()
    }

    fn core(&mut self) -> &mut Core {
        &mut self.0.interpreter.core
    }

    /// Alternates upkeep and slices until no step applies, `until` steps have been taken in all, or the engine
    /// declines.
    fn run(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        self.core().clock.set_limit(until);
        let is_single_step = self.core().clock.allowed(2) == 1;
        self.0.interpreter.set_stepping(is_single_step);
        loop {
            self.0.upkeep()?;
            devices.pulse(&self.steps())?;
            let pause = self.0.run_slice(devices)?;
            if pause == Pause::Done || self.has_declined() || self.core().clock.allowed(1) == 0 {
                return Ok(pause);
            }
        }
    }
}

impl Machine for Fast {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        let pause = self.run(until, devices);
        self.0.finish_calls();
        // Workers must not go on behind a machine that has stopped.
        self.0.speculation.take_promises();
        pause
    }

    fn steps(&self) -> UBig {
        self.0.interpreter.core.clock.steps()
    }

    fn text_length(&mut self) -> u64 {
        let Core { cursor, workspace, .. } = self.core();
        render::text_length(cursor, &workspace.heap)
    }

    fn text(&mut self, limit: usize) -> String {
        let Core { cursor, workspace, .. } = self.core();
        plain(render::text(cursor, &workspace.heap, limit))
    }

    fn counters(&self) -> Counters {
        self.0.counters()
    }
}

impl Rewriter for Fast {
    fn last_step(&self) -> Option<Step> {
        self.0.interpreter.last_step()
    }

    fn snapshot(&mut self) -> (Rules, Vec<Term>) {
        let Core { cursor, workspace, .. } = self.core();
        let rules = workspace.automaton.index().rules();
        let rules = rules.filter_map(|compiled| Some((compiled.number?, compiled.rule.clone()))).collect();
        (rules, render::terms(cursor, &mut workspace.heap, &workspace.context.store))
    }

    fn profile(&mut self) -> Profile {
        self.0.interpreter.profile()
    }

    fn paths(&mut self) -> Paths {
        self.0.paths()
    }
}
