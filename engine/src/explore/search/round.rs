//! The two halves of a round: sorting states into batches by where they belong, and taking each shard's batches in.

use std::cell::RefCell;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::base::Stop;
use crate::explore::space::{Label, Moves, Walker};
use crate::explore::states::partition::{Partition, StateKey};
use crate::explore::states::shard::{INSERT_GROUP, Record, Shard, StateId, records};

/// A shard's share of a round ends after this many states, or when its batches have this many bytes.
const STATES_PER_ROUND: u64 = 256;
const BYTES_PER_ROUND: usize = 48 << 10;

/// A state that ends the search: one that was looked for, or one from which a move fails.
#[derive(Clone, Serialize, Deserialize)]
pub struct HaltState {
    pub state: Vec<u8>,
    pub failure: Option<Stop>,
}

impl HaltState {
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
    batches: Vec<Vec<u8>>,
    /// The batches that are not empty.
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
        let batch = &mut self.batches[receiver];
        if batch.is_empty() {
            self.receivers.push(receiver);
        }
        record.write(batch);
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
pub struct BatchOutbox {
    /// The batches, one after the other, and the destination of each.
    pub bytes: Vec<u8>,
    pub batches: Vec<(usize, Range<usize>)>,
    /// The offset of the shard's first state that was not expanded.
    pub next: usize,
    pub expanded: u64,
    pub transitions: u64,
    pub finals: Vec<StateId>,
    pub halt: Option<HaltState>,
    /// What cut it short from outside the program.
    pub stop: Option<Stop>,
}

impl BatchOutbox {
    fn fill(&mut self, partition: Partition, sort: impl FnOnce(&mut Self, &mut Sorter)) {
        self.bytes.clear();
        self.batches.clear();
        SORTER.with_borrow_mut(|sorter| {
            sorter.batches.resize_with(partition.shards + partition.ranks, Vec::new);
            (sorter.partition, sorter.bytes) = (partition, 0);
            sort(self, sorter);
            for receiver in sorter.receivers.drain(..) {
                let (batch, start) = (&mut sorter.batches[receiver], self.bytes.len());
                self.bytes.append(batch);
                self.batches.push((receiver, start..self.bytes.len()));
                batch.shrink_to(2 * BYTES_PER_ROUND);
            }
        });
    }

    /// With what another rank has sent.
    pub fn sort(&mut self, batch: &[u8], partition: Partition) {
        self.fill(partition, |_, sorter| records(batch).for_each(|record| sorter.sort(record)));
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
                        own.halt = HaltState::first(
                            own.halt.take(),
                            Some(HaltState { state: state.to_vec(), failure: halt.err() }),
                        );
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

/// The batches for one shard: the index of an outbox, and where in it each lies.
pub type BatchInbox = Vec<(usize, Range<usize>)>;

/// Returns how many states were new, and empties the inbox.
pub fn take_in(shard: &mut Shard, inbox: &mut BatchInbox, outboxes: &[BatchOutbox]) -> Result<u64, Stop> {
    let (batches, before) = (inbox.iter().map(|(outbox, range)| &outboxes[*outbox].bytes[range.clone()]), shard.count);
    // The batches lie in other cores' caches. Asking for them all first overlaps the waits.
    std::hint::black_box(batches.clone().flat_map(|batch| batch.iter().step_by(64)).fold(0, |all, byte| all | byte));
    let mut candidates = SmallVec::<[_; INSERT_GROUP]>::new();
    for batch in batches {
        for record in records(batch) {
            candidates.push(record);
            if candidates.len() == INSERT_GROUP {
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
