//! A rule's left side, compiled to a flat array of tests in reading order, so that no user of it needs recursion.
//!
//! The rule index files a pattern in its tries, and the interpreter walks it to bind the *registers*, which are Modal's
//! variables. The left side `go (pair ?x a?y)` becomes:
//!
//! ```text
//! node  test                          parent  place
//! 0     the word go                   none    0
//! 1     a list of 3 items             none    1
//! 2     the word pair                 1       0
//! 3     register 0                    1       1
//! 4     register 1, with prefix "a"   1       2
//! ```

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::base::{Guard, Stop};
use crate::rewrite::rule::Register;
use crate::store::{Term, Visit, Walk, text_length};

/// What one node of a pattern requires of the item in its place.
pub enum PatternTest {
    /// The item must be this word.
    Word(Term),
    /// The item is bound to `register`, an index into [`Pattern::registers`]. If `prefix` is not empty, the item must
    /// be a word that starts with it, and only the rest is bound.
    Register { register: usize, prefix: Box<str> },
    /// The item must be a list of `length` items, whose tests are the next nodes. If `may_be_empty`, the one item is a
    /// register that can bind nothing, so `()` matches too.
    List { length: usize, may_be_empty: bool },
    /// The left side has a lambda here, which matches nothing.
    Never,
}

/// One word, list or lambda of a left side.
pub struct PatternNode {
    pub test: PatternTest,
    /// The node of the list that this node is in, or None at the top level.
    pub parent: Option<usize>,
    /// The index of this node among the items of its list, or of the top level.
    pub place: usize,
}

/// A compiled left side.
#[derive(Default)]
pub struct Pattern {
    /// A list's node comes directly before the nodes of its items.
    pub nodes: Vec<PatternNode>,
    /// Maps the name of each register to the node where it first occurs. A register's number is its index in this map.
    pub registers: IndexMap<Box<str>, usize, FxBuildHasher>,
    /// The number of items at the top level.
    pub width: usize,
    /// The length of the longest list in the pattern.
    pub widest_list: usize,
    /// How deeply the lists of the pattern are nested.
    pub depth: usize,
    /// How many lists lie around the deepest register.
    deepest_register: usize,
    /// True if some register occurs twice, so that a match also needs a test of equality.
    pub repeats: bool,
    /// The nodes that are *keys*, in ascending order. Only the heading of a [table](super::table) has any. The test of
    /// a key is that of a register, but a key binds nothing and never matches a list.
    pub keys: Vec<usize>,
}

impl Pattern {
    /// Flattens a left side. It fails only if the memory limit leaves no room for the pattern.
    pub fn compile(left: &[Term], guard: &Guard) -> Result<Self, Stop> {
        let mut pattern = Self { width: left.len(), ..Self::default() };
        // A left side whose parts are shared can be far larger when flattened than it is in the store.
        guard.room_for(text_length(left))?;
        // Each entry is an open list (None for the top level) and the number of its items seen so far.
        let mut open = vec![(None, 0)];
        let mut walk = Walk::new(left);
        while let Some(visit) = walk.next() {
            let index = pattern.nodes.len();
            if index % 4096 == 4095 {
                guard.room_for(4 * size_of_val(&pattern.nodes[..]) as u64)?;
            }
            let (Visit::Word(term) | Visit::Open(term)) = visit else {
                open.pop();
                continue;
            };
            let level = open.len() - 1;
            let (parent, place) = open[level];
            open[level].1 += 1;
            let test = if let Some(items) = term.list() {
                open.push((Some(index), 0));
                pattern.depth = pattern.depth.max(level + 1);
                pattern.widest_list = pattern.widest_list.max(items.len());
                PatternTest::List { length: items.len(), may_be_empty: Register::lone(items).is_some() }
            } else if term.lambda().is_some() {
                walk.leave();
                PatternTest::Never
            } else if let Some(Register { prefix, name }) = Register::of(term) {
                let entry = pattern.registers.entry(name.into());
                let register = entry.index();
                pattern.deepest_register = pattern.deepest_register.max(level);
                pattern.repeats |= *entry.or_insert(index) != index;
                PatternTest::Register { register, prefix: prefix.into() }
            } else {
                PatternTest::Word(term.clone())
            };
            pattern.nodes.push(PatternNode { test, parent, place });
        }
        Ok(pattern)
    }

    /// Turns a word into a key, which matches every word that starts with `prefix`. Keys are made from left to right.
    pub fn make_key(&mut self, node: usize, prefix: Box<str>) {
        self.nodes[node].test = PatternTest::Register { register: usize::MAX, prefix };
        self.keys.push(node);
    }

    /// Returns true if the node is a register or key that cannot match what `test` asks for.
    fn excludes(&self, node: usize, test: &PatternTest) -> bool {
        let PatternTest::Register { prefix, .. } = &self.nodes[node].test else { return false };
        match test {
            PatternTest::List { .. } => !prefix.is_empty() || self.keys.contains(&node),
            PatternTest::Word(word) => word.word().is_some_and(|text| !text.starts_with(&**prefix)),
            PatternTest::Register { prefix: other, .. } => {
                !other.starts_with(&**prefix) && !prefix.starts_with(&**other)
            }
            PatternTest::Never => false,
        }
    }

