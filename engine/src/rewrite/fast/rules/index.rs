//! The live rules as two tries over shapes: one of whole left sides, one of the list patterns inside them.
//!
//! A *shape* is a word, a prefix or a list pattern that occurs in a left side, with repeated registers treated as
//! distinct. Adding or removing a rule costs its own size, not the number of rules.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::pattern::Test;
use super::template::CompiledRule;
use crate::store::{Term, View};

/// A node of either trie, or a shape. A list pattern's shape is the node where it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(u32);

pub type Nodes = SmallVec<[Node; 4]>;

impl Node {
    /// The shape of a register.
    const ANY: Self = Self(0);
    /// The shape of a lambda, which no item has.
    const NEVER: Self = Self(1);
    pub const RULES: Self = Self(2);
    pub const LISTS: Self = Self(3);
}

#[derive(Clone, Default)]
pub struct Facts {
    /// How many items lead here from the root.
    pub depth: u32,
    /// No rule that goes further is older than this one. None at a leaf.
    pub oldest_beyond: Option<u64>,
    ends_list: bool,
    /// Whether some edge from here is a list pattern.
    pub looks_inside: bool,
    /// Whether the shape occurs other than as a whole left side, so that an item's surroundings can see it.
    pub is_visible: bool,
}

#[derive(Clone)]
pub struct Index {
    facts: Vec<Facts>,
    edges: FxHashMap<(Node, Node), Node>,
    words: FxHashMap<Term, Node>,
    prefixes: FxHashMap<Box<str>, Node>,
    prefix_lengths: BTreeSet<usize>,
    has_numeric_prefix: bool,
    /// The rules are sorted by the node where the left side ends, then by number.
    rules: BTreeMap<(Node, u64), Arc<CompiledRule>>,
    /// The keys of `rules` again, by the hash of the left side.
    by_left: BTreeMap<(u64, u64), Node>,
    pub widest_rule: usize,
    pub widest_list: usize,
    live_bytes: usize,
    /// Removed rules leave their nodes behind, which is harmless, until they outweigh the rest.
    dead_bytes: usize,
}

