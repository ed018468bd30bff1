//! Forecasting what could happen to a Modal term if some of its moves, the *chosen* ones, were never taken. A *move* is
//! a rule that applies at a position. `persistent.rs` uses the forecast to see whether the other moves could ever
//! disturb the chosen ones; if not, a search need take only those.
//!
//! Each item gets a [`Fate`]. The items of every move that is not chosen may *go*: they may be replaced by anything. So
//! may the items that a rule could match once these have gone, whatever comes in their place; and so on, until nothing
//! changes. The forecast may thus foresee changes that never come, but it misses none. With the rules
//!
//! ```text
//! <> (2 1) (1 2)   <> (3 2) (2 3)   <> (3 1) (1 3)
//! ```
//!
//! choose the first move of `2 1 | 3 2`. Then `3 2` may become anything. But no rule takes a `|`, so it stays, and so
//! do `2` and `1`. Without the `|` it would be the same, since no rule starts with `1`.
//!
//! What happens in a list depends only on what it holds, so the lists are settled from the inside out.

use std::borrow::Cow;

use smallvec::{SmallVec, smallvec};

use super::index::ItemKey;
use super::rule_set::RuleSet;
use crate::rewrite::{Register, Rule};
use crate::store::Term;

/// The number of a move that is not chosen, and that a foreseen change goes back to. Choosing it too may prevent the
/// change.
pub type Cause = usize;

/// Where a move is, and which rule makes it.
#[derive(Clone, Copy, Debug)]
pub struct MoveSite {
    /// An index into [`Forecast::sequences`].
    pub sequence: usize,
    /// The index, in that sequence, of the first item that the rule matches.
    pub index: usize,
    pub rule: usize,
}

/// The top level of the term, or the items of a list that has a move somewhere inside. Nothing in any other list can
/// change unless the whole list goes.
#[derive(Clone, Copy)]
pub struct Sequence<'a> {
    pub items: &'a [Term],
    /// The index of the first item's entry in [`Forecast::prospects`].
    pub first: usize,
    /// The list whose items these are, as the index of its prospect and the index of the sequence that it lies in. This
    /// is `None` for the top level.
    pub holder: Option<(usize, usize)>,
}

/// What may become of an item, not counting changes inside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fate {
    /// No rule can take the item.
    #[default]
    Stays,
    /// Any one item may take the place of this one.
    Replaced(Cause),
    /// Any number of items may take the place of this one and its spliced neighbours. Such a row of items is a *gap*.
    Spliced(Cause),
}

/// All that is foreseen for one item.
#[derive(Clone, Copy, Debug, Default)]
pub struct Prospect {
    pub fate: Fate,
    /// This is set if a rule may fire to the left of the item, where an older and wider rule would reach the item. A
    /// change to the item could then let the older rule match, and take the place of that move.
    pub watched: Option<Cause>,
    /// This is set if something inside the item may change.
    pub stirred: Option<Cause>,
    /// The index of the item's own sequence, if it is a list with a move inside.
    pub inside: Option<usize>,
}

impl Prospect {
    /// Returns the cause, if the item may be replaced or spliced.
    pub fn going(&self) -> Option<Cause> {
        if let Fate::Replaced(cause) | Fate::Spliced(cause) = self.fate { Some(cause) } else { None }
    }

    /// Returns the cause, if the item may be spliced.
    pub fn splicing(&self) -> Option<Cause> {
        if let Fate::Spliced(cause) = self.fate { Some(cause) } else { None }
    }

    /// Returns a cause, if the item may go or something inside it may change.
    pub fn changing(&self) -> Option<Cause> {
        self.going().or(self.stirred)
    }
}

/// Some neighbouring items of one sequence.
#[derive(Clone, Copy)]
pub struct Stretch<'a> {
    pub items: &'a [Term],
    /// The index of the first item's prospect, or `None` if the items lie in a list in which nothing can change.
    pub first: Option<usize>,
}

impl Stretch<'_> {
    /// Returns at most the first `length` items.
    fn prefix(self, length: usize) -> Self {
        Self { items: &self.items[..self.items.len().min(length)], first: self.first }
    }
}

/// The forecast for one state. [`Forecast::settle`] works it out anew for each choice of moves.
pub struct Forecast<'a> {
    pub set: &'a RuleSet,
    /// The *reach* of each rule: how many items decide whether it is the oldest rule that matches at a position.
    pub reaches: &'a [usize],
    pub widest_reach: usize,
    /// All the rules, in groups whose members change the fates alike wherever they match. Each group has its oldest
    /// rule first.
    pub kinds: &'a [Vec<u32>],
    /// True if any rule that matches is a move, not only the oldest.
    pub free: bool,
    /// Each sequence comes after the one that holds it.
    pub sequences: Vec<Sequence<'a>>,
    /// Each move of the state with its number, in order of sequence, then of index, then of rule.
    pub sites: Vec<(MoveSite, usize)>,
    /// The prospects of the items of all the sequences, one sequence after another.
    pub prospects: Vec<Prospect>,
    /// About how many rules have been tried, so that the caller can bound the effort.
    pub work: usize,
}

