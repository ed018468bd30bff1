//! The operations by which the *ranks*, the processes of one search, talk to each other. In a single process, each
//! operation just returns what it was given, so the search needs no separate code for that case.
//!
//! Time is divided into *exchanges*. During one, a rank *posts* batches of states to the ranks that own them whenever
//! it has some, and takes in those that arrive. It ends its part with a last message to each rank, which carries a
//! *payload*, such as its counts. The exchange is over when all ranks have done so, and then all its batches have
//! arrived.
//!
//! So [`Cluster::exchange`], [`Cluster::gather`] and [`Cluster::agree`] wait for everyone: all ranks must call them in
//! the same order, and with the same types.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_bytes::ByteBuf;

use super::messages::{Arrival, Message};
use super::transport::Ranks;
use crate::base::Stop;
use crate::explore::encoding::pieces::Pieces;
use crate::explore::states::partition::Partition;
use crate::explore::states::shard::records;

/// This process's handle on all the ranks of a search.
#[derive(Clone, Copy)]
pub struct Cluster<'a> {
    /// The connection to the other ranks, or None if the search runs in this process alone.
    pub ranks: Option<&'a Ranks>,
    /// The large parts that states refer to by key, if the space has such. They must be sent along with the states.
    pub pieces: Option<&'a Pieces>,
}

fn encode(value: &impl Serialize) -> ByteBuf {
    postcard::to_stdvec(value).expect("a vector takes any message").into()
}

/// Reads the payload of a rank's last message.
fn decode<T: DeserializeOwned>(message: &Message) -> Result<T, Stop> {
    postcard::from_bytes(&message.payload)
        .map_err(|error| Stop::fault(format!("a rank sent a malformed message: {error}")))
}

impl Cluster<'_> {
    /// Returns the index of this rank.
    pub fn rank(self) -> usize {
        self.ranks.map_or(0, Ranks::own)
    }

    /// Returns the number of ranks, this one included.
    pub fn count(self) -> usize {
        self.ranks.map_or(1, Ranks::count)
    }

    pub fn partition(self, threads: usize) -> Partition {
        Partition::new(self.count(), self.rank(), threads)
    }

    /// Packs a batch of states for `rank`, together with the pieces that they need and that it has not been sent yet.
    fn message(self, rank: usize, payload: ByteBuf, batch: Vec<u8>) -> Result<Message, Stop> {
        let states = records(&batch).map(|record| record.state);
        let pieces = self.pieces.map_or(Ok(Vec::new()), |pieces| pieces.export(rank, states))?;
        Ok(Message { payload, records: batch.into(), pieces: pieces.into() })
    }

    /// Stores the pieces of a message, and returns its batch of states.
    fn open(self, message: Message) -> Result<Vec<u8>, Stop> {
        if let Some(pieces) = self.pieces {
            pieces.import(&message.pieces)?;
        }
        Ok(message.records.into_vec())
    }

    /// Sends a batch of states to `rank`, without waiting.
    pub fn post(self, rank: usize, batch: Vec<u8>) -> Result<(), Stop> {
        if let Some(ranks) = self.ranks {
            ranks.post(rank, self.message(rank, ByteBuf::new(), batch)?);
        }
        Ok(())
    }

    /// Returns the batches that have arrived, without waiting. This rank must not have ended its part of the exchange.
    pub fn arrivals(self) -> Result<Vec<Vec<u8>>, Stop> {
        std::iter::from_fn(|| self.ranks?.try_receive()).map(|message| self.open(message)).collect()
    }

    /// Ends this rank's part of the exchange, and waits for the others. Every rank is sent `payload`, and the last
    /// batch that `batches` returns for it. The batches that arrive meanwhile go to `take_in`. Returns each rank's
    /// payload with its last batch, in order of rank. If this rank reaches a limit while it waits, all ranks are
    /// alarmed.
    pub fn exchange<T: Serialize + DeserializeOwned>(
        self,
        payload: T,
        mut batches: impl FnMut(usize) -> Vec<u8>,
        mut take_in: impl FnMut(Vec<Vec<u8>>),
    ) -> Result<Vec<(T, Vec<u8>)>, Stop> {
        let Some(ranks) = self.ranks else { return Ok(vec![(payload, batches(0))]) };
        let payload = encode(&payload);
        ranks.close(
            (0..ranks.count())
                .map(|rank| self.message(rank, payload.clone(), batches(rank)))
                .collect::<Result<_, _>>()?,
        );
        let mut arrived = Vec::new();
        loop {
            match ranks.receive()? {
                Arrival::Batch(message) => {
                    arrived.push(self.open(message)?);
                    // Batches are handed over several at a time, so that all threads have something to sort.
                    if !ranks.has_arrivals() {
                        take_in(std::mem::take(&mut arrived));
                    }
                }
                Arrival::Closed(messages) => {
                    take_in(arrived);
                    return messages.into_iter().map(|message| Ok((decode(&message)?, self.open(message)?))).collect();
                }
            }
        }
    }

    /// Tells every rank `value`, and returns what each rank has told, in order of rank.
    pub fn gather<T: Serialize + DeserializeOwned>(self, value: T) -> Result<Vec<T>, Stop> {
        Ok(self.exchange(value, |_| Vec::new(), drop)?.into_iter().map(|(payload, _)| payload).collect())
    }

    /// Returns this rank's `result` if no rank has failed. Otherwise all ranks return the same error: that of the
    /// lowest rank that failed.
    pub fn agree<T>(self, result: Result<T, Stop>) -> Result<T, Stop> {
        if let Err(stop) = &result {
            self.alarm(stop);
        }
        let failures = self.gather(result.as_ref().err().cloned())?;
        match failures.into_iter().flatten().next() {
            Some(stop) => Err(stop),
            None => result,
        }
    }

    /// Stops the other ranks, even within a long move, if `stop` is an interrupt or a limit on time or memory.
    pub fn alarm(self, stop: &Stop) {
        if let Some(ranks) = self.ranks
            && stop.is_untimely()
        {
            ranks.alarm(stop);
        }
    }
}
