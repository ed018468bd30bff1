//! One share of the states seen. The number of shards is fixed, so a state has the same id on any number of threads.

use std::hint::black_box;

use serde::{Deserialize, Serialize};

use super::bytes::{Reader, are_equal, hash, push_slice};

pub const SHARDS: usize = 64;
pub const BATCH: usize = 128;

/// A shard, and an offset in its records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct StateId {
    pub shard: u8,
    pub offset: u32,
}

impl StateId {
    /// The parent of the first state.
    pub const NONE: Self = Self { shard: u8::MAX, offset: 0 };
}

#[inline]
pub fn shard_of(hash: u64) -> usize {
    hash as usize % SHARDS
}

pub struct Record<'a> {
    pub state: &'a [u8],
    pub parent: StateId,
    /// The offset of the next record.
    pub next: usize,
}

/// Aligned, so that two threads never write to one cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Shard {
    /// Each state's length, bytes and parent, in the order found, which is level by level.
    pub records: Vec<u8>,
    /// Open addressing: the upper half of the hash, then one more than the offset. Empty is 0.
    slots: Vec<u64>,
    used_slots: usize,
}

/// The shard has run out of offsets.
pub struct Full;

impl Shard {
    /// None unless they are the records of distinct states.
    pub fn of_records(records: Vec<u8>) -> Option<Self> {
        let (saved, mut shard) = (Self { records, ..Self::default() }, Self::default());
        let mut all = saved.offsets(0..saved.records.len()).map(|offset| saved.record(offset)).peekable();
        while all.peek().is_some() {
            let batch: Vec<_> =
                all.by_ref().take(BATCH).map(|record| (hash(record.state), record.state, record.parent)).collect();
            shard.insert(&batch).ok()?;
        }
        (shard.records == saved.records).then_some(shard)
    }

    pub fn bytes(&self) -> usize {
        self.records.len() + size_of_val(&self.slots[..])
    }

    #[inline]
    pub fn record(&self, offset: usize) -> Record<'_> {
        let mut reader = Reader(&self.records[offset..]);
        let (state, [shard], parent) = (reader.slice(), reader.array(), u32::from_le_bytes(reader.array()));
        Record { state, parent: StateId { shard, offset: parent }, next: self.records.len() - reader.0.len() }
    }

    pub fn offsets(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = usize> {
        let within = move |offset: &usize| *offset < range.end;
        std::iter::successors(Some(range.start).filter(within), move |offset| {
            Some(self.record(*offset).next).filter(within)
        })
    }

    #[inline]
    fn home(&self, hash: u64) -> usize {
        (hash >> 32) as usize & (self.slots.len() - 1)
    }

    /// The first slot from `index` on that is empty or has this hash.
    #[inline]
    fn skip(&self, hash: u64, mut index: usize) -> usize {
        while self.slots[index] != 0 && self.slots[index] >> 32 != hash >> 32 {
            index = (index + 1) & (self.slots.len() - 1);
        }
        index
    }

    /// The state's offset, or else the empty slot where it belongs.
    #[inline(always)]
    fn probe(&self, hash: u64, state: &[u8], mut index: usize) -> Result<u32, usize> {
        loop {
            index = self.skip(hash, index);
            let Some(offset) = (self.slots[index] as u32).checked_sub(1) else { return Err(index) };
            // The records may have been cut back at a limit.
            if self.records.get(offset as usize..).is_some_and(|rest| are_equal(Reader(rest).slice(), state)) {
                return Ok(offset);
            }
            index = (index + 1) & (self.slots.len() - 1);
        }
    }

    pub fn find(&self, state: &[u8]) -> Option<u32> {
        let hash = hash(state);
        (!self.slots.is_empty()).then(|| self.probe(hash, state, self.home(hash)).ok()).flatten()
    }

    /// Adds those that are new, in order, and returns how many were. At most [`BATCH`] at a time.
    pub fn insert(&mut self, candidates: &[(u64, &[u8], StateId)]) -> Result<u64, Full> {
        self.reserve(candidates.len());
        // Loops that only load let the processor have many cache misses under way at once: first slots, then records.
        black_box(candidates.iter().fold(0, |all, (hash, ..)| all | self.slots[self.home(*hash)]));
        let mut indices = [0; BATCH];
        for (index, (hash, ..)) in indices.iter_mut().zip(candidates) {
            *index = self.skip(*hash, self.home(*hash));
        }
        let record = |index: &usize| self.records.get(self.slots[*index] as u32 as usize).copied().unwrap_or(0);
        black_box(indices[..candidates.len()].iter().fold(0, |all, index| all | record(index)));
        let before = self.used_slots;
        for (&(hash, state, parent), index) in candidates.iter().zip(indices) {
            if let Err(index) = self.probe(hash, state, index) {
                let mark = u32::try_from(self.records.len() + 1).map_err(|_| Full)?;
                self.slots[index] = hash >> 32 << 32 | u64::from(mark);
                self.used_slots += 1;
                push_slice(&mut self.records, state);
                self.records.push(parent.shard);
                self.records.extend_from_slice(&parent.offset.to_le_bytes());
            }
        }
        Ok((self.used_slots - before) as u64)
    }

    fn reserve(&mut self, more: usize) {
        let needed = (self.used_slots + more) * 4 / 3 + 1;
        if needed > self.slots.len() {
            for slot in std::mem::replace(&mut self.slots, vec![0; needed.next_power_of_two()])
                .into_iter()
                .filter(|slot| *slot != 0)
            {
                let mut index = self.home(slot);
                while self.slots[index] != 0 {
                    index = (index + 1) & (self.slots.len() - 1);
                }
                self.slots[index] = slot;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_is_kept_once_with_its_first_parent_and_survives_saving() {
        let (mut shard, states) = (Shard::default(), Vec::from_iter((0..1000u32).map(u32::to_le_bytes)));
        for (parent, expected) in [(1, 1000), (2, 0)] {
            let candidates = Vec::from_iter(
                states.iter().map(|state| (hash(state), &state[..], StateId { shard: parent, offset: 0 })),
            );
            assert_eq!(candidates.chunks(BATCH).filter_map(|batch| shard.insert(batch).ok()).sum::<u64>(), expected);
        }
        let restored = Shard::of_records(shard.records.clone()).unwrap();
        let record = restored.record(restored.find(&states[700]).unwrap() as usize);
        assert_eq!((record.state, record.parent.shard, restored.find(b"other")), (&states[700][..], 1, None));
        assert!(Shard::of_records(shard.records.repeat(2)).is_none());
    }
}
