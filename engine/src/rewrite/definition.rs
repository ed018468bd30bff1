//! Reading a definition, in either dialect.

use super::rule::{DEFINE, DEFINE_TERMS, Rule};
use super::tree;
use crate::base::Stop;
use crate::machine::Context;
use crate::store::Term;

/// If `word` defines a rule: that rule, from the items after it, and how many of those it takes.
pub fn definition(word: &Term, after: &[Term], context: &Context) -> Result<Option<(Rule, usize)>, Stop> {
    match word.symbol() {
        Some(DEFINE) => Ok(Some(Rule::read(after))),
        Some(DEFINE_TERMS) => tree::read_rule(after, context).map(Some),
        _ => Ok(None),
    }
}
