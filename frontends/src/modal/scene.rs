//! Modal's next step, found by the reference engine in the fast one's state.

use burlap_engine::machine::Context;
use burlap_engine::rewrite::reference::{Rules, leftmost};
use burlap_engine::rewrite::{Bindings, Rule, Step};
use burlap_engine::stop::Stop;
use burlap_engine::store::{Term, text_of};

use super::sides;
use crate::scene::{SHOWN, Scene, shorten, surround};

/// As the stepper names a step.
pub fn name(step: &Step) -> String {
    match step {
        Step::Define(rule) => format!("<> {}", sides(rule, SHOWN)),
        Step::Undefine(rule) => format!(">< {}", sides(rule, SHOWN)),
        Step::Lambda(rule) => format!("?({})", sides(rule, SHOWN)),
        Step::Rule(number, rule) => format!("{number:02} {}", sides(rule, SHOWN)),
    }
}

pub fn scene(terms: &[Term], rules: &Rules, context: &Context) -> Result<Scene, Stop> {
    let Some((position, redex)) = leftmost(terms, rules, context)? else { return Ok(Scene::default()) };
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
        return Ok(Scene::of_match(&name(&redex.step), &text(&items[..redex.width]), around, Vec::new(), |_| true));
    };
    // A lambda's own text is shown as it stands, before what it takes.
    let [mut before, after] = surround(&position, skipped + rule.left.len(), text_of);
    before.extend((skipped > 0).then(|| text(&items[..1]) + " "));
    Ok(Scene::of_match(&name(&redex.step), &text(&rule.left), [before, after], registers.collect(), |_| true))
}
