//! The live rules, filed in two tries from which the matching automaton is built.
//!
//! The edges of both tries are labelled with shapes. A *shape* is a word, a register's prefix or a list pattern that
//! occurs in a left side. Repeated registers are treated as distinct here, and compared later. One trie has the whole
//! left sides, and the other has the list patterns inside them. The left sides `go z` and `go (s ?n)` give:
//!
//! ```text
//! RULES -- go --> a -- z --> b      b is where `go z` ends
//!                 a -- e --> c      c is where `go (s ?n)` ends
//! LISTS -- s ---> d -- ANY --> e    e is where `(s ?n)` ends, and also serves as its shape
//! ```
//!
//! Adding or removing a rule costs time in proportion to its own size, and not to the number of rules.
//!
//! Programs keep variables as rules, as in `>< (get x) <> (get x) 7`, and a new automaton for each assignment would be
//! slow. So a left side outlasts its rule. It stays *vacant*, and the automaton goes on matching it, until a new rule
//! takes it over or the cursor comes to a match for it. For the same reason the automaton orders left sides by a
//! [`Rank`], which can stay the same when the rule changes.
//!
//! A [`Table`] of rules is filed as one left side, its *heading*, whose rank is the number of its first entry. A rule
//! joins a table only if that rank cannot change which rule fires, and the automaton is then kept.

mod tables;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::pattern::{Pattern, PatternTest};
use super::table::Table;
use super::template::CompiledRule;
use crate::store::{Term, View};

/// A node of either trie, or a shape. Both are numbered together, because the shape of a list pattern is the node where
/// that pattern ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TrieNode(u32);

/// A set of nodes or shapes, which is mostly small.
pub type TrieNodes = SmallVec<[TrieNode; 4]>;

impl TrieNode {
    /// The shape of a register without a prefix, which every word and list has.
    const ANY: Self = Self(0);
    /// The shape of a lambda, which no item has.
    const NEVER: Self = Self(1);
    /// The root of the trie of whole left sides.
    pub const RULES: Self = Self(2);
    /// The root of the trie of list patterns.
    pub const LISTS: Self = Self(3);
    /// Takes the place of [`Self::ANY`] for a register that is the only item of a list, but may not match `()`.
    const SOME: Self = Self(4);
    /// The shape of a table's key without a prefix. Every word has it, once there is such a key.
    const WORD: Self = Self(5);
}

/// What the automaton needs to know about a node or a shape.
#[derive(Clone, Default)]
pub struct NodeFacts {
    /// How many items lead from the root to this node.
    pub depth: u32,
    /// No left side that goes on beyond this node has a lower rank than this. It is None at a leaf.
    pub oldest_beyond: Option<u64>,
    /// True if a list pattern ends at this node, which is then that pattern's shape.
    ends_list: bool,
    /// True if some edge from this node is labelled with a list pattern.
    pub looks_inside: bool,
    /// True if the shape occurs other than as a whole left side. An item that gains such a shape can make a rule match
    /// around it, so its surroundings *see* the shape.
    pub is_visible: bool,
    /// True if the shape is that of a table's key, or of a list pattern with a key inside. A step can then make an
    /// entry match around an item that has had the shape all along.
    pub has_key: bool,
}

/// The priority of a left side: the lower rank wins. A rank starts as the number of the rule, and a younger rule that
/// takes the left side over keeps it if that cannot change which rule fires.
pub type Rank = u64;

/// One left side, with all the live rules that have exactly that left side.
#[derive(Clone)]
struct LeftSide {
    /// The oldest rule with this left side or, while it is vacant, the last rule that had it. For a table it is the
    /// heading.
    rule: Arc<CompiledRule>,
    is_vacant: bool,
    /// The younger rules with this left side, oldest first. None of them can fire until `rule` is removed.
    waiting: VecDeque<Arc<CompiledRule>>,
    /// The node where this left side ends in the trie of left sides.
    end: TrieNode,
    /// After so many rankings, no left side with a rank between its own and this could match at the same position.
    last_overlap_check: OverlapCheck,
}

impl LeftSide {
    /// Makes a left side that is yet to be filed.
    fn of(rule: Arc<CompiledRule>) -> Self {
        let last_overlap_check = OverlapCheck::default();
        Self { rule, is_vacant: false, waiting: VecDeque::new(), end: TrieNode::RULES, last_overlap_check }
    }
}

/// Records how far a left side has been compared with those of higher rank, so that the work is not repeated.
#[derive(Clone, Copy, Default)]
struct OverlapCheck {
    /// The value of [`RuleIndex::rankings`] at the time. The record is void once that has changed.
    rankings: u64,
    /// No left side whose rank lies between that of the checked one and this can match at the same position.
    apart_below: Rank,
}

