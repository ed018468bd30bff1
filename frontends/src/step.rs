//! What a language provides for the stepper, which shows a run one step at a time, and for the REPL.
//!
//! The REPL loads each *entry* that the user types as a new program, which goes on from the [`ReplState`] that the
//! entries before it left. An ordinary run is the case without earlier entries, so every [`Steppable`] language is also
//! [`Runnable`].

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::store::Term;

use crate::run::{Runnable, Session};
use crate::step_view::StepView;

/// What one entry of the REPL leaves to the next. Each language gives the terms its own meaning.
#[derive(Clone, Debug, Default)]
pub struct ReplState {
    /// The text that the REPL puts before the next entry, to be read again but not run again. It is empty for a
    /// language that keeps all it needs in the other fields.
    pub text: String,
    /// What the entries have defined, such as Modal's rules or Nimic's macros.
    pub definitions: Vec<Term>,
    /// What the entries have computed, such as Modal's term, Rejoice's bag or a stack.
    pub state: Vec<Term>,
}

/// A language, with its options, that has a stepper and a REPL.
pub trait Steppable: Sync {
    /// Loads a program that goes on from what the earlier entries of a REPL left. `source` starts with `earlier.text`.
    fn load_after<'a>(
        &self,
        earlier: &ReplState,
        source: &'a Source,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn SteppedSession + 'a>, Stop>;

    /// Lists the rules or definitions that are in force after the entries that left this state, as the language writes
    /// them.
    fn definitions(&self, state: &ReplState, context: &Context) -> Result<Vec<String>, Stop>;

    /// Returns warnings about the text. This becomes the language's [`Runnable::notes`].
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
    /// Describes the step that the machine is paused at.
    fn view(&mut self) -> Result<StepView, Stop>;

    /// Returns the rule of the step that the machine is paused at, so that the stepper can run to a given rule. None
    /// means that the rule is not cheap to tell, or that the step will do nothing.
    fn rule_ahead(&mut self) -> Option<String> {
        None
    }

    /// Returns the rule of the single step just taken, in a language where [`Self::rule_ahead`] cannot tell it.
    fn rule_behind(&mut self) -> Option<String> {
        None
    }

    /// Returns what the finished program leaves to the next entry of the REPL.
    fn repl_state(&mut self) -> ReplState;
}
