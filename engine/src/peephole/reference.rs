//! The reference engine of Caternary's optimizer, which rewrites a sequence of items by rules in the plainest way.
//!
//! Every search for a match starts over from the first rule and the first position, and every sequence so far is kept
//! whole to detect a repeat. The fast engine must give the same results as this one.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::optimizer::{Optimizer, Rewrite};
use super::rule::{Matcher, Rule};
use crate::base::Stop;
use crate::machine::Context;
use crate::store::Term;

pub struct Reference {
    rules: Arc<[Rule]>,
    /// How many lengths the `$*x` variables of a rule may try in one scan of the sequence.
    budget: u64,
    terms: Vec<Term>,
    /// Every sequence so far, as a list of the store. Lists are hash-consed, so they compare in constant time.
    seen: FxHashSet<Term>,
    context: Context,
}

impl Reference {
    pub fn new(terms: Vec<Term>, rules: Arc<[Rule]>, budget: u64, context: &Context) -> Self {
        let seen = FxHashSet::from_iter([context.store.list(terms.iter().cloned())]);
        Self { rules, budget, terms, seen, context: context.clone() }
    }
}

impl Optimizer for Reference {
    fn find(&mut self) -> Result<Option<Rewrite>, Stop> {
        self.context.poll()?;
        for (index, rule) in self.rules.iter().enumerate() {
            let mut matcher = Matcher::new(rule, self.budget, &self.context);
            for position in 0..=self.terms.len() {
                if let Some(splice) = matcher.try_rewrite(&self.terms[position..])? {
                    return Ok(Some(Rewrite { rule: index, position, splice }));
                }
            }
        }
        Ok(None)
    }

    fn apply(&mut self, Rewrite { position, splice, .. }: Rewrite) -> Result<bool, Stop> {
        self.terms.splice(position..position + splice.width, splice.written);
        Ok(!self.seen.insert(self.context.store.list(self.terms.iter().cloned())))
    }

    fn terms(&mut self) -> &[Term] {
        &self.terms
    }
}