/// What adding or removing a rule means for an automaton that was built from the index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleChange {
    /// The new rule waits behind an older one with the same left side, or a table has lost an entry. The automaton is
    /// unaffected.
    Hidden,
    /// The left side of this rank has another rule now, or none. The automaton's transitions still hold.
    RightSide(Rank),
    /// The ranks have changed, so a new automaton is needed. Nothing can match that could not before.
    Order,
    /// A new automaton is needed, and the new rule may match in text that was already searched.
    NewLeftSide,
    /// The table of this rank has gained an entry, whose words have this hash. The automaton's transitions still hold.
    NewEntry(Rank, u64),
    /// A new automaton is needed for a new table, whose heading has not been looked for anywhere yet.
    NewTable,
}

/// Comparing a left side with more others than this would cost as much as a new automaton.
const MOST_COMPARED: usize = 4096;

/// The live rules, and the tries of their left sides.
#[derive(Clone, Default)]
pub struct RuleIndex {
    /// The facts of each node and shape, by its number.
    facts: Vec<NodeFacts>,
    /// The edges of both tries: a node and a shape lead to the next node.
    edges: FxHashMap<(TrieNode, TrieNode), TrieNode>,
    /// The shape of each literal word of a left side.
    words: FxHashMap<Term, TrieNode>,
    /// The shape of each prefix of a register, such as the `$` of `$?x`.
    prefixes: FxHashMap<Box<str>, TrieNode>,
    /// The lengths of those prefixes, which are the only places where a word must be cut to look it up.
    prefix_lengths: BTreeSet<usize>,
    /// True if some prefix could be the start of a number.
    has_numeric_prefix: bool,
    /// The left sides, by rank. Of two that can match at one position, the one with the older rule has the lower rank.
    left_sides: BTreeMap<Rank, LeftSide>,
    /// The rank of each left side, ordered by the node where that left side ends.
    by_end: BTreeSet<(TrieNode, Rank)>,
    /// The rank of each left side, found by its terms.
    by_items: FxHashMap<Vec<Term>, Rank>,
    /// The tables, by the ranks of their headings.
    tables: BTreeMap<Rank, Table>,
    /// The ranks of the tables whose entries have each outline, in ascending order.
    by_outline: FxHashMap<u64, Vec<Rank>>,
    /// The ranks whose left sides may be vacant, or may have a rule whose number is not that rank.
    changed: BTreeSet<Rank>,
    /// How many left sides are vacant.
    vacancies: usize,
    /// How often [`Self::restore_ranks`] has run.
    rankings: u64,
    /// No left side has more items at its top level than this.
    pub widest_rule: usize,
    /// No list pattern has more items than this.
    pub widest_list: usize,
    /// The estimated memory of the live rules.
    live_bytes: usize,
    /// The estimated memory of the nodes that dropped left sides have left behind in the tries.
    dead_bytes: usize,
}

impl RuleIndex {
    pub fn new() -> Self {
        Self { facts: vec![NodeFacts::default(); 6], widest_rule: 1, ..Self::default() }
    }

    pub fn bytes(&self) -> usize {
        self.live_bytes + self.dead_bytes
    }

    /// Yields every live rule, those that wait behind an older one included, in no particular order.
    pub fn rules(&self) -> impl Iterator<Item = &Arc<CompiledRule>> {
        self.left_sides
            .values()
            .filter(|side| !side.is_vacant && side.rule.pattern.keys.is_empty())
            .flat_map(|side| [&side.rule].into_iter().chain(&side.waiting))
            .chain(self.tables.values().flat_map(Table::rules))
    }

    pub fn facts(&self, node: TrieNode) -> &NodeFacts {
        &self.facts[node.0 as usize]
    }

    /// Adds a rule, which must be younger than all the others. If its left side is new and no table can take it,
    /// `heading` is asked whether to begin one for it.
    pub fn add(&mut self, compiled: Arc<CompiledRule>, heading: impl FnOnce() -> Option<CompiledRule>) -> RuleChange {
        self.live_bytes += compiled.bytes();
        let Some(&rank) = self.by_items.get(&compiled.rule.left) else {
            let change = self.join_table(&compiled).or_else(|| self.begin_table(heading()?, &compiled));
            return change.unwrap_or_else(|| {
                self.file(LeftSide::of(compiled));
                RuleChange::NewLeftSide
            });
        };
        let side = self.side_mut(rank);
        if side.is_vacant {
            side.rule = compiled;
            side.is_vacant = false;
            self.vacancies -= 1;
            self.after_succession(rank)
        } else {
            side.waiting.push_back(compiled);
            RuleChange::Hidden
        }
    }

