//! What could happen to a term if some of its moves, the *chosen* ones, were never taken.
//!
//! Each item gets a [`Fate`]. The items of every other move may go. So may those that a rule could match once these have gone,
//! whatever comes in their place; and so on, until nothing changes. With the rules
//!
//! ```text
//! <> (2 1) (1 2)   <> (3 2) (2 3)   <> (3 1) (1 3)
//! ```
//!
//! choose the first move of `2 1 | 3 2`. Then `3 2` may become anything. But no rule takes a `|`, so it stays, and so do
//! `2` and `1`. Without the `|`, it would be the same, since no rule starts with `1`.
//!
//! What happens in a list depends only on what it holds, so the lists are settled from the inside out.

use std::borrow::Cow;

use smallvec::{SmallVec, smallvec};

use super::index::ItemKey;
use super::rule_set::RuleSet;
use crate::rewrite::{Register, Rule};
use crate::store::Term;

/// The index of a move that is not chosen, and without which a change would not come.
pub type Cause = usize;

/// A move, as an index into the sequences, an index into that one, and a rule.
#[derive(Clone, Copy, Debug)]
pub struct MoveSite {
    pub sequence: usize,
    pub index: usize,
    pub rule: usize,
}

/// The top level, or a list with a move somewhere inside. Each comes after the one that holds it.
#[derive(Clone, Copy)]
pub struct Sequence<'a> {
    pub items: &'a [Term],
    /// Where its items start among the prospects.
    pub first: usize,
    /// The item that it is the inside of, as an index among the prospects, and the sequence of that.
    pub holder: Option<(usize, usize)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fate {
    #[default]
    Stays,
    /// Any one item may take its place.
    Replaced(Cause),
    /// Any number of items may take the place of it and its spliced neighbours.
    Spliced(Cause),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Prospect {
    pub fate: Fate,
    /// A change to it could let an older rule take the place of a move to its left.
    pub watched: Option<Cause>,
    /// Something inside it may change.
    pub stirred: Option<Cause>,
    /// Its own sequence, if it has a move inside.
    pub inside: Option<usize>,
}

impl Prospect {
    pub fn going(&self) -> Option<Cause> {
        if let Fate::Replaced(cause) | Fate::Spliced(cause) = self.fate { Some(cause) } else { None }
    }

    pub fn splicing(&self) -> Option<Cause> {
        if let Fate::Spliced(cause) = self.fate { Some(cause) } else { None }
    }
}

/// Some items, with the index of the first one's prospect. Without one, nothing in them can change.
#[derive(Clone, Copy)]
pub struct Stretch<'a>(pub &'a [Term], pub Option<usize>);

pub struct Forecast<'a> {
    pub set: &'a RuleSet,
    /// For each rule: how many items decide whether it is the oldest that matches.
    pub reaches: &'a [usize],
    pub widest_reach: usize,
    /// All the rules, in groups that change the fates alike wherever they match. Each group has its oldest rule first.
    pub kinds: &'a [Vec<u32>],
    pub free: bool,
    pub sequences: Vec<Sequence<'a>>,
    /// In order of sequence, then of index, then of rule.
    pub sites: Vec<(MoveSite, usize)>,
    pub prospects: Vec<Prospect>,
    /// It counts the rules tried.
    pub work: usize,
}

impl<'a> Forecast<'a> {
    pub fn prospect(&self, Stretch(_, first): Stretch, index: usize) -> Prospect {
        first.map_or_else(Prospect::default, |first| self.prospects[first + index])
    }

