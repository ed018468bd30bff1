//! Makes terms and rules from Modal text, for the unit tests of the rewriting machine.

use super::rule::Rule;
use crate::machine::Context;
use crate::store::Term;

/// Reads the items of a text.
pub fn read(text: &str, context: &Context) -> Vec<Term> {
    context.store.read_leniently(text, &context.guard).unwrap()
}

/// Reads a rule from `sides`, the text that would follow a `<>`.
pub fn rule(sides: &str, context: &Context) -> Rule {
    Rule::read(&read(sides, context)).0
}
