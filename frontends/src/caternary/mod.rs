//! Caternary, by Robert Escriva: a stack language with quotations, and an optimizer that rewrites it by rules.

mod rules;
mod session;
mod syntax;

use std::sync::Arc;

use burlap_engine::base::{Source, Stop};
use burlap_engine::explore::{Identity, Label, Space};
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::peephole::Piece;
use burlap_engine::peephole::space::Peepholes;
use burlap_engine::stack::StackMachine;
use burlap_engine::stack::combinator::{CustomOperator, Evaluator, value};
use burlap_engine::store::{Visit, Walk};

use self::rules::Rules;
use self::session::{CaternarySession, Phases};
use crate::explore::{Explorable, SpaceOptions};
use crate::step::{ReplState, Steppable, SteppedSession};

const DEFAULT_BACKTRACKS: u64 = 100_000;

#[derive(Clone, Debug, Default)]
pub struct Caternary {
    /// The optimizer's rules file.
    pub rules: Option<Arc<Source>>,
    /// The rewritten tokens are the result.
    pub optimize_only: bool,
    pub max_backtracks: Option<u64>,
    /// These are a library user's, and replace built-in ones of the same name.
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
        let rules = self.rules.as_ref().map(|file| Rules::read(file, context)).transpose()?.unwrap_or_default();
        let machine = StackMachine::new(Evaluator::new(&self.operators, context), earlier.state.clone(), context);
        let phases = Phases { rules, budget: self.budget(), machine, optimize_only: self.optimize_only };
        Ok(Box::new(CaternarySession::new(source, tokens, phases, strategy, context)))
    }

    /// An entry defines nothing, so these are the optimizer's rules.
    fn definitions(&self, _: &ReplState, context: &Context) -> Result<Vec<String>, Stop> {
        let rules = self.rules.as_ref().map(|file| Rules::read(file, context)).transpose()?.unwrap_or_default();
        Ok(rules.listing.into_iter().map(|(_, text)| text).collect())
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
        let (tokens, Rules { rules, listing }) =
            (syntax::read(source, 0..source.text().len(), context)?, Rules::read(file, context)?);
        let rules = rules
            .into_iter()
            .zip(listing)
            .map(|(rule, (line, text))| (rule, Label { text, line: Some(line) }))
            .collect();
        let goal = options.pattern().map(|pattern| rules::pattern(&pattern, context)).transpose()?;
        Ok(Box::new(Peepholes::new(&tokens.terms, rules, goal, self.budget(), value::text, context)))
    }

    fn notes(&self, source: &Source, _: &SpaceOptions, is_stuck: bool, context: &Context) -> Vec<String> {
        let is_empty = || syntax::read(source, 0..source.text().len(), context).is_ok_and(|own| own.terms.is_empty());
        let note = "the program has no term to start from, so this says nothing about the rules";
        Vec::from_iter((is_stuck && is_empty()).then(|| note.to_owned()))
    }

    fn impossible_word(
        &self,
        source: &Source,
        options: &SpaceOptions,
        _: &Strategy,
        context: &Context,
    ) -> Option<String> {
        let tokens = syntax::read(source, 0..source.text().len(), context).ok()?;
        let rules = Rules::read(self.rules.as_ref()?, context).ok()?.rules;
        rules::pattern(&options.pattern()?, context).ok()?.pattern.iter().find_map(|piece| {
            let Piece::Word(word) = piece else { return None };
            let occurs = rules.iter().any(|rule| rule.replacement.contains(piece))
                || Walk::new(&tokens.terms).any(|visit| matches!(visit, Visit::Word(own) if own == word));
            word.word().filter(|_| !occurs).map(String::from)
        })
    }

    fn identify(&self, identity: Identity) -> Identity {
        identity
            .with("--rules", self.rules.as_ref().map(|rules| rules.text()))
            .with("--max-backtracks", self.max_backtracks)
    }
}