    /// The items of a list that stays.
    pub fn inside(&self, stretch: Stretch<'a>, index: usize) -> Option<Stretch<'a>> {
        let first = self.prospect(stretch, index).inside.map(|inside| self.sequences[inside].first);
        Some(Stretch(stretch.0[index].list()?, first))
    }

    /// The first spliced item, and the last.
    pub fn gap(&self, stretch: Stretch) -> Option<(usize, usize, Cause)> {
        let prospects = &self.prospects[stretch.1?..][..stretch.0.len()];
        let first = prospects.iter().position(|own| own.splicing().is_some())?;
        Some((first, prospects.iter().rposition(|own| own.splicing().is_some())?, prospects[first].splicing()?))
    }

    fn look(&self, mut stretch: Stretch<'a>, place: &[usize]) -> ItemKey {
        for (depth, &index) in place.iter().enumerate() {
            let before = Stretch(&stretch.0[..stretch.0.len().min(index + 1)], stretch.1);
            if self.gap(before).is_some() || index < stretch.0.len() && self.prospect(stretch, index).going().is_some()
            {
                return ItemKey::Unknown;
            }
            let Some(item) = stretch.0.get(index) else { break };
            match self.inside(stretch, index) {
                Some(inner) if depth + 1 < place.len() => stretch = inner,
                Some(inner) if self.gap(inner).is_some() => return ItemKey::Unknown,
                _ if depth + 1 == place.len() => return ItemKey::of(item),
                _ => break,
            }
        }
        ItemKey::Nothing
    }

    /// Whether the patterns could come to match at the start of a stretch. If so: a change that this relies on, if any.
    fn could_match(&self, patterns: &'a [Term], window: Stretch<'a>) -> Option<Option<Cause>> {
        let window = Stretch(&window.0[..window.0.len().min(patterns.len())], window.1);
        let (known, mut cause) = match self.gap(window) {
            Some((first, _, cause)) => (first, Some(cause)),
            None => (Some(patterns.len()).filter(|width| *width == window.0.len())?, None),
        };
        let mut pending: SmallVec<[_; 8]> = smallvec![(&patterns[..known], window, 0)];
        while let Some((patterns, stretch, start)) = pending.pop() {
            for (pattern, index) in patterns.iter().zip(start..) {
                let (item, register) = (&stretch.0[index], Register::of(pattern));
                if register.is_some_and(|register| register.prefix.is_empty()) {
                    continue;
                } else if let Some(going) = self.prospect(stretch, index).going() {
                    cause = cause.or(Some(going));
                } else if let Some(Register { prefix, .. }) = register {
                    item.word().filter(|word| word.starts_with(prefix))?;
                } else if let Some((patterns, inner)) = pattern.list().zip(self.inside(stretch, index)) {
                    let Some((first, last, splicing)) = self.gap(inner) else {
                        (patterns.len() == inner.0.len() || inner.0.is_empty() && Register::lone(patterns).is_some())
                            .then_some(())?;
                        pending.push((&patterns[..inner.0.len()], inner, 0));
                        continue;
                    };
                    let middle =
                        patterns.len().checked_sub(inner.0.len() - 1 - last).filter(|middle| *middle >= first)?;
                    pending.extend([(&patterns[..first], inner, 0), (&patterns[middle..], inner, last + 1)]);
                    cause = cause.or(Some(splicing));
                } else if pattern != item {
                    return None;
                }
            }
        }
        Some(cause)
    }

    /// Notes that a rule may take the items from `start` on, of which `missing` lay before. Returns whether a fate changed.
    fn strike(&mut self, sequence: usize, start: usize, (rule, missing): (usize, usize), cause: Cause) -> bool {
        let Sequence { items, first, .. } = self.sequences[sequence];
        let (width, reach) = (self.set.rules[rule].left.len(), self.reaches[rule]);
        let is_self_contained = reach == 1 && self.set.behaviours()[rule].is_one_for_one;
        let mut has_changed = false;
        for (prospect, offset) in self.prospects[first..][start..items.len()].iter_mut().zip(missing..reach) {
            match prospect.fate {
                _ if offset >= width => prospect.watched = prospect.watched.or(Some(cause)),
                Fate::Stays if is_self_contained => (prospect.fate, has_changed) = (Fate::Replaced(cause), true),
                Fate::Stays | Fate::Replaced(_) if !is_self_contained => {
                    (prospect.fate, has_changed) = (Fate::Spliced(cause), true)
                }
                _ => {}
            }
        }
        has_changed
    }

    /// The rules that could change a fate by matching at the start of a window, oldest first. `here` has the moves there.
    ///
    /// The index offers every rule for an item whose head is unknown. It is quicker then to go through each kind of rule only
    /// as far as the first that is sure to strike, since the younger ones of its kind would change nothing more.
    fn candidates(&self, window: Stretch<'a>, here: &[(MoveSite, usize)]) -> Cow<'a, [u32]> {
        if self.kinds.len() == self.set.rules.len() || self.look(window, &[0, 0]) != ItemKey::Unknown {
            return self.set.index.candidates(|place| self.look(window, place));
        }
        let mut rules = Vec::from_iter(here.iter().map(|(site, _)| site.rule as u32));
        for kind in self.kinds {
            if self.set.rules[kind[0] as usize].left.len() > window.0.len() && self.gap(window).is_none() {
                continue;
            }
            for &rule in kind.iter().filter(|rule| here.iter().all(|(site, _)| site.rule != **rule as usize)) {
                let Some(cause) = self.could_match(&self.set.rules[rule as usize].left, window) else { continue };
                rules.push(rule);
                if cause.is_some() {
                    break;
                }
            }
        }
        rules.sort_unstable();
        Cow::Owned(rules)
    }

    /// Tries the rules at one item that is not spliced, and those that start in a gap just before it.
    fn try_at(&mut self, sequence: usize, index: usize, is_chosen: &[bool]) -> bool {
        let (Sequence { items, first, .. }, set) = (self.sequences[sequence], self.set);
        let (window, mut has_changed) = (Stretch(&items[index..], Some(first + index)), false);
        let key = |(site, _): &(MoveSite, usize)| (site.sequence, site.index);
        let here = &self.sites[self.sites.partition_point(|site| key(site) < (sequence, index))..];
        let here: SmallVec<[_; 2]> = here.iter().take_while(|site| key(site) == (sequence, index)).copied().collect();
        for rule in self.candidates(window, &here).iter().map(|rule| *rule as usize) {
            self.work += 1;
            let (Rule { left, .. }, own) = (&set.rules[rule], here.iter().find(|(site, _)| site.rule == rule));
            let cause = match own {
                // While a chosen move applies, no younger rule is a move here.
                Some((_, number)) if is_chosen[*number] && !self.free => break,
                Some((_, number)) => Some(*number).filter(|number| !is_chosen[*number]),
                None => self.could_match(left, window).and_then(|cause| {
                    let compared = self.prospects[first..][index..items.len()].iter().take(left.len());
                    let mut changes = compared
                        .filter(|_| set.behaviours()[rule].has_repeated_register)
                        .map(|own| own.going().or(own.stirred));
                    let older = here.iter().map(|(_, number)| *number).find(|number| !is_chosen[*number]);
                    cause.or_else(|| changes.find_map(|change| change)).or(older.filter(|_| !self.free))
                }),
            };
            has_changed |= cause.is_some_and(|cause| self.strike(sequence, index, (rule, 0), cause));
        }
        let Some(cause) = index.checked_sub(1).and_then(|before| self.prospects[first + before].splicing()) else {
            return has_changed;
        };
        for kind in self.kinds {
            for missing in 1..self.reaches[kind[0] as usize] {
                for rule in kind.iter().map(|rule| *rule as usize) {
                    self.work += 1;
                    if self.could_match(set.rules[rule].left.get(missing..).unwrap_or_default(), window).is_some() {
                        has_changed |= self.strike(sequence, index, (rule, missing), cause);
                        break;
                    }
                }
            }
        }
        has_changed
    }

    /// Works out every fate afresh.
    pub fn settle(&mut self, is_chosen: &[bool]) {
        self.prospects.iter_mut().for_each(|own| *own = Prospect { inside: own.inside, ..Prospect::default() });
        for number in 0..self.sites.len() {
            let (MoveSite { sequence, index, rule }, cause) = self.sites[number];
            if !is_chosen[cause] {
                self.strike(sequence, index, (rule, 0), cause);
            }
        }
        for sequence in (0..self.sequences.len()).rev() {
            let (Sequence { items, first, holder }, reach) = (self.sequences[sequence], self.widest_reach);
            let change = |own: &Prospect| own.going().or(own.stirred);
            let mut index = 0;
            while index < items.len() {
                let near = &self.prospects[first..][index.saturating_sub(1)..items.len().min(index + reach)];
                let is_open =
                    near.iter().any(|own| change(own).is_some()) && self.prospects[first + index].splicing().is_none();
                index = if is_open && self.try_at(sequence, index, is_chosen) {
                    index.saturating_sub(reach - 1)
                } else {
                    index + 1
                };
            }
            self.work += 1 + items.len() / 8;
            if let Some((item, _)) = holder {
                self.prospects[item].stirred = self.prospects[first..][..items.len()].iter().find_map(change);
            }
        }
    }
}
