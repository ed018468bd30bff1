//! What the ranks of one search tell each other. Alone, every function here returns what it was given.
//!
//! Time is divided into *exchanges*. Within one, a rank posts batches whenever it has some, and takes in those that come.
//! It ends its part with a last payload to each rank, and the exchange is over when all have.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_bytes::ByteBuf;

use super::messages::{Arrival, Message};
use super::transport::Ranks;
use crate::base::Stop;
use crate::explore::encoding::pieces::Pieces;
use crate::explore::states::partition::Partition;
use crate::explore::states::shard::records;

#[derive(Clone, Copy)]
pub struct Cluster<'a> {
    pub ranks: Option<&'a Ranks>,
    pub pieces: Option<&'a Pieces>,
}

fn encode(value: &impl Serialize) -> ByteBuf {
    postcard::to_stdvec(value).expect("a vector takes any message").into()
}

fn decode<T: DeserializeOwned>(message: &Message) -> Result<T, Stop> {
    postcard::from_bytes(&message.payload)
        .map_err(|error| Stop::fault(format!("a rank sent a malformed message: {error}")))
}

impl Cluster<'_> {
    pub fn rank(self) -> usize {
        self.ranks.map_or(0, Ranks::own)
    }

    pub fn count(self) -> usize {
        self.ranks.map_or(1, Ranks::count)
    }

    pub fn partition(self, threads: usize) -> Partition {
        Partition::new(self.count(), self.rank(), threads)
    }

    /// Some records go with the pieces that they need.
    fn message(self, rank: usize, payload: ByteBuf, batch: Vec<u8>) -> Result<Message, Stop> {
        let states = records(&batch).map(|record| record.state);
        let pieces = self.pieces.map_or(Ok(Vec::new()), |pieces| pieces.export(rank, states))?;
        Ok(Message { payload, records: batch.into(), pieces: pieces.into() })
    }

    fn open(self, message: Message) -> Result<Vec<u8>, Stop> {
        self.pieces.map_or(Ok(()), |pieces| pieces.import(&message.pieces))?;
        Ok(message.records.into_vec())
    }

    pub fn post(self, rank: usize, batch: Vec<u8>) -> Result<(), Stop> {
        self.ranks
            .map_or(Ok(()), |ranks| self.message(rank, ByteBuf::new(), batch).map(|message| ranks.post(rank, message)))
    }

    /// The batches that have come. This rank must not have ended its part of the exchange.
    pub fn arrivals(self) -> Result<Vec<Vec<u8>>, Stop> {
        std::iter::from_fn(|| self.ranks?.try_receive()).map(|message| self.open(message)).collect()
    }

    /// Ends the exchange with a payload for all, and a last batch for each rank. Hands over the batches that come meanwhile,
    /// and returns each rank's payload with its last batch. If this rank reaches a limit while it waits, all hear of that.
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
                    // Several at once give all threads something to sort.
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

    /// What each rank says, in order of rank.
    pub fn gather<T: Serialize + DeserializeOwned>(self, own: T) -> Result<Vec<T>, Stop> {
        Ok(self.exchange(own, |_| Vec::new(), drop)?.into_iter().map(|(payload, _)| payload).collect())
    }

    /// All ranks fail if one does, and alike.
    pub fn agree<T>(self, own: Result<T, Stop>) -> Result<T, Stop> {
        own.as_ref().err().inspect(|stop| self.alarm(stop));
        self.gather(own.as_ref().err().cloned())?.into_iter().flatten().next().map_or(own, Err)
    }

    /// Stops the other ranks at a limit or an interrupt, even within a long move.
    pub fn alarm(self, stop: &Stop) {
        self.ranks.filter(|_| stop.is_untimely()).inspect(|ranks| ranks.alarm(stop));
    }
}