impl<'a> Forecast<'a> {
    /// Returns what is foreseen for one item of a stretch.
    pub fn prospect(&self, stretch: Stretch, index: usize) -> Prospect {
        stretch.first.map_or_else(Prospect::default, |first| self.prospects[first + index])
    }

    /// Returns the items of the list at `index`, supposing that the list stays, or `None` if that item is no list.
    pub fn inside(&self, stretch: Stretch<'a>, index: usize) -> Option<Stretch<'a>> {
        let first = self.prospect(stretch, index).inside.map(|inside| self.sequences[inside].first);
        Some(Stretch { items: stretch.items[index].list()?, first })
    }

    /// If a stretch has spliced items, returns the index of the first, the index of the last, and the cause of the
    /// first.
    pub fn gap(&self, stretch: Stretch) -> Option<(usize, usize, Cause)> {
        let prospects = &self.prospects[stretch.first?..][..stretch.items.len()];
        let first = prospects.iter().position(|prospect| prospect.splicing().is_some())?;
        Some((
            first,
            prospects.iter().rposition(|prospect| prospect.splicing().is_some())?,
            prospects[first].splicing()?,
        ))
    }

    /// Tells the index of rules what is sure to be at a place of a stretch, whatever the other moves do. A gap before
    /// the place may shift any item into it.
    fn look(&self, mut stretch: Stretch<'a>, place: &[usize]) -> ItemKey {
        for (depth, &index) in place.iter().enumerate() {
            let before = stretch.prefix(index + 1);
            if self.gap(before).is_some()
                || index < stretch.items.len() && self.prospect(stretch, index).going().is_some()
            {
                return ItemKey::Unknown;
            }
            let Some(item) = stretch.items.get(index) else { break };
            match self.inside(stretch, index) {
                Some(inner) if depth + 1 < place.len() => stretch = inner,
                Some(inner) if self.gap(inner).is_some() => return ItemKey::Unknown,
                _ if depth + 1 == place.len() => return ItemKey::of(item),
                _ => break,
            }
        }
        ItemKey::Nothing
    }

    /// Returns `None` if the patterns can never come to match at the start of a window. Otherwise it returns the cause
    /// of a change that the match relies on, or `Some(None)` if they match as things stand. Repeated registers are not
    /// compared.
    fn could_match(&self, patterns: &'a [Term], window: Stretch<'a>) -> Option<Option<Cause>> {
        let window = window.prefix(patterns.len());
        // From the first gap on, anything could come, so only the patterns before it are checked.
        let (known, mut cause) = match self.gap(window) {
            Some((first, _, cause)) => (first, Some(cause)),
            None if window.items.len() == patterns.len() => (patterns.len(), None),
            None => return None,
        };
        // Each entry has some patterns, and the stretch and the index from which they must match.
        let mut pending: SmallVec<[_; 8]> = smallvec![(&patterns[..known], window, 0)];
        while let Some((patterns, stretch, start)) = pending.pop() {
            for (pattern, index) in patterns.iter().zip(start..) {
                let item = &stretch.items[index];
                let register = Register::of(pattern);
                if register.is_some_and(|register| register.prefix.is_empty()) {
                    continue;
                } else if let Some(going) = self.prospect(stretch, index).going() {
                    cause = cause.or(Some(going));
                } else if let Some(Register { prefix, .. }) = register {
                    if !item.word().is_some_and(|word| word.starts_with(prefix)) {
                        return None;
                    }
                } else if let Some((patterns, inner)) = pattern.list().zip(self.inside(stretch, index)) {
                    let Some((first, last, splicing)) = self.gap(inner) else {
                        let fits = patterns.len() == inner.items.len()
                            || inner.items.is_empty() && Register::lone(patterns).is_some();
                        if !fits {
                            return None;
                        }
                        pending.push((&patterns[..inner.items.len()], inner, 0));
                        continue;
                    };
                    // The items before the gap meet the first patterns, and those after it meet the last.
                    let middle =
                        patterns.len().checked_sub(inner.items.len() - 1 - last).filter(|middle| *middle >= first)?;
                    pending.extend([(&patterns[..first], inner, 0), (&patterns[middle..], inner, last + 1)]);
                    cause = cause.or(Some(splicing));
                } else if pattern != item {
                    return None;
                }
            }
        }
        Some(cause)
    }

    /// Records that a rule may fire on the items of a sequence from `start` on. If its match begins in a gap before
    /// `start`, `missing` says how many of its items lie there. Returns true if a fate changed.
    fn strike(&mut self, sequence: usize, start: usize, rule: usize, missing: usize, cause: Cause) -> bool {
        let Sequence { items, first, .. } = self.sequences[sequence];
        let width = self.set.rules[rule].left.len();
        let reach = self.reaches[rule];
        let is_self_contained = reach == 1 && self.set.behaviours()[rule].is_one_for_one;
        let mut has_changed = false;
        for (prospect, offset) in self.prospects[first..][start..items.len()].iter_mut().zip(missing..reach) {
            match prospect.fate {
                _ if offset >= width => prospect.watched = prospect.watched.or(Some(cause)),
                Fate::Stays if is_self_contained => {
                    prospect.fate = Fate::Replaced(cause);
                    has_changed = true;
                }
                Fate::Stays | Fate::Replaced(_) if !is_self_contained => {
                    prospect.fate = Fate::Spliced(cause);
                    has_changed = true;
                }
                _ => {}
            }
        }
        has_changed
    }

    /// Returns the rules that could change a fate by matching at the start of a window, oldest first. `here` has the
    /// moves that start there.
    ///
    /// The index offers every rule for an item whose head is unknown. It is quicker then to go through each kind of
    /// rule only as far as the first that is sure to strike, since the younger ones of its kind would change nothing
    /// more.
    fn candidates(&self, window: Stretch<'a>, here: &[(MoveSite, usize)]) -> Cow<'a, [u32]> {
        if self.kinds.len() == self.set.rules.len() || self.look(window, &[0, 0]) != ItemKey::Unknown {
            return self.set.index.candidates(|place| self.look(window, place));
        }
        let mut rules = Vec::from_iter(here.iter().map(|(site, _)| site.rule as u32));
        for kind in self.kinds {
            if self.set.rules[kind[0] as usize].left.len() > window.items.len() && self.gap(window).is_none() {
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

    /// Tries the rules that start at one item, which is not spliced, and those that start in a gap just before it.
    /// Returns true if a fate changed.
    fn try_at(&mut self, sequence: usize, index: usize, is_chosen: &[bool]) -> bool {
        let Sequence { items, first, .. } = self.sequences[sequence];
        let set = self.set;
        let window = Stretch { items: &items[index..], first: Some(first + index) };
        let mut has_changed = false;
        let key = |(site, _): &(MoveSite, usize)| (site.sequence, site.index);
        let here = &self.sites[self.sites.partition_point(|site| key(site) < (sequence, index))..];
        let here: SmallVec<[_; 2]> = here.iter().take_while(|site| key(site) == (sequence, index)).copied().collect();
        for rule in self.candidates(window, &here).iter().map(|rule| *rule as usize) {
            self.work += 1;
            let Rule { left, .. } = &set.rules[rule];
            let cause = match here.iter().find(|(site, _)| site.rule == rule) {
                // While a chosen move applies, no younger rule is a move here.
                Some((_, number)) if is_chosen[*number] && !self.free => break,
                Some((_, number)) => Some(*number).filter(|number| !is_chosen[*number]),
                // A rule that is no move yet may become one in three ways: its patterns come to match, the values that
                // it compares change, or the move of an older rule here goes.
                None => self.could_match(left, window).and_then(|cause| {
                    let compared = self.prospects[first..][index..items.len()].iter().take(left.len());
                    let mut compared = compared.filter(|_| set.behaviours()[rule].has_repeated_register);
                    let older = here.iter().map(|(_, number)| *number).find(|number| !is_chosen[*number]);
                    cause.or_else(|| compared.find_map(Prospect::changing)).or(older.filter(|_| !self.free))
                }),
            };
            if let Some(cause) = cause {
                has_changed |= self.strike(sequence, index, rule, 0, cause);
            }
        }
        let Some(cause) = index.checked_sub(1).and_then(|before| self.prospects[first + before].splicing()) else {
            return has_changed;
        };
        // The gap could supply any number of a rule's first items.
        for kind in self.kinds {
            for missing in 1..self.reaches[kind[0] as usize] {
                for rule in kind.iter().map(|rule| *rule as usize) {
                    self.work += 1;
                    if self.could_match(set.rules[rule].left.get(missing..).unwrap_or_default(), window).is_some() {
                        has_changed |= self.strike(sequence, index, rule, missing, cause);
                        break;
                    }
                }
            }
        }
        has_changed
    }

    /// Works out every prospect afresh. `is_chosen` says of each move, by its number, whether it is chosen.
    pub fn settle(&mut self, is_chosen: &[bool]) {
        for prospect in &mut self.prospects {
            *prospect = Prospect { inside: prospect.inside, ..Prospect::default() };
        }
        for number in 0..self.sites.len() {
            let (MoveSite { sequence, index, rule }, cause) = self.sites[number];
            if !is_chosen[cause] {
                self.strike(sequence, index, rule, 0, cause);
            }
        }
        for sequence in (0..self.sequences.len()).rev() {
            let Sequence { items, first, holder } = self.sequences[sequence];
            let reach = self.widest_reach;
            let mut index = 0;
            while index < items.len() {
                let near = &self.prospects[first..][index.saturating_sub(1)..items.len().min(index + reach)];
                // A new match can start only near a change.
                let may_start = near.iter().any(|prospect| prospect.changing().is_some())
                    && self.prospects[first + index].splicing().is_none();
                if may_start && self.try_at(sequence, index, is_chosen) {
                    // The new fates may let a rule match that starts further left.
                    index = index.saturating_sub(reach - 1);
                } else {
                    index += 1;
                }
            }
            self.work += 1 + items.len() / 8;
            if let Some((item, _)) = holder {
                self.prospects[item].stirred =
                    self.prospects[first..][..items.len()].iter().find_map(Prospect::changing);
            }
        }
    }
}
