//! Stubborn sets, after Valmari: the moves of a state that are enough to reach every deadlock, as soon as it can be reached.
//!
//! A set is grown from an enabled *key*, and has:
//!
//! 1. all that could disable the key. A way to a deadlock must therefore use the set.
//! 2. for each disabled member, all that could mend one test that it fails. So the first member on that way is enabled now.
//! 3. for each enabled member, all that it could disable. So that first member can be moved to the front.
//!
//! Which members of a set come first depends on the state alone, and checkpoints rest on that.

use super::enabling::Marking;
use super::structure::{PlaceEffect, Structure};

/// What the events of a group do with its place.
#[derive(Clone, Copy)]
enum Relation {
    Needs,
    IsInhibited,
    Raises,
    Lowers,
}

fn group(effect: &PlaceEffect, relation: Relation) -> usize {
    4 * effect.place + relation as usize
}

/// The groups of events.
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
                relations
                    .into_iter()
                    .filter(|(_, has)| *has)
                    .for_each(|(relation, _)| groups[group(effect, relation)].push(number));
            }
        }
        Self(groups)
    }
}

pub struct StubbornSets<'a> {
    structure: &'a Structure,
    groups: &'a [Vec<u32>],
    /// An event or a group is in the present set if it has this stamp.
    stamp: u64,
    event_stamps: Vec<u64>,
    group_stamps: Vec<u64>,
    is_enabled: Vec<bool>,
    /// The enabled members, and the disabled ones that are still to be looked at.
    enabled: Vec<u32>,
    disabled: Vec<u32>,
    best: Vec<u32>,
    /// The events and effects that were gone through for this state.
    work: usize,
}

impl<'a> StubbornSets<'a> {
    pub fn new(structure: &'a Structure, Dependencies(groups): &'a Dependencies) -> Self {
        let (events, (enabled, disabled, best)) = (structure.events.len(), Default::default());
        let (event_stamps, group_stamps, is_enabled) = (vec![0; events], vec![0; groups.len()], vec![false; events]);
        Self { structure, groups, stamp: 0, event_stamps, group_stamps, is_enabled, enabled, disabled, best, work: 0 }
    }

    /// Keeps the enabled events of the smallest set that it finds.
    pub fn reduce(&mut self, Marking { counts, enabled, .. }: &mut Marking) {
        /// No further key is tried after this much work, or after a quarter of it once some move can be left out.
        const MOST_WORK: usize = 6000;
        enabled.iter().for_each(|event| self.is_enabled[*event as usize] = true);
        self.best.clone_from(enabled);
        self.work = 0;
        for &key in enabled.iter() {
            if self.best.len() == 1
                || self.work > if self.best.len() < enabled.len() { MOST_WORK / 4 } else { MOST_WORK }
            {
                break;
            } else if self.grow(key, counts) {
                std::mem::swap(&mut self.best, &mut self.enabled);
            }
        }
        enabled.iter().for_each(|event| self.is_enabled[*event as usize] = false);
        self.best.sort_unstable();
        enabled.clone_from(&self.best);
    }

    /// Returns false as soon as the set cannot be smaller than the best.
    fn grow(&mut self, key: u32, counts: &[u64]) -> bool {
        let structure = self.structure;
        let effects = |event: u32| &structure.events[event as usize].effects;
        self.stamp += 1;
        self.enabled.clear();
        self.disabled.clear();
        self.add(key);
        for effect in effects(key) {
            (effect.least > 0).then(|| self.add_group(group(effect, Relation::Lowers)));
            effect.is_inhibited().then(|| self.add_group(group(effect, Relation::Raises)));
        }
        // Enabled members leave no choice, so they go first: the choices for the others then know more.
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
                if !menders.clone().any(|group| self.group_stamps[group] == self.stamp) {
                    menders.min_by_key(|group| self.cost(*group)).into_iter().for_each(|group| self.add_group(group));
                }
            } else {
                return true;
            }
        }
        false
    }

    /// How many enabled events a group would add, and how many in all.
    fn cost(&self, group: usize) -> (u32, u32) {
        let new = self.groups[group].iter().filter(|event| self.event_stamps[**event as usize] != self.stamp);
        new.fold((0, 0), |(enabled, all), event| (enabled + u32::from(self.is_enabled[*event as usize]), all + 1))
    }

    fn add(&mut self, event: u32) {
        if std::mem::replace(&mut self.event_stamps[event as usize], self.stamp) != self.stamp {
            if self.is_enabled[event as usize] { &mut self.enabled } else { &mut self.disabled }.push(event);
        }
    }

    fn add_group(&mut self, group: usize) {
        if std::mem::replace(&mut self.group_stamps[group], self.stamp) != self.stamp {
            self.work += self.groups[group].len();
            self.groups[group].iter().for_each(|event| self.add(*event));
        }
    }
}
