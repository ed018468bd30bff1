//! Parallelism: idle workers run the lists that lie right of the cursor alone, and the cursor takes what they have when
//! it arrives, finished or not. This is the side of the machine that offers; [`super::worker`] is the other.
//!
//! The machine never waits for more than the end of a worker's slice, and work that it does not come to is dropped unseen.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::Fast;
use super::item::{Class, Item};
use super::worker::{Crew, Progress, Promise, Setting};
use crate::store::Term;

/// Steps under one set of rules before anything is offered, so that small programs start no thread.
const WARM_UP: u64 = 30_000;
/// How many items of the right stack one offer looks at.
const SEARCHED: usize = 128;
/// The most slices between two offers, when offers do not pay.
const LONGEST_REST: u32 = 512;
const MOST_PROMISES: usize = 4096;
const LATEST: usize = 8;

#[derive(Default)]
pub struct Speculation {
    pub crew: Option<Arc<Crew>>,
    /// By the offset of the list in the heap. They do not keep it alive: a promise is dropped with its item.
    pub promises: FxHashMap<u32, (Term, Promise)>,
    /// The clock when the rules last changed, or something was last offered.
    quiet_since: u64,
    has_warmed_up: bool,
    /// Where on the right stack the search for lists goes on.
    searched_to: usize,
    /// Where on the right stack the latest offers were.
    latest: VecDeque<usize>,
    /// Slices to the next offer, and what that is set to afterwards.
    rest: u32,
    next_rest: u32,
    /// The crew's counts of short and long jobs when last looked at.
    seen: (u64, u64),
    /// The steps that workers performed for runs that this machine took.
    pub adopted_steps: u64,
    pub adoptions: u64,
    pub waited_microseconds: u64,
    /// Steps performed while no worker was busy.
    pub serial_steps: u64,
    tended_at: u64,
}

impl Speculation {
    pub fn key_of(&self, list: Item) -> Option<Term> {
        self.promises.get(&list.payload()).map(|(key, _)| key.clone())
    }

    pub fn restart(&mut self, clock: u64) {
        (self.promises, self.quiet_since, self.has_warmed_up) = (FxHashMap::default(), clock, false);
    }
}

impl Fast {
    /// Between slices: gives idle workers something to do.
    pub(super) fn tend_speculation(&mut self) {
        let speculation = &mut self.speculation;
        let steps = self.clock - std::mem::replace(&mut speculation.tended_at, self.clock);
        speculation.serial_steps += if speculation.crew.as_ref().is_none_or(|crew| crew.is_idle()) { steps } else { 0 };
        // Workers hold on to the rules, so the next change must copy them.
        let warm_up = WARM_UP + self.workspace.automaton.index().bytes() as u64 / 16;
        speculation.has_warmed_up |= self.clock - speculation.quiet_since >= self.strategy.threshold(warm_up, 0);
        if self.strategy.threads < 2 || !speculation.has_warmed_up || self.recording {
            return;
        } else if self.is_short_of_memory() {
            return self.speculation.restart(self.clock);
        }
        // Only a collection finds out that a promised list has died.
        self.workspace.heap.burden(if self.speculation.promises.is_empty() { 0 } else { 1024 });
        self.withdraw_short_jobs();
        self.speculation.rest = self.speculation.rest.saturating_sub(1);
        if self.speculation.rest == 0 && self.watches.is_idle() && self.is_work_wanted() {
            let offered = self.offer();
            self.plan_rest(offered);
        }
    }

    /// The mark on a list slows every step that carries it, so it goes as soon as the list proves not to be worth it.
    fn withdraw_short_jobs(&mut self) {
        for index in self.speculation.latest.clone() {
            if let Some(list) = self.cursor.right().get_mut(index).filter(|item| item.is_list())
                && self.speculation.promises.get(&list.payload()).is_some_and(|(_, promise)| promise.is_short())
            {
                self.speculation.promises.remove(&list.payload());
                *list = self.workspace.refresh(list.with_class(Class::UNKNOWN));
            }
        }
    }

    fn is_work_wanted(&self) -> bool {
        let Speculation { crew, promises, .. } = &self.speculation;
        promises.len() < MOST_PROMISES && crew.as_ref().is_none_or(|crew| crew.wants_work(self.is_worker))
    }

