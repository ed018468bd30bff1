//! What the interpreter did just before a compilation. It decides only what is compiled, and which case comes first.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use crate::rewrite::fast::core::Cursor;
use crate::rewrite::fast::rules::{Directive, State};

/// A place in the machine code where there are several ways to go on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Site {
    /// Which class is read in this state.
    Read(State),
    /// Which state the search goes on from, after a step or after closing a list.
    Step(Directive),
    Close(Directive),
    /// How long the opened list is.
    Enter(Directive),
}

#[derive(Default)]
pub struct Samples {
    counts: FxHashMap<Site, FxHashMap<u32, u32>>,
    /// Where the present search began.
    position: Option<usize>,
}

impl Samples {
    fn count(&mut self, site: Site, case: u32) {
        let count = self.counts.entry(site).or_default().entry(case).or_default();
        *count = count.saturating_add(1);
    }

    /// The cursor has moved in a way that the machine code never does.
    pub fn interrupt(&mut self) {
        self.position = None;
    }

    /// Notes what the search has read. It must be called at a directive.
    pub fn searched(&mut self, cursor: &mut Cursor) {
        let Some(read) = self.position.and_then(|position| cursor.left().get(position - 1..)) else { return };
        read.windows(2).for_each(|pair| self.count(Site::Read(pair[0].state), pair[1].item.class().0));
    }

    /// To be called after acting on it, which began with `depth` frames.
    pub fn acted(&mut self, directive: Directive, depth: usize, cursor: &mut Cursor) {
        self.position = Some(cursor.position());
        if cursor.depth() > depth {
            self.count(Site::Enter(directive), (cursor.right_height() - cursor.frame().end - 1) as u32);
        } else {
            let site = if cursor.depth() < depth { Site::Close(directive) } else { Site::Step(directive) };
            self.count(site, cursor.top_state().bits());
        }
    }

    pub fn sites(&self) -> usize {
        self.counts.len()
    }

    pub fn has(&self, site: Site) -> bool {
        self.counts.contains_key(&site)
    }

    /// The commonest cases first. None at all if they are so spread out that a table would do better.
    pub fn likely(&self, site: Site, most: usize) -> Vec<u32> {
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