    /// Removes the oldest rule with exactly this left side, and returns it. Returns None if there is no such rule.
    pub fn remove(&mut self, left: &[Term]) -> Option<(Arc<CompiledRule>, RuleChange)> {
        if self.has_tables()
            && let Some(removed) = self.remove_entry(left)
        {
            return Some((removed, RuleChange::Hidden));
        }
        let rank = *self.by_items.get(left).filter(|rank| !self.left_sides[rank].is_vacant)?;
        let side = self.side_mut(rank);
        let removed = Arc::clone(&side.rule);
        match side.waiting.pop_front() {
            Some(next) => side.rule = next,
            None => side.is_vacant = true,
        }
        let is_vacant = side.is_vacant;
        self.vacancies += usize::from(is_vacant);
        self.changed.insert(rank);
        self.live_bytes -= removed.bytes();
        let change = if is_vacant { RuleChange::RightSide(rank) } else { self.after_succession(rank) };
        // The left side may now rank behind a table that has younger entries, and these were never compared with it.
        if change == RuleChange::Order && self.tables.range(rank..).next().is_some() {
            self.dissolve_tables();
        }
        Some((removed, change))
    }

    fn side_mut(&mut self, rank: Rank) -> &mut LeftSide {
        self.left_sides.get_mut(&rank).expect("every rank that is filed has a left side")
    }

    /// Settles the rank of a left side that a younger rule has taken over. The left side keeps its rank if none of a
    /// higher rank can match at the same position, since their order then makes no difference.
    fn after_succession(&mut self, rank: Rank) -> RuleChange {
        let side = &self.left_sides[&rank];
        let checked = side.last_overlap_check;
        let first = if checked.rankings == self.rankings { checked.apart_below.max(rank + 1) } else { rank + 1 };
        let mut later = self.left_sides.range(first..).enumerate();
        if later.any(|(count, (_, other))| count == MOST_COMPARED || side.rule.pattern.overlaps(&other.rule.pattern)) {
            self.restore_ranks();
            return RuleChange::Order;
        }
        let apart_below = self.left_sides.last_key_value().map_or(0, |(last, _)| last + 1);
        self.side_mut(rank).last_overlap_check = OverlapCheck { rankings: self.rankings, apart_below };
        RuleChange::RightSide(rank)
    }

    /// Drops the vacant left sides, and ranks the others by the numbers of their rules. A new automaton is then needed.
    fn restore_ranks(&mut self) {
        let changed = std::mem::take(&mut self.changed).into_iter();
        let taken_out: Vec<_> = changed.filter_map(|rank| self.left_sides.remove_entry(&rank)).collect();
        for (rank, side) in taken_out {
            self.by_end.remove(&(side.end, rank));
            if side.is_vacant {
                self.by_items.remove(&side.rule.rule.left);
                self.dead_bytes += side.rule.bytes();
            } else {
                self.file(side);
            }
        }
        self.vacancies = 0;
        self.rankings += 1;
    }

    pub fn has_vacancies(&self) -> bool {
        self.vacancies > 0
    }

    /// Drops the vacant left sides, after which a new automaton is needed. Their nodes are harmless, so the tries are
    /// rebuilt only once the dead nodes outweigh the live rules by more than `tolerated_bytes`.
    pub fn drop_vacancies(&mut self, tolerated_bytes: usize) {
        self.restore_ranks();
        if self.dead_bytes > self.live_bytes + tolerated_bytes {
            let Self { left_sides, tables, by_outline, live_bytes, .. } = std::mem::take(self);
            *self = Self { tables, by_outline, live_bytes, ..Self::new() };
            for side in left_sides.into_values() {
                self.file(side);
            }
        }
    }

    /// Returns the rule of the left side with this rank, and true if that rule has been removed.
    pub fn rule(&self, rank: Rank) -> (&Arc<CompiledRule>, bool) {
        let side = &self.left_sides[&rank];
        (&side.rule, side.is_vacant)
    }

