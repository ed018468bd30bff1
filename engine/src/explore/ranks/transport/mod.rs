//! The processes of one search: meeting each other, and the search's end of the dataflow that joins them.

mod dataflow;
mod meeting;
mod socket;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, unbounded};
use timely::communication::Hooks;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::{Allocator, ProcessBuilder};
use timely::worker::Worker;

use self::dataflow::{TransportCommand, carry};
use self::socket::{Health, Socket};
use super::hosts::Hosts;
use super::messages::{Arrival, Message};
use crate::base::{Guard, Stop, spawn};
use crate::explore::identity::Identity;

/// Its threads and sockets last until the process ends.
#[derive(Debug)]
pub struct Ranks {
    own: usize,
    count: usize,
    orders: Sender<TransportCommand>,
    arrivals: Receiver<Arrival>,
    dataflow: Thread,
    has_raised_alarm: AtomicBool,
    exchanges: AtomicU64,
    health: Arc<Health>,
}

impl Ranks {
    /// Waits for the others for as long as `patience`, which is also how long one may later be silent.
    pub fn join(
        hosts: &Hosts,
        own: usize,
        identity: &Identity,
        patience: Duration,
        guard: &Arc<Guard>,
    ) -> Result<Self, Stop> {
        let failure = |error: std::io::Error| Stop::fault(format!("cannot start the transport: {error}"));
        let health = Arc::new(Health::new(guard));
        let mut hooks = Hooks::default();
        // Spare buffers would count against the rank's share of the memory.
        hooks.refill.limit = Some(0);
        let (streams, least_patience) = meeting::meet(hosts, own, identity, patience, guard)?;
        let socket = |(rank, stream): (usize, Option<_>)| {
            stream.map(|stream| Socket::new(stream, hosts.name(rank), patience, &health)).transpose()
        };
        let sockets = streams.into_iter().enumerate().map(socket).collect::<Result<_, _>>().map_err(failure)?;
        let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
        let (mut builders, threads) =
            initialize_networking_from_sockets(local, sockets, own, 1, hooks).map_err(failure)?;
        // Dropping it would wait for ranks that may be dead.
        std::mem::forget(threads);
        let ((orders, inbox), (outbox, arrivals), builder, guard) =
            (unbounded(), unbounded(), builders.remove(0), Arc::clone(guard));
        let dataflow = spawn(move || {
            // Spinning would take a core from the search, and without a clock a worker never sleeps.
            let config = timely::WorkerConfig::default().idle_spin(Duration::ZERO);
            let worker = Worker::new(config, Allocator::Tcp(builder.build()), Some(Instant::now()));
            carry(worker, &inbox, &outbox, (least_patience / 5).min(Duration::from_secs(1)), guard)
        })?;
        let (dataflow, has_raised_alarm) = (dataflow.thread().clone(), AtomicBool::new(false));
        Ok(Self {
            own,
            count: hosts.count(),
            orders,
            arrivals,
            dataflow,
            has_raised_alarm,
            exchanges: AtomicU64::new(0),
            health,
        })
    }

    pub(crate) fn own(&self) -> usize {
        self.own
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    fn order(&self, order: TransportCommand) {
        if self.health.failure.get().is_none() {
            drop(self.orders.send(order));
            self.dataflow.unpark();
        }
    }

    pub(crate) fn post(&self, rank: usize, message: Message) {
        self.order(TransportCommand::Post(rank, message));
    }

    pub(crate) fn close(&self, last: Vec<Message>) {
        self.exchanges.fetch_add(1, Relaxed);
        self.order(TransportCommand::Close(last));
    }

    pub(crate) fn exchanges(&self) -> u64 {
        self.exchanges.load(Relaxed)
    }

    pub(crate) fn alarm(&self, stop: &Stop) {
        if !self.has_raised_alarm.swap(true, Relaxed) {
            self.order(TransportCommand::Alarm(stop.clone()));
        }
    }

    /// No exchange can be over before this rank has closed it, so until then only batches come.
    pub(crate) fn try_receive(&self) -> Option<Message> {
        if let Ok(Arrival::Batch(message)) = self.arrivals.try_recv() { Some(message) } else { None }
    }

    pub(crate) fn has_arrivals(&self) -> bool {
        !self.arrivals.is_empty()
    }

    /// It fails only if a rank is lost.
    pub(crate) fn receive(&self) -> Result<Arrival, Stop> {
        loop {
            match (self.health.failure.get(), self.arrivals.recv_timeout(Duration::from_millis(20))) {
                (_, Ok(arrival)) => return Ok(arrival),
                (Some(failure), _) => return Err(failure.clone()),
                (None, Err(RecvTimeoutError::Disconnected)) => {
                    drop(self.health.failure.set(socket::abandoned("the transport failed")))
                }
                // The rank that it waits for may be in a move that never ends.
                (None, Err(RecvTimeoutError::Timeout)) => {
                    self.health.guard.check().unwrap_or_else(|stop| self.alarm(&stop))
                }
            }
        }
    }

    pub(crate) fn sent_bytes(&self) -> u64 {
        self.health.sent_bytes.load(Relaxed)
    }
}

/// Whoever completes this last exchange knows that all have completed the one before, and may go; so it does not matter if it fails.
impl Drop for Ranks {
    fn drop(&mut self) {
        if self.health.failure.get().is_some() {
            // The others should see the rank that was lost first, and not this one.
            thread::sleep(Duration::from_millis(300));
        }
        self.close(vec![Message::default(); self.count]);
        while let Ok(Arrival::Batch(_)) = self.receive() {}
    }
}
