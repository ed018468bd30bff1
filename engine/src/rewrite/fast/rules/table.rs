//! Tables: many rules whose left sides differ only in some words, and which the automaton takes for one left side.
//!
//! Programs keep sets, dictionaries and memos as rules. A new automaton for each such rule would cost as much as a
//! search of the whole term. So the automaton is given only the *heading* of a table, in which each word that varies is
//! a *key*. A key matches any word, or any with a certain prefix. Where the heading matches, the words at the keys are
//! looked up among the *entries*, which are the rules:
//!
//! ```text
//! heading                 entries
//! known KEY KEY ?call     3 4 -> <> (known 3 4 ?call) 17
//!                         3 5 -> <> (known 3 5 ?call) 60
//! ```
//!
//! [`super::headings`] decides when a table is begun, and the [`super::index`] whether a rule may join one.

use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHasher};
use smallvec::SmallVec;

use super::pattern::PatternTest;
use super::template::CompiledRule;
use crate::rewrite::rule::Register;
use crate::store::{Term, Visit, Walk, text_length};

/// A left side with more bytes of text than this is never an entry.
const LONGEST_TEXT: u64 = 4096;

/// The words at the keys of a heading, in reading order.
pub type KeyWords = SmallVec<[Term; 2]>;

/// Returns a hash of the words, by which a failed look-up is remembered.
pub fn hash_of(words: &KeyWords) -> u64 {
    FxBuildHasher.hash_one(words)
}

/// Returns the *outline* of a left side, which is a hash of its parentheses and registers but not of its words. All
/// the entries of a table have one outline. Returns None if the left side is long or has a lambda.
pub fn outline(left: &[Term]) -> Option<u64> {
    if text_length(left) > LONGEST_TEXT {
        return None;
    }
    let mut hasher = FxHasher::default();
    for visit in Walk::new(left) {
        hasher.write_u64(match visit {
            Visit::Open(list) => 2 + list.list()?.len() as u64,
            Visit::Word(word) if Register::of(word).is_some() => word.fingerprint(),
            Visit::Word(_) => 1,
            Visit::Close(_) => continue,
        });
    }
    Some(hasher.finish())
}

/// Yields the term at each node of a left side's pattern, provided that the left side has no lambda.
pub fn terms_by_node(left: &[Term]) -> impl Iterator<Item = &Term> {
    Walk::new(left).filter_map(|visit| match visit {
        Visit::Word(term) | Visit::Open(term) => Some(term),
        Visit::Close(_) => None,
    })
}

/// The rules that share one heading.
#[derive(Clone)]
pub struct Table {
    /// The first entry, but with keys in its pattern. It is never fired.
    pub heading: Arc<CompiledRule>,
    /// For each key, the place of the item that holds it in the match, and then its place in each list on the way down.
    pub paths: Vec<Vec<usize>>,
    /// The live rules for each choice of words, oldest first. No list of rules is empty.
    entries: IndexMap<KeyWords, SmallVec<[Arc<CompiledRule>; 1]>, FxBuildHasher>,
}

impl Table {
    pub fn new(heading: Arc<CompiledRule>) -> Self {
        let pattern = &heading.pattern;
        let path = |key: &usize| {
            let mut places: Vec<_> = pattern.ancestry(*key).map(|node| pattern.nodes[node].place).collect();
            places.reverse();
            places
        };
        Self { paths: pattern.keys.iter().map(path).collect(), heading, entries: IndexMap::default() }
    }

    /// Returns how many different left sides the entries have.
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    pub fn rules(&self) -> impl Iterator<Item = &Arc<CompiledRule>> {
        self.entries.values().flatten()
    }

    /// Returns the words that a left side has at the keys, or None unless it is the heading in every other respect.
    pub fn words_of(&self, left: &[Term]) -> Option<KeyWords> {
        let CompiledRule { rule, pattern, .. } = &*self.heading;
        if left.len() != pattern.width {
            return None;
        }
        let mut words = KeyWords::new();
        let pairs = terms_by_node(&rule.left).zip(terms_by_node(left));
        for (index, (node, (model, term))) in pattern.nodes.iter().zip(pairs).enumerate() {
            let fits = match &node.test {
                PatternTest::List { length, .. } => term.list()?.len() == *length,
                PatternTest::Register { prefix, .. } if pattern.keys.get(words.len()) == Some(&index) => {
                    words.push(term.clone());
                    let has_prefix = prefix.is_empty() || term.symbol()?.starts_with(&**prefix);
                    has_prefix && term.items().is_none() && Register::of(term).is_none()
                }
                _ => term == model,
            };
            if !fits {
                return None;
            }
        }
        Some(words)
    }

    /// Returns the oldest rule for these words.
    pub fn get(&self, words: &KeyWords) -> Option<&Arc<CompiledRule>> {
        self.entries.get(words)?.first()
    }

    /// Adds a rule, which must be younger than all the others.
    pub fn add(&mut self, words: KeyWords, compiled: Arc<CompiledRule>) {
        self.entries.entry(words).or_default().push(compiled);
    }

    /// Removes the oldest rule for these words, and returns it.
    pub fn remove(&mut self, words: &KeyWords) -> Option<Arc<CompiledRule>> {
        let rules = self.entries.get_mut(words)?;
        let removed = rules.remove(0);
        if rules.is_empty() {
            self.entries.swap_remove(words);
        }
        Some(removed)
    }
}
