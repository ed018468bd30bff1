//! Running the search's *rounds* on the threads of one process.
//!
//! In a round, a few waiting states of each *shard* (hash table of states) are expanded, the states that they lead to
//! are sorted into *batches* by destination, and then each shard stores its batches. [`round`](super::round) has the
//! work of a single thread. This module hands out that work, routes the batches between the two halves, and sends to
//! the other *ranks* (processes of the search) those that belong to them. Neither half of a round takes a lock on a
//! shard.

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::round::{BatchInbox, BatchOutbox, HaltState, Pass, take_in};
use crate::base::{Reservation, Stop};
use crate::explore::ranks::cluster::Cluster;
use crate::explore::space::walkers::Walkers;
use crate::explore::states::States;

/// If the first half of a round takes no longer than this, the work goes on without the other threads, because waking
/// them would cost more than it saves.
const SHORT_ROUND: Duration = Duration::from_micros(40);
/// The memory is counted again once this many bytes have been sorted.
const BYTES_BETWEEN_COUNTS: usize = 16 << 10;
/// The records for another rank are sent once they have this many bytes. The size is small because every buffer on
/// their way grows to hold the largest batch.
const POSTED_BYTES: usize = 32 << 10;
/// With several ranks, a round expands only this many shards for each thread. Short rounds keep the other ranks
/// supplied with work, and keep few states under way.
const RANK_WIDTH: usize = 16;

/// The buffers that all the rounds of one rank reuse.
pub struct Rounds<'a> {
    cluster: Cluster<'a>,
    /// One outbox for each task of the present round. There may be spare ones after them.
    outboxes: Vec<BatchOutbox>,
    /// One inbox for each shard.
    inboxes: Vec<BatchInbox>,
    /// The indices of the shards whose inboxes are not empty.
    receivers: Vec<usize>,
    /// For each rank: the records that wait to be sent to it.
    pub outgoing: Vec<Vec<u8>>,
    /// Of the states met so far that end the search, the first in [`HaltState::order`].
    pub halt: Option<HaltState>,
    /// The most shards that one round expands.
    width: usize,
    /// False if the search runs on a single thread, and so outside any thread pool.
    has_threads: bool,
    /// True if the latest first half of a round was long enough to make threads worthwhile.
    is_parallel: bool,
    /// The bytes that have been sorted since `memory` was last set.
    uncounted: usize,
    /// The share of the memory limit that the states and the batches take.
    memory: Reservation,
}

impl<'a> Rounds<'a> {
    pub fn new(states: &States, cluster: Cluster<'a>, threads: usize, walkers: &Walkers) -> Self {
        let mut memory = Reservation::new(walkers.guard);
        memory.set(states.bytes());
        Self {
            cluster,
            outboxes: Vec::new(),
            inboxes: vec![BatchInbox::new(); states.partition.shards],
            receivers: Vec::new(),
            outgoing: vec![Vec::new(); states.partition.ranks],
            halt: None,
            width: if cluster.count() > 1 { RANK_WIDTH * threads.max(1) } else { usize::MAX },
            has_threads: threads != 1,
            is_parallel: false,
            uncounted: 0,
            memory,
        }
    }

