//! Finding the enabled transitions, at a cost that follows the marked places and not the size of the net.
//!
//! Each transition's tests are sorted, the likeliest to fail first, and filed in a trie under the place of the first. Only the
//! tries of marked places are gone through, and a failed test skips all the transitions that share it.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::structure::{Effect, Structure};

/// A node of a trie. Its children follow it.
struct Test {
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
    tests: Vec<Test>,
    /// The trie of each place, and last that of the events without an input.
    tries: Vec<Range<u32>>,
    events: usize,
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
}

impl Enabling {
    /// `frequencies` says how often each place is marked. It decides only the speed.
    pub fn new(structure: &Structure, frequencies: &[u64]) -> Self {
        let (places, events) = (structure.places.len(), structure.events.len());
        let path = |effects: &[Effect]| {
            let mut tests = Vec::from_iter(
                effects.iter().filter(|effect| effect.is_test()).map(|effect| Effect { change: 0, ..*effect }),
            );
            tests.sort_unstable_by_key(|test| (test.least == 0, frequencies[test.place], test.place));
            (tests.first().filter(|test| test.least > 0).map_or(places, |test| test.place), tests)
        };
        let mut paths = Vec::from_iter(structure.events.iter().map(|event| path(&event.effects)).zip(0..));
        paths.sort_unstable();
        let mut enabling = Self { tests: Vec::new(), tries: vec![0..0; places + 1], events };
        // The nodes on the path of the event before.
        let mut open: Vec<(Effect, usize)> = Vec::new();
        for ((key, mut path), event) in paths {
            let shared = open.iter().zip(&path).take_while(|((own, _), test)| own == *test).count();
            open.truncate(shared);
            if shared == path.len() {
                // A node enables only one event, so this one gets a test that always passes.
                path.push(Effect { place: places, least: 0, most: u64::MAX, change: 0 });
            }
            let first = enabling.tests.len() as u32;
            for test in &path[shared..] {
                open.push((*test, enabling.tests.len()));
                let (least, slack, place) = (test.least, test.most - test.least, test.place as u32);
                enabling.tests.push(Test { least, slack, place, event: events as u32, skip: 0 });
            }
            let (end, trie) = (enabling.tests.len() as u32, &mut enabling.tries[key]);
            enabling.tests[end as usize - 1].event = event;
            open.iter().for_each(|(_, node)| enabling.tests[*node].skip = end);
            *trie = if trie.end == 0 { first } else { trie.start }..end;
        }
        enabling
    }

    /// Fills in the enabled events of a marking.
    #[inline]
    pub fn find(&self, Marking { counts, marked, enabled, bits }: &mut Marking) {
        for trie in marked.iter().map(|place| &self.tries[*place as usize]).chain(self.tries.last()) {
            let mut node = trie.start;
            while node < trie.end {
                let test = &self.tests[node as usize];
                let passes = counts[test.place as usize].wrapping_sub(test.least) <= test.slack;
                bits[test.event as usize / 64] |= u64::from(passes) << (test.event % 64);
                node = select_unpredictable(passes, node + 1, test.skip);
            }
        }
        bits[self.events / 64] &= !(1 << (self.events % 64));
        enabled.clear();
        for (word, first) in bits.iter_mut().zip((0..).step_by(64)) {
            while *word != 0 {
                enabled.push(first + word.trailing_zeros());
                *word &= *word - 1;
            }
        }
    }
}
