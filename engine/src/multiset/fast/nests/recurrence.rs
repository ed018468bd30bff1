//! Proving that a run of a fraction program is endless because it comes back to an earlier state, however long that
//! takes. `nests/mod.rs` calls this while it watches a run step by step, and it acts only if the user has asked for
//! such a proof.
//!
//! The method is Brent's: each state is compared with one that is kept, and the kept one is renewed after twice as long
//! each time. Call stacks are not compared. It is enough that the address and the bag come again, and that the run has
//! not looked at the older frames in between, for it will then do the same again on top of whatever it has pushed.

use std::collections::BTreeSet;

use super::history::Tries;
use crate::base::Stop;
use crate::multiset::fast::core::Core;
use crate::multiset::program::Address;
use crate::store::Bag;

/// The state that later ones are compared with.
struct KeptState {
    at: Address,
    /// The low parts of the counts, which tell most states apart without building a bag.
    words: Vec<i64>,
    bag: Bag,
}

#[derive(Default)]
pub struct Recurrence {
    kept: Option<KeptState>,
    /// How much deeper the call stack is than it was in the kept state.
    depth: isize,
    /// The instructions that have applied since the kept state, for the message.
    applied: BTreeSet<Address>,
    /// How often [`Self::check`] has been called. The kept state is renewed at each power of two.
    segments: u64,
}

impl Recurrence {
    /// Takes in the tries that the run has just made, and ends the run if they have led back to the kept state.
    pub fn check(&mut self, core: &Core, tries: Tries) -> Result<(), Stop> {
        let Some(endless) = &core.endless else { return Ok(()) };
        // A run that has looked at older frames may not do the same again.
        if self.depth + tries.dip < 0 {
            self.kept = None;
        }
        self.depth += tries.rise;
        self.segments += 1;
        if tries.has_applied {
            self.applied.insert(tries.last);
        }
        match &self.kept {
            Some(KeptState { at, words, bag })
                if *at == core.control.at && *words == core.counters.words && *bag == core.counters.bag() =>
            {
                return Err(endless.verdict(self.applied.iter().copied(), std::iter::empty(), false, &core.program));
            }
            Some(_) if !self.segments.is_power_of_two() => {}
            _ => {
                self.kept = Some(KeptState {
                    at: core.control.at,
                    words: core.counters.words.clone(),
                    bag: core.counters.bag(),
                });
                self.depth = 0;
                self.applied.clear();
            }
        }
        Ok(())
    }
}