    /// Makes one round. If there is a `pass`, some states of the shards that have waiting ones are expanded. What they
    /// lead to is stored, and so are the batches that have `arrived` from other ranks. Even if this fails, every state
    /// that an expansion led to is stored, sent or in `outgoing`, so that a checkpoint loses none.
    pub fn make(
        &mut self,
        states: &mut States,
        pass: Option<Pass>,
        arrived: &[&[u8]],
        walkers: &Walkers,
    ) -> Result<(), Stop> {
        let started = Instant::now();
        // The first tasks expand one shard each, and the others sort one arrived batch each.
        let expanding = if pass.is_some() { states.active.len().min(self.width) } else { 0 };
        let tasks = expanding + arrived.len();
        self.outboxes.resize_with(tasks.max(self.outboxes.len()), BatchOutbox::default);
        let States { partition, shards, active, .. } = &*states;
        let fill = |(task, outbox): (usize, &mut BatchOutbox)| match pass.filter(|_| task < expanding) {
            Some(pass) => {
                walkers.with(|walker| outbox.expand(active[task], &shards[active[task]], *partition, pass, walker))
            }
            None => outbox.sort(arrived[task - expanding], *partition),
        };
        if self.is_parallel {
            self.outboxes[..tasks].par_iter_mut().enumerate().with_max_len(1).for_each(fill);
        } else {
            self.outboxes[..tasks].iter_mut().enumerate().for_each(fill);
        }
        self.is_parallel = self.has_threads && started.elapsed() > SHORT_ROUND;
        let stop = self.count_in(states, expanding);
        // Posting first gives a rank that waits something to do while this one takes its own batches in.
        let posted = self.address(tasks);
        self.deliver(states).and(posted)?;
        if self.uncounted >= BYTES_BETWEEN_COUNTS {
            let batches = self.outboxes.iter().map(|outbox| &outbox.bytes).chain(&self.outgoing).map(Vec::capacity);
            self.memory.set(batches.sum::<usize>() + states.bytes());
            self.uncounted = 0;
        }
        stop.map_or(Ok(()), Err)
    }

    /// Adds what the first `expanding` outboxes report to `states`: the counts, the final states and how far each shard
    /// has come. Returns the first cause that cut a task short.
    fn count_in(&mut self, states: &mut States, expanding: usize) -> Option<Stop> {
        let mut stop = None;
        for (outbox, shard) in self.outboxes[..expanding].iter_mut().zip(&states.active) {
            states.shards[*shard].next = outbox.next;
            states.counts.expanded += outbox.expanded;
            states.counts.transitions += outbox.transitions;
            states.finals.extend(outbox.finals.drain(..).map(|state| (state, states.depth)));
            if outbox.halt.is_some() {
                self.halt = HaltState::first(self.halt.take(), outbox.halt.take());
            }
            stop = stop.or(outbox.stop.take());
        }
        states.active.retain(|shard| states.shards[*shard].next < states.shards[*shard].end);
        stop
    }

    /// Lists the batches of the first `tasks` outboxes in their inboxes, or queues them for their ranks and sends full
    /// queues. It goes through all the batches even if sending fails.
    fn address(&mut self, tasks: usize) -> Result<(), Stop> {
        let mut posted = Ok(());
        for (task, outbox) in self.outboxes[..tasks].iter().enumerate() {
            self.uncounted += outbox.bytes.len();
            for (receiver, range) in outbox.batches.iter().cloned() {
                if let Some(inbox) = self.inboxes.get_mut(receiver) {
                    if inbox.is_empty() {
                        self.receivers.push(receiver);
                    }
                    inbox.push((task, range));
                    continue;
                }
                // The destinations after the shards are ranks.
                let rank = receiver - self.inboxes.len();
                let batch = &mut self.outgoing[rank];
                batch.extend_from_slice(&outbox.bytes[range]);
                if batch.len() >= POSTED_BYTES {
                    posted = posted.and(self.cluster.post(rank, batch.clone()));
                    batch.clear();
                }
            }
        }
        posted
    }

    /// Makes the second half of a round, in which every shard stores the batches in its inbox.
    fn deliver(&mut self, States { shards, grown, counts, .. }: &mut States) -> Result<(), Stop> {
        // Each shard that may get its first states of the next level is listed now, and struck off below if it gets
        // none.
        let known = grown.len();
        grown.extend(self.receivers.iter().filter(|shard| !shards[**shard].has_grown()));
        let outboxes = &self.outboxes;
        let receivers = self.receivers.drain(..);
        counts.held += if self.is_parallel {
            let all = shards.par_iter_mut().zip(&mut self.inboxes).with_max_len(1);
            all.map(|(shard, inbox)| take_in(shard, inbox, outboxes)).sum::<Result<u64, Stop>>()?
        } else {
            receivers
                .map(|shard| take_in(&mut shards[shard], &mut self.inboxes[shard], outboxes))
                .sum::<Result<u64, Stop>>()?
        };
        grown.extract_if(known.., |shard| !shards[*shard].has_grown()).for_each(drop);
        Ok(())
    }
}