impl Index {
    pub fn new() -> Self {
        let (edges, words, prefixes, prefix_lengths, rules, by_left) = Default::default();
        Self {
            facts: vec![Facts::default(); 4],
            edges,
            words,
            prefixes,
            prefix_lengths,
            has_numeric_prefix: false,
            rules,
            by_left,
            widest_rule: 1,
            widest_list: 0,
            live_bytes: 0,
            dead_bytes: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        self.live_bytes + self.dead_bytes
    }

    pub fn rules(&self) -> impl Iterator<Item = &Arc<CompiledRule>> {
        self.rules.values()
    }

    pub fn facts(&self, node: Node) -> &Facts {
        &self.facts[node.0 as usize]
    }

    /// Rules must be added oldest first.
    pub fn add(&mut self, number: u64, compiled: Arc<CompiledRule>) {
        // Backwards, so that the shapes of a list's items are on top when the list comes.
        let mut shapes = Vec::new();
        for node in compiled.pattern.nodes.iter().rev() {
            let shape = match &node.test {
                Test::Never => Node::NEVER,
                Test::Register { prefix, .. } if prefix.is_empty() => Node::ANY,
                Test::Register { prefix, .. } => {
                    self.prefix_lengths.insert(prefix.len());
                    self.has_numeric_prefix |= prefix.starts_with(|first: char| first == '-' || first.is_ascii_digit());
                    *self.prefixes.entry(prefix.clone()).or_insert_with(|| new_node(&mut self.facts, 0))
                }
                Test::Word(word) => *self.words.entry(word.clone()).or_insert_with(|| new_node(&mut self.facts, 0)),
                Test::List { length, .. } => {
                    let end = self.insert(Node::LISTS, shapes.drain(shapes.len() - length..).rev(), number, true);
                    self.facts[end.0 as usize].ends_list = true;
                    end
                }
            };
            shapes.push(shape);
        }
        let end = self.insert(Node::RULES, shapes.into_iter().rev(), number, compiled.pattern.width > 1);
        self.widest_rule = self.widest_rule.max(compiled.pattern.width);
        self.widest_list = self.widest_list.max(compiled.pattern.widest_list);
        self.live_bytes += compiled.bytes();
        self.by_left.insert((FxBuildHasher.hash_one(&compiled.rule.left[..]), number), end);
        self.rules.insert((end, number), compiled);
    }

    fn insert(&mut self, root: Node, shapes: impl Iterator<Item = Node>, number: u64, are_visible: bool) -> Node {
        shapes.fold(root, |node, shape| {
            self.facts[shape.0 as usize].is_visible |= are_visible;
            let is_list = self.facts(shape).ends_list;
            let facts = &mut self.facts[node.0 as usize];
            facts.oldest_beyond.get_or_insert(number);
            facts.looks_inside |= is_list;
            let depth = facts.depth + 1;
            *self.edges.entry((node, shape)).or_insert_with(|| new_node(&mut self.facts, depth))
        })
    }

    /// Removes the oldest rule with exactly this left side.
    pub fn remove(&mut self, left: &[Term], tolerated_bytes: usize) -> Option<Arc<CompiledRule>> {
        let hash = FxBuildHasher.hash_one(left);
        let mut candidates = self.by_left.range((hash, 0)..=(hash, u64::MAX)).map(|(key, end)| (*end, key.1));
        let key = candidates.find(|key| self.rules[key].rule.left == left)?;
        self.by_left.remove(&(hash, key.1));
        let removed = self.rules.remove(&key)?;
        self.live_bytes -= removed.bytes();
        self.dead_bytes += removed.bytes();
        if self.dead_bytes > self.live_bytes + tolerated_bytes {
            let mut live: Vec<_> = std::mem::replace(self, Self::new()).rules.into_iter().collect();
            live.sort_unstable_by_key(|((_, number), _)| *number);
            live.into_iter().for_each(|((_, number), compiled)| self.add(number, compiled));
        }
        Some(removed)
    }

    /// The rules whose left sides end at a node, oldest first.
    pub fn rules_at(&self, node: Node) -> impl Iterator<Item = (u64, &Arc<CompiledRule>)> {
        self.rules.range((node, 0)..=(node, u64::MAX)).map(|((_, number), compiled)| (*number, compiled))
    }

    /// Where `nodes` lead on an item that has these shapes and is not a lambda.
    pub fn follow(&self, nodes: impl IntoIterator<Item = Node>, shapes: &[Node]) -> Nodes {
        let mut reached = Nodes::new();
        for node in nodes {
            reached
                .extend(shapes.iter().chain([&Node::ANY]).filter_map(|shape| self.edges.get(&(node, *shape)).copied()));
        }
        reached.sort_unstable();
        reached
    }

    #[inline]
    pub fn ignores_integer(&self, value: i64) -> bool {
        !self.has_numeric_prefix && !self.words.contains_key(&Term::integer(value))
    }

    /// The numbers that have a shape, unless a prefix makes them endless.
    pub fn noticed_integers(&self) -> Option<impl Iterator<Item = i64>> {
        let integer = |word: &Term| if let View::Integer(value) = word.view() { Some(value) } else { None };
        (!self.has_numeric_prefix).then(|| self.words.keys().filter_map(integer))
    }

    pub fn shapes_of_word(&self, word: &Term) -> Nodes {
        let mut shapes: Nodes = self.words.get(word).copied().into_iter().collect();
        let may_have_prefix = self.has_numeric_prefix || !self.prefixes.is_empty() && word.symbol().is_some();
        if let Some(text) = may_have_prefix.then(|| word.word()).flatten() {
            let prefixes = self.prefix_lengths.range(..=text.len()).filter_map(|length| text.get(..*length));
            shapes.extend(prefixes.filter_map(|prefix| self.prefixes.get(prefix).copied()));
        }
        shapes.sort_unstable();
        shapes
    }

    /// The shapes of a list whose items lead from [`Node::LISTS`] to `reached`.
    pub fn shapes_of_list(&self, reached: &[Node]) -> Nodes {
        let mut shapes = Nodes::from_slice(reached);
        if reached == [Node::LISTS] {
            // `(?x)` also matches `()`.
            shapes.extend(self.follow([Node::LISTS], &[]));
        }
        shapes.retain(|node| self.facts(*node).ends_list);
        shapes
    }
}

fn new_node(facts: &mut Vec<Facts>, depth: u32) -> Node {
    facts.push(Facts { depth, ..Facts::default() });
    Node(u32::try_from(facts.len() - 1).expect("the machine stops at a memory limit long before"))
}

#[cfg(test)]
impl Index {
    /// Each text has the two sides of a rule.
    pub fn of(rules: &[&str], context: &crate::machine::Context) -> Arc<Self> {
        let mut index = Self::new();
        for (number, sides) in (0..).zip(rules) {
            let rule = crate::rewrite::testing::rule(sides, context);
            index.add(number, Arc::new(CompiledRule::new(rule, Some(number), &context.guard).unwrap()));
        }
        Arc::new(index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use crate::rewrite::testing::read;

    #[test]
    fn the_oldest_rule_with_a_left_side_is_removed_first() {
        let context = Context::default();
        let mut index = Arc::unwrap_or_clone(Index::of(&["(a ?x) 0", "(a ?y) 1", "(a ?x) 2"], &context));
        let removed = [(); 3].map(|()| index.remove(&read("a ?x", &context), 0).and_then(|rule| rule.number));
        assert_eq!(removed, [Some(0), Some(2), None]);
        assert_eq!(index.rules().map(|rule| rule.number).collect::<Vec<_>>(), [Some(1)]);
    }

    #[test]
    fn a_word_has_the_shapes_of_its_prefixes() {
        let context = Context::default();
        let index = Index::of(&["ab 0", "a?x 1", "ab?x 2"], &context);
        let shapes = ["ab", "abc", "a", "b"].map(|word| index.shapes_of_word(&context.store.word(word)).len());
        assert_eq!(shapes, [3, 2, 1, 0]);
    }
}
