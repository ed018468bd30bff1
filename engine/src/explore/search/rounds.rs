//! Making rounds on the threads of one rank. Neither half of a round takes a lock.

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::round::{BatchInbox, BatchOutbox, HaltState, Pass, take_in};
use crate::base::{Reservation, Stop};
use crate::explore::ranks::cluster::Cluster;
use crate::explore::space::walkers::Walkers;
use crate::explore::states::States;

/// After a half as short as this, waking the other threads for a small one would cost more than it saves.
const SHORT_ROUND: Duration = Duration::from_micros(40);
/// The memory is counted again once this many bytes have been sorted.
const BYTES_BETWEEN_COUNTS: usize = 16 << 10;
/// The records for another rank are posted once they have this many bytes. Every buffer on their way grows to the largest batch.
const POSTED_BYTES: usize = 32 << 10;
/// A rank's round expands this many shards for each thread. Short rounds keep the others fed, and little under way.
const RANK_WIDTH: usize = 16;

pub struct Rounds<'a> {
    cluster: Cluster<'a>,
    outboxes: Vec<BatchOutbox>,
    inboxes: Vec<BatchInbox>,
    /// The shards whose inboxes are not empty.
    receivers: Vec<usize>,
    /// For each rank: the records that wait to be sent to it.
    pub outgoing: Vec<Vec<u8>>,
    /// The first state so far that ends the search.
    pub halt: Option<HaltState>,
    /// The most shards that one round expands.
    width: usize,
    has_threads: bool,
    is_parallel: bool,
    uncounted: usize,
    memory: Reservation,
}

impl<'a> Rounds<'a> {
    pub fn new(states: &States, cluster: Cluster<'a>, threads: usize, walkers: &Walkers) -> Self {
        let mut memory = Reservation::new(walkers.guard);
        memory.set(states.bytes());
        let (inboxes, outgoing) =
            (vec![BatchInbox::new(); states.partition.shards], vec![Vec::new(); states.partition.ranks]);
        let (outboxes, receivers, halt, is_parallel, uncounted) = Default::default();
        Self {
            cluster,
            outboxes,
            inboxes,
            receivers,
            outgoing,
            halt,
            width: if cluster.count() > 1 { RANK_WIDTH * threads.max(1) } else { usize::MAX },
            has_threads: threads != 1,
            is_parallel,
            uncounted,
            memory,
        }
    }

    /// Expands some states of some active shards, if there is a `pass`, and takes in those and the ones that have `arrived`.
    /// Even if it fails, all that was expanded is taken in, posted or outgoing.
    pub fn make(
        &mut self,
        states: &mut States,
        pass: Option<Pass>,
        arrived: &[&[u8]],
        walkers: &Walkers,
    ) -> Result<(), Stop> {
        let (started, expanding) = (Instant::now(), pass.map_or(0, |_| states.active.len().min(self.width)));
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

    /// Lists the batches in their inboxes, and posts those for other ranks. It goes through all, even if it fails.
    fn address(&mut self, tasks: usize) -> Result<(), Stop> {
        let mut posted = Ok(());
        for (task, outbox) in self.outboxes[..tasks].iter().enumerate() {
            self.uncounted += outbox.bytes.len();
            for (receiver, range) in outbox.batches.iter().cloned() {
                if let Some(inbox) = self.inboxes.get_mut(receiver) {
                    self.receivers.extend(inbox.is_empty().then_some(receiver));
                    inbox.push((task, range));
                    continue;
                }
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

    fn deliver(&mut self, States { shards, grown, counts, .. }: &mut States) -> Result<(), Stop> {
        let has_grown = |shard: &crate::explore::states::shard::Shard| shard.records.len() > shard.end;
        let known = grown.len();
        grown.extend(self.receivers.iter().filter(|shard| !has_grown(&shards[**shard])));
        let (outboxes, receivers) = (&self.outboxes, self.receivers.drain(..));
        counts.held += if self.is_parallel {
            let all = shards.par_iter_mut().zip(&mut self.inboxes).with_max_len(1);
            all.map(|(shard, inbox)| take_in(shard, inbox, outboxes)).sum::<Result<u64, Stop>>()?
        } else {
            receivers
                .map(|shard| take_in(&mut shards[shard], &mut self.inboxes[shard], outboxes))
                .sum::<Result<u64, Stop>>()?
        };
        grown.extract_if(known.., |shard| !has_grown(&shards[*shard])).for_each(drop);
        Ok(())
    }
}
