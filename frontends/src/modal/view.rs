//! Modal's next step, found by the reference engine in the fast one's state.

use burlap_engine::base::Stop;
use burlap_engine::machine::Context;
use burlap_engine::rewrite::reference::leftmost;
use burlap_engine::rewrite::tree::plain;
use burlap_engine::rewrite::{Bindings, Rule, Rules, Step};
use burlap_engine::store::{self, Term};

use super::dialect::Dialect;
use crate::step_view::{SHOWN, StepView, shorten, surround};

/// The name that the stepper gives a step.
pub fn name(step: &Step, dialect: Dialect) -> String {
    let sides = |rule, limit| dialect.sides(rule, limit);
    match step {
        Step::Define(rule) => format!("<> {}", sides(rule, SHOWN)),
        Step::Undefine(rule) => format!(">< {}", sides(rule, SHOWN)),
        Step::Lambda(rule) => format!("?({})", sides(rule, SHOWN)),
        Step::Rule(number, rule) => format!("{number:02} {}", sides(rule, SHOWN)),
    }
}

fn text_of(terms: &[Term], limit: usize) -> String {
    plain(store::text_of(terms, limit))
}

pub fn next_step(terms: &[Term], rules: &Rules, dialect: Dialect, context: &Context) -> Result<StepView, Stop> {
    let Some((position, redex)) = leftmost(terms, rules, context)? else { return Ok(StepView::default()) };
    let (sequence, index) = position[position.len() - 1];
    let (items, text) = (&sequence[index..], |terms: &[Term]| shorten(|limit| text_of(terms, limit)));
    let (rule, skipped): (Option<&Rule>, _) = match &redex.step {
        Step::Rule(_, rule) => (Some(rule), 0),
        Step::Lambda(rule) => (Some(rule), 1),
        Step::Define(_) | Step::Undefine(_) => (None, 0),
    };
    let bindings = rule.map(|rule| rule.bind(&items[skipped..], &context.store, &context.guard)).transpose()?.flatten();
    let registers = bindings
        .iter()
        .flat_map(Bindings::iter)
        .map(|(name, value)| (plain(format!("?{name}")), text(value.as_slice())));
    let Some(rule) = rule.filter(|_| bindings.is_some()) else {
        let around = surround(&position, redex.width, text_of);
        return Ok(StepView::of_match(
            &name(&redex.step, dialect),
            &text(&items[..redex.width]),
            around,
            Vec::new(),
            |_| true,
        ));
    };
    // A lambda's own text is shown as it stands, before what it takes.
    let [mut before, after] = surround(&position, skipped + rule.left.len(), text_of);
    before.extend((skipped > 0).then(|| text(&items[..1]) + " "));
    let ends_name: fn(char) -> bool =
        if dialect == Dialect::Tree { |next| matches!(next, ' ' | '(' | ')') } else { |_| true };
    Ok(StepView::of_match(
        &name(&redex.step, dialect),
        &text(&rule.left),
        [before, after],
        registers.collect(),
        ends_name,
    ))
}
