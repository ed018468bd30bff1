//! A profile of what Modal's interpreter did just before its automaton is compiled to machine code.
//!
//! The automaton reads items at the *cursor*, each by its class, until it has a *directive*: fire a rule, enter a list
//! or close one. For each [`BranchSite`] where the code could go several ways, the samples count how often each *case* came
//! up. They decide only what is compiled and which case is tested first, so they can never change a result.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use crate::rewrite::fast::core::Cursor;
use crate::rewrite::fast::rules::{Directive, State};

/// A place in the machine code where there are several ways to go on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum BranchSite {
    /// An item is read in this state. The case is the item's class.
    Read(State),
    /// A step has been taken. The case is the state that the search goes on from.
    Step(Directive),
    /// A list has been closed. The case is the state that the search goes on from.
    Close(Directive),
    /// A list is entered. The case is its length.
    Enter(Directive),
}

#[derive(Default)]
pub struct Samples {
    /// For each site, how often each case has come up.
    counts: FxHashMap<BranchSite, FxHashMap<u32, u32>>,
    /// Where on the cursor's left stack the present search began. None if that is not known.
    position: Option<usize>,
}

impl Samples {
    fn count(&mut self, site: BranchSite, case: u32) {
        let count = self.counts.entry(site).or_default().entry(case).or_default();
        *count = count.saturating_add(1);
    }

    /// Forgets where the search began, because the cursor has moved in a way that the machine code never does.
    pub fn interrupt(&mut self) {
        self.position = None;
    }

    /// Notes what the search has read. This must be called when the search has come to a directive, before acting on
    /// it.
    pub fn searched(&mut self, cursor: &mut Cursor) {
        let Some(read) = self.position.and_then(|position| cursor.left().get(position - 1..)) else { return };
        for pair in read.windows(2) {
            self.count(BranchSite::Read(pair[0].state), pair[1].item.class().0);
        }
    }

    /// Notes what acting on a directive did. `depth` is the cursor's depth before the action.
    pub fn acted(&mut self, directive: Directive, depth: usize, cursor: &mut Cursor) {
        self.position = Some(cursor.position());
        if cursor.depth() > depth {
            self.count(BranchSite::Enter(directive), (cursor.right_height() - cursor.frame().end - 1) as u32);
        } else {
            let site = if cursor.depth() < depth { BranchSite::Close(directive) } else { BranchSite::Step(directive) };
            self.count(site, cursor.top_state().bits());
        }
    }

    pub fn sites(&self) -> usize {
        self.counts.len()
    }

    pub fn has(&self, site: BranchSite) -> bool {
        self.counts.contains_key(&site)
    }

    /// Up to `most` of the commonest cases at a site, the commonest first. Empty if together they cover less than three
    /// quarters of the samples, because a jump table then does better than testing them in turn.
    pub fn likely(&self, site: BranchSite, most: usize) -> Vec<u32> {
        let mut cases: Vec<(u32, u32)> =
            self.counts.get(&site).into_iter().flatten().map(|(case, count)| (*case, *count)).collect();
        cases.sort_unstable_by_key(|&(case, count)| (Reverse(count), case));
        let total = |cases: &[(u32, u32)]| cases.iter().map(|(_, count)| u64::from(*count)).sum::<u64>();
        let all = total(&cases);
        cases.truncate(most);
        cases.retain(|(_, count)| 32 * u64::from(*count) >= all);
        if 4 * total(&cases) < 3 * all { Vec::new() } else { cases.into_iter().map(|(case, _)| case).collect() }
    }
}
