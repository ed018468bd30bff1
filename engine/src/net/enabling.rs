//! Finding the enabled transitions, at a cost that follows the marked places and not the size of the net.
//!
//! Each transition's tests are sorted, the likeliest to fail first, and filed in a trie under the place of the first. Only the
//! tries of marked places are gone through, and a failed test skips all the transitions that share it.
//! Where that would skip little, it is quicker to make every test, since no test then waits for another.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::structure::{NetEvent, PlaceEffect, Structure};

/// A node of a trie. Its children follow it.
struct TokenTest {
    least: u64,
    /// How much more than `least` passes too.
    slack: u64,
    place: u32,
    /// The event that is enabled if it passes, or else the number of events.
    event: u32,
    /// The first node that is not below it.
    skip: u32,
}

pub struct Enabling {
    tests: Vec<TokenTest>,
    /// The trie of each place, and last that of the events without an input.
    tries: Vec<Range<u32>>,
    events: usize,
    /// If it makes every test: those of each 64 events, with a bit for each of the events.
    flat: Option<Vec<(Vec<TokenTest>, u64)>>,
}

/// The counts of a state, and what they enable.
pub struct Marking {
    /// It has one more, which stays 0.
    pub counts: Vec<u64>,
    /// The places with tokens, in any order.
    pub marked: Vec<u32>,
    /// The events, in rising order.
    pub enabled: Vec<u32>,
    bits: Vec<u64>,
}

impl Marking {
    pub fn empty(structure: &Structure) -> Self {
        let (counts, bits) = (vec![0; structure.places.len() + 1], vec![0; structure.events.len() / 64 + 1]);
        Self { counts, marked: Vec::new(), enabled: Vec::new(), bits }
    }

    /// Works the marked places out from the counts.
    pub fn list_marked(&mut self) {
        self.marked.clear();
        self.marked.extend((0..).zip(&self.counts).filter(|(_, count)| **count > 0).map(|(place, _)| place));
    }
}

fn flat_tests(events: &[NetEvent]) -> (Vec<TokenTest>, u64) {
    let mut tests = Vec::new();
    for (event, own) in (0..).zip(events) {
        let test = |effect: &PlaceEffect| TokenTest {
            least: effect.least,
            slack: effect.most - effect.least,
            place: effect.place as u32,
            event,
            skip: 0,
        };
        tests.extend(own.effects.iter().filter(|effect| effect.is_test()).map(test));
    }
    (tests, u64::MAX >> (64 - events.len()))
}

impl Enabling {
    /// `frequencies` says in how many of so many `states` each place was marked. It decides only the speed.
    pub fn new(structure: &Structure, frequencies: &[u64], states: u64) -> Self {
        let (places, events) = (structure.places.len(), structure.events.len());
        let path = |effects: &[PlaceEffect]| {
            let mut tests = Vec::from_iter(
                effects.iter().filter(|effect| effect.is_test()).map(|effect| PlaceEffect { change: 0, ..*effect }),
            );
            tests.sort_unstable_by_key(|test| (test.least == 0, frequencies[test.place], test.place));
            (tests.first().filter(|test| test.least > 0).map_or(places, |test| test.place), tests)
        };
        let mut paths = Vec::from_iter(structure.events.iter().map(|event| path(&event.effects)).zip(0..));
        paths.sort_unstable();
        let mut enabling = Self { tests: Vec::new(), tries: vec![0..0; places + 1], events, flat: None };
        // The nodes on the path of the event before.
        let mut open: Vec<(PlaceEffect, usize)> = Vec::new();
        for ((key, mut path), event) in paths {
            let shared = open.iter().zip(&path).take_while(|((own, _), test)| own == *test).count();
            open.truncate(shared);
            if shared == path.len() {
                // A node enables only one event, so this one gets a test that always passes.
                path.push(PlaceEffect { place: places, least: 0, most: u64::MAX, change: 0 });
            }
            let first = enabling.tests.len() as u32;
            for test in &path[shared..] {
                open.push((*test, enabling.tests.len()));
                let (least, slack, place) = (test.least, test.most - test.least, test.place as u32);
                enabling.tests.push(TokenTest { least, slack, place, event: events as u32, skip: 0 });
            }
            let (end, trie) = (enabling.tests.len() as u32, &mut enabling.tries[key]);
            enabling.tests[end as usize - 1].event = event;
            open.iter().for_each(|(_, node)| enabling.tests[*node].skip = end);
            *trie = if trie.end == 0 { first } else { trie.start }..end;
        }
        // A node of a trie costs about five times as much as a plain test, and starting on a trie as much as two nodes.
        let shares =
            frequencies.iter().map(|frequency| (*frequency as f64 / states.max(1) as f64).min(1.0)).chain([1.0]);
        let nodes: f64 = shares.zip(&enabling.tries).map(|(share, trie)| share * (trie.len() / 2 + 2) as f64).sum();
        let flat = Vec::from_iter(structure.events.chunks(64).map(flat_tests));
        enabling.flat =
            (flat.iter().map(|(tests, _)| tests.len()).sum::<usize>() as f64 <= 5.0 * nodes).then_some(flat);
        enabling
    }