    /// Yields `node`, and then the node of each list around it, from the inside out.
    pub fn ancestry(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |node| self.nodes[*node].parent)
    }

    /// Returns the length in bytes of a register's prefix, and 0 for any other node.
    pub fn prefix_length(&self, node: usize) -> usize {
        if let PatternTest::Register { prefix, .. } = &self.nodes[node].test { prefix.len() } else { 0 }
    }

    /// Returns false only if the two patterns can never match at the same position. When in doubt it returns true.
    pub fn overlaps(&self, other: &Self) -> bool {
        let mut ours = 0;
        let mut theirs = 0;
        while let Some((one, another)) = self.nodes.get(ours).zip(other.nodes.get(theirs)) {
            (ours, theirs) = match (&one.test, &another.test) {
                (PatternTest::Word(one), PatternTest::Word(another)) if one != another => return false,
                (PatternTest::Word(_), PatternTest::List { .. }) | (PatternTest::List { .. }, PatternTest::Word(_)) => {
                    return false;
                }
                (PatternTest::List { length, .. }, PatternTest::List { length: other_length, .. })
                    if length == other_length =>
                {
                    (ours + 1, theirs + 1)
                }
                // Lists of different lengths exclude each other, except that `(?x)` also matches `()`.
                (PatternTest::List { length, .. }, PatternTest::List { length: other_length, .. })
                    if length + other_length > 1 =>
                {
                    return false;
                }
                _ if self.excludes(ours, &another.test) || other.excludes(theirs, &one.test) => return false,
                _ => (self.after(ours), other.after(theirs)),
            };
        }
        true
    }

    /// An upper bound on how many partial matches of this pattern can cover one item at the same time.
    ///
    /// `a a a b` has three in the text `a a a`, one from each word, and `(s (s (s ?n)))` has three at the outermost
    /// list of `(s (s (s z)))`, one for each of its own lists. A list without a register matches one term only, so it
    /// adds none.
    pub fn most_partial_matches(&self) -> usize {
        let mut top_level = self.nodes.iter().filter(|node| node.parent.is_none()).map(|node| &node.test);
        let Some(first) = top_level.next() else { return 0 };
        let could_start_a_match = |test: &&PatternTest| match (first, test) {
            (PatternTest::Word(first), PatternTest::Word(word)) => first == word,
            (PatternTest::Word(_), PatternTest::List { .. }) | (PatternTest::List { .. }, PatternTest::Word(_)) => {
                false
            }
            _ => true,
        };
        (1 + top_level.filter(could_start_a_match).count()).max(self.deepest_register)
    }

    /// Returns the first node that comes after `node` and everything inside it.
    fn after(&self, node: usize) -> usize {
        node + 1 + self.nodes[node + 1..].iter().take_while(|inner| inner.parent >= Some(node)).count()
    }

    /// Yields the literal words of the pattern, which every match must contain.
    pub fn words(&self) -> impl Iterator<Item = &Term> {
        self.nodes.iter().filter_map(|node| if let PatternTest::Word(word) = &node.test { Some(word) } else { None })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use crate::rewrite::testing::read;

    #[test]
    fn a_pattern_knows_its_size_and_the_way_to_each_register() {
        let context = Context::default();
        let pattern = Pattern::compile(&read("go (pair ?x (a?y ?x))", &context), &context.guard).unwrap();
        assert_eq!((pattern.width, pattern.widest_list, pattern.depth, pattern.repeats), (2, 3, 2, true));
        let y = pattern.registers["y"];
        assert_eq!(pattern.ancestry(y).map(|node| pattern.nodes[node].place).collect::<Vec<_>>(), [0, 2, 1]);
        assert_eq!(pattern.prefix_length(y), 1);
        assert_eq!(format!("{:?}", pattern.words().collect::<Vec<_>>()), "[go, pair]");
    }

    #[test]
    fn only_a_pattern_that_resembles_its_own_parts_has_many_partial_matches() {
        let context = Context::default();
        let count = |text| Pattern::compile(&read(text, &context), &context.guard).unwrap().most_partial_matches();
        assert_eq!(["a a a b", "?x b c", "a ?x (a)", "(s (s (s ?n)))"].map(count), [3, 3, 2, 3]);
        assert_eq!(["a b c d", "(s (s (s z)))", "(a a a a)"].map(count), [1, 1, 1]);
    }

    #[test]
    fn patterns_overlap_unless_some_place_tells_them_apart() {
        let context = Context::default();
        let pattern = |text| Pattern::compile(&read(text, &context), &context.guard).unwrap();
        for (one, other, overlap) in [
            ("get x", "get y", false),
            ("get x", "get", true),
            ("?a x", "(f (g)) y", false),
            ("(f ?a) x", "(f (g h)) ?b", true),
            ("(?a)", "()", true),
            ("(?a)", "(a b)", false),
            ("a?x", "ab", true),
            ("a?x", "ab?y", true),
            ("a?x", "ba", false),
            ("a?x", "b?y", false),
            ("a?x", "(a)", false),
        ] {
            assert_eq!(
                [pattern(one).overlaps(&pattern(other)), pattern(other).overlaps(&pattern(one))],
                [overlap; 2],
                "{one}"
            );
        }
    }
}
