//! Stubborn sets, after Valmari: a subset of a marking's enabled transitions that is enough to reach every deadlock,
//! and by a shortest path. A reduced search (`markings.rs`) fires only these. An *event* is a transition that may fire.
//!
//! A set is grown from one enabled event, the *key*, and has:
//!
//! 1. all events that could disable the key. A path to a deadlock must therefore fire a member of the set.
//! 2. for each disabled member, all events that could mend one test that it fails. So the first member on that path is
//!    enabled now.
//! 3. for each enabled member, all events that it could disable. So that first member can be moved to the front.
//!
//! For example, take `a -> d`, `a b -> d` and `c -> b`, with a token in each of `a` and `c`. The first event as the key
//! brings in the second, by rule 1, and that brings in the third, by rule 2: nothing is saved. The third event as the
//! key brings in nothing, so the search fires it alone.
//!
//! Which events are kept, and their order, depends on the marking alone. Checkpoints rely on that.

use super::enabling::Marking;
use super::structure::{PlaceEffect, Structure};

/// What an event has to do with a place. The events with the same relation to the same place form a *group*.
#[derive(Clone, Copy)]
enum Relation {
    Needs,
    IsInhibited,
    Raises,
    Lowers,
}

/// Returns the number of the group of events that have this relation to the effect's place.
fn group(effect: &PlaceEffect, relation: Relation) -> usize {
    4 * effect.place + relation as usize
}

/// The events of each group, by the group's number. All the threads of a search share this table.
pub struct Dependencies(Vec<Vec<u32>>);

impl Dependencies {
    pub fn of(structure: &Structure) -> Self {
        let mut groups = vec![Vec::new(); 4 * structure.places.len()];
        for (number, event) in (0..).zip(&structure.events) {
            for effect in &event.effects {
                let relations = [
                    (Relation::Needs, effect.least > 0),
                    (Relation::IsInhibited, effect.is_inhibited()),
                    (Relation::Raises, effect.change > 0),
                    (Relation::Lowers, effect.change < 0),
                ];
                for (relation, holds) in relations {
                    if holds {
                        groups[group(effect, relation)].push(number);
                    }
                }
            }
        }
        Self(groups)
    }
}

/// Finds stubborn sets for one thread, and keeps its buffers from one marking to the next.
pub struct StubbornSets<'a> {
    structure: &'a Structure,
    groups: &'a [Vec<u32>],
    /// An event or a group is in the set being grown if it has this stamp. A new stamp thus empties the set at no cost.
    stamp: u64,
    event_stamps: Vec<u64>,
    group_stamps: Vec<u64>,
    /// For each event, whether the marking being reduced enables it.
    is_enabled: Vec<bool>,
    /// The enabled members of the set being grown.
    enabled: Vec<u32>,
    /// The disabled members to which rule 2 is still to be applied.
    disabled: Vec<u32>,
    /// The enabled members of the smallest set so far.
    best: Vec<u32>,
    /// How many events and effects have been gone through for this marking.
    work: usize,
}

impl<'a> StubbornSets<'a> {
    pub fn new(structure: &'a Structure, Dependencies(groups): &'a Dependencies) -> Self {
        let events = structure.events.len();
        Self {
            structure,
            groups,
            stamp: 0,
            event_stamps: vec![0; events],
            group_stamps: vec![0; groups.len()],
            is_enabled: vec![false; events],
            enabled: Vec::new(),
            disabled: Vec::new(),
            best: Vec::new(),
            work: 0,
        }
    }

    /// Tries the marking's enabled events as keys, and keeps only those of the smallest set found, in rising order.
    pub fn reduce(&mut self, Marking { counts, enabled, .. }: &mut Marking) {
        /// No further key is tried after this much work, or after a quarter of it once some move can be left out.
        const MOST_WORK: usize = 6000;
        for event in enabled.iter() {
            self.is_enabled[*event as usize] = true;
        }
        self.best.clone_from(enabled);
        self.work = 0;
        for &key in enabled.iter() {
            let most_work = if self.best.len() < enabled.len() { MOST_WORK / 4 } else { MOST_WORK };
            if self.best.len() == 1 || self.work > most_work {
                break;
            }
            if self.grow(key, counts) {
                std::mem::swap(&mut self.best, &mut self.enabled);
            }
        }
        for event in enabled.iter() {
            self.is_enabled[*event as usize] = false;
        }
        self.best.sort_unstable();
        enabled.clone_from(&self.best);
    }

