//! Chooses the *anchor* of each Modal rule: a word or prefix of its left side, without which the rule cannot match.
//!
//! The compiled calls take a term with no anchor in it for mere data, and never search it. Any choice is correct, but a
//! good one names the rule's function and not its data. For the left sides `length nil`, `length (?h ?t)` and
//! `` ?0 ?1 `?: `` the anchors are the word `length` and the prefix `` ` ``, and `nil` stays data.

use rustc_hash::FxHashSet;

use crate::rewrite::fast::rules::{Pattern, PatternTest};
use crate::store::Term;

/// A word that a left side has, or the prefix of one of its registers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Anchor<'a> {
    Word(&'a Term),
    Prefix(&'a str),
}

impl<'a> Anchor<'a> {
    /// The anchor that a node of a pattern could serve as. An integer cannot, since its value has no room for a flag.
    pub fn at(pattern: &'a Pattern, node: usize) -> Option<Self> {
        match &pattern.nodes[node].test {
            PatternTest::Word(word) if word.symbol().is_some() => Some(Self::Word(word)),
            PatternTest::Register { prefix, .. } if !prefix.is_empty() && !may_start_a_number(prefix) => {
                Some(Self::Prefix(prefix))
            }
            _ => None,
        }
    }
}

/// True if an integer may start with this prefix.
pub fn may_start_a_number(prefix: &str) -> bool {
    prefix.starts_with(|first: char| first == '-' || first.is_ascii_digit())
}

/// Returns the node of each pattern's anchor, or else the index of a pattern that can have none.
pub fn choose_anchors(patterns: &[&Pattern]) -> Result<Vec<usize>, usize> {
    let candidates: Vec<_> = patterns.iter().map(|pattern| outermost_candidates(pattern)).collect();
    let mut chosen = FxHashSet::default();
    // A rule with only one candidate goes first, since it shows which word its neighbours are about too.
    for (pattern, nodes) in patterns.iter().zip(&candidates) {
        if let [only] = nodes[..] {
            chosen.insert(Anchor::at(pattern, only));
        }
    }
    let mut anchors = Vec::with_capacity(patterns.len());
    for (index, (pattern, nodes)) in patterns.iter().zip(&candidates).enumerate() {
        let known = nodes.iter().find(|node| chosen.contains(&Anchor::at(pattern, **node)));
        let node = *known.or(nodes.first()).ok_or(index)?;
        chosen.insert(Anchor::at(pattern, node));
        anchors.push(node);
    }
    Ok(anchors)
}

/// Returns the nodes that could be the pattern's anchor and lie in the fewest lists. Deeper words are mostly data.
fn outermost_candidates(pattern: &Pattern) -> Vec<usize> {
    let mut depths = Vec::with_capacity(pattern.nodes.len());
    for node in &pattern.nodes {
        depths.push(node.parent.map_or(0, |parent| depths[parent] + 1));
    }
    let candidates = || (0..pattern.nodes.len()).filter(|node| Anchor::at(pattern, *node).is_some());
    let least_depth: Option<usize> = candidates().map(|node| depths[node]).min();
    candidates().filter(|node| Some(depths[*node]) == least_depth).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use crate::rewrite::testing::read;

    fn anchors(left_sides: &[&str]) -> Result<Vec<usize>, usize> {
        let context = Context::default();
        let compile = |text: &&str| Pattern::compile(&read(text, &context), &context.guard).unwrap();
        let patterns: Vec<_> = left_sides.iter().map(compile).collect();
        choose_anchors(&Vec::from_iter(&patterns))
    }

    #[test]
    fn the_anchor_is_the_function_wherever_it_stands() {
        assert_eq!(anchors(&["nil append ?y", "(cons ?h ?t) append ?y", "?0 ?1 `?:"]), Ok(vec![1, 4, 2]));
    }

    #[test]
    fn numbers_and_registers_are_no_anchors() {
        assert_eq!(anchors(&["1 walk", "?x 0 -?n"]), Err(1));
    }
}
