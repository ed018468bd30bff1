//! Finding the transitions that a marking enables, at a cost that follows the marked places and not the size of the
//! net. The search and the random probe do this for every marking. An *event* is a transition that may fire, and a
//! *test* asks that the count of one place lie in a range.
//!
//! Each event's tests are sorted, the likeliest to fail first, and filed in a trie under the place of the first. Only
//! the tries of marked places are gone through, and a failed test skips all the events that share it. If `a` is marked
//! less often than `b` and `c`, then event 0 that needs `a b` and event 1 that needs `a a c` and event 2 that needs `a
//! c` make this trie under `a`:
//!
//! ```text
//! node  test      enables  next node if it fails
//! 0     a >= 1             3
//! 1       b >= 1  event 0  2
//! 2       c >= 1  event 2  3
//! 3     a >= 2             5
//! 4       c >= 1  event 1  5
//! ```
//!
//! Where the tries would skip little, the *flat* method is used, which makes every test of every event. It is quicker
//! then, since no test has to wait for the result of another.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::structure::{NetEvent, PlaceEffect, Structure};

/// A test of one place's count: a node of a trie, whose children follow it in the list, or a test of the flat method.
struct TokenTest {
    least: u64,
    /// Counts up to `least + slack` pass too. In this form one comparison checks both ends of the range.
    slack: u64,
    place: u32,
    /// In a trie, this is the event that is enabled if the test passes, or the number of events if there is none. In
    /// the flat method it is the event that needs the test, numbered within its 64.
    event: u32,
    /// The first later node of the trie that is not below this one. The search goes on there if the test fails.
    skip: u32,
}

/// The tests of all the events of a net, arranged for [`Enabling::find`].
pub struct Enabling {
    /// The nodes of all the tries, in preorder.
    tests: Vec<TokenTest>,
    /// The range of `tests` that is the trie of each place. A last trie has the events that need no token.
    tries: Vec<Range<u32>>,
    /// The number of events.
    events: usize,
    /// If the flat method is used, this has the result of [`flat_tests`] for each 64 events.
    flat: Option<Vec<(Vec<TokenTest>, u64)>>,
}

/// An unpacked marking, and the events that it enables. It is a buffer that is filled again for each state.
pub struct Marking {
    /// The tokens in each place. One more entry stays 0, for the tests that must always pass.
    pub counts: Vec<u64>,
    /// The places that have tokens, in any order.
    pub marked: Vec<u32>,
    /// The enabled events, in rising order, as [`Enabling::find`] last found them.
    pub enabled: Vec<u32>,
    /// Scratch space with a bit for each event, and a spare bit for the nodes that enable none. It is 0 between uses.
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

/// Returns all the tests of up to 64 events, and a mask with a bit for each of those events.
fn flat_tests(events: &[NetEvent]) -> (Vec<TokenTest>, u64) {
    let mut tests = Vec::new();
    for (event, NetEvent { effects, .. }) in (0..).zip(events) {
        for effect in effects.iter().filter(|effect| effect.is_test()) {
            let slack = effect.most - effect.least;
            tests.push(TokenTest { least: effect.least, slack, place: effect.place as u32, event, skip: 0 });
        }
    }
    (tests, u64::MAX >> (64 - events.len()))
}

impl Enabling {
    /// Builds the tries, and chooses between them and the flat method. `frequencies` says in how many of a sample of
    /// `states` markings each place was marked. The sample affects only the speed.
    pub fn new(structure: &Structure, frequencies: &[u64], states: u64) -> Self {
        let mut enabling = Self::with_tries(structure, frequencies);
        // A node of a trie costs about five times as much as a flat test, and starting on a trie as much as two nodes.
        let shares =
            frequencies.iter().map(|frequency| (*frequency as f64 / states.max(1) as f64).min(1.0)).chain([1.0]);
        let nodes: f64 = shares.zip(&enabling.tries).map(|(share, trie)| share * (trie.len() / 2 + 2) as f64).sum();
        let flat = Vec::from_iter(structure.events.chunks(64).map(flat_tests));
        let flat_cost: usize = flat.iter().map(|(tests, _)| tests.len()).sum();
        if flat_cost as f64 <= 5.0 * nodes {
            enabling.flat = Some(flat);
        }
        enabling
    }

    fn with_tries(structure: &Structure, frequencies: &[u64]) -> Self {
        let places = structure.places.len();
        let events = structure.events.len();
        // This gives the trie that an event belongs in, and its tests in the order in which they are made.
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
        // Sorting has put paths with a common start side by side. `open` has each test of the previous event's path,
        // with the index of its node.
        let mut open: Vec<(PlaceEffect, usize)> = Vec::new();
        for ((key, mut path), event) in paths {
            let shared = open.iter().zip(&path).take_while(|((previous, _), test)| previous == *test).count();
            open.truncate(shared);
            if shared == path.len() {
                // A node enables only one event, so this one gets a test that always passes.
                path.push(PlaceEffect { place: places, least: 0, most: u64::MAX, change: 0 });
            }
            let first = enabling.tests.len() as u32;
            for test in &path[shared..] {
                open.push((*test, enabling.tests.len()));
                let slack = test.most - test.least;
                enabling.tests.push(TokenTest {
                    least: test.least,
                    slack,
                    place: test.place as u32,
                    event: events as u32,
                    skip: 0,
                });
            }
            let end = enabling.tests.len() as u32;
            enabling.tests[end as usize - 1].event = event;
            for (_, node) in &open {
                enabling.tests[*node].skip = end;
            }
            let trie = &mut enabling.tries[key];
            let start = if trie.end == 0 { first } else { trie.start };
            *trie = start..end;
        }
        enabling
    }

    /// True if the flat method is used, so that [`Self::find`] does not read [`Marking::marked`].
    pub fn is_flat(&self) -> bool {
        self.flat.is_some()
    }

    /// Fills in the enabled events of a marking.
    #[inline]
    pub fn find(&self, Marking { counts, marked, enabled, bits }: &mut Marking) {
        let passes = |test: &TokenTest| counts[test.place as usize].wrapping_sub(test.least) <= test.slack;
        if let Some(flat) = &self.flat {
            for (word, (tests, all)) in bits.iter_mut().zip(flat) {
                let failed =
                    tests.iter().fold(0, |failed, test| failed | u64::from(!passes(test)) << (test.event % 64));
                *word = all & !failed;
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
            // The nodes that enable no event may have set the spare bit.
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
