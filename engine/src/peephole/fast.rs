//! The fast engine of Caternary's optimizer, which gives the results of the reference engine without starting over.
//!
//! Two ideas make a rewrite cost the same in a sequence of any length, for a rule that takes a fixed number of items.
//!
//! **Each rule remembers the range of positions where it is still untried.** An edit adds only the positions whose
//! matches could see it. In `a b c DUP DROP d e`, the rule `"DUP DROP" -> ""` fails at 0, 1 and 2, and matches at 3.
//! Its next scan starts at 2, where the new pair `c d` begins. An earlier rule of two items, which had failed
//! everywhere, is tried again only at 2 and 3.
//!
//! **The earlier sequences are kept as a log of edits, with a hash of each sequence.** The optimizer must stop at a
//! sequence that it has seen before. Only when a hash repeats is the log undone on a copy, to compare the sequences
//! exactly. The sequences are numbered from 0, which is the first.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::optimizer::{Optimizer, Rewrite};
use super::rule::{Matcher, Rule};
use super::tape::Tape;
use crate::base::{Reservation, Stop};
use crate::machine::{Context, Strategy};
use crate::store::Term;

/// How far the search for one rule's matches has come.
struct RuleScan {
    /// How many items a match takes, or None if that has no bound.
    width: Option<usize>,
    /// The positions that are still to be tried. At every other position the rule has been tried on the items as they
    /// are now, and changed nothing.
    untried: Range<usize>,
    /// What is left of one budget after all the tries since the last scan of the whole sequence. A whole scan now would
    /// repeat only some of those tries, so while this lasts the reference engine's scan would not run out either.
    budget: u64,
}

/// One rewrite in the log. The edit at index n turned sequence n into sequence n + 1.
struct Edit {
    position: usize,
    /// How many items the edit removed.
    removed: usize,
    /// How many items it put in their place.
    written: usize,
    /// The number of the latest earlier sequence that has the same hash as the sequence after this edit.
    same_hash: Option<usize>,
}

pub struct Fast {
    rules: Arc<[Rule]>,
    /// How many lengths the `$*x` variables of a rule may try in one scan of the whole sequence.
    budget: u64,
    /// The state of the search for each rule.
    scans: Vec<RuleScan>,
    /// The present sequence.
    tape: Tape,
    log: Vec<Edit>,
    /// The items that the edits removed, in order, for undoing them.
    removed: Vec<Term>,
    /// The number of the latest sequence with each hash.
    seen: FxHashMap<u64, usize>,
    /// The bits of a hash that are used. Tests use only two, so that hashes collide.
    hash_mask: u64,
    context: Context,
    memory: Reservation,
}

impl Fast {
    pub fn new(terms: Vec<Term>, rules: Arc<[Rule]>, budget: u64, strategy: &Strategy, context: &Context) -> Self {
        let scans =
            rules.iter().map(|rule| RuleScan { width: rule.width(), untried: 0..terms.len() + 1, budget }).collect();
        let tape = Tape::new(terms);
        let hash_mask = strategy.threshold(u64::MAX, 3);
        let seen = FxHashMap::from_iter([(tape.hash() & hash_mask, 0)]);
        let memory = Reservation::new(&context.guard);
        Self {
            rules,
            budget,
            scans,
            tape,
            log: Vec::new(),
            removed: Vec::new(),
            seen,
            hash_mask,
            context: context.clone(),
            memory,
        }
    }

    /// Returns the leftmost rewrite by the rule with this index, trying only its untried positions.
    ///
    /// If the budget runs out in a partial scan, that says nothing about the reference engine, which starts each scan
    /// with a full budget. So the scan is then repeated in full, as that engine would make it.
    fn scan(&mut self, index: usize) -> Result<Option<Rewrite>, Stop> {
        let scan = &mut self.scans[index];
        let everywhere = 0..self.tape.length() + 1;
        while !scan.untried.is_empty() {
            let first = scan.untried.start;
            let is_whole = scan.untried == everywhere;
            let items = self.tape.suffix(first);
            let mut matcher =
                Matcher::new(&self.rules[index], if is_whole { self.budget } else { scan.budget }, &self.context);
            while !scan.untried.is_empty() && !matcher.is_exhausted {
                let position = scan.untried.start;
                if let Some(splice) = matcher.try_rewrite(&items[position - first..])? {
                    scan.budget = matcher.budget;
                    return Ok(Some(Rewrite { rule: index, position, splice }));
                }
                scan.untried.start += 1;
            }
            scan.budget = matcher.budget;
            if matcher.is_exhausted {
                scan.untried = everywhere.clone();
                if is_whole {
                    break;
                }
            }
        }
        Ok(None)
    }

    /// True if the present sequence equals an earlier one. `same_hash` is the latest candidate, and the log links it to
    /// the others. This undoes the log on a copy, and compares the whole sequences at each candidate.
    fn is_repeat(&mut self, mut same_hash: Option<usize>) -> Result<bool, Stop> {
        self.context.guard.room_for(self.tape.bytes() as u64)?;
        let mut earlier = self.tape.clone();
        let mut removed = &self.removed[..];
        let mut undone = Vec::new();
        for (number, edit) in self.log.iter().enumerate().rev() {
            let restored = removed.split_off(removed.len() - edit.removed..).unwrap_or_default();
            earlier.splice(edit.position, edit.written, restored, &mut undone);
            undone.clear();
            if same_hash == Some(number) {
                if earlier.suffix(0) == self.tape.suffix(0) {
                    return Ok(true);
                }
                same_hash = number.checked_sub(1).and_then(|edit| self.log[edit].same_hash);
            }
            if same_hash.is_none() {
                break;
            }
        }
        Ok(false)
    }
}

impl Optimizer for Fast {
    fn find(&mut self) -> Result<Option<Rewrite>, Stop> {
        // The limits are checked at the start, after a large edit, and after every 32 edits.
        if self.log.last().is_none_or(|edit| edit.removed + edit.written > 16) || self.log.len().is_multiple_of(32) {
            let history = size_of_val(&self.log[..]) + size_of_val(&self.removed[..]) + self.seen.capacity() * 34;
            self.memory.set(self.tape.bytes() + history);
            self.context.poll()?;
        }
        for index in 0..self.rules.len() {
            if let Some(rewrite) = self.scan(index)? {
                return Ok(Some(rewrite));
            }
        }
        Ok(None)
    }

    fn apply(&mut self, Rewrite { position, splice, .. }: Rewrite) -> Result<bool, Stop> {
        let removed = splice.width;
        let written = splice.written.len();
        self.tape.splice(position, removed, &splice.written, &mut self.removed);
        // This maps a position from before the edit to the same place after it.
        let moved =
            |place: usize| if place > position + removed { place - removed + written } else { place.min(position) };
        for RuleScan { width, untried, .. } in &mut self.scans {
            // A match that starts at one of these positions can see the edit.
            let near =
                width.map_or(0, |width| position.saturating_sub(width.saturating_sub(1)))..position + written + 1;
            let was_empty = untried.start >= untried.end;
            *untried =
                if was_empty { near } else { moved(untried.start).min(near.start)..moved(untried.end).max(near.end) };
        }
        let same_hash = self.seen.insert(self.tape.hash() & self.hash_mask, self.log.len() + 1);
        self.log.push(Edit { position, removed, written, same_hash });
        Ok(same_hash.is_some() && self.is_repeat(same_hash)?)
    }

    fn terms(&mut self) -> &[Term] {
        self.tape.suffix(0)
    }
}
