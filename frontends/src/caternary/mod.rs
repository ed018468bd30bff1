//! Caternary, by Robert Escriva: a stack language with quotations, and an optimizer that rewrites it by rules.

mod evaluator;
mod operators;
mod rules;
mod session;
mod syntax;
pub mod value;

use std::sync::Arc;

use burlap_engine::explore::Space;
use burlap_engine::machine::Context;
use burlap_engine::peephole::space::Peepholes;
use burlap_engine::source::Source;
use burlap_engine::stop::Stop;

pub use self::operators::{Custom, Workbench};
use self::rules::Rules;
use self::session::CaternarySession;
use crate::explore::Question;
use crate::language::{Feature, Frontend, Session, Settings};

const DEFAULT_BACKTRACKS: u64 = 100_000;

/// What only Caternary has a use for.
#[derive(Clone, Debug, Default)]
pub struct Optimization {
    pub rules: Option<Arc<Source>>,
    /// The rewritten tokens are the result.
    pub only: bool,
    pub max_backtracks: Option<u64>,
}

impl Optimization {
    fn budget(&self) -> u64 {
        self.max_backtracks.unwrap_or(DEFAULT_BACKTRACKS)
    }
}

#[derive(Debug)]
pub struct Caternary;

impl Frontend for Caternary {
    fn name(&self) -> &'static str {
        "caternary"
    }

    fn features(&self) -> &'static [Feature] {
        &[Feature::Optimizer]
    }

    fn load<'a>(
        &self,
        source: &'a Source,
        settings: &Settings,
        context: &Context,
    ) -> Result<Box<dyn Session + 'a>, Stop> {
        Ok(Box::new(CaternarySession::new(source, settings, context)?))
    }

    fn space(
        &self,
        source: &Source,
        settings: &Settings,
        question: &Question,
        context: &Context,
    ) -> Result<Box<dyn Space>, Stop> {
        let Some(file) = &settings.optimization.rules else {
            return Err(Stop::fault("only Caternary's optimizer has choices to explore; give it --rules"));
        };
        let (tokens, Rules { rules, listing }) =
            (syntax::read(source, 0..source.text().len(), context)?, Rules::read(file, context)?);
        let rules = rules.into_iter().zip(listing).map(|(rule, (_, text))| (rule, text)).collect();
        let goal = question.pattern().map(|pattern| rules::pattern(&pattern, context)).transpose()?;
        Ok(Box::new(Peepholes::new(&tokens.terms, rules, goal, settings.optimization.budget(), value::text, context)))
    }
}
