//! Finding a Modal rule whose match can share an item with a match of another, or of itself at another offset. The
//! proof in `confluence.rs` needs there to be no such *overlap*. The left sides `a b` and `b c` overlap, since both
//! match in `a b c`.
//!
//! A *stretch* is the patterns of a left side, or of a list inside it, from some index to the end. Each stretch of each
//! left side is looked up among all the rules. The rules' own index branches on what tells them apart, such as their
//! heads. A stretch with a register (`?x`) in that place has to visit every branch, and if each of many rules has such
//! a stretch, the work is quadratic. So once the stretches of one [`StretchShape`] have cost as much as an index does,
//! they get an index of their own, which has only the rules that could fit them and looks only where they have no
//! register.

use std::cell::Cell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::index::{ItemKey, RuleIndex};
use super::rule_set::RuleSet;
use super::vocabulary::new_items;
use crate::base::{Guard, Stop};
use crate::rewrite::Register;
use crate::store::{Term, Visit, Walk};

/// Building an index takes about as long as this many tries for each rule.
const INDEX_COST: usize = 16;

/// What the stretches that share an index have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct StretchShape {
    /// The number of patterns in the stretch.
    length: usize,
    /// True if the stretch ends a left side, so that any items may follow it.
    is_open: bool,
    /// True if the stretch starts with a register at which a rule may harmlessly put one item in the place of one.
    spares_one_for_one: bool,
    /// Two bits for each of the stretch's first 32 lexemes, which tell words, registers and parentheses apart.
    outline: u64,
}

impl StretchShape {
    fn of(patterns: &[Term], is_open: bool, spares_one_for_one: bool) -> Self {
        let kind = |visit| match visit {
            Visit::Word(word) => u64::from(Register::of(word).is_some()),
            Visit::Open(_) => 2,
            Visit::Close(_) => 3,
        };
        let outline = Walk::new(patterns).take(32).fold(0, |outline, visit| (outline << 2) | kind(visit));
        Self { length: patterns.len(), is_open, spares_one_for_one, outline }
    }

    /// False if the rule cannot overlap a stretch of this shape, because it is too wide or is harmless there.
    fn admits(self, rule: usize, set: &RuleSet) -> bool {
        let fits = self.is_open || set.rules[rule].left.len() <= self.length;
        fits && !(self.spares_one_for_one && set.behaviours()[rule].is_one_for_one)
    }
}

/// The search for overlaps in one set of rules.
pub struct Overlaps<'a> {
    set: &'a RuleSet,
    /// For each shape, the tries that its stretches have taken so far, and their own index once they have one.
    shapes: FxHashMap<StretchShape, (usize, Option<RuleIndex>)>,
    /// How many nodes of an index have been visited, and rules tried, for all shapes together.
    pub tries: usize,
}

impl<'a> Overlaps<'a> {
    pub fn new(set: &'a RuleSet) -> Self {
        Self { set, shapes: FxHashMap::default(), tries: 0 }
    }

    /// Returns a rule whose match can share an item with a match of `rule`, other than harmlessly, if there is one.
    pub fn with(&mut self, rule: usize, guard: &Guard) -> Result<Option<usize>, Stop> {
        let set = self.set;
        let left = &set.rules[rule].left[..];
        let lists = new_items(left, &mut FxHashSet::default()).into_iter().filter_map(Term::list);
        for (patterns, is_outermost) in lists.map(|patterns| (patterns, false)).chain([(left, true)]) {
            for start in 0..patterns.len() {
                guard.check()?;
                let is_whole = is_outermost && start == 0;
                let stretch = &patterns[start..];
                let shape = StretchShape::of(stretch, is_outermost, !is_whole && Register::of(&stretch[0]).is_some());
                if let Some(other) = self.oldest_at(stretch, shape, is_whole.then_some(rule)) {
                    return Ok(Some(other));
                }
            }
        }
        Ok(None)
    }

    /// Returns the oldest rule other than `itself` that could match at the start of a stretch.
    fn oldest_at(&mut self, stretch: &[Term], shape: StretchShape, itself: Option<usize>) -> Option<usize> {
        let set = self.set;
        let (tries, index) = self.shapes.entry(shape).or_default();
        let key = |place: &[usize]| ItemKey::in_patterns(stretch, shape.is_open, place);
        if index.is_none() && *tries > INDEX_COST * set.rules.len() {
            let admitted = (0..).zip(&set.rules).filter(|(number, _)| shape.admits(*number as usize, set));
            *index = Some(RuleIndex::looking_at(admitted, |place| key(place) != ItemKey::Unknown));
        }
        let looks = Cell::new(0);
        let candidates = index.as_ref().unwrap_or(&set.index).candidates(|place| {
            looks.set(looks.get() + 1);
            key(place)
        });
        *tries += looks.get() + candidates.len();
        self.tries += looks.get() + candidates.len();
        candidates
            .iter()
            .map(|number| *number as usize)
            .find(|other| Some(*other) != itself && shape.admits(*other, set) && set.unifies(*other, stretch))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use crate::rewrite::Rule;

    /// Searches `copies` of each template, in which `#` stands for the number of the copy, and one `last` rule. Returns
    /// the tries, and the numbers of the first two rules that overlap.
    fn search(templates: &[&str], copies: usize, last: &str) -> (usize, Option<(usize, usize)>) {
        let Context { store, guard } = Context::default();
        let texts =
            (0..copies).flat_map(|copy| templates.iter().map(move |template| template.replace('#', &copy.to_string())));
        let read = |text: String| Rule::read(&store.read_leniently(&text, &guard).unwrap()).0;
        let set = RuleSet::new(texts.chain([last.to_owned()]).map(read).collect());
        let mut overlaps = Overlaps::new(&set);
        let found = (0..set.rules.len()).find_map(|rule| Some((rule, overlaps.with(rule, &guard).unwrap()?)));
        (overlaps.tries, found)
    }

    #[test]
    fn rules_with_distinct_heads_take_linear_work() {
        for templates in [
            &["((f# ?x)) ((g ?x))"][..],
            &["((f# ?x ?y)) ((?y ?x))", "((g# (s ?x))) ?x"],
            &["((f# ?x end#)) done", "(a# b#) (c d)"],
        ] {
            let [(few, none), (many, _)] = [250, 2000].map(|copies| search(templates, copies, "z y"));
            assert!(none.is_none() && many < 10 * few, "{templates:?}: {few} and {many} tries, {none:?}");
        }
    }

    #[test]
    fn an_overlap_is_still_found_by_the_index_of_a_shape() {
        assert_eq!(search(&["((f# ?x end#)) done"], 500, "(a end400) b").1, Some((400, 500)));
        assert_eq!(search(&["((f# ?x end#)) done"], 500, "((a) ?y) b").1, Some((0, 500)));
    }
}
