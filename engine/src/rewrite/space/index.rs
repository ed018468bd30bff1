//! Finding the few Modal rules that could match at a position, in a term that may be known only in part. A search uses
//! this to list the moves of a state, and its proofs use it to ask which rules could match a pattern or a changing
//! term.
//!
//! The index is a decision tree. A node looks at one *place*, such as the second item of the first list. It has a
//! branch for each word, and each length of list, that some rule needs there, and one more for the rules that take
//! anything there.
//!
//! For the left sides `(state 0) ?x` to `(state 999) ?x` and `(?y) go`, the root looks at the second item of the first
//! list. The items `(state 700) go` lead to the branch for `700` and to the branch for anything, so two rules are left
//! to try.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::rewrite::{Register, Rule};
use crate::store::Term;

/// A group of at most this many rules is not split further, since trying them all is as quick.
const FEW: usize = 3;
/// The index looks at no more places of a left side than this, and so is no deeper.
const MOST_PLACES: usize = 12;

/// A place near a position: an offset from the position, and then an index into each list on the way down.
pub type ItemPath = SmallVec<[usize; 4]>;

/// What the index sees of the item at a place.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ItemKey {
    /// The item is this word, or this other term that is no list.
    Word(Term),
    /// The item is a list of this length.
    List(usize),
    /// There is no item at the place.
    Nothing,
    /// The item could be anything, so every branch must be followed.
    Unknown,
}

impl ItemKey {
    pub fn of(item: &Term) -> Self {
        item.list().map_or_else(|| Self::Word(item.clone()), |items| Self::List(items.len()))
    }

    /// Returns the key at a place in some items that are fully known.
    pub fn at(items: &[Term], place: &[usize]) -> Self {
        let inner = place[1..].iter().try_fold(items.get(place[0]), |item, index| Some(item?.list()?.get(*index)));
        inner.flatten().map_or(Self::Nothing, Self::of)
    }

    /// Returns what is known about a place in any items that match `patterns`. If `is_open`, any items may follow
    /// those; otherwise their sequence ends there.
    pub fn in_patterns(patterns: &[Term], is_open: bool, place: &[usize]) -> Self {
        let Some(mut pattern) = patterns.get(place[0]) else {
            return if is_open { Self::Unknown } else { Self::Nothing };
        };
        for index in &place[1..] {
            match pattern.list().and_then(|inner| inner.get(*index)) {
                Some(inner) => pattern = inner,
                None => return if Register::of(pattern).is_some() { Self::Unknown } else { Self::Nothing },
            }
        }
        Self::of_pattern(pattern)
    }

    /// Returns the key that a pattern needs. That is unknown for a register, and for a list of a single register such
    /// as `(?x)`, which matches `()` too.
    pub fn of_pattern(pattern: &Term) -> Self {
        let is_open = Register::of(pattern).is_some() || pattern.list().and_then(Register::lone).is_some();
        if is_open { Self::Unknown } else { Self::of(pattern) }
    }
}

/// A node of the decision tree.
pub enum RuleIndex {
    /// A leaf, with the numbers of its rules, oldest first.
    Rules(Vec<u32>),
    /// A node that looks at `place`. `branches` has the rules that need a certain key there, and `others` has the rest.
    Test { place: ItemPath, branches: FxHashMap<ItemKey, RuleIndex>, others: Option<Box<RuleIndex>> },
}

/// A rule's number, and the keys that it needs at the places that no node above has looked at.
type Needs = (u32, Vec<(ItemPath, ItemKey)>);

/// Lists the keys that a left side needs at its first places, breadth first.
fn needs(left: &[Term]) -> Vec<(ItemPath, ItemKey)> {
    let mut places: Vec<(ItemPath, &Term)> =
        left.iter().enumerate().take(MOST_PLACES).map(|(at, item)| (smallvec![at], item)).collect();
    let mut needs = Vec::new();
    while let Some((place, pattern)) = places.get(needs.len()).cloned() {
        let inner = pattern.list().unwrap_or_default().iter().enumerate().take(MOST_PLACES - places.len());
        places.extend(inner.map(|(at, item)| (place.iter().copied().chain([at]).collect(), item)));
        needs.push((place, ItemKey::of_pattern(pattern)));
    }
    needs.retain(|(_, key)| *key != ItemKey::Unknown);
    needs
}

