//! The work of a single thread in each of the two halves of a *round*, the search's smallest unit of parallel work.
//!
//! The states are divided by their hash among *shards* (hash tables), and maybe among *ranks* (processes). A round adds
//! new states to the shards without taking a lock, because its halves are kept apart:
//!
//! 1. Each task expands the next few states of one shard, that is, makes their moves. It sorts the resulting states
//!    into a *batch* for each destination, and leaves those in its own [`BatchOutbox`]. In this half the shards are
//!    only read.
//! 2. Each shard stores the batches that are meant for it, with [`take_in`]. In this half the outboxes are only read.
//!
//! [`Rounds`](super::rounds::Rounds) hands out the tasks. A *level* is all the states at one distance from the start.
//!
//! A *move* is a step that the program could take. A state without moves is an *outcome*, and a *goal* is a state that
//! the user asked to find. Shards and batches hold each state as a [`Record`]: its bytes, and a hash of its parent.

use std::cell::RefCell;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::base::Stop;
use crate::explore::space::{Label, Moves, Walker};
use crate::explore::states::partition::{Partition, StateKey};
use crate::explore::states::shard::{INSERT_GROUP, Record, Shard, StateId, records};

/// A task stops expanding after this many states.
const STATES_PER_ROUND: u64 = 256;
/// A task also stops once its batches have about this many bytes.
const BYTES_PER_ROUND: usize = 48 << 10;

/// A state that ends the search: a goal, an outcome if only the first is wanted, or a state from which a move fails.
#[derive(Clone, Serialize, Deserialize)]
pub struct HaltState {
    pub state: Vec<u8>,
    /// The fault of the move that fails. None means that the state is a goal or an outcome.
    pub failure: Option<Stop>,
}

impl HaltState {
    /// Returns the key that orders the halt states of a level. The least is reported, so that the choice does not
    /// depend on which thread came first. A goal or an outcome comes before a failure.
    pub fn order(&self) -> (bool, &[u8]) {
        (self.failure.is_some(), &self.state)
    }

    /// Returns whichever of the two comes first in [`Self::order`].
    pub fn first(one: Option<Self>, other: Option<Self>) -> Option<Self> {
        one.into_iter().chain(other).min_by(|one, other| one.order().cmp(&other.order()))
    }
}

/// The settings with which a level is expanded.
#[derive(Clone, Copy)]
pub struct Pass {
    /// False once the search is known to end with this level. The rest of the level is then expanded only to find its
    /// goals, outcomes and failures: the states that its moves lead to are dropped, and a [`HaltState`] does not stop
    /// the task.
    pub keeps_successors: bool,
    /// True if a state without moves ends the search.
    pub halts_at_outcome: bool,
}

/// Receives the moves of states, and sorts the states that they lead to by destination.
#[derive(Default)]
struct Sorter {
    partition: Partition,
    /// The records for each destination, which is a shard of this rank or another rank, as [`Partition::destination`]
    /// numbers them.
    batches: Vec<Vec<u8>>,
    /// The indices of the batches that are not empty.
    receivers: Vec<usize>,
    keeps_successors: bool,
    /// The key (a hash) of the state that is being expanded.
    parent: StateKey,
    /// The number of moves that this state has had so far.
    moves: u64,
    /// About how many bytes the moves of this task have led to.
    bytes: usize,
}

thread_local! {
    /// Each thread has one sorter, and not each task, because writing to so many batches at once is fast only while
    /// they stay in this core's cache.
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
        self.moves += 1;
        self.bytes += state.len() + StateKey::BYTES;
        if self.keeps_successors {
            self.sort(Record { state, parent: self.parent });
        }
    }
}

/// What one task of a round has made. It is aligned so that two threads never write to one cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct BatchOutbox {
    /// The records of all the batches, one batch after the other.
    pub bytes: Vec<u8>,
    /// The destination of each batch, and where it lies in `bytes`.
    pub batches: Vec<(usize, Range<usize>)>,
    /// The offset of the shard's first state that was not expanded.
    pub next: usize,
    /// The number of states that the task expanded.
    pub expanded: u64,
    /// The number of moves that those states have.
    pub transitions: u64,
    /// The expanded states that have no move.
    pub finals: Vec<StateId>,
    /// The least, by [`HaltState::order`], of the states that the task met and that end the search.
    pub halt: Option<HaltState>,
    /// The cause outside the program that cut the task short: the time limit, the memory limit or an interrupt.
    pub stop: Option<Stop>,
}

