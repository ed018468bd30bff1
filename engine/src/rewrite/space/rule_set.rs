//! The live rules of some states, with all that a search has worked out about them.

use std::cell::OnceCell;

use super::behaviour::{Behaviour, unify};
use super::index::{ItemKey, RuleIndex};
use crate::rewrite::{Register, Rule};
use crate::store::Term;

pub struct RuleSet {
    pub rules: Vec<Rule>,
    pub index: RuleIndex,
    /// For each rule: the prefixes that it needs, at the outermost level. The index cannot tell those.
    prefixes: Vec<Vec<(usize, String)>>,
    behaviours: OnceCell<Vec<Behaviour>>,
}

impl RuleSet {
    pub fn new(rules: Vec<Rule>) -> Self {
        let prefix = |(index, pattern)| {
            Some((index, Register::of(pattern).filter(|own| !own.prefix.is_empty())?.prefix.to_owned()))
        };
        let prefixes = rules.iter().map(|rule| rule.left.iter().enumerate().filter_map(prefix).collect()).collect();
        Self { index: RuleIndex::new(&rules), rules, prefixes, behaviours: OnceCell::new() }
    }

    /// A quick look, which turns the usual rule for arithmetic away from most positions.
    #[inline]
    pub fn has_prefixes(&self, number: usize, items: &[Term]) -> bool {
        let has = |item: &Term, prefix: &str| item.word().is_some_and(|word| word.starts_with(prefix));
        self.prefixes[number].iter().all(|(index, prefix)| items.get(*index).is_some_and(|item| has(item, prefix)))
    }

    pub fn behaviours(&self) -> &[Behaviour] {
        self.behaviours.get_or_init(|| self.rules.iter().map(Behaviour::of).collect())
    }

    /// The rules that could match at the start of some patterns. What follows those is unknown if `is_open`, and else nothing.
    pub fn unifying<'a>(&'a self, patterns: &'a [Term], is_open: bool) -> impl Iterator<Item = usize> + 'a {
        let candidates = self.index.candidates(|place| ItemKey::in_patterns(patterns, is_open, place)).into_owned();
        candidates.into_iter().map(|number| number as usize).filter(move |number| {
            (is_open || self.rules[*number].left.len() <= patterns.len()) && self.unifies(*number, patterns)
        })
    }

    /// True if some items match both a rule's left side and these patterns, as far as the shorter of the two goes.
    pub fn unifies(&self, number: usize, patterns: &[Term]) -> bool {
        self.rules[number].left.iter().zip(patterns).all(|(own, other)| unify(own, other))
    }

    /// True if two rules could match at one position.
    pub fn has_rivals(&self) -> bool {
        let has_rival = |(number, rule): (usize, &Rule)| self.unifying(&rule.left, true).any(|other| other != number);
        self.behaviours().iter().any(|own| own.is_vast) || self.rules.iter().enumerate().any(has_rival)
    }
}
