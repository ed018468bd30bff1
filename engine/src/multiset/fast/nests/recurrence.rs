//! Noticing that a state comes again, however long that takes, by Brent's method: each is compared with one that is kept,
//! and that is renewed after twice as long each time.

use std::collections::BTreeSet;

use super::history::Tries;
use crate::base::Stop;
use crate::multiset::fast::core::Core;
use crate::multiset::program::Address;
use crate::store::Bag;

#[derive(Default)]
pub struct Recurrence {
    /// The words are there for a quick look.
    kept: Option<(Address, Vec<i64>, Bag)>,
    /// Since then: how much deeper the stack is, and what has applied.
    depth: isize,
    applied: BTreeSet<Address>,
    segments: u64,
}

impl Recurrence {
    /// To be called after each segment.
    pub fn check(&mut self, core: &Core, tries: Tries) -> Result<(), Stop> {
        let Some(endless) = &core.endless else { return Ok(()) };
        // A run that has looked at older frames may not do the same again.
        self.kept.take_if(|_| self.depth + tries.dip < 0);
        (self.depth, self.segments) = (self.depth + tries.rise, self.segments + 1);
        self.applied.extend(tries.has_applied.then_some(tries.last));
        match &self.kept {
            Some((at, words, bag))
                if *at == core.control.at && *words == core.counters.words && *bag == core.counters.bag() =>
            {
                return Err(endless.verdict(self.applied.iter().copied(), std::iter::empty(), false, &core.program));
            }
            Some(_) if !self.segments.is_power_of_two() => {}
            _ => {
                (self.kept, self.depth) =
                    (Some((core.control.at, core.counters.words.clone(), core.counters.bag())), 0);
                self.applied.clear();
            }
        }
        Ok(())
    }
}
