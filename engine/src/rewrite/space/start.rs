//! Where a search of a Modal program begins, and its plain run from any state. Both use the engine of `run`.

use std::path::Path;

use dashu_int::UBig;

use crate::base::{Limit, Stop};
use crate::devices::Transcript;
use crate::machine::{Context, Pause, Strategy};
use crate::rewrite::fallback::FastWithFallback;
use crate::rewrite::reference::Reference;
use crate::rewrite::{DEFINE, Rewriter, Rule, Step};
use crate::store::Term;

/// The engine that the strategy asks for.
pub fn rewriter(terms: Vec<Term>, strategy: &Strategy, context: &Context) -> Box<dyn Rewriter> {
    if strategy.reference {
        Box::new(Reference::new(terms, context.clone(), strategy.profile))
    } else {
        Box::new(FastWithFallback::new(&terms, context.clone(), strategy))
    }
}

/// The first state whose leftmost step is not a definition, an undefinition or a lambda.
pub struct Start {
    pub rules: Vec<Rule>,
    pub terms: Vec<Term>,
    pub output: String,
}

impl Start {
    pub fn of(terms: Vec<Term>, imports: Option<&Path>, strategy: &Strategy, context: &Context) -> Result<Self, Stop> {
        let strategy = &Strategy { threads: 1, memoize: false, compile: false, profile: false, ..strategy.clone() };
        let (mut machine, mut steps) = (rewriter(terms.clone(), strategy, context), UBig::ZERO);
        // A machine tells what a step was only once it has taken it, so a first run goes one step too far.
        let mut transcript = Transcript::new(imports, &context.guard);
        loop {
            let pause = machine.advance(Some(&(&steps + 1u8)), &mut transcript);
            let is_setup = !matches!(machine.last_step(), Some(Step::Rule(..)));
            if !is_setup || pause? == Pause::Done && machine.steps() == steps {
                break;
            } else if context.guard.limits().steps.as_ref() == Some(&steps) {
                return Err(Limit::Steps(steps).into());
            }
            steps += 1u8;
        }
        (machine, transcript) = (rewriter(terms, strategy, context), Transcript::new(imports, &context.guard));
        machine.advance(Some(&steps), &mut transcript)?;
        let (rules, terms) = machine.snapshot();
        Ok(Self { rules: rules.into_values().collect(), terms, output: transcript.output })
    }
}

/// The result of the plain run from a state, and its steps; or none if it takes more than `most`.
pub fn finish(
    (rules, terms): (&[Rule], Vec<Term>),
    most: Option<u64>,
    transcript: &mut Transcript,
    strategy: &Strategy,
    context: &Context,
) -> Result<Option<(String, u64)>, Stop> {
    /// A result with more text than this for each step allowed is left for a larger budget.
    const BYTES_PER_STEP: u64 = 64;
    let (store, definitions) = (&context.store, UBig::from(rules.len()));
    let define = |rule: &Rule| [store.word(DEFINE), store.list(rule.left.clone()), store.list(rule.right.clone())];
    let mut machine = rewriter(rules.iter().flat_map(define).chain(terms).collect(), strategy, context);
    if machine.advance(most.map(|most| &definitions + most).as_ref(), transcript)? == Pause::AtStep
        || most.is_some_and(|most| machine.text_length() / BYTES_PER_STEP > most.max(1 << 16))
    {
        return Ok(None);
    }
    context.guard.room_for(machine.text_length())?;
    Ok(Some((machine.text(usize::MAX), (machine.steps() - definitions).try_into().unwrap_or(u64::MAX))))
}
