//! The two halves of a round: sorting states into parcels by where they belong, and taking each shard's parcels in.

use std::cell::RefCell;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::partition::{Partition, StateKey};
use super::shard::{BATCH, Record, Shard, StateId, records};
use super::space::{Label, Moves, Walker};
use crate::base::Stop;

/// A shard's share of a round ends after this many states, or when its parcels have this many bytes.
const STATES_PER_ROUND: u64 = 256;
const BYTES_PER_ROUND: usize = 48 << 10;

/// A state that ends the search: one that was looked for, or one from which a move fails.
#[derive(Clone, Serialize, Deserialize)]
pub struct Halt {
    pub state: Vec<u8>,
    pub failure: Option<Stop>,
}

impl Halt {
    /// Of those in one level, the first in this order counts.
    pub fn order(&self) -> (bool, &[u8]) {
        (self.failure.is_some(), &self.state)
    }

    pub fn first(one: Option<Self>, other: Option<Self>) -> Option<Self> {
        one.into_iter().chain(other).min_by(|one, other| one.order().cmp(&other.order()))
    }
}

/// How a level is gone through.
#[derive(Clone, Copy)]
pub struct Pass {
    /// Otherwise it is the last level, and is only looked through, to its end.
    pub keeps_successors: bool,
    pub halts_at_outcome: bool,
}

#[derive(Default)]
struct Sorter {
    partition: Partition,
    parcels: Vec<Vec<u8>>,
    /// The parcels that are not empty.
    receivers: Vec<usize>,
    keeps_successors: bool,
    parent: StateKey,
    moves: u64,
    bytes: usize,
}

thread_local! {
    /// Writing to so many places at once is fast only while they stay in this core's cache.
    static SORTER: RefCell<Sorter> = RefCell::default();
}

impl Sorter {
    #[inline(always)]
    fn sort(&mut self, record: Record) {
        let receiver = self.partition.destination(StateKey::of(record.state));
        let parcel = &mut self.parcels[receiver];
        if parcel.is_empty() {
            self.receivers.push(receiver);
        }
        record.write(parcel);
    }
}

impl Moves for Sorter {
    fn wants(&mut self, _: f64, _: &dyn Fn(usize) -> Label) -> bool {
        true
    }

    fn lead_to(&mut self, state: &[u8]) {
        (self.moves, self.bytes) = (self.moves + 1, self.bytes + state.len() + StateKey::BYTES);
        if self.keeps_successors {
            self.sort(Record { state, parent: self.parent });
        }
    }
}

/// What one task of a round has made. Aligned, so that two threads never write to one cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Outbox {
    /// The parcels, one after the other, and the destination of each.
    pub bytes: Vec<u8>,
    pub parcels: Vec<(usize, Range<usize>)>,
    /// The offset of the shard's first state that was not expanded.
    pub next: usize,
    pub expanded: u64,
    pub transitions: u64,
    pub finals: Vec<StateId>,
    pub halt: Option<Halt>,
    /// What cut it short from outside the program.
    pub stop: Option<Stop>,
}

impl Outbox {
    fn fill(&mut self, partition: Partition, sort: impl FnOnce(&mut Self, &mut Sorter)) {
        self.bytes.clear();
        self.parcels.clear();
        SORTER.with_borrow_mut(|sorter| {
            sorter.parcels.resize_with(partition.shards + partition.ranks, Vec::new);
            (sorter.partition, sorter.bytes) = (partition, 0);
            sort(self, sorter);
            for receiver in sorter.receivers.drain(..) {
                let (parcel, start) = (&mut sorter.parcels[receiver], self.bytes.len());
                self.bytes.append(parcel);
                self.parcels.push((receiver, start..self.bytes.len()));
                parcel.shrink_to(2 * BYTES_PER_ROUND);
            }
        });
    }

    /// With what another rank has sent.
    pub fn sort(&mut self, parcel: &[u8], partition: Partition) {
        self.fill(partition, |_, sorter| records(parcel).for_each(|record| sorter.sort(record)));
    }

    /// With what a shard's next few states lead to.
    pub fn expand(&mut self, index: usize, shard: &Shard, partition: Partition, pass: Pass, walker: &mut dyn Walker) {
        (self.next, self.expanded, self.transitions) = (shard.next, 0, 0);
        self.fill(partition, |own, sorter| {
            sorter.keeps_successors = pass.keeps_successors;
            while own.next < shard.end && own.expanded < STATES_PER_ROUND && sorter.bytes < BYTES_PER_ROUND {
                let (Record { state, .. }, after) = shard.record(own.next);
                (sorter.parent, sorter.moves) = (StateKey::of(state), 0);
                let is_goal = walker
                    .is_goal(state)
                    .and_then(|is_goal| if is_goal { Ok(true) } else { walker.expand(state, sorter).map(|()| false) });
                match is_goal {
                    Ok(false) if sorter.moves > 0 => own.transitions += sorter.moves,
                    Ok(false) if !pass.halts_at_outcome => {
                        own.finals.push(StateId { shard: index as u32, offset: own.next as u32 })
                    }
                    Err(stop) if stop.is_untimely() => return own.stop = Some(stop),
                    halt => {
                        own.halt =
                            Halt::first(own.halt.take(), Some(Halt { state: state.to_vec(), failure: halt.err() }));
                        // A checkpoint must have it as not yet expanded.
                        if pass.keeps_successors {
                            return;
                        }
                    }
                }
                (own.next, own.expanded) = (after, own.expanded + 1);
            }
        });
    }
}

/// The parcels for one shard: the index of an outbox, and where in it each lies.
pub type Inbox = Vec<(usize, Range<usize>)>;

/// Returns how many states were new, and empties the inbox.
pub fn take_in(shard: &mut Shard, inbox: &mut Inbox, outboxes: &[Outbox]) -> Result<u64, Stop> {
    let (parcels, before) = (inbox.iter().map(|(outbox, range)| &outboxes[*outbox].bytes[range.clone()]), shard.count);
    // The parcels lie in other cores' caches. Asking for them all first overlaps the waits.
    std::hint::black_box(parcels.clone().flat_map(|parcel| parcel.iter().step_by(64)).fold(0, |all, byte| all | byte));
    let mut candidates = SmallVec::<[_; BATCH]>::new();
    for parcel in parcels {
        for record in records(parcel) {
            candidates.push(record);
            if candidates.len() == BATCH {
                shard.insert_all(&candidates)?;
                candidates.clear();
            }
        }
    }
    if !candidates.is_empty() {
        shard.insert_all(&candidates)?;
    }
    inbox.clear();
    Ok((shard.count - before) as u64)
}
