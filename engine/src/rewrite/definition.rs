//! Reads the rule that a `<>` defines, for both engines and the explorer.
//!
//! Modal's two dialects have different words for `<>` once they are read. In the string dialect each side of a rule is
//! a sequence of items, and in the tree dialect each is one term.

use super::rule::{DEFINE, DEFINE_TERMS, Rule};
use super::tree;
use crate::base::Stop;
use crate::machine::Context;
use crate::store::Term;

/// Reads a rule from the items `after` a `word`. Returns the rule and how many of those items it takes, or None if the
/// word is not a `<>` of either dialect.
pub fn definition(word: &Term, after: &[Term], context: &Context) -> Result<Option<(Rule, usize)>, Stop> {
    match word.symbol() {
        Some(DEFINE) => Ok(Some(Rule::read(after))),
        Some(DEFINE_TERMS) => tree::read_rule(after, context).map(Some),
        _ => Ok(None),
    }
}
