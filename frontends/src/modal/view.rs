//! Modal's next step, found by the reference engine in the fast one's state.

use burlap_engine::base::Stop;
use burlap_engine::machine::Context;
use burlap_engine::rewrite::reference::leftmost;
use burlap_engine::rewrite::{Bindings, Rule, Rules, Step};
use burlap_engine::store::{Term, text_of};

use crate::step_view::{SHOWN, StepView, shorten, surround};

/// `(L) (R)`, each side cut to `limit` bytes.
pub fn sides(rule: &Rule, limit: usize) -> String {
    format!("({}) ({})", text_of(&rule.left, limit), text_of(&rule.right, limit))
}

/// The name that the stepper gives a step.
pub fn name(step: &Step) -> String {
    match step {
        Step::Define(rule) => format!("<> {}", sides(rule, SHOWN)),
        Step::Undefine(rule) => format!(">< {}", sides(rule, SHOWN)),
        Step::Lambda(rule) => format!("?({})", sides(rule, SHOWN)),
        Step::Rule(number, rule) => format!("{number:02} {}", sides(rule, SHOWN)),
    }
}

pub fn next_step(terms: &[Term], rules: &Rules, context: &Context) -> Result<StepView, Stop> {
    let Some((position, redex)) = leftmost(terms, rules, context)? else { return Ok(StepView::default()) };
    let (sequence, index) = position[position.len() - 1];
    let (items, text) = (&sequence[index..], |terms: &[Term]| shorten(|limit| text_of(terms, limit)));
    let (rule, skipped): (Option<&Rule>, _) = match &redex.step {
        Step::Rule(_, rule) => (Some(rule), 0),
        Step::Lambda(rule) => (Some(rule), 1),
        Step::Define(_) | Step::Undefine(_) => (None, 0),
    };
    let bindings = rule.map(|rule| rule.bind(&items[skipped..], &context.store, &context.guard)).transpose()?.flatten();
    let registers =
        bindings.iter().flat_map(Bindings::iter).map(|(name, value)| (format!("?{name}"), text(value.as_slice())));
    let Some(rule) = rule.filter(|_| bindings.is_some()) else {
        let around = surround(&position, redex.width, text_of);
        return Ok(StepView::of_match(&name(&redex.step), &text(&items[..redex.width]), around, Vec::new(), |_| true));
    };
    // A lambda's own text is shown as it stands, before what it takes.
    let [mut before, after] = surround(&position, skipped + rule.left.len(), text_of);
    before.extend((skipped > 0).then(|| text(&items[..1]) + " "));
    Ok(StepView::of_match(&name(&redex.step), &text(&rule.left), [before, after], registers.collect(), |_| true))
}
