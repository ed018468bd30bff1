//! Terms and rules from text, for the unit tests of the parts.

use super::rule::Rule;
use crate::machine::Context;
use crate::store::Term;

pub fn read(text: &str, context: &Context) -> Vec<Term> {
    context.store.read_leniently(text, &context.guard).unwrap()
}

/// `sides` is what follows a `<>`.
pub fn rule(sides: &str, context: &Context) -> Rule {
    Rule::read(&read(sides, context)).0
}
