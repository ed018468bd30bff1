//! The live rules as two tries over shapes: one of whole left sides, one of the list patterns inside them.
//!
//! A *shape* is a word, a prefix or a list pattern that occurs in a left side, with repeated registers treated as
//! distinct. Adding or removing a rule costs its own size, not the number of rules.
//!
//! Programs keep variables as rules: `>< (get x) <> (get x) 7`. So a left side outlasts its rule. It stays *vacant*, and
//! the automaton goes on matching it, until a new rule takes it over or the cursor comes to a match for it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::pattern::PatternTest;
use super::template::CompiledRule;
use crate::store::{Term, View};

/// A node of either trie, or a shape. A list pattern's shape is the node where it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TrieNode(u32);

pub type TrieNodes = SmallVec<[TrieNode; 4]>;

impl TrieNode {
    /// The shape of a register.
    const ANY: Self = Self(0);
    /// The shape of a lambda, which no item has.
    const NEVER: Self = Self(1);
    pub const RULES: Self = Self(2);
    pub const LISTS: Self = Self(3);
    /// The shape of a register that is all of a list, and does not match `()`.
    const SOME: Self = Self(4);
}

#[derive(Clone, Default)]
pub struct NodeFacts {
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

/// Where a left side comes in the order of the rules.
pub type Rank = u64;

#[derive(Clone)]
struct LeftSide {
    /// This is the oldest rule that has it or, while it is vacant, the last that had it.
    rule: Arc<CompiledRule>,
    is_vacant: bool,
    /// These are the younger rules that have it, none of which can fire yet.
    waiting: VecDeque<Arc<CompiledRule>>,
    end: TrieNode,
    /// After so many rankings, no left side with a rank between its own and this could match at the same position.
    apart_below: (u64, Rank),
}

/// What adding or removing a rule means for an automaton.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleChange {
    /// An older rule with the same left side hides it.
    Hidden,
    /// The left side of this rank has another rule now, or none. The automaton still holds.
    RightSide(Rank),
    /// Nothing can match that could not before, but a new automaton is needed.
    Order,
    NewLeftSide,
}

#[derive(Clone, Default)]
pub struct RuleIndex {
    facts: Vec<NodeFacts>,
    edges: FxHashMap<(TrieNode, TrieNode), TrieNode>,
    words: FxHashMap<Term, TrieNode>,
    prefixes: FxHashMap<Box<str>, TrieNode>,
    prefix_lengths: BTreeSet<usize>,
    has_numeric_prefix: bool,
    /// The left sides, by rank. Of two that can match at one position, the one with the older rule has the lower rank.
    left_sides: BTreeMap<Rank, LeftSide>,
    /// The ranks again: by the node where the left side ends, and by its items.
    by_end: BTreeSet<(TrieNode, Rank)>,
    by_items: FxHashMap<Vec<Term>, Rank>,
    /// These may be vacant, or have a rule whose number is not their rank.
    changed: BTreeSet<Rank>,
    vacancies: usize,
    /// How often the ranks have been restored.
    rankings: u64,
    pub widest_rule: usize,
    pub widest_list: usize,
    live_bytes: usize,
    /// This is what the left sides that are gone have left in the tries.
    dead_bytes: usize,
}

impl RuleIndex {
    pub fn new() -> Self {
        Self { facts: vec![NodeFacts::default(); 5], widest_rule: 1, ..Self::default() }
    }

    pub fn bytes(&self) -> usize {
        self.live_bytes + self.dead_bytes
    }

    pub fn rules(&self) -> impl Iterator<Item = &Arc<CompiledRule>> {
        self.left_sides
            .values()
            .filter(|side| !side.is_vacant)
            .flat_map(|side| [&side.rule].into_iter().chain(&side.waiting))
    }

    pub fn facts(&self, node: TrieNode) -> &NodeFacts {
        &self.facts[node.0 as usize]
    }

    /// The rule must be younger than all the others.
    pub fn add(&mut self, compiled: Arc<CompiledRule>) -> RuleChange {
        self.live_bytes += compiled.bytes();
        let Some(&rank) = self.by_items.get(&compiled.rule.left) else {
            self.file(LeftSide {
                rule: compiled,
                is_vacant: false,
                waiting: VecDeque::new(),
                end: TrieNode::RULES,
                apart_below: (0, 0),
            });
            return RuleChange::NewLeftSide;
        };
        let side = self.side_mut(rank);
        if side.is_vacant {
            (side.rule, side.is_vacant) = (compiled, false);
            self.vacancies -= 1;
            self.after_succession(rank)
        } else {
            side.waiting.push_back(compiled);
            RuleChange::Hidden
        }
    }

