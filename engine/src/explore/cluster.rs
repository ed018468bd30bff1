//! What the ranks of one search tell each other. Each owns a run of the shards, and all make the same rounds in step, so
//! together they do just what one machine does. Alone, every function here returns what it was given.

use std::ops::Range;

use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_bytes::{ByteBuf, Bytes};

use super::pieces::Pieces;
use super::ranks::Ranks;
use super::round::{Outbox, RoundSummary, entries};
use super::shard::{SHARDS, Shard, StateId};
use crate::base::Stop;

#[derive(Clone, Copy)]
pub struct Cluster<'a>(pub Option<&'a Ranks>, pub Option<&'a Pieces>);

/// States of other ranks, each with its parent.
pub type Borrowed = FxHashMap<StateId, (ByteBuf, StateId)>;

fn encode(message: &impl Serialize) -> ByteBuf {
    postcard::to_stdvec(message).expect("a vector takes any message").into()
}

/// Decodes the first piece of a message.
fn decode<'a, T: Deserialize<'a>>(pieces: &'a [ByteBuf]) -> Result<T, Stop> {
    postcard::from_bytes(pieces.first().map_or(&[], |first| first))
        .map_err(|error| Stop::fault(format!("a rank sent a malformed message: {error}")))
}

impl Cluster<'_> {
    pub fn rank(self) -> usize {
        self.0.map_or(0, Ranks::own)
    }

    fn shards_of(self, rank: usize) -> Range<usize> {
        let count = self.0.map_or(1, Ranks::count);
        rank * SHARDS / count..(rank + 1) * SHARDS / count
    }

    pub fn own_shards(self) -> Range<usize> {
        self.shards_of(self.rank())
    }

    fn export<'a>(self, rank: usize, states: impl Iterator<Item = &'a [u8]>) -> Result<ByteBuf, Stop> {
        self.1.map_or(Ok(Vec::new()), |pieces| pieces.export(rank, states)).map(ByteBuf::from)
    }

    fn import(self, parcel: &[u8]) -> Result<(), Stop> {
        self.1.map_or(Ok(()), |pieces| pieces.import(parcel))
    }

    /// What each rank says, in order of rank.
    pub fn gather<T: Serialize + DeserializeOwned>(self, own: T) -> Result<Vec<T>, Stop> {
        let Some(ranks) = self.0 else { return Ok(vec![own]) };
        ranks.exchange(vec![vec![encode(&own)]; ranks.count()])?.iter().map(|bytes| decode(bytes)).collect()
    }

    /// Sends the parcels of its own outboxes, fills the others with those for itself, and adds up the summaries.
    /// If any rank had to stop, they all do. Only rank 0 learns of final states.
    pub fn trade(self, mut own: Result<RoundSummary, Stop>, outboxes: &mut [Outbox]) -> Result<RoundSummary, Stop> {
        let Some(ranks) = self.0 else { return own };
        let mut posts = Vec::new();
        for rank in 0..ranks.count() {
            let senders = &outboxes[self.own_shards()][..if rank == ranks.own() { 0 } else { self.own_shards().len() }];
            let parcels = |outbox: &Outbox| {
                encode(&self.shards_of(rank).map(|shard| Bytes::new(outbox.parcel(shard))).collect::<Vec<_>>())
            };
            let all =
                senders.iter().flat_map(|outbox| self.shards_of(rank).flat_map(|shard| entries(outbox.parcel(shard))));
            posts.push(
                [encode(&own), self.export(rank, all.map(|(state, _)| state))?]
                    .into_iter()
                    .chain(senders.iter().map(parcels))
                    .collect(),
            );
            own.iter_mut().for_each(|summary| summary.finals.clear());
        }
        let mut summaries = Vec::new();
        for (rank, pieces) in ranks.exchange(posts)?.iter().enumerate() {
            summaries.push(decode::<Result<RoundSummary, Stop>>(pieces)?);
            pieces.get(1).map_or(Ok(()), |shared| self.import(shared))?;
            for (outbox, piece) in outboxes[self.shards_of(rank)].iter_mut().zip(pieces.chunks(1).skip(2)) {
                outbox.refill(self.own_shards().start, decode::<Vec<&[u8]>>(piece)?.into_iter());
            }
        }
        summaries.into_iter().try_fold(RoundSummary::default(), |all, summary| Ok(all.merge(summary?)))
    }

    /// Rank 0 asks for states, or with none says that it has finished. The other ranks are in [`Self::lend`].
    pub fn borrow(self, wanted: Option<&[StateId]>, shards: &[Shard]) -> Result<Option<Borrowed>, Stop> {
        let Some(ranks) = self.0 else { return Ok(None) };
        let Some(wanted) = self.gather(wanted.map(<[StateId]>::to_vec))?.swap_remove(0) else { return Ok(None) };
        let lent = wanted.into_iter().filter(|id| self.own_shards().contains(&id.shard.into())).map(|id| {
            let record = shards[usize::from(id.shard)].record(id.offset as usize);
            (id, (Bytes::new(record.state), record.parent))
        });
        let mut posts = vec![vec![encode(&Vec::<()>::new())]; ranks.count()];
        let lent = Vec::from_iter(lent);
        posts[0] = vec![encode(&lent), self.export(0, lent.iter().map(|(_, (state, _))| &state[..]))?];
        let received = ranks.exchange(posts)?;
        received.iter().filter_map(|pieces| pieces.get(1)).try_for_each(|shared| self.import(shared))?;
        let parts = received.iter().map(|bytes| decode(bytes)).collect::<Result<Vec<Vec<_>>, Stop>>()?;
        Ok(Some(parts.into_iter().flatten().collect()))
    }

    /// Answers rank 0 until it has finished.
    pub fn lend(self, shards: &[Shard]) -> Result<(), Stop> {
        while self.borrow(None, shards)?.is_some() {}
        Ok(())
    }
}
