//! Where a state is kept: on which rank, and there in which shard. Nothing that a search reports depends on that.

use crate::explore::encoding::bytes::hash;

/// The upper 40 bits of a state's hash. It says where the state is kept, so a state names its parent by it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct StateKey(u64);

impl StateKey {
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

    /// What a shard's table knows of it.
    #[inline]
    pub fn tag(self) -> u64 {
        self.0 >> 8
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Partition {
    pub ranks: usize,
    pub own: usize,
    /// How many this rank has. Others may have more or fewer.
    pub shards: usize,
}

impl Partition {
    pub fn new(ranks: usize, own: usize, threads: usize) -> Self {
        /// Fewer would have tables that are slow to grow, and too large for a cache.
        const LEAST_SHARDS: usize = 64;
        Self { ranks, own, shards: (2 * threads).max(LEAST_SHARDS) }
    }

    /// The index of a state's shard; or, from the number of shards on, of its rank.
    #[inline]
    pub fn destination(&self, key: StateKey) -> usize {
        let spread = u128::from(key.0.wrapping_mul(0x9e37_79b9_7f4a_7c15)) * self.ranks as u128;
        let (rank, shard) =
            ((spread >> 64) as usize, ((u128::from(spread as u64) * self.shards as u128) >> 64) as usize);
        std::hint::select_unpredictable(rank == self.own, shard, self.shards + rank)
    }

    /// None if the state is another rank's.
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
