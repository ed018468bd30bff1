//! The dataflow of the crate `timely` that carries messages between the *ranks*, the processes of one search.
//!
//! The search divides time into *exchanges*, each of which ends when every rank has sent its last messages. Here an
//! exchange is a timely *epoch*, which is over when the probe shows that no message of it can still arrive. Messages
//! travel as soon as they are posted. A second stream carries *signals*: heartbeats, and alarms that cancel the work of
//! every rank.
//!
//! The dataflow has a thread of its own, so a rank that is deep in a long move still shows that it is alive, and hears
//! an alarm.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Exchange, Input, Probe};
use timely::dataflow::{InputHandle, ProbeHandle};
use timely::worker::Worker;

use crate::base::{Guard, Stop};
use crate::explore::ranks::messages::{Arrival, Message};

/// What the search asks of the dataflow's thread.
pub enum TransportCommand {
    /// Send a message to the rank with this index.
    Post(usize, Message),
    /// Send each rank its last message of this exchange, and begin the next.
    Close(Vec<Message>),
    /// Cancel the work of every rank, for this reason.
    Alarm(Stop),
}

/// A message in transit: its receiver, its epoch, its sender if it is a last message, and the message itself.
type Envelope = (usize, u64, Option<usize>, Message);

/// What has come for one epoch.
#[derive(Default)]
struct EpochMessages {
    /// The posted messages that have not been handed to the search yet.
    batches: Vec<Message>,
    /// The last message of each rank that has closed the epoch, by sender.
    last: BTreeMap<usize, Message>,
}

/// Runs the dataflow: carries out the `commands`, hands what comes to `arrivals`, and cancels `guard` at an alarm. This
/// never returns, because timely's orderly shutdown would wait for every rank, even a dead one.
pub fn carry(
    mut worker: Worker,
    commands: &Receiver<TransportCommand>,
    arrivals: &Sender<Arrival>,
    heartbeat: Duration,
    guard: Arc<Guard>,
) -> ! {
    let own_rank = worker.index();
    let count = worker.peers();
    let probe = ProbeHandle::new();
    let mut messages = InputHandle::new();
    let mut signals = InputHandle::new();
    let inbox = Rc::new(RefCell::new(BTreeMap::<u64, EpochMessages>::new()));
    let sorted = Rc::clone(&inbox);
    let file = move |(_, epoch, from, message): Envelope| {
        let mut sorted = sorted.borrow_mut();
        let arrived = sorted.entry(epoch).or_default();
        match from {
            Some(from) => drop(arrived.last.insert(from, message)),
            None => arrived.batches.push(message),
        }
    };
    // A signal without a stop is a heartbeat.
    let hear = move |(_, stop): (usize, Option<Stop>)| {
        if let Some(stop) = stop {
            guard.cancel(stop);
        }
    };
    worker.dataflow::<u64, _, _>(|scope| {
        scope
            .input_from(&mut messages)
            .container::<Vec<Envelope>>()
            // timely's `exchange` holds messages back until it is flushed. An operator flushes at once, but an input
            // only at the end of an epoch, so an operator that does nothing goes between them.
            .map(std::convert::identity)
            .exchange(|(to, ..)| *to as u64)
            .map(file)
            .probe_with(&probe);
        scope
            .input_from(&mut signals)
            .container::<Vec<(usize, Option<Stop>)>>()
            .exchange(|(to, _)| *to as u64)
            .map(hear);
    });
    // This is the first epoch whose end the search has not been told of.
    let mut delivered = 0;
    let mut last_beat = Instant::now();
    loop {
        let mut signal = (last_beat.elapsed() >= heartbeat).then_some(None);
        for command in commands.try_iter() {
            let epoch = *messages.time();
            match command {
                TransportCommand::Post(to, message) => {
                    messages.send((to, epoch, None, message));
                    messages.flush();
                    // Without a step here, timely joins many messages into one, and its buffers grow to hold that.
                    worker.step();
                }
                TransportCommand::Close(last) => {
                    for (to, message) in last.into_iter().enumerate() {
                        messages.send((to, epoch, Some(own_rank), message));
                    }
                    messages.advance_to(epoch + 1);
                }
                TransportCommand::Alarm(stop) => signal = Some(Some(stop)),
            }
        }
        if let Some(stop) = signal {
            for to in 0..count {
                signals.send((to, stop.clone()));
            }
            signals.advance_to(signals.time() + 1);
            last_beat = Instant::now();
        }
        worker.step_or_park(Some(heartbeat / 2));
        // A rank that is ahead may have sent batches of the next epoch, which must wait for this one to end.
        loop {
            let mut inbox = inbox.borrow_mut();
            let arrived = inbox.entry(delivered).or_default();
            for message in arrived.batches.drain(..) {
                drop(arrivals.send(Arrival::Batch(message)));
            }
            if probe.less_equal(&delivered) {
                break;
            }
            let last = inbox.remove(&delivered).unwrap_or_default().last;
            drop(arrivals.send(Arrival::Closed(last.into_values().collect())));
            delivered += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use crossbeam_channel::{never, unbounded};

    use super::*;

    #[test]
    fn a_message_arrives_before_its_epoch_ends() {
        let ((commands, inbox), (outbox, arrivals)) = (unbounded(), unbounded());
        let workers = timely::execute::<(), _>(timely::Config::process(2), move |worker| {
            let commands = if worker.index() == 0 { inbox.clone() } else { never() };
            carry(worker.clone(), &commands, &outbox, Duration::from_millis(100), Guard::new(Default::default()))
        });
        std::mem::forget(workers.unwrap());
        assert!(
            commands.send(TransportCommand::Post(1, Message { records: vec![7].into(), ..Message::default() })).is_ok()
        );
        let arrival = arrivals.recv_timeout(Duration::from_secs(60));
        assert!(matches!(arrival, Ok(Arrival::Batch(message)) if message.records == [7]));
    }
}
