//! Where a search of a Modal program begins, and the plain, leftmost run from any state of that search. Both use the
//! same engines as an ordinary run.
//!
//! A program mostly opens with its definitions, whose order is of no interest. So the search starts after them: the
//! first state of `<> (a) (b) a a` has one rule, and the term `a a`.

use std::path::Path;

use dashu_int::UBig;

use crate::base::{Limit, Stop};
use crate::devices::Transcript;
use crate::machine::{Context, Pause, Strategy};
use crate::rewrite::fallback::FastWithFallback;
use crate::rewrite::fast::Fast;
use crate::rewrite::reference::Reference;
use crate::rewrite::{DEFINE, Rewriter, Rule, Step};
use crate::store::{Draft, Term};

/// Makes the engine that the strategy asks for, loaded with a program.
pub fn rewriter(terms: Vec<Term>, strategy: &Strategy, context: &Context) -> Box<dyn Rewriter> {
    if strategy.reference {
        Box::new(Reference::new(terms, context.clone(), strategy.profile))
    } else {
        Box::new(FastWithFallback::new(&terms, context.clone(), strategy))
    }
}

/// Does what [`rewriter`] does, for a program that consists of `terms` and then the sequence of a draft.
pub fn rewriter_with_draft(
    mut terms: Vec<Term>,
    draft: &Draft,
    strategy: &Strategy,
    context: &Context,
) -> Box<dyn Rewriter> {
    if strategy.reference {
        terms.extend(draft.intern(&context.store));
        rewriter(terms, strategy, context)
    } else {
        let mut fast = Fast::new(&[], context.clone(), strategy);
        fast.load_with_draft(&terms, draft);
        Box::new(FastWithFallback::around(fast, context.clone(), strategy))
    }
}

/// The first state of the plain run whose next step is not a definition, an undefinition or a lambda.
pub struct Start {
    /// The live rules, oldest first.
    pub rules: Vec<Rule>,
    pub terms: Vec<Term>,
    /// What the steps up to this state have printed.
    pub output: String,
}

impl Start {
    /// Runs the opening of a program, which may import files from the folder `imports`.
    pub fn of(terms: Vec<Term>, imports: Option<&Path>, strategy: &Strategy, context: &Context) -> Result<Self, Stop> {
        let strategy = &Strategy { threads: 1, memoize: false, compile: false, profile: false, ..strategy.clone() };
        let mut machine = rewriter(terms.clone(), strategy, context);
        let mut steps = UBig::ZERO;
        // A machine tells what a step was only once it has taken it. So a first run goes one step too far, to count the
        // steps of the opening, and a second takes just those.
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
        machine = rewriter(terms, strategy, context);
        transcript = Transcript::new(imports, &context.guard);
        machine.advance(Some(&steps), &mut transcript)?;
        let (rules, terms) = machine.snapshot();
        Ok(Self { rules: rules.into_values().collect(), terms, output: transcript.output })
    }
}

/// Makes the plain run from a state, and returns the text of its result and its steps. Returns `None` if the run takes
/// more than `most` steps, or if its result is too long to be worth printing within such a budget.
pub fn finish(
    rules: &[Rule],
    terms: Vec<Term>,
    most: Option<u64>,
    transcript: &mut Transcript,
    strategy: &Strategy,
    context: &Context,
) -> Result<Option<(String, u64)>, Stop> {
    /// A result with more text than this for each step allowed is left for a larger budget.
    const BYTES_PER_STEP: u64 = 64;
    // The rules are loaded by writing their definitions before the term. Those steps do not count.
    let store = &context.store;
    let definitions = UBig::from(rules.len());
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