    /// Grows the set of a key by the three rules above, and returns true if it has fewer enabled members than the best.
    /// Returns false, leaving the set unfinished, as soon as it has as many.
    fn grow(&mut self, key: u32, counts: &[u64]) -> bool {
        let structure = self.structure;
        let effects = |event: u32| &structure.events[event as usize].effects;
        self.stamp += 1;
        self.enabled.clear();
        self.disabled.clear();
        self.add(key);
        for effect in effects(key) {
            if effect.least > 0 {
                self.add_group(group(effect, Relation::Lowers));
            }
            if effect.is_inhibited() {
                self.add_group(group(effect, Relation::Raises));
            }
        }
        // Rule 3 leaves no choice, so the enabled members go first. Rule 2 can then choose a test whose menders are
        // mostly in the set already.
        let mut done = 0;
        while self.enabled.len() < self.best.len() {
            if let Some(&event) = self.enabled.get(done) {
                done += 1;
                for effect in effects(event).iter().filter(|effect| effect.change != 0) {
                    self.add_group(group(
                        effect,
                        if effect.change < 0 { Relation::Needs } else { Relation::IsInhibited },
                    ));
                }
            } else if let Some(event) = self.disabled.pop() {
                self.work += effects(event).len();
                let failed = effects(event).iter().filter(|effect| !effect.allows(counts[effect.place]));
                let menders = failed.map(|effect| {
                    group(effect, if counts[effect.place] < effect.least { Relation::Raises } else { Relation::Lowers })
                });
                if !menders.clone().any(|group| self.group_stamps[group] == self.stamp)
                    && let Some(cheapest) = menders.min_by_key(|group| self.cost(*group))
                {
                    self.add_group(cheapest);
                }
            } else {
                return true;
            }
        }
        false
    }

    /// Returns how many enabled events a group would add to the set, and how many events in all.
    fn cost(&self, group: usize) -> (u32, u32) {
        let new = self.groups[group].iter().filter(|event| self.event_stamps[**event as usize] != self.stamp);
        new.fold((0, 0), |(enabled, all), event| (enabled + u32::from(self.is_enabled[*event as usize]), all + 1))
    }

    /// Puts an event into the set, unless it is there already.
    fn add(&mut self, event: u32) {
        if std::mem::replace(&mut self.event_stamps[event as usize], self.stamp) != self.stamp {
            let members = if self.is_enabled[event as usize] { &mut self.enabled } else { &mut self.disabled };
            members.push(event);
        }
    }

    fn add_group(&mut self, group: usize) {
        if std::mem::replace(&mut self.group_stamps[group], self.stamp) != self.stamp {
            self.work += self.groups[group].len();
            for event in &self.groups[group] {
                self.add(*event);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::enabling::Enabling;
    use crate::net::testing::net;

    /// Returns the events that a reduced search fires from the initial marking.
    fn fired(tokens: &[u64], transitions: &[&str]) -> Vec<u32> {
        let structure = Structure::of(&net(tokens, transitions));
        let mut marking = Marking::empty(&structure);
        marking.counts[..structure.start.len()].copy_from_slice(&structure.start);
        marking.list_marked();
        Enabling::new(&structure, &structure.start, 1).find(&mut marking);
        StubbornSets::new(&structure, &Dependencies::of(&structure)).reduce(&mut marking);
        marking.enabled
    }

    #[test]
    fn of_independent_events_one_is_enough() {
        assert_eq!(fired(&[1, 0, 1, 0], &["a>b", "c>d"]), [0]);
    }

    #[test]
    fn events_that_take_the_same_token_stay_together() {
        assert_eq!(fired(&[1, 0, 0], &["a>b", "a>c"]), [0, 1]);
    }

    #[test]
    fn a_key_is_not_fired_alone_if_another_event_can_enable_its_rival() {
        assert_eq!(fired(&[1, 0, 1, 0], &["a>d", "ab>d", "c>b"]), [2]);
    }

    #[test]
    fn an_event_is_not_fired_alone_if_it_inhibits_another() {
        assert_eq!(fired(&[1, 1, 0], &["a>c", "bC>"]), [0, 1]);
    }
}