    /// Puts a left side in the tries, with the number of its rule as its rank.
    fn file(&mut self, side: LeftSide) {
        let compiled = Arc::clone(&side.rule);
        let number = side.rule.number.unwrap_or_default();
        // The pattern is read backwards, so that the shapes of a list's items are on top of this stack when the
        // list's own node comes.
        let mut shapes = Vec::new();
        let Pattern { nodes, keys, .. } = &compiled.pattern;
        let around_keys: BTreeSet<usize> = keys.iter().flat_map(|key| compiled.pattern.ancestry(*key)).collect();
        for (index, node) in nodes.iter().enumerate().rev() {
            let has_key = around_keys.contains(&index);
            let shape = match &node.test {
                PatternTest::Never => TrieNode::NEVER,
                PatternTest::Register { prefix, .. } if prefix.is_empty() && has_key => TrieNode::WORD,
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
            self.facts[shape.0 as usize].has_key |= has_key;
            shapes.push(shape);
        }
        let end = self.insert(TrieNode::RULES, shapes.into_iter().rev(), number, compiled.pattern.width > 1);
        self.widest_rule = self.widest_rule.max(compiled.pattern.width);
        self.widest_list = self.widest_list.max(compiled.pattern.widest_list);
        if keys.is_empty() {
            self.by_items.insert(compiled.rule.left.clone(), number);
        }
        self.by_end.insert((end, number));
        self.left_sides.insert(number, LeftSide { end, last_overlap_check: OverlapCheck::default(), ..side });
    }

    /// Adds the path of `shapes` below `root` for the rule with this `number`, and returns the node where the path
    /// ends. `are_visible` is false only for the shape of a whole left side.
    fn insert(
        &mut self,
        root: TrieNode,
        shapes: impl Iterator<Item = TrieNode>,
        number: u64,
        are_visible: bool,
    ) -> TrieNode {
        let mut node = root;
        for shape in shapes {
            self.facts[shape.0 as usize].is_visible |= are_visible;
            let is_list = self.facts(shape).ends_list;
            let facts = &mut self.facts[node.0 as usize];
            facts.oldest_beyond = Some(facts.oldest_beyond.map_or(number, |oldest| oldest.min(number)));
            facts.looks_inside |= is_list;
            let depth = facts.depth + 1;
            node = *self.edges.entry((node, shape)).or_insert_with(|| new_node(&mut self.facts, depth));
        }
        node
    }

    /// Yields the ranks of the left sides that end at a node, lowest first.
    pub fn ranks_at(&self, node: TrieNode) -> impl Iterator<Item = Rank> {
        self.by_end.range((node, 0)..=(node, Rank::MAX)).map(|(_, rank)| *rank)
    }

    /// Returns true if a left side ends at the node, even a vacant one.
    pub fn ends_at(&self, node: TrieNode) -> bool {
        self.ranks_at(node).next().is_some()
    }

    /// Returns the sorted nodes to which `nodes` lead on an item that has these shapes and is not a lambda.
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

    /// Returns the shapes that every word has.
    #[inline]
    pub fn shapes_of_any_word(&self) -> TrieNodes {
        let mut shapes = TrieNodes::new();
        if self.facts(TrieNode::WORD).has_key {
            shapes.push(TrieNode::WORD);
        }
        shapes
    }

    /// Returns true if the integer surely has no shape of its own: no left side names it, and no prefix could match a
    /// number.
    #[inline]
    pub fn ignores_integer(&self, value: i64) -> bool {
        !self.has_numeric_prefix && !self.words.contains_key(&Term::integer(value))
    }

    /// Yields the integers that have a shape of their own. Returns None if a numeric prefix may give one to endlessly
    /// many.
    pub fn noticed_integers(&self) -> Option<impl Iterator<Item = i64>> {
        let integer = |word: &Term| if let View::Integer(value) = word.view() { Some(value) } else { None };
        (!self.has_numeric_prefix).then(|| self.words.keys().filter_map(integer))
    }

    /// Returns the sorted shapes of a word: that of the word itself, and those of the prefixes that it starts with.
    pub fn shapes_of_word(&self, word: &Term) -> TrieNodes {
        let mut shapes: TrieNodes = self.shapes_of_any_word();
        if let Some(shape) = self.words.get(word) {
            shapes.push(*shape);
        }
        let may_have_prefix = self.has_numeric_prefix || !self.prefixes.is_empty() && word.symbol().is_some();
        if may_have_prefix && let Some(text) = word.word() {
            for length in self.prefix_lengths.range(..=text.len()) {
                if let Some(shape) = text.get(..*length).and_then(|prefix| self.prefixes.get(prefix)) {
                    shapes.push(*shape);
                }
            }
        }
        shapes.sort_unstable();
        shapes
    }

    /// Returns the shapes of a list whose items lead from [`TrieNode::LISTS`] to `reached`.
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
    /// Makes an index for a test. Each text is what follows a `<>`: the two sides of a rule.
    pub fn of(rules: &[&str], context: &crate::machine::Context) -> Arc<Self> {
        let mut index = Self::new();
        for (number, sides) in (0..).zip(rules) {
            let rule = crate::rewrite::testing::rule(sides, context);
            index.add(Arc::new(CompiledRule::new(rule, Some(number), &context.guard).unwrap()), || None);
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
