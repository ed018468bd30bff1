//! The connections between the *ranks*, the processes of one search.
//!
//! [`meeting`] opens a TCP connection between each two ranks. The crate `timely` then carries the messages over them,
//! in a [`dataflow`] that runs on a thread of its own, and [`socket`] notices when a connection fails. [`Ranks`] is the
//! search's end of all that: it passes commands to that thread, and receives what arrives.
//!
//! Time is divided into *exchanges*. During one, a rank may *post* messages. It *closes* its part with a last message
//! to every rank, and the exchange is over when all have closed theirs. The connections are neither authenticated nor
//! encrypted.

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

/// This process's connection to the other ranks. Its threads and sockets last until the process ends.
#[derive(Debug)]
pub struct Ranks {
    /// The index of this rank.
    own: usize,
    /// The number of ranks, this one included.
    count: usize,
    commands: Sender<TransportCommand>,
    arrivals: Receiver<Arrival>,
    /// The thread of the dataflow, which must be woken after each command.
    dataflow: Thread,
    /// True once this rank has alarmed the others. Only its first alarm is sent.
    has_raised_alarm: AtomicBool,
    /// The number of exchanges that this rank has closed.
    exchanges: AtomicU64,
    health: Arc<Health>,
}

impl Ranks {
    /// Connects to all the other `hosts`, as the rank with the index `own`. This fails if a rank has another
    /// `identity`, or does not turn up within `patience`, which is also how long a rank may later be silent.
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
        // Dropping the handle of timely's threads would wait for ranks that may be dead.
        std::mem::forget(threads);
        let (commands, inbox) = unbounded();
        let (outbox, arrivals) = unbounded();
        let builder = builders.remove(0);
        let guard = Arc::clone(guard);
        // Several heartbeats fit in the patience of the least patient rank.
        let heartbeat = (least_patience / 5).min(Duration::from_secs(1));
        let dataflow = spawn(move || {
            // Spinning would take a core from the search, and without a clock a worker never sleeps.
            let config = timely::WorkerConfig::default().idle_spin(Duration::ZERO);
            let worker = Worker::new(config, Allocator::Tcp(builder.build()), Some(Instant::now()));
            carry(worker, &inbox, &outbox, heartbeat, guard)
        })?;

        Ok(Self {
            own,
            count: hosts.count(),
            commands,
            arrivals,
            dataflow: dataflow.thread().clone(),
            has_raised_alarm: AtomicBool::new(false),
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

    /// Passes a command to the dataflow, unless a connection has failed.
    fn command(&self, command: TransportCommand) {
        if self.health.failure.get().is_none() {
            drop(self.commands.send(command));
            self.dataflow.unpark();
        }
    }

    /// Sends a message within the present exchange, without waiting.
    pub(crate) fn post(&self, rank: usize, message: Message) {
        self.command(TransportCommand::Post(rank, message));
    }

    /// Ends this rank's part of the exchange. `last` has the last message for each rank, this one included.
    pub(crate) fn close(&self, last: Vec<Message>) {
        self.exchanges.fetch_add(1, Relaxed);
        self.command(TransportCommand::Close(last));
    }

    pub(crate) fn exchanges(&self) -> u64 {
        self.exchanges.load(Relaxed)
    }

    /// Cancels the work of all ranks with `stop`, whatever they are doing.
    pub(crate) fn alarm(&self, stop: &Stop) {
        if !self.has_raised_alarm.swap(true, Relaxed) {
            self.command(TransportCommand::Alarm(stop.clone()));
        }
    }

    /// Returns a message if one has arrived. Call this only before closing: no exchange can be over until this rank has
    /// closed it, so until then only posted messages come.
    pub(crate) fn try_receive(&self) -> Option<Message> {
        if let Ok(Arrival::Batch(message)) = self.arrivals.try_recv() { Some(message) } else { None }
    }

    pub(crate) fn has_arrivals(&self) -> bool {
        !self.arrivals.is_empty()
    }

    /// Waits for the next message, or for the end of the exchange. This fails only if a rank is lost.
    pub(crate) fn receive(&self) -> Result<Arrival, Stop> {
        loop {
            match (self.health.failure.get(), self.arrivals.recv_timeout(Duration::from_millis(20))) {
                (_, Ok(arrival)) => return Ok(arrival),
                (Some(failure), _) => return Err(failure.clone()),
                (None, Err(RecvTimeoutError::Disconnected)) => {
                    drop(self.health.failure.set(socket::abandoned("the transport failed")))
                }
                // The rank that is waited for may be in a move that never ends, so it must hear of a limit that is
                // reached here.
                (None, Err(RecvTimeoutError::Timeout)) => {
                    if let Err(stop) = self.health.guard.check() {
                        self.alarm(&stop);
                    }
                }
            }
        }
    }

    pub(crate) fn sent_bytes(&self) -> u64 {
        self.health.sent_bytes.load(Relaxed)
    }
}

/// Dropping makes one more exchange, so that no rank exits while another still needs its messages. Whoever completes
/// this last exchange knows that all have completed the one before, and may go; so it does not matter if the last one
/// fails.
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
