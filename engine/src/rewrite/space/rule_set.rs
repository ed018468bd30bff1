//! The live rules of some states, with all that a search has worked out about them.

use std::cell::OnceCell;

use super::behaviour::{Behaviour, unify};
use super::index::{RuleIndex, Sight};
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
        let look = |place: &[usize]| {
            let Some(mut pattern) = patterns.get(place[0]) else {
                return if is_open { Sight::Unknown } else { Sight::Nothing };
            };
            for index in &place[1..] {
                match pattern.list().and_then(|inner| inner.get(*index)) {
                    Some(inner) => pattern = inner,
                    None => return if Register::of(pattern).is_some() { Sight::Unknown } else { Sight::Nothing },
                }
            }
            Sight::of_pattern(pattern)
        };
        self.index.candidates(look).into_owned().into_iter().map(|number| number as usize).filter(move |number| {
            let left = &self.rules[*number].left;
            (is_open || left.len() <= patterns.len()) && left.iter().zip(patterns).all(|(own, other)| unify(own, other))
        })
    }
}
