//! Whether a search has skipped a rule that matched, because an older rule matched at the same position.
//!
//! In Modal only the oldest rule that matches at a position is a move, unless the search is free. A user may not expect
//! that, so a note tells of it. Each walker (a thread's lister of moves) notices a skipped rule as it works. The answer
//! depends only on which states were expanded, so it is the same on any number of threads and ranks (processes). A
//! checkpoint does not hold it, so a resumed search lists the moves of its earlier states again, without making them,
//! until it meets the first such rule.

use rayon::prelude::*;

use crate::explore::search::LevelSearch;
use crate::explore::space::{OneMove, Walker};
use crate::explore::states::shard::Shard;

/// Returns true if a rule was skipped in some state of this rank. At a limit on time or memory, the states from before
/// the search was resumed are not all looked at, so the answer may be false by mistake.
pub fn has_skipped_rule(search: &LevelSearch) -> bool {
    let walkers = &search.walkers;
    if walkers.has_skipped_rule() {
        return true;
    } else if search.expanded_earlier.iter().all(|end| *end == 0) || !walkers.space.may_skip_rules(walkers.guard) {
        return false;
    }
    let look_through = |(shard, end): (&Shard, &usize)| {
        walkers.with(|walker: &mut dyn Walker| {
            for offset in shard.offsets(0..*end) {
                let state = shard.record(offset).0.state;
                let listed = walkers.guard.check().and_then(|()| walker.expand(state, &mut OneMove::default()));
                if listed.is_err() || walker.has_skipped_rule() {
                    break;
                }
            }
            walker.has_skipped_rule()
        })
    };
    // A search on one thread has no pool, and must not start the global one.
    if rayon::current_thread_index().is_some() {
        search.states.shards.par_iter().zip(&search.expanded_earlier).any(look_through)
    } else {
        search.states.shards.iter().zip(&search.expanded_earlier).any(look_through)
    }
}
