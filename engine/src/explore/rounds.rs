//! Making rounds on the threads of one rank. Neither half of a round takes a lock.

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::round::{Halt, Inbox, Outbox, Pass, take_in};
use super::states::States;
use super::walkers::Walkers;
use crate::base::{Reservation, Stop};

/// After a half as short as this, waking the other threads for a small one would cost more than it saves.
const SHORT_ROUND: Duration = Duration::from_micros(40);
/// The memory is counted again once this many bytes have been sorted.
const BYTES_BETWEEN_COUNTS: usize = 16 << 10;

pub struct Rounds {
    outboxes: Vec<Outbox>,
    inboxes: Vec<Inbox>,
    /// The shards whose inboxes are not empty.
    receivers: Vec<usize>,
    /// For each rank: the records that wait to be sent to it.
    pub outgoing: Vec<Vec<u8>>,
    /// The first state so far that ends the search.
    pub halt: Option<Halt>,
    has_threads: bool,
    is_parallel: bool,
    uncounted: usize,
    memory: Reservation,
}

impl Rounds {
    pub fn new(states: &States, threads: usize, walkers: &Walkers) -> Self {
        let mut memory = Reservation::new(walkers.guard);
        memory.set(states.bytes());
        let (inboxes, outgoing) =
            (vec![Inbox::new(); states.partition.shards], vec![Vec::new(); states.partition.ranks]);
        let (outboxes, receivers, halt, is_parallel, uncounted) = Default::default();
        Self { outboxes, inboxes, receivers, outgoing, halt, has_threads: threads != 1, is_parallel, uncounted, memory }
    }

    /// Expands some states of each active shard, if there is a `pass`, and takes in those and the ones that have `arrived`.
    /// Even if it fails, all that was expanded is taken in or outgoing.
    pub fn make(
        &mut self,
        states: &mut States,
        pass: Option<Pass>,
        arrived: &[&[u8]],
        walkers: &Walkers,
    ) -> Result<(), Stop> {
        let (started, expanding) = (Instant::now(), pass.map_or(0, |_| states.active.len()));
        let tasks = expanding + arrived.len();
        self.outboxes.resize_with(tasks.max(self.outboxes.len()), Outbox::default);
        let States { partition, shards, active, .. } = &*states;
        let fill = |(task, outbox): (usize, &mut Outbox)| match pass.filter(|_| task < expanding) {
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
        self.deliver(states, tasks)?;
        if self.uncounted >= BYTES_BETWEEN_COUNTS {
            let parcels = self.outboxes.iter().map(|outbox| &outbox.bytes).chain(&self.outgoing).map(Vec::capacity);
            self.memory.set(parcels.sum::<usize>() + states.bytes());
            self.uncounted = 0;
        }
        stop.map_or(Ok(()), Err)
    }

    fn count_in(&mut self, states: &mut States, expanding: usize) -> Option<Stop> {
        let mut stop = None;
        for (outbox, shard) in self.outboxes[..expanding].iter_mut().zip(&states.active) {
            states.shards[*shard].next = outbox.next;
            states.tally.expanded += outbox.expanded;
            states.tally.transitions += outbox.transitions;
            states.finals.extend(outbox.finals.drain(..).map(|state| (state, states.depth)));
            if outbox.halt.is_some() {
                self.halt = Halt::first(self.halt.take(), outbox.halt.take());
            }
            stop = stop.or(outbox.stop.take());
        }
        states.active.retain(|shard| states.shards[*shard].next < states.shards[*shard].end);
        stop
    }

    fn deliver(&mut self, States { shards, grown, tally, .. }: &mut States, tasks: usize) -> Result<(), Stop> {
        for (task, outbox) in self.outboxes[..tasks].iter().enumerate() {
            self.uncounted += outbox.bytes.len();
            for (receiver, range) in outbox.parcels.iter().cloned() {
                let Some(inbox) = self.inboxes.get_mut(receiver) else {
                    self.outgoing[receiver - shards.len()].extend_from_slice(&outbox.bytes[range]);
                    continue;
                };
                self.receivers.extend(inbox.is_empty().then_some(receiver));
                inbox.push((task, range));
            }
        }
        let has_grown = |shard: &super::shard::Shard| shard.records.len() > shard.end;
        let known = grown.len();
        grown.extend(self.receivers.iter().filter(|shard| !has_grown(&shards[**shard])));
        let (outboxes, receivers) = (&self.outboxes, self.receivers.drain(..));
        tally.held += if self.is_parallel {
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