    /// Rests longer each time that there was nothing to offer, or that the jobs since were too short to pay.
    fn plan_rest(&mut self, offered: bool) {
        let speculation = &mut self.speculation;
        let now = speculation.crew.as_ref().map_or((0, 0), |crew| crew.short_and_long_jobs());
        let (short, long) = std::mem::replace(&mut speculation.seen, now);
        speculation.next_rest = match speculation.next_rest {
            _ if self.strategy.eager || offered && now.1 > long => 0,
            rest if now.0 > short => (2 * rest + 1).min(LONGEST_REST),
            rest if !offered => (rest + 1).min(8).max(rest),
            rest => rest,
        };
        speculation.rest = speculation.next_rest;
    }

    /// Offers the lists that the cursor will come to last: in a recursion they are the largest.
    fn offer(&mut self) -> bool {
        let height = self.cursor.right_height;
        let start =
            if height <= SEARCHED || self.speculation.searched_to >= height { 0 } else { self.speculation.searched_to };
        let steps = (self.clock - self.speculation.quiet_since) as usize;
        let mut affordable = (256 + steps / 64).min(self.transferable_items());
        let mut offered = false;
        // The next item is where the cursor is about to take a step.
        for index in (start..height - 1).take(SEARCHED) {
            if let Some(list) = self.pending_list(index) {
                let Some(size) = self.workspace.heap.unexported_size(list, affordable) else {
                    // Trying again is paid for by the steps in between.
                    self.speculation.next_rest += (affordable / 256) as u32;
                    affordable = affordable.min(256);
                    continue;
                };
                if !self.is_work_wanted() || !self.promise(list) {
                    return offered;
                }
                self.expect(index);
                self.speculation.latest.truncate(LATEST - 1);
                self.speculation.latest.push_front(index);
                (affordable, offered, self.speculation.quiet_since) = (affordable - size, true, self.clock);
            }
            self.speculation.searched_to = index + 1;
        }
        self.speculation.searched_to = start + SEARCHED;
        offered
    }

    /// False if the system gives no threads.
    fn promise(&mut self, list: Item) -> bool {
        if self.speculation.crew.is_none() {
            self.speculation.crew = Crew::new(&self.strategy, &self.workspace.context);
        }
        let Some(crew) = &self.speculation.crew else {
            self.strategy.threads = 1;
            return false;
        };
        let key = self.workspace.export(list);
        let memo = self.strategy.memoize.then(|| Arc::clone(self.memo.table()));
        let setting = Setting { index: Arc::clone(self.workspace.automaton.index()), memo };
        self.speculation.promises.entry(list.payload()).or_insert_with(|| (key.clone(), crew.submit(key, setting)));
        true
    }

    /// Skips as much of the run of the item at `start` as a worker has done.
    pub(super) fn adopt_speculation(&mut self, key: &Term, start: usize) -> bool {
        let Some((_, promise)) = self.speculation.promises.remove(&self.cursor.left_item(start).payload()) else {
            return false;
        };
        let asked = Instant::now();
        let Progress { run, performed, promises, .. } = promise.claim(self.strategy.eager && !self.is_worker);
        self.speculation.waited_microseconds += asked.elapsed().as_micros() as u64;
        let is_skipped = self.inheriting(promises, |machine| machine.skip(&run, start));
        if is_skipped {
            self.speculation.adoptions += 1;
            self.speculation.adopted_steps += performed;
            let items = run.result.iter().map(|term| term.text_length().min(1 << 16) as usize / 2).sum();
            self.store_run(key.clone(), Arc::new(run), items);
            self.is_expecting = self.strategy.memoize;
        }
        is_skipped
    }

    /// Takes over the promises for the lists that `import` brings in.
    pub(super) fn inheriting<T>(&mut self, promises: Vec<(Term, Promise)>, import: impl FnOnce(&mut Self) -> T) -> T {
        self.workspace.expected = promises.iter().map(|(key, _)| (key.clone(), None)).collect();
        let imported = import(self);
        let expected = std::mem::take(&mut self.workspace.expected);
        for (key, promise) in promises {
            self.speculation.promises.extend(expected[&key].map(|list| (list.payload(), (key, promise))));
        }
        imported
    }
}