    /// Removes the oldest rule with exactly this left side.
    pub fn remove(&mut self, left: &[Term]) -> Option<(Arc<CompiledRule>, RuleChange)> {
        let rank = *self.by_items.get(left).filter(|rank| !self.left_sides[rank].is_vacant)?;
        let side = self.side_mut(rank);
        let removed = Arc::clone(&side.rule);
        side.is_vacant = side.waiting.pop_front().map(|next| side.rule = next).is_none();
        let is_vacant = side.is_vacant;
        self.vacancies += usize::from(is_vacant);
        self.changed.insert(rank);
        self.live_bytes -= removed.bytes();
        Some((removed, if is_vacant { RuleChange::RightSide(rank) } else { self.after_succession(rank) }))
    }

    fn side_mut(&mut self, rank: Rank) -> &mut LeftSide {
        self.left_sides.get_mut(&rank).expect("every rank that is filed has a left side")
    }

    /// A younger rule has taken a left side over. It can keep the rank if no left side of a higher one could match with it.
    fn after_succession(&mut self, rank: Rank) -> RuleChange {
        /// Comparing with more left sides than this would cost as much as a new automaton.
        const MOST_COMPARED: usize = 4096;
        let own = &self.left_sides[&rank];
        let first = if own.apart_below.0 == self.rankings { own.apart_below.1.max(rank + 1) } else { rank + 1 };
        let mut later = self.left_sides.range(first..).enumerate();
        if later.any(|(count, (_, other))| count == MOST_COMPARED || own.rule.pattern.overlaps(&other.rule.pattern)) {
            self.restore_ranks();
            return RuleChange::Order;
        }
        self.side_mut(rank).apart_below =
            (self.rankings, self.left_sides.last_key_value().map_or(0, |(last, _)| last + 1));
        RuleChange::RightSide(rank)
    }

    /// Drops the vacant left sides, and ranks the others by the numbers of their rules. That needs a new automaton.
    fn restore_ranks(&mut self) {
        let changed = std::mem::take(&mut self.changed).into_iter();
        for (rank, side) in Vec::from_iter(changed.filter_map(|rank| self.left_sides.remove_entry(&rank))) {
            self.by_end.remove(&(side.end, rank));
            if side.is_vacant {
                self.by_items.remove(&side.rule.rule.left);
                self.dead_bytes += side.rule.bytes();
            } else {
                self.file(side);
            }
        }
        (self.vacancies, self.rankings) = (0, self.rankings + 1);
    }

    pub fn has_vacancies(&self) -> bool {
        self.vacancies > 0
    }

    /// That needs a new automaton. The nodes of vacant left sides stay, which is harmless, until they outweigh the rest.
    pub fn drop_vacancies(&mut self, tolerated_bytes: usize) {
        self.restore_ranks();
        if self.dead_bytes > self.live_bytes + tolerated_bytes {
            let Self { left_sides, live_bytes, .. } = std::mem::take(self);
            *self = Self { live_bytes, ..Self::new() };
            left_sides.into_values().for_each(|side| self.file(side));
        }
    }

    /// The rule of a left side, and whether that has gone.
    pub fn rule(&self, rank: Rank) -> (&Arc<CompiledRule>, bool) {
        let side = &self.left_sides[&rank];
        (&side.rule, side.is_vacant)
    }

    /// Puts a left side in the tries, with the number of its rule for its rank.
    fn file(&mut self, side: LeftSide) {
        let (compiled, number) = (Arc::clone(&side.rule), side.rule.number.unwrap_or_default());
        // Backwards, so that the shapes of a list's items are on top when the list comes.
        let mut shapes = Vec::new();
        for node in compiled.pattern.nodes.iter().rev() {
            let shape = match &node.test {
                PatternTest::Never => TrieNode::NEVER,
                PatternTest::Register { prefix, .. } if prefix.is_empty() => TrieNode::ANY,
                PatternTest::Register { prefix, .. } => {
                    self.prefix_lengths.insert(prefix.len());
                    self.has_numeric_prefix |= prefix.starts_with(|first: char| first == '-' || first.is_ascii_digit());
                    *self.prefixes.entry(prefix.clone()).or_insert_with(|| new_node(&mut self.facts, 0))
                }
                PatternTest::Word(word) => {
                    *self.words.entry(word.clone()).or_insert_with(|| new_node(&mut self.facts, 0))
                }
                PatternTest::List { length, may_be_empty } => {
                    if let Some(only @ &mut TrieNode::ANY) = shapes.last_mut().filter(|_| *length == 1 && !may_be_empty)
                    {
                        *only = TrieNode::SOME;
                    }
                    let end = self.insert(TrieNode::LISTS, shapes.drain(shapes.len() - length..).rev(), number, true);
                    self.facts[end.0 as usize].ends_list = true;
                    end
                }
            };
            shapes.push(shape);
        }
        let end = self.insert(TrieNode::RULES, shapes.into_iter().rev(), number, compiled.pattern.width > 1);
        self.widest_rule = self.widest_rule.max(compiled.pattern.width);
        self.widest_list = self.widest_list.max(compiled.pattern.widest_list);
        self.by_items.insert(compiled.rule.left.clone(), number);
        self.by_end.insert((end, number));
        self.left_sides.insert(number, LeftSide { end, apart_below: (0, 0), ..side });
    }

