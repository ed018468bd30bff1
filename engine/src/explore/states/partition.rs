//! Where a state is kept: on which *rank* (process of the search), and there in which *shard* (hash table).
//!
//! Both follow from the state's hash alone, so any thread of any rank can tell where to send a state without asking.
//! Nothing that a search reports depends on where its states are kept.

use crate::explore::encoding::bytes::hash;

/// The upper 40 bits of a state's hash. The key says where the state is kept, so a state records its parent by key,
/// which stays valid on any number of ranks and threads. Different states can have the same key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct StateKey(u64);

impl StateKey {
    /// The size of a key in a stored record.
    pub const BYTES: usize = 5;

    #[inline]
    pub fn of(state: &[u8]) -> Self {
        Self(hash(state) >> 24)
    }

    #[inline]
    pub fn from_bytes([low @ .., high]: [u8; Self::BYTES]) -> Self {
        Self(u64::from(u32::from_le_bytes(low)) | u64::from(high) << 32)
    }

    #[inline]
    pub fn bytes(self) -> [u8; Self::BYTES] {
        let mut bytes = [(self.0 >> 32) as u8; Self::BYTES];
        bytes[..4].copy_from_slice(&(self.0 as u32).to_le_bytes());
        bytes
    }

    /// Returns the upper 32 bits of the key, which is all that a shard's table keeps of it.
    #[inline]
    pub fn tag(self) -> u64 {
        self.0 >> 8
    }
}

/// How the states are divided, as one rank sees it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Partition {
    /// The number of ranks, which is 1 if the search is not shared.
    pub ranks: usize,
    /// The index of this rank.
    pub own: usize,
    /// The number of shards that this rank has. Other ranks may have more or fewer.
    pub shards: usize,
}

impl Partition {
    pub fn new(ranks: usize, own: usize, threads: usize) -> Self {
        /// With fewer shards, their tables would be slow to grow, and too large for a processor's cache.
        const LEAST_SHARDS: usize = 64;
        Self { ranks, own, shards: (2 * threads).max(LEAST_SHARDS) }
    }

    /// Returns the index of the state's shard if the state belongs to this rank, and otherwise `self.shards` plus the
    /// index of its rank. One number for both lets a caller sort states into one array of batches, without a branch.
    #[inline]
    pub fn destination(&self, key: StateKey) -> usize {
        // The scrambled key is read as a fraction of 1. Multiplied by the number of ranks, its whole part is the rank.
        // What remains is multiplied by the number of shards to give the shard.
        let spread = u128::from(key.0.wrapping_mul(0x9e37_79b9_7f4a_7c15)) * self.ranks as u128;
        let rank = (spread >> 64) as usize;
        let shard = ((u128::from(spread as u64) * self.shards as u128) >> 64) as usize;
        std::hint::select_unpredictable(rank == self.own, shard, self.shards + rank)
    }

    /// Returns the index of the state's shard, or None if the state belongs to another rank.
    pub fn shard(&self, key: StateKey) -> Option<usize> {
        Some(self.destination(key)).filter(|shard| *shard < self.shards)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_state_has_one_rank_and_each_shard_its_share() {
        let (ranks, mut counts) = (Vec::from_iter((0..5).map(|own| Partition::new(5, own, 100))), [[0; 200]; 5]);
        for key in (0..200_000u32).map(|number| StateKey::of(&number.to_le_bytes())) {
            let [(rank, shard)] = Vec::from_iter(ranks.iter().filter_map(|own| Some((own.own, own.shard(key)?))))[..]
            else {
                panic!()
            };
            assert_eq!(ranks[(rank + 1) % 5].destination(key), 200 + rank);
            counts[rank][shard] += 1;
        }
        assert!(counts.as_flattened().iter().all(|count| (130..270).contains(count)));
    }
}
