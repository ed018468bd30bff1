//! Notices that a program keeps a [table](super::table) as rules, and works out the table's heading.
//!
//! The evidence is the latest new left sides that have the same lists and registers as the one being defined. Its
//! *anchor* is the word that most of them share with it. The heading keeps what all those with the anchor have in
//! common, and has a *key* for every other word and for every number:
//!
//! ```text
//! earlier left sides         new one       heading
//! edge a b, edge a c         edge b c      edge KEY KEY
//! seen-1, seen-2             seen-7        seen-KEY
//! ```
//!
//! The choice bears only on speed. Any heading that fits the new left side would give the same steps.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::pattern::PatternTest;
use super::table::{outline, terms_by_node};
use super::template::CompiledRule;
use crate::base::Guard;
use crate::store::{Term, View};

/// So many left sides are remembered for each outline.
const REMEMBERED: usize = 12;
/// All is forgotten once there are more outlines than this.
const MOST_OUTLINES: usize = 512;

/// The latest left sides that a running program has defined and that no table could take.
#[derive(Default)]
pub struct Headings {
    /// For each outline, those left sides, each as the term at every node of its pattern.
    latest: FxHashMap<u64, VecDeque<Vec<Term>>>,
}

impl Headings {
    /// Remembers a new left side. Returns the heading of a table for it, if at least `evidence` earlier ones share its
    /// anchor.
    pub fn propose(&mut self, compiled: &CompiledRule, evidence: usize, guard: &Guard) -> Option<CompiledRule> {
        if self.latest.len() > MOST_OUTLINES {
            self.latest.clear();
        }
        let outline = outline(&compiled.rule.left).filter(|_| !compiled.pattern.repeats)?;
        let terms: Vec<Term> = terms_by_node(&compiled.rule.left).cloned().collect();
        let earlier = self.latest.entry(outline).or_default();
        // The same left side again is a variable, and not a table. Lengths can differ only if two outlines collide.
        earlier.retain(|other| *other != terms && other.len() == terms.len());
        let keys = choose_keys(compiled, &terms, earlier, evidence);
        earlier.truncate(REMEMBERED - 1);
        earlier.push_front(terms);
        let keys = keys?;
        let mut heading = CompiledRule::new(compiled.rule.clone(), compiled.number, guard).ok()?;
        for (node, prefix) in keys {
            heading.pattern.make_key(node, prefix);
        }
        Some(heading)
    }
}

/// Returns the nodes that are to be keys, each with its prefix. Returns None if the evidence is too thin.
fn choose_keys(
    compiled: &CompiledRule,
    terms: &[Term],
    earlier: &VecDeque<Vec<Term>>,
    evidence: usize,
) -> Option<Vec<(usize, Box<str>)>> {
    let words = (0..terms.len()).filter(|node| matches!(compiled.pattern.nodes[*node].test, PatternTest::Word(_)));
    let is_kept = |other: &[Term], node: usize| other[node] == terms[node] && !is_number(&terms[node]);
    let shares_stem =
        |other: &[Term], node: usize| stem(&terms[node]).is_some_and(|ours| stem(&other[node]) == Some(ours));
    let alike = |node| earlier.iter().filter(move |other| is_kept(other, node) || shares_stem(other, node));
    // Of equally good anchors the first is taken, which is the last that `max_by_key` sees.
    let anchor = words.clone().rev().max_by_key(|node| alike(*node).count())?;
    if alike(anchor).count() < evidence {
        return None;
    }
    let key = |node: usize| {
        let prefix = stem(&terms[node]).filter(|_| alike(anchor).all(|other| shares_stem(other, node)));
        (node, prefix.unwrap_or_default().into())
    };
    let keys: Vec<_> = words.filter(|node| !alike(anchor).all(|other| is_kept(other, *node))).map(key).collect();
    (!keys.is_empty()).then_some(keys)
}

fn is_number(word: &Term) -> bool {
    matches!(word.view(), View::Integer(_))
}

/// Returns the part of a glued word that is likely to name its table: `seen-` of `seen-12`, or `v` of `v12`. That is
/// its first letters, with the sign after them if there is one. A word of letters alone has no stem, and nor has a
/// number.
fn stem(word: &Term) -> Option<&str> {
    let text = word.symbol().filter(|text| !text.starts_with(|first: char| first == '-' || first.is_ascii_digit()))?;
    let (letters, next) = text.char_indices().find(|(_, character)| !character.is_alphabetic())?;
    Some(&text[..if next.is_ascii_digit() { letters } else { letters + next.len_utf8() }])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use crate::rewrite::testing::rule;

    /// Returns the keys that are proposed for the last left side, each as its node and the length of its prefix.
    fn keys(lefts: &[&str]) -> Option<Vec<(usize, usize)>> {
        let (context, mut headings) = (Context::default(), Headings::default());
        let mut heading = None;
        for left in lefts {
            let compiled = CompiledRule::new(rule(&format!("({left}) x"), &context), Some(0), &context.guard).unwrap();
            heading = headings.propose(&compiled, 2, &context.guard);
        }
        heading
            .map(|heading| heading.pattern.keys.iter().map(|key| (*key, heading.pattern.prefix_length(*key))).collect())
    }

    #[test]
    fn a_heading_keeps_what_the_left_sides_with_its_anchor_share() {
        assert_eq!(keys(&["edge a b", "edge a c", "edge b c"]), Some(vec![(1, 0), (2, 0)]));
        assert_eq!(keys(&["far a", "near a", "far b", "near b", "far c"]), Some(vec![(1, 0)]));
        assert_eq!(keys(&["seen-1", "seen-2", "seen-7"]), Some(vec![(0, 5)]));
        assert_eq!(keys(&["(m 0 1) ?x", "(m 0 2) ?x", "(m 0 3) ?x"]), Some(vec![(2, 0), (3, 0)]));
    }

    #[test]
    fn there_is_no_heading_without_an_anchor_or_a_key() {
        assert_eq!(keys(&["a", "b", "c"]), None);
        assert_eq!(keys(&["get 1", "get 1", "get 1"]), None);
    }
}
