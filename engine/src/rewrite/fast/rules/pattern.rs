//! A left side as a flat array, in reading order.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::base::{Guard, Stop};
use crate::rewrite::rule::Register;
use crate::store::{Term, Visit, Walk, text_length};

pub enum PatternTest {
    Word(Term),
    /// `register` indexes [`Pattern::registers`].
    Register {
        register: usize,
        prefix: Box<str>,
    },
    /// With `may_be_empty`, its one item is a register that can bind nothing.
    List {
        length: usize,
        may_be_empty: bool,
    },
    /// A lambda, which matches nothing.
    Never,
}

pub struct PatternNode {
    pub test: PatternTest,
    /// The list that it is in, or none at the top level.
    pub parent: Option<usize>,
    /// Its index among the items of that list or level.
    pub place: usize,
}

#[derive(Default)]
pub struct Pattern {
    pub nodes: Vec<PatternNode>,
    /// Each name, with the node where it first occurs.
    pub registers: IndexMap<Box<str>, usize, FxBuildHasher>,
    /// How many items it has at the top level.
    pub width: usize,
    pub widest_list: usize,
    /// How many lists deep it goes.
    pub depth: usize,
    /// How many lists lie around its deepest register.
    deepest_register: usize,
    /// Whether some register occurs twice, so that a match needs more than the right shapes.
    pub repeats: bool,
}

impl Pattern {
    pub fn compile(left: &[Term], guard: &Guard) -> Result<Self, Stop> {
        let mut pattern = Self { width: left.len(), ..Self::default() };
        // Sharing can make a left side vast.
        guard.room_for(text_length(left))?;
        // For each open level: its node, and how many items it has had.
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

    /// The node, then each list around it.
    pub fn ancestry(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |node| self.nodes[*node].parent)
    }

    pub fn prefix_length(&self, node: usize) -> usize {
        if let PatternTest::Register { prefix, .. } = &self.nodes[node].test { prefix.len() } else { 0 }
    }

    /// Whether both could match at one position. If in doubt, they could.
    pub fn overlaps(&self, other: &Self) -> bool {
        let (mut own, mut theirs) = (0, 0);
        while let Some((one, another)) = self.nodes.get(own).zip(other.nodes.get(theirs)) {
            (own, theirs) = match (&one.test, &another.test) {
                (PatternTest::Word(one), PatternTest::Word(another)) if one != another => return false,
                (PatternTest::Word(_), PatternTest::List { .. }) | (PatternTest::List { .. }, PatternTest::Word(_)) => {
                    return false;
                }
                (PatternTest::List { length, .. }, PatternTest::List { length: other_length, .. })
                    if length == other_length =>
                {
                    (own + 1, theirs + 1)
                }
                // `(?x)` also matches `()`.
                (PatternTest::List { length, .. }, PatternTest::List { length: other_length, .. })
                    if length + other_length > 1 =>
                {
                    return false;
                }
                _ => (self.after(own), other.after(theirs)),
            };
        }
        true
    }

    /// An upper bound on how many partial matches of this pattern can cover one item at the same time.
    ///
    /// `a a a b` has three in the text `a a a`, one from each word, and `(s (s (s ?n)))` has three at the outermost list of
    /// `(s (s (s z)))`, one for each of its own lists. A list without a register matches one term only, so it adds none.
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

    /// The node that follows this one and all that is inside it.
    fn after(&self, node: usize) -> usize {
        node + 1 + self.nodes[node + 1..].iter().take_while(|inner| inner.parent >= Some(node)).count()
    }

    /// Words that every match contains.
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
        ] {
            assert_eq!(
                [pattern(one).overlaps(&pattern(other)), pattern(other).overlaps(&pattern(one))],
                [overlap; 2],
                "{one}"
            );
        }
    }
}
