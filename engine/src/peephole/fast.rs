//! The optimizer without rescanning. Each rule remembers where it might still apply, and the sequences seen are a log of
//! edits with a hash for each, so a rewrite by a rule of bounded width costs the same in a sequence of any length.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::optimizer::{Optimizer, Rewrite};
use super::rule::{Matcher, Rule};
use super::tape::Tape;
use crate::base::{Reservation, Stop};
use crate::machine::{Context, Strategy};
use crate::store::Term;

struct Scan {
    width: Option<usize>,
    /// At every other position the rule has been tried, on the items as they are now, and changed nothing.
    untried: Range<usize>,
    /// What is left of one budget after all the tries since the last whole scan. A whole scan now would repeat only some
    /// of those, so while this lasts it would not run out either.
    budget: u64,
}

/// Its index in the log is the number of the sequence before it.
struct Edit {
    position: usize,
    removed: usize,
    written: usize,
    /// The latest earlier sequence with the same hash as the one after it.
    alike: Option<usize>,
}

pub struct Fast {
    rules: Arc<[Rule]>,
    budget: u64,
    scans: Vec<Scan>,
    tape: Tape,
    log: Vec<Edit>,
    /// What the edits removed, in order.
    removed: Vec<Term>,
    /// The latest sequence with each hash.
    seen: FxHashMap<u64, usize>,
    hash_mask: u64,
    context: Context,
    memory: Reservation,
}

impl Fast {
    pub fn new(terms: Vec<Term>, rules: Arc<[Rule]>, budget: u64, strategy: &Strategy, context: &Context) -> Self {
        let scans =
            rules.iter().map(|rule| Scan { width: rule.width(), untried: 0..terms.len() + 1, budget }).collect();
        let (tape, hash_mask) = (Tape::new(terms), strategy.threshold(u64::MAX, 3));
        let (seen, memory) = (FxHashMap::from_iter([(tape.hash() & hash_mask, 0)]), Reservation::new(&context.guard));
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

    fn scan(&mut self, index: usize) -> Result<Option<Rewrite>, Stop> {
        let (scan, everywhere) = (&mut self.scans[index], 0..self.tape.length() + 1);
        while !scan.untried.is_empty() {
            let (first, is_whole) = (scan.untried.start, scan.untried == everywhere);
            let items = self.tape.from(first);
            let mut matcher =
                Matcher::new(&self.rules[index], if is_whole { self.budget } else { scan.budget }, &self.context);
            while !scan.untried.is_empty() && !matcher.is_exhausted {
                let position = scan.untried.start;
                if let Some(found) = matcher.change(&items[position - first..])? {
                    scan.budget = matcher.budget;
                    return Ok(Some(Rewrite { rule: index, position, found }));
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

    /// Undoes the log on a copy, and compares whole sequences wherever the hash is the same.
    fn is_repeat(&mut self, mut alike: Option<usize>) -> Result<bool, Stop> {
        self.context.guard.room_for(self.tape.bytes() as u64)?;
        let (mut earlier, mut removed, mut undone) = (self.tape.clone(), &self.removed[..], Vec::new());
        for (number, edit) in self.log.iter().enumerate().rev() {
            let restored = removed.split_off(removed.len() - edit.removed..).unwrap_or_default();
            earlier.splice(edit.position, edit.written, restored, &mut undone);
            undone.clear();
            if alike == Some(number) {
                if earlier.from(0) == self.tape.from(0) {
                    return Ok(true);
                }
                alike = number.checked_sub(1).and_then(|edit| self.log[edit].alike);
            }
            if alike.is_none() {
                break;
            }
        }
        Ok(false)
    }
}

impl Optimizer for Fast {
    fn find(&mut self) -> Result<Option<Rewrite>, Stop> {
        if self.log.last().is_none_or(|edit| edit.removed + edit.written > 16) || self.log.len().is_multiple_of(32) {
            let history = size_of_val(&self.log[..]) + size_of_val(&self.removed[..]) + self.seen.capacity() * 34;
            self.memory.set(self.tape.bytes() + history);
            self.context.poll()?;
        }
        (0..self.rules.len()).find_map(|index| self.scan(index).transpose()).transpose()
    }

    fn apply(&mut self, Rewrite { position, found, .. }: Rewrite) -> Result<bool, Stop> {
        let (removed, written) = (found.width, found.written.len());
        self.tape.splice(position, removed, &found.written, &mut self.removed);
        let moved =
            |place: usize| if place > position + removed { place - removed + written } else { place.min(position) };
        for Scan { width, untried, .. } in &mut self.scans {
            // The matches that can see the edit.
            let near =
                width.map_or(0, |width| position.saturating_sub(width.saturating_sub(1)))..position + written + 1;
            let was_empty = untried.start >= untried.end;
            *untried =
                if was_empty { near } else { moved(untried.start).min(near.start)..moved(untried.end).max(near.end) };
        }
        let alike = self.seen.insert(self.tape.hash() & self.hash_mask, self.log.len() + 1);
        self.log.push(Edit { position, removed, written, alike });
        Ok(alike.is_some() && self.is_repeat(alike)?)
    }

    fn terms(&mut self) -> &[Term] {
        self.tape.from(0)
    }
}