impl BatchOutbox {
    /// Lets `sort` put records into this thread's sorter, and then makes the sorter's batches the contents of this
    /// outbox.
    fn fill(&mut self, partition: Partition, sort: impl FnOnce(&mut Self, &mut Sorter)) {
        self.bytes.clear();
        self.batches.clear();
        SORTER.with_borrow_mut(|sorter| {
            sorter.batches.resize_with(partition.shards + partition.ranks, Vec::new);
            sorter.partition = partition;
            sorter.bytes = 0;
            sort(self, sorter);
            for receiver in sorter.receivers.drain(..) {
                let batch = &mut sorter.batches[receiver];
                let start = self.bytes.len();
                self.bytes.append(batch);
                self.batches.push((receiver, start..self.bytes.len()));
                batch.shrink_to(2 * BYTES_PER_ROUND);
            }
        });
    }

    /// Fills the outbox with the records that another rank has sent, sorted by shard.
    pub fn sort(&mut self, batch: &[u8], partition: Partition) {
        self.fill(partition, |_, sorter| records(batch).for_each(|record| sorter.sort(record)));
    }

    /// Fills the outbox with what the next few states of `shard` lead to. `index` is the index of that shard, and
    /// `walker` is the language's code that makes the moves of a state.
    pub fn expand(&mut self, index: usize, shard: &Shard, partition: Partition, pass: Pass, walker: &mut dyn Walker) {
        self.next = shard.next;
        self.expanded = 0;
        self.transitions = 0;
        self.fill(partition, |outbox, sorter| {
            sorter.keeps_successors = pass.keeps_successors;
            // The shard's states of the present level end at the offset `shard.end`.
            while outbox.next < shard.end && outbox.expanded < STATES_PER_ROUND && sorter.bytes < BYTES_PER_ROUND {
                let (Record { state, .. }, after) = shard.record(outbox.next);
                sorter.parent = StateKey::of(state);
                sorter.moves = 0;
                // A goal is not expanded.
                let is_goal = match walker.is_goal(state) {
                    Ok(false) => walker.expand(state, sorter).map(|()| false),
                    goal_or_failure => goal_or_failure,
                };
                match is_goal {
                    Ok(false) if sorter.moves > 0 => outbox.transitions += sorter.moves,
                    Ok(false) if !pass.halts_at_outcome => {
                        outbox.finals.push(StateId { shard: index as u32, offset: outbox.next as u32 })
                    }
                    // The time limit, the memory limit or an interrupt is no fault of this state, which stays
                    // unexpanded.
                    Err(stop) if stop.is_untimely() => {
                        outbox.stop = Some(stop);
                        return;
                    }
                    // What is left is a goal, a first outcome, or a failure.
                    halt => {
                        outbox.halt = HaltState::first(
                            outbox.halt.take(),
                            Some(HaltState { state: state.to_vec(), failure: halt.err() }),
                        );
                        // A checkpoint must have this state as not yet expanded, so that a resumed search meets it too.
                        if pass.keeps_successors {
                            return;
                        }
                    }
                }
                outbox.next = after;
                outbox.expanded += 1;
            }
        });
    }
}

/// The batches for one shard. Each is given by the index of an outbox, and the range of its bytes there.
pub type BatchInbox = Vec<(usize, Range<usize>)>;

/// Stores the batches of `inbox` in the shard, and empties the inbox. Returns how many states were new.
pub fn take_in(shard: &mut Shard, inbox: &mut BatchInbox, outboxes: &[BatchOutbox]) -> Result<u64, Stop> {
    let before = shard.count;
    let batches = inbox.iter().map(|(outbox, range)| &outboxes[*outbox].bytes[range.clone()]);
    // The batches lie in other cores' caches. Reading a byte of each cache line first overlaps the waits.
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