impl RuleIndex {
    pub fn new(rules: &[Rule]) -> Self {
        Self::looking_at((0..).zip(rules), |_| true)
    }

    /// Builds an index of some numbered rules, which branches only at the places that `is_known` accepts.
    pub fn looking_at<'a>(rules: impl Iterator<Item = (u32, &'a Rule)>, is_known: impl Fn(&[usize]) -> bool) -> Self {
        let known_needs = |(number, rule): (u32, &Rule)| {
            let mut needs = needs(&rule.left);
            needs.retain(|(place, _)| is_known(place));
            (number, needs)
        };
        Self::of(rules.map(known_needs).collect(), 0)
    }

    /// Builds a node. It branches at the place that leaves the fewest rules to try in the worst case.
    fn of(rules: Vec<Needs>, depth: usize) -> Self {
        // This counts how many rules need each key at each place. If it stays empty, the node is a leaf.
        let mut counts = std::collections::BTreeMap::<&ItemPath, FxHashMap<&ItemKey, usize>>::new();
        if rules.len() > FEW && depth < MOST_PLACES {
            for (place, key) in rules.iter().flat_map(|(_, needs)| needs) {
                *counts.entry(place).or_default().entry(key).or_default() += 1;
            }
        }
        let left_to_try = |keys: &FxHashMap<&ItemKey, usize>| {
            rules.len() - keys.values().sum::<usize>() + keys.values().max().unwrap_or(&0)
        };
        let Some(place) = counts.iter().min_by_key(|(_, keys)| left_to_try(keys)).map(|(place, _)| (*place).clone())
        else {
            return Self::Rules(rules.into_iter().map(|(number, _)| number).collect());
        };
        let mut groups = FxHashMap::<ItemKey, Vec<Needs>>::default();
        let mut others = Vec::new();
        for (number, mut needs) in rules {
            match needs.iter().position(|(needed, _)| *needed == place) {
                Some(index) => groups.entry(needs.remove(index).1).or_default().push((number, needs)),
                None => others.push((number, needs)),
            }
        }
        let branches = groups.into_iter().map(|(key, group)| (key, Self::of(group, depth + 1))).collect();
        Self::Test { place, branches, others: (!others.is_empty()).then(|| Box::new(Self::of(others, depth + 1))) }
    }

    /// Returns the numbers of some rules, oldest first, among which are all that could match. `look` gives the key at a
    /// place.
    #[inline]
    pub fn candidates(&self, look: impl Fn(&[usize]) -> ItemKey) -> Cow<'_, [u32]> {
        let mut found = Cow::Borrowed(&[][..]);
        let mut pending = SmallVec::<[&Self; 4]>::new();
        let mut next = Some(self);
        while let Some(node) = next.take().or_else(|| pending.pop()) {
            match node {
                Self::Rules(numbers) if found.is_empty() => found = Cow::Borrowed(&numbers[..]),
                Self::Rules(numbers) => found.to_mut().extend_from_slice(numbers),
                Self::Test { place, branches, others } => {
                    if let Some(others) = others {
                        pending.push(others);
                    }
                    match look(place) {
                        ItemKey::Unknown => pending.extend(branches.values()),
                        ItemKey::Nothing => {}
                        key => next = branches.get(&key),
                    }
                }
            }
        }
        if let Cow::Owned(numbers) = &mut found {
            numbers.sort_unstable();
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;

    #[test]
    fn of_many_rules_that_start_alike_few_are_tried() {
        let Context { store, guard } = Context::default();
        let read = |text: &str| store.read_leniently(text, &guard).unwrap();
        let lefts = (0..1000).map(|number| format!("(state {number}) ?x")).chain(["(?y) go".to_owned()]);
        let index = RuleIndex::new(&Vec::from_iter(lefts.map(|left| Rule { left: read(&left), right: Vec::new() })));
        let items = read("(state 700) go");
        assert_eq!(index.candidates(|place| ItemKey::at(&items, place))[..], [700, 1000]);
        assert_eq!(index.candidates(|_| ItemKey::Unknown).len(), 1001);
    }
}
