//! The plain reading: every search starts over, and every sequence so far is kept whole.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::optimizer::{Optimizer, Rewrite};
use super::rule::{Matcher, Rule};
use crate::base::Stop;
use crate::machine::Context;
use crate::store::Term;

pub struct Reference {
    rules: Arc<[Rule]>,
    budget: u64,
    terms: Vec<Term>,
    /// Every sequence so far is kept, as a list of the store.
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
                if let Some(found) = matcher.change(&self.terms[position..])? {
                    return Ok(Some(Rewrite { rule: index, position, found }));
                }
            }
        }
        Ok(None)
    }

    fn apply(&mut self, Rewrite { position, found, .. }: Rewrite) -> Result<bool, Stop> {
        self.terms.splice(position..position + found.width, found.written);
        Ok(!self.seen.insert(self.context.store.list(self.terms.iter().cloned())))
    }

    fn terms(&mut self) -> &[Term] {
        &self.terms
    }
}
