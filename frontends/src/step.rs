//! What a language provides for the stepper and the REPL. One that does so can also run.

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::store::Term;

use crate::run::{Runnable, Session};
use crate::step_view::StepView;

/// What one entry of the REPL leaves to the next. Each language gives the terms its own meaning.
#[derive(Clone, Debug, Default)]
pub struct ReplState {
    /// Spans that the next source starts with, to be read again but not run again.
    pub text: String,
    pub definitions: Vec<Term>,
    pub state: Vec<Term>,
}

/// A language, with its options.
pub trait Steppable: Sync {
    /// Loads a program that goes on from what the earlier entries of a REPL left.
    fn load_after<'a>(
        &self,
        earlier: &ReplState,
        source: &'a Source,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn SteppedSession + 'a>, Stop>;

    /// The rules or definitions that are in force after the entries that left this state, as the language writes them.
    fn definitions(&self, state: &ReplState, context: &Context) -> Result<Vec<String>, Stop>;

    /// As [`Runnable::notes`].
    fn notes(&self, _source: &Source) -> Vec<String> {
        Vec::new()
    }
}

impl<T: Steppable> Runnable for T {
    fn load<'a>(
        &self,
        source: &'a Source,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn Session + 'a>, Stop> {
        Ok(self.load_after(&ReplState::default(), source, strategy, context)?)
    }

    fn notes(&self, source: &Source) -> Vec<String> {
        Steppable::notes(self, source)
    }
}

/// A loaded program that can show its next step.
pub trait SteppedSession: Session {
    /// The step that the machine is paused at.
    fn view(&mut self) -> Result<StepView, Stop>;

    /// The rule of that step, if it is cheap to tell. None also for a step that will do nothing.
    fn rule_ahead(&mut self) -> Option<String> {
        None
    }

    /// The rule of the single step just taken, where that could not be told before.
    fn rule_behind(&mut self) -> Option<String> {
        None
    }

    /// What it leaves to the next entry, once it is done.
    fn repl_state(&mut self) -> ReplState;
}
