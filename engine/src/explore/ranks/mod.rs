//! The processes of one search, joined by a timely dataflow: an input, an exchange by rank, and a probe.
//!
//! Each exchange is an epoch, which is complete when timely's frontier has passed it. The dataflow has a thread of its own,
//! so a rank that is deep in a long round still shows the others that it is alive.

mod meeting;
mod socket;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, unbounded};
use serde_bytes::ByteBuf;
use timely::communication::Hooks;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::{Allocator, ProcessBuilder};
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Exchange, Input, Probe};
use timely::dataflow::{InputHandle, ProbeHandle};
use timely::worker::Worker;

use self::socket::{Health, Socket};
use super::hosts::Hosts;
use super::identity::Identity;
use crate::base::{Guard, Stop};

/// A message for, or from, each rank. Each is in pieces: once it has seen large blocks come and go, an allocator stops
/// giving their like back to the system, and the outgrown tables of the shards would stay resident.
type Posts = Vec<Vec<ByteBuf>>;

/// Its threads and sockets last until the process ends.
#[derive(Debug)]
pub struct Ranks {
    own: usize,
    count: usize,
    outgoing: Sender<Posts>,
    incoming: Receiver<Posts>,
    dataflow: Thread,
    health: Arc<Health>,
}

impl Ranks {
    /// Waits for the others for as long as `patience`, which is also how long one may later be silent.
    pub fn join(
        hosts: &Hosts,
        own: usize,
        identity: &Identity,
        patience: Duration,
        guard: &Guard,
    ) -> Result<Self, Stop> {
        let failure = |error: std::io::Error| Stop::fault(format!("cannot start the transport: {error}"));
        let health = Arc::new(Health { interrupt: Arc::clone(&guard.limits().interrupt), ..Health::default() });
        let mut hooks = Hooks::default();
        // Spare buffers would count against the rank's share of the memory.
        hooks.refill.limit = Some(0);
        let streams = meeting::meet(hosts, own, identity, patience, guard)?.into_iter().enumerate();
        let socket = |(rank, stream): (usize, Option<_>)| {
            stream.map(|stream| Socket::new(stream, hosts.name(rank), patience, &health)).transpose()
        };
        let sockets = streams.map(socket).collect::<Result<_, _>>().map_err(failure)?;
        let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
        let (mut builders, threads) =
            initialize_networking_from_sockets(local, sockets, own, 1, hooks).map_err(failure)?;
        // Dropping it would wait for ranks that may be dead.
        std::mem::forget(threads);
        let ((outgoing, to_send), (received, incoming), builder) = (unbounded(), unbounded(), builders.remove(0));
        let dataflow = thread::spawn(move || {
            // Spinning would take a core from the search, and without a clock a worker never sleeps.
            let config = timely::WorkerConfig::default().idle_spin(Duration::ZERO);
            let worker = Worker::new(config, Allocator::Tcp(builder.build()), Some(Instant::now()));
            carry(worker, &to_send, &received, (patience / 5).min(Duration::from_secs(1)))
        });
        Ok(Self { own, count: hosts.count(), outgoing, incoming, dataflow: dataflow.thread().clone(), health })
    }

    pub(super) fn own(&self) -> usize {
        self.own
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// Every rank must call it. It fails only if one of them is lost.
    pub(super) fn exchange(&self, posts: Posts) -> Result<Posts, Stop> {
        if !self.is_broken() {
            drop(self.outgoing.send(posts));
            self.dataflow.unpark();
        }
        loop {
            match (self.health.failure.get(), self.incoming.recv_timeout(Duration::from_millis(20))) {
                (_, Ok(posts)) => return Ok(posts),
                (Some(failure), _) => return Err(Stop::fault(format!("{failure}, so the search is abandoned"))),
                (None, Err(RecvTimeoutError::Disconnected)) => {
                    drop(self.health.failure.set("the transport failed".to_owned()))
                }
                (None, Err(RecvTimeoutError::Timeout)) => {}
            }
        }
    }

    fn is_broken(&self) -> bool {
        self.health.failure.get().is_some()
    }

    pub(super) fn sent_bytes(&self) -> u64 {
        self.health.sent_bytes.load(Relaxed)
    }

    /// To be called before the process ends. Whoever completes this exchange knows that all have completed the one
    /// before, and may go; so it does not matter if it fails.
    pub(super) fn leave(&self) {
        if self.is_broken() {
            // The others should see the rank that was lost first, and not this one.
            thread::sleep(Duration::from_millis(300));
        }
        drop(self.exchange(vec![Vec::new(); self.count]));
    }
}

/// Never returns: timely's orderly shutdown would wait for every rank.
fn carry(mut worker: Worker, to_send: &Receiver<Posts>, received: &Sender<Posts>, heartbeat: Duration) -> ! {
    /// A letter says to whom it goes, in which epoch, from whom, and what.
    type Letter = (usize, u64, usize, Vec<ByteBuf>);
    let (own, count, probe) = (worker.index(), worker.peers(), ProbeHandle::new());
    let (mut letters, mut beats) = (InputHandle::new(), InputHandle::new());
    let inbox = Rc::new(RefCell::new(BTreeMap::<u64, Posts>::new()));
    let sorted = Rc::clone(&inbox);
    let file = move |(_, epoch, from, bytes): Letter| {
        sorted.borrow_mut().entry(epoch).or_insert_with(|| vec![Vec::new(); count])[from] = bytes;
    };
    worker.dataflow::<u64, _, _>(|scope| {
        let arrived = scope.input_from(&mut letters).container::<Vec<Letter>>().exchange(|(to, ..)| *to as u64);
        arrived.map(file).probe_with(&probe);
        scope.input_from(&mut beats).container::<Vec<u64>>().exchange(|to| *to);
    });
    let (mut delivered, mut last_beat) = (0, Instant::now());
    loop {
        if let Ok(posts) = to_send.try_recv() {
            let epoch = *letters.time();
            posts.into_iter().enumerate().for_each(|(to, bytes)| letters.send((to, epoch, own, bytes)));
            letters.advance_to(epoch + 1);
        }
        if last_beat.elapsed() >= heartbeat {
            (0..count as u64).for_each(|to| beats.send(to));
            beats.advance_to(beats.time() + 1);
            last_beat = Instant::now();
        }
        worker.step_or_park(Some(heartbeat / 2));
        if !probe.less_equal(&delivered) {
            drop(received.send(inbox.borrow_mut().remove(&delivered).unwrap_or_default()));
            delivered += 1;
        }
    }
}