    /// Whether it does without the list of marked places.
    pub fn is_flat(&self) -> bool {
        self.flat.is_some()
    }

    /// Fills in the enabled events of a marking.
    #[inline]
    pub fn find(&self, Marking { counts, marked, enabled, bits }: &mut Marking) {
        let passes = |test: &TokenTest| counts[test.place as usize].wrapping_sub(test.least) <= test.slack;
        if let Some(flat) = &self.flat {
            for (word, (tests, all)) in bits.iter_mut().zip(flat) {
                *word =
                    all & !tests.iter().fold(0, |failed, test| failed | u64::from(!passes(test)) << (test.event % 64));
            }
        } else {
            for trie in marked.iter().map(|place| &self.tries[*place as usize]).chain(self.tries.last()) {
                let mut node = trie.start;
                while node < trie.end {
                    let test = &self.tests[node as usize];
                    bits[test.event as usize / 64] |= u64::from(passes(test)) << (test.event % 64);
                    node = select_unpredictable(passes(test), node + 1, test.skip);
                }
            }
            bits[self.events / 64] &= !(1 << (self.events % 64));
        }
        enabled.clear();
        for (word, first) in bits.iter_mut().zip((0..).step_by(64)) {
            while *word != 0 {
                enabled.push(first + word.trailing_zeros());
                *word &= *word - 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::mix;

    #[test]
    fn the_tries_and_the_flat_tests_find_the_enabled_events() {
        let draw = |seed: usize, part: u64, bound: u64| mix(seed as u64, part) % bound;
        let event = |transition| {
            let places = (0..6).filter(|place| draw(transition, *place as u64, 3) == 0);
            let effect = |place| {
                let (least, most) =
                    [(1, u64::MAX), (2, u64::MAX), (0, 0), (1, 1)][draw(transition, 9 + place as u64, 4) as usize];
                PlaceEffect { place, least, most, change: 0 }
            };
            NetEvent { transition, effects: places.map(effect).collect() }
        };
        let structure =
            Structure { places: (0..6).collect(), start: vec![0; 6], events: (0..150).map(event).collect() };
        let (mut enabling, mut marking) = (Enabling::new(&structure, &[1; 6], 1), Marking::empty(&structure));
        for flat in [None, Some(structure.events.chunks(64).map(flat_tests).collect())] {
            enabling.flat = flat;
            for seed in 0..300 {
                (0..6).for_each(|place| marking.counts[place] = draw(seed, 20 + place as u64, 3));
                marking.list_marked();
                enabling.find(&mut marking);
                let is_enabled =
                    |event: &&NetEvent| event.effects.iter().all(|effect| effect.allows(marking.counts[effect.place]));
                let expected = structure.events.iter().filter(is_enabled).map(|event| event.transition as u32);
                assert_eq!(marking.enabled, Vec::from_iter(expected));
            }
        }
    }
}
