//! The frontend of Caternary, by Robert Escriva: a stack language with quotations, and an optimizer that rewrites a
//! program by rules before it runs (`docs/caternary.md`).
//!
//! `syntax` reads a program, and `rules` reads the optimizer's rules file. `session` runs the optimizer and then the
//! stack machine, both of which are in the engine. Evaluation has no choices, so a search explores only the orders in
//! which the optimizer's rules can apply.

mod rules;
mod session;
mod syntax;

use std::sync::Arc;

use burlap_engine::base::{Source, Stop};
use burlap_engine::explore::{Identity, Label, Space};
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::peephole::RuleToken;
use burlap_engine::peephole::space::PeepholeSpace;
use burlap_engine::stack::StackMachine;
use burlap_engine::stack::combinator::{CustomOperator, Evaluator, value};
use burlap_engine::store::{Visit, Walk};

use self::rules::{RuleText, RulesFile};
use self::session::{CaternarySession, Phases};
use crate::explore::{Explorable, SpaceOptions};
use crate::step::{ReplState, Steppable, SteppedSession};

const DEFAULT_BACKTRACKS: u64 = 100_000;

/// The language Caternary, with its options.
#[derive(Clone, Debug, Default)]
pub struct Caternary {
    /// The optimizer's rules file. Without one the program runs as it is written.
    pub rules: Option<Arc<Source>>,
    /// If true, the program is not run, and its rewritten tokens are the result.
    pub optimize_only: bool,
    /// How many lengths the `$*x` variables of a rule may try in one scan. None means the default.
    pub max_backtracks: Option<u64>,
    /// The operators that a user of the library has added, by name. They replace built-in ones of the same name.
    pub operators: Vec<(String, CustomOperator)>,
}

impl Caternary {
    fn budget(&self) -> u64 {
        self.max_backtracks.unwrap_or(DEFAULT_BACKTRACKS)
    }
}

impl Steppable for Caternary {
    fn load_after<'a>(
        &self,
        earlier: &ReplState,
        source: &'a Source,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn SteppedSession + 'a>, Stop> {
        let tokens = syntax::read(source, 0..source.text().len(), context)?;
        let rules = self.rules.as_ref().map(|file| RulesFile::read(file, context)).transpose()?.unwrap_or_default();
        let machine = StackMachine::new(Evaluator::new(&self.operators, context), earlier.state.clone(), context);
        let phases = Phases { rules, budget: self.budget(), machine, optimize_only: self.optimize_only };
        Ok(Box::new(CaternarySession::new(source, tokens, phases, strategy, context)))
    }

    /// Lists the optimizer's rules, since an entry of the REPL can define nothing in this language.
    fn definitions(&self, _: &ReplState, context: &Context) -> Result<Vec<String>, Stop> {
        let rules = self.rules.as_ref().map(|file| RulesFile::read(file, context)).transpose()?.unwrap_or_default();
        Ok(rules.listing.into_iter().map(|rule| rule.text).collect())
    }
}

impl Explorable for Caternary {
    fn space(
        &self,
        source: &Source,
        options: &SpaceOptions,
        _: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn Space>, Stop> {
        let Some(file) = &self.rules else {
            return Err(Stop::misuse("only Caternary's optimizer has choices to explore; give it --rules"));
        };
        let tokens = syntax::read(source, 0..source.text().len(), context)?;
        let RulesFile { rules, listing } = RulesFile::read(file, context)?;
        let labels = listing.into_iter().map(|RuleText { line, text }| Label { text, line: Some(line) });
        let rules = rules.into_iter().zip(labels).collect();
        let goal = options.pattern().map(|pattern| rules::pattern(&pattern, context)).transpose()?;
        Ok(Box::new(PeepholeSpace::new(&tokens.terms, rules, goal, self.budget(), value::text, context)))
    }

    fn notes(&self, source: &Source, _: &SpaceOptions, is_stuck: bool, context: &Context) -> Vec<String> {
        let is_empty =
            || syntax::read(source, 0..source.text().len(), context).is_ok_and(|tokens| tokens.terms.is_empty());
        let note = "the program has no term to start from, so this says nothing about the rules";
        if is_stuck && is_empty() { vec![note.to_owned()] } else { Vec::new() }
    }

    fn impossible_word(
        &self,
        source: &Source,
        options: &SpaceOptions,
        _: &Strategy,
        context: &Context,
    ) -> Option<String> {
        let tokens = syntax::read(source, 0..source.text().len(), context).ok()?;
        let rules = RulesFile::read(self.rules.as_ref()?, context).ok()?.rules;
        rules::pattern(&options.pattern()?, context).ok()?.pattern.iter().find_map(|token| {
            let RuleToken::Word(word) = token else { return None };
            let occurs = rules.iter().any(|rule| rule.replacement.contains(token))
                || Walk::new(&tokens.terms).any(|visit| matches!(visit, Visit::Word(present) if present == word));
            word.word().filter(|_| !occurs).map(String::from)
        })
    }

    fn identify(&self, identity: Identity) -> Identity {
        identity
            .with("--rules", self.rules.as_ref().map(|rules| rules.text()))
            .with("--max-backtracks", self.max_backtracks)
    }
}
