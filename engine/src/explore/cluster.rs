//! What the ranks of one search tell each other. Alone, every function here returns what it was given.
//!
//! Time is divided into *exchanges*. Within one, a rank posts parcels whenever it has some, and takes in those that come.
//! It ends its part with a last word to each rank, and the exchange is over when all have.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_bytes::ByteBuf;

use super::letters::{Arrival, Letter};
use super::partition::Partition;
use super::pieces::Pieces;
use super::ranks::Ranks;
use super::shard::records;
use crate::base::Stop;

#[derive(Clone, Copy)]
pub struct Cluster<'a>(pub Option<&'a Ranks>, pub Option<&'a Pieces>);

fn encode(message: &impl Serialize) -> ByteBuf {
    postcard::to_stdvec(message).expect("a vector takes any message").into()
}

fn decode<T: DeserializeOwned>(letter: &Letter) -> Result<T, Stop> {
    postcard::from_bytes(&letter.word).map_err(|error| Stop::fault(format!("a rank sent a malformed message: {error}")))
}

impl Cluster<'_> {
    pub fn rank(self) -> usize {
        self.0.map_or(0, Ranks::own)
    }

    pub fn count(self) -> usize {
        self.0.map_or(1, Ranks::count)
    }

    pub fn partition(self, threads: usize) -> Partition {
        Partition::new(self.count(), self.rank(), threads)
    }

    /// Some records go with the pieces that they need.
    fn letter(self, rank: usize, word: ByteBuf, parcel: Vec<u8>) -> Result<Letter, Stop> {
        let states = records(&parcel).map(|record| record.state);
        let pieces = self.1.map_or(Ok(Vec::new()), |pieces| pieces.export(rank, states))?;
        Ok(Letter { word, records: parcel.into(), pieces: pieces.into() })
    }

    fn open(self, letter: Letter) -> Result<Vec<u8>, Stop> {
        self.1.map_or(Ok(()), |pieces| pieces.import(&letter.pieces))?;
        Ok(letter.records.into_vec())
    }

    pub fn post(self, rank: usize, parcel: Vec<u8>) -> Result<(), Stop> {
        self.0.map_or(Ok(()), |ranks| self.letter(rank, ByteBuf::new(), parcel).map(|letter| ranks.post(rank, letter)))
    }

    /// The parcels that have come. This rank must not have ended its part of the exchange.
    pub fn arrivals(self) -> Result<Vec<Vec<u8>>, Stop> {
        std::iter::from_fn(|| self.0?.try_receive()).map(|letter| self.open(letter)).collect()
    }

    /// Ends the exchange with a word for all, and a last parcel for each rank. Hands over the parcels that come meanwhile,
    /// and returns each rank's word with its last parcel. If this rank reaches a limit while it waits, all hear of that.
    pub fn exchange<T: Serialize + DeserializeOwned>(
        self,
        word: T,
        mut parcels: impl FnMut(usize) -> Vec<u8>,
        mut take_in: impl FnMut(Vec<Vec<u8>>),
    ) -> Result<Vec<(T, Vec<u8>)>, Stop> {
        let Some(ranks) = self.0 else { return Ok(vec![(word, parcels(0))]) };
        let word = encode(&word);
        ranks.close(
            (0..ranks.count()).map(|rank| self.letter(rank, word.clone(), parcels(rank))).collect::<Result<_, _>>()?,
        );
        let mut arrived = Vec::new();
        loop {
            match ranks.receive()? {
                Arrival::Parcel(letter) => {
                    arrived.push(self.open(letter)?);
                    // Several at once give all threads something to sort.
                    if !ranks.has_arrivals() {
                        take_in(std::mem::take(&mut arrived));
                    }
                }
                Arrival::Closed(letters) => {
                    take_in(arrived);
                    return letters.into_iter().map(|letter| Ok((decode(&letter)?, self.open(letter)?))).collect();
                }
            }
        }
    }

    /// What each rank says, in order of rank.
    pub fn gather<T: Serialize + DeserializeOwned>(self, own: T) -> Result<Vec<T>, Stop> {
        Ok(self.exchange(own, |_| Vec::new(), drop)?.into_iter().map(|(word, _)| word).collect())
    }

    /// All ranks fail if one does, and alike.
    pub fn agree<T>(self, own: Result<T, Stop>) -> Result<T, Stop> {
        own.as_ref().err().inspect(|stop| self.alarm(stop));
        self.gather(own.as_ref().err().cloned())?.into_iter().flatten().next().map_or(own, Err)
    }

    /// Stops the other ranks at a limit or an interrupt, even within a long move.
    pub fn alarm(self, stop: &Stop) {
        self.0.filter(|_| stop.is_untimely()).inspect(|ranks| ranks.alarm(stop));
    }
}
