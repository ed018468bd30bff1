//! Describes Modal's next step for the stepper: the rule, where it matches, and what its registers (variables) bind.
//!
//! The fast engine does not keep those facts. So the stepper takes a snapshot of the term and the rules, and the
//! reference engine's matcher finds the next step in it.

use burlap_engine::base::Stop;
use burlap_engine::machine::Context;
use burlap_engine::rewrite::reference::leftmost;
use burlap_engine::rewrite::tree::plain;
use burlap_engine::rewrite::{Bindings, Rule, Rules, Step};
use burlap_engine::store::{self, Term};

use super::dialect::Dialect;
use crate::step_view::{SHOWN, StepView, shorten, surround};

/// Returns the name that the stepper gives a step: the rule's two sides, with its number or the sign of its kind.
pub fn name(step: &Step, dialect: Dialect) -> String {
    let sides = |rule, limit| dialect.sides(rule, limit);
    match step {
        Step::Define(rule) => format!("<> {}", sides(rule, SHOWN)),
        Step::Undefine(rule) => format!(">< {}", sides(rule, SHOWN)),
        Step::Lambda(rule) => format!("?({})", sides(rule, SHOWN)),
        Step::Rule(number, rule) => format!("{number:02} {}", sides(rule, SHOWN)),
    }
}

/// Prints terms as they were written, without the disguise that the tree dialect's words have in the machine.
fn text_of(terms: &[Term], limit: usize) -> String {
    plain(store::text_of(terms, limit))
}

/// Describes the step that a run would take next from these terms and rules. The view is empty if there is none.
pub fn next_step(terms: &[Term], rules: &Rules, dialect: Dialect, context: &Context) -> Result<StepView, Stop> {
    let Some((position, redex)) = leftmost(terms, rules, context)? else { return Ok(StepView::default()) };
    let (sequence, index) = position[position.len() - 1];
    let items = &sequence[index..];
    let text = |terms: &[Term]| shorten(|limit| text_of(terms, limit));
    // A lambda is itself the first item, and its left side is matched against the items after it.
    let (rule, lambda_width): (Option<&Rule>, _) = match &redex.step {
        Step::Rule(_, rule) => (Some(rule), 0),
        Step::Lambda(rule) => (Some(rule), 1),
        Step::Define(_) | Step::Undefine(_) => (None, 0),
    };
    let bindings =
        rule.map(|rule| rule.bind(&items[lambda_width..], &context.store, &context.guard)).transpose()?.flatten();
    let registers = bindings
        .iter()
        .flat_map(Bindings::iter)
        .map(|(name, value)| (plain(format!("?{name}")), text(value.as_slice())));
    let Some(rule) = rule.filter(|_| bindings.is_some()) else {
        // A definition, a removal or a lambda that fails binds nothing, so the items are shown as they stand.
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
    let [mut before, after] = surround(&position, lambda_width + rule.left.len(), text_of);
    if lambda_width > 0 {
        before += &text(&items[..1]);
        before.push(' ');
    }
    // In the string dialect a register may be joined to any text, as in `?x?y`.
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
