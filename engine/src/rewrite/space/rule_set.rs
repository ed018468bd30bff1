//! One set of live Modal rules, with all that a search has worked out about it. A search builds one for each set that
//! its states have. It uses the set to find the moves of a state, and to ask which rules could match the same items.
//!
//! Rules are numbered from the oldest. A *pattern* is an item of a left side: a word, a list of patterns, or a
//! *register* such as `?x`, which matches any item. A register with a *prefix*, such as `$?x`, matches only words that
//! start with that.

use std::cell::OnceCell;

use super::behaviour::{Behaviour, unify};
use super::index::{ItemKey, RuleIndex};
use crate::rewrite::{Register, Rule};
use crate::store::Term;

pub struct RuleSet {
    /// The rules, oldest first.
    pub rules: Vec<Rule>,
    pub index: RuleIndex,
    /// For each rule, the prefixes that the outermost level of its left side needs, each after the index of its item.
    /// The index of rules cannot tell prefixes apart.
    prefixes: Vec<Vec<(usize, String)>>,
    /// What each rule may do. It is worked out on first use, since a full search seldom needs it.
    behaviours: OnceCell<Vec<Behaviour>>,
}

impl RuleSet {
    pub fn new(rules: Vec<Rule>) -> Self {
        let prefix = |(index, pattern)| {
            let register = Register::of(pattern).filter(|register| !register.prefix.is_empty())?;
            Some((index, register.prefix.to_owned()))
        };
        let prefixes = rules.iter().map(|rule| rule.left.iter().enumerate().filter_map(prefix).collect()).collect();
        Self { index: RuleIndex::new(&rules), rules, prefixes, behaviours: OnceCell::new() }
    }

    /// False if the items lack a prefix that the rule needs at its outermost level. This quick look turns the usual
    /// rule for arithmetic away from most positions, before a full match is tried.
    #[inline]
    pub fn has_prefixes(&self, number: usize, items: &[Term]) -> bool {
        let has = |item: &Term, prefix: &str| item.word().is_some_and(|word| word.starts_with(prefix));
        self.prefixes[number].iter().all(|(index, prefix)| items.get(*index).is_some_and(|item| has(item, prefix)))
    }

    pub fn behaviours(&self) -> &[Behaviour] {
        self.behaviours.get_or_init(|| self.rules.iter().map(Behaviour::of).collect())
    }

    /// Lists, oldest first, the rules that could match at the start of some items that match `patterns`. If `is_open`,
    /// any items may follow those; otherwise their sequence ends there.
    pub fn unifying<'a>(&'a self, patterns: &'a [Term], is_open: bool) -> impl Iterator<Item = usize> + 'a {
        let candidates = self.index.candidates(|place| ItemKey::in_patterns(patterns, is_open, place)).into_owned();
        candidates.into_iter().map(|number| number as usize).filter(move |number| {
            (is_open || self.rules[*number].left.len() <= patterns.len()) && self.unifies(*number, patterns)
        })
    }

    /// True if some items match both a rule's left side and these patterns, as far as the shorter of the two goes.
    pub fn unifies(&self, number: usize, patterns: &[Term]) -> bool {
        self.rules[number].left.iter().zip(patterns).all(|(pattern, other)| unify(pattern, other))
    }

    /// True if two rules could match at one position, or if a rule is too large to tell.
    pub fn has_rivals(&self) -> bool {
        let has_rival = |(number, rule): (usize, &Rule)| self.unifying(&rule.left, true).any(|other| other != number);
        self.behaviours().iter().any(|behaviour| behaviour.is_vast) || self.rules.iter().enumerate().any(has_rival)
    }
}
