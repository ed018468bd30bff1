//! The timely dataflow that carries the messages: an input, an exchange by rank, and a probe.
//!
//! Each exchange of the search is an epoch, which is over when timely's frontier has passed it. Messages travel as soon as
//! they are posted. The dataflow has a thread of its own, so a rank that is deep in a long move still shows that it is alive,
//! and hears an alarm.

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

pub enum TransportCommand {
    Post(usize, Message),
    /// With the last message for each rank.
    Close(Vec<Message>),
    Alarm(Stop),
}

/// To whom a message goes, in which epoch, and from whom if it is the last.
type Envelope = (usize, u64, Option<usize>, Message);

/// What has come for one epoch.
#[derive(Default)]
struct Mail {
    batches: Vec<Message>,
    last: BTreeMap<usize, Message>,
}

/// Never returns: timely's orderly shutdown would wait for every rank.
pub fn carry(
    mut worker: Worker,
    orders: &Receiver<TransportCommand>,
    arrivals: &Sender<Arrival>,
    heartbeat: Duration,
    guard: Arc<Guard>,
) -> ! {
    let (own, count, probe) = (worker.index(), worker.peers(), ProbeHandle::new());
    let (mut messages, mut signals) = (InputHandle::new(), InputHandle::new());
    let inbox = Rc::new(RefCell::new(BTreeMap::<u64, Mail>::new()));
    let sorted = Rc::clone(&inbox);
    let file = move |(_, epoch, from, message): Envelope| {
        let mut sorted = sorted.borrow_mut();
        let mail = sorted.entry(epoch).or_default();
        match from {
            Some(from) => drop(mail.last.insert(from, message)),
            None => mail.batches.push(message),
        }
    };
    // A signal without a stop is a heartbeat.
    let hear = move |(_, stop): (usize, Option<Stop>)| stop.into_iter().for_each(|stop| guard.cancel(stop));
    worker.dataflow::<u64, _, _>(|scope| {
        scope
            .input_from(&mut messages)
            .container::<Vec<Envelope>>()
            // An exchange holds messages back until it is flushed. An operator does that at once, and an input only at the end of an epoch.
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
    let (mut delivered, mut last_beat) = (0, Instant::now());
    loop {
        let mut signal = (last_beat.elapsed() >= heartbeat).then_some(None);
        for order in orders.try_iter() {
            let epoch = *messages.time();
            match order {
                TransportCommand::Post(to, message) => {
                    messages.send((to, epoch, None, message));
                    messages.flush();
                    // Else timely joins many messages into one message, and its buffers grow to hold that.
                    worker.step();
                }
                TransportCommand::Close(last) => {
                    last.into_iter()
                        .enumerate()
                        .for_each(|(to, message)| messages.send((to, epoch, Some(own), message)));
                    messages.advance_to(epoch + 1);
                }
                TransportCommand::Alarm(stop) => signal = Some(Some(stop)),
            }
        }
        if let Some(stop) = signal {
            (0..count).for_each(|to| signals.send((to, stop.clone())));
            signals.advance_to(signals.time() + 1);
            last_beat = Instant::now();
        }
        worker.step_or_park(Some(heartbeat / 2));
        // A rank that is ahead may have sent batches of the next epoch, which must wait for this one to end.
        loop {
            let mut inbox = inbox.borrow_mut();
            let mail = inbox.entry(delivered).or_default();
            mail.batches.drain(..).for_each(|message| drop(arrivals.send(Arrival::Batch(message))));
            if probe.less_equal(&delivered) {
                break;
            }
            drop(
                arrivals
                    .send(Arrival::Closed(inbox.remove(&delivered).unwrap_or_default().last.into_values().collect())),
            );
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
        let ((orders, inbox), (outbox, arrivals)) = (unbounded(), unbounded());
        let workers = timely::execute::<(), _>(timely::Config::process(2), move |worker| {
            let orders = if worker.index() == 0 { inbox.clone() } else { never() };
            carry(worker.clone(), &orders, &outbox, Duration::from_millis(100), Guard::new(Default::default()))
        });
        std::mem::forget(workers.unwrap());
        assert!(
            orders.send(TransportCommand::Post(1, Message { records: vec![7].into(), ..Message::default() })).is_ok()
        );
        let arrival = arrivals.recv_timeout(Duration::from_secs(60));
        assert!(matches!(arrival, Ok(Arrival::Batch(message)) if message.records == [7]));
    }
}