    fn insert(
        &mut self,
        root: TrieNode,
        shapes: impl Iterator<Item = TrieNode>,
        number: u64,
        are_visible: bool,
    ) -> TrieNode {
        shapes.fold(root, |node, shape| {
            self.facts[shape.0 as usize].is_visible |= are_visible;
            let is_list = self.facts(shape).ends_list;
            let facts = &mut self.facts[node.0 as usize];
            facts.oldest_beyond = Some(facts.oldest_beyond.map_or(number, |oldest| oldest.min(number)));
            facts.looks_inside |= is_list;
            let depth = facts.depth + 1;
            *self.edges.entry((node, shape)).or_insert_with(|| new_node(&mut self.facts, depth))
        })
    }

    /// The ranks of the left sides that end at a node, lowest first.
    pub fn ranks_at(&self, node: TrieNode) -> impl Iterator<Item = Rank> {
        self.by_end.range((node, 0)..=(node, Rank::MAX)).map(|(_, rank)| *rank)
    }

    /// Whether a left side ends at a node. It may be vacant.
    pub fn ends_at(&self, node: TrieNode) -> bool {
        self.ranks_at(node).next().is_some()
    }

    /// Where `nodes` lead on an item that has these shapes and is not a lambda.
    pub fn follow(&self, nodes: impl IntoIterator<Item = TrieNode>, shapes: &[TrieNode]) -> TrieNodes {
        let mut reached = TrieNodes::new();
        for node in nodes {
            reached.extend(
                shapes
                    .iter()
                    .chain([&TrieNode::ANY, &TrieNode::SOME])
                    .filter_map(|shape| self.edges.get(&(node, *shape)).copied()),
            );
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

    pub fn shapes_of_word(&self, word: &Term) -> TrieNodes {
        let mut shapes: TrieNodes = self.words.get(word).copied().into_iter().collect();
        let may_have_prefix = self.has_numeric_prefix || !self.prefixes.is_empty() && word.symbol().is_some();
        if let Some(text) = may_have_prefix.then(|| word.word()).flatten() {
            let prefixes = self.prefix_lengths.range(..=text.len()).filter_map(|length| text.get(..*length));
            shapes.extend(prefixes.filter_map(|prefix| self.prefixes.get(prefix).copied()));
        }
        shapes.sort_unstable();
        shapes
    }

    /// The shapes of a list whose items lead from [`TrieNode::LISTS`] to `reached`.
    pub fn shapes_of_list(&self, reached: &[TrieNode]) -> TrieNodes {
        let mut shapes = TrieNodes::from_slice(reached);
        if reached == [TrieNode::LISTS] {
            // `(?x)` also matches `()`.
            shapes.extend(self.edges.get(&(TrieNode::LISTS, TrieNode::ANY)).copied());
        }
        shapes.retain(|node| self.facts(*node).ends_list);
        shapes
    }
}

fn new_node(facts: &mut Vec<NodeFacts>, depth: u32) -> TrieNode {
    facts.push(NodeFacts { depth, ..NodeFacts::default() });
    TrieNode(u32::try_from(facts.len() - 1).expect("the machine stops at a memory limit long before"))
}

#[cfg(test)]
impl RuleIndex {
    /// Each text has the two sides of a rule.
    pub fn of(rules: &[&str], context: &crate::machine::Context) -> Arc<Self> {
        let mut index = Self::new();
        for (number, sides) in (0..).zip(rules) {
            let rule = crate::rewrite::testing::rule(sides, context);
            index.add(Arc::new(CompiledRule::new(rule, Some(number), &context.guard).unwrap()));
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
        let mut index = Arc::unwrap_or_clone(RuleIndex::of(&["(a ?x) 0", "(a ?y) 1", "(a ?x) 2"], &context));
        let removed = [(); 3].map(|()| index.remove(&read("a ?x", &context)).and_then(|(rule, _)| rule.number));
        assert_eq!(removed, [Some(0), Some(2), None]);
        assert_eq!(index.rules().map(|rule| rule.number).collect::<Vec<_>>(), [Some(1)]);
    }

    #[test]
    fn a_word_has_the_shapes_of_its_prefixes() {
        let context = Context::default();
        let index = RuleIndex::of(&["ab 0", "a?x 1", "ab?x 2"], &context);
        let shapes = ["ab", "abc", "a", "b"].map(|word| index.shapes_of_word(&context.store.word(word)).len());
        assert_eq!(shapes, [3, 2, 1, 0]);
    }
}
