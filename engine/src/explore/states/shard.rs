//! A *shard*: one share of the states that a search has seen, with a hash table to find them by.
//!
//! Only one thread writes to a shard at a time, so it has no lock. Its states lie one after another in a single array
//! of bytes, as [`Record`]s, in the order in which they were found. A breadth-first search finds states *level* by
//! level, where a level is all the states at one distance (*depth*) from the start. So that array is also the search's
//! queue:
//!
//! ```text
//! | earlier levels | present level, expanded | present level, waiting | next level |
//!                                            ^ next                   ^ end        ^ records.len()
//! ```
//!
//! The table uses open addressing with linear probing. A slot holds a *tag*, which is 32 bits of the state's hash, and
//! a *mark*, which is one more than the offset of its record. So a probe reads a record only if the tags are equal, and
//! the table can grow without reading any.

use std::hint::select_unpredictable;
use std::ops::Range;

use prefetch_index::prefetch_index;

use super::partition::StateKey;
use crate::base::Stop;
use crate::explore::encoding::bytes::{Reader, are_equal, push_slice};

/// The most records that [`Shard::insert_all`] takes in one call.
pub const INSERT_GROUP: usize = 128;

/// The place of a stored state in this process: the index of its shard, and the offset of its record there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId {
    pub shard: u32,
    pub offset: u32,
}

/// A state as it is kept, sent and saved: its length, its bytes, and the key of its parent.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub state: &'a [u8],
    /// The least key of all the states in the level before that have a move to this state.
    pub parent: StateKey,
}

impl<'a> Record<'a> {
    #[inline]
    pub fn read(reader: &mut Reader<'a>) -> Self {
        Self { state: reader.slice(), parent: StateKey::from_bytes(reader.array()) }
    }

    #[inline(always)]
    pub fn write(self, bytes: &mut Vec<u8>) {
        push_slice(bytes, self.state);
        bytes.extend_from_slice(&self.parent.bytes());
    }
}

/// Iterates over the records that lie one after another in `bytes`.
#[inline]
pub fn records(bytes: &[u8]) -> impl Iterator<Item = Record<'_>> {
    let mut reader = Reader(bytes);
    std::iter::from_fn(move || (!reader.0.is_empty()).then(|| Record::read(&mut reader)))
}

/// One share of the states. It is aligned so that two threads never write to one cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Shard {
    /// The records, in the order in which they were found, which is level by level.
    pub records: Vec<u8>,
    /// The hash table. A slot has the tag in its upper half and the mark in its lower half, and an empty slot is 0. The
    /// length is a power of two, or zero, and the table is at most three quarters full.
    slots: Vec<u64>,
    /// The number of states.
    pub count: usize,
    /// The depth and the first offset of each level that this shard has states of, up to the present level.
    levels: Vec<(u64, u32)>,
    /// The offset of the first state that is not expanded.
    pub next: usize,
    /// The offset at which the present level ends and the next begins.
    pub end: usize,
}

/// Returns the fault for a shard whose offsets no longer fit in 32 bits.
fn full() -> Stop {
    Stop::fault(
        "the states of one shard take 4 GiB, which is the most that it can hold; more threads or ranks give more shards",
    )
}

impl Shard {
    /// Returns the memory that the shard's contents take.
    pub fn bytes(&self) -> usize {
        self.records.len() + size_of_val(&self.slots[..]) + size_of_val(&self.levels[..])
    }

    /// Returns true if the shard has states of the next level.
    #[inline]
    pub fn has_grown(&self) -> bool {
        self.records.len() > self.end
    }

    /// Returns the record at `offset`, and the offset of the record after it.
    #[inline]
    pub fn record(&self, offset: usize) -> (Record<'_>, usize) {
        let mut reader = Reader(&self.records[offset..]);
        (Record::read(&mut reader), self.records.len() - reader.0.len())
    }

    /// Iterates over the offsets of the records in `range`, which must start at a record.
    pub fn offsets(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let within = move |offset: &usize| *offset < range.end;
        std::iter::successors(Some(range.start).filter(within), move |offset| {
            Some(self.record(*offset).1).filter(within)
        })
    }

    /// Assigns the states after `end` to the level at `depth`, and moves `end` past them. That level may already have
    /// states.
    pub fn close_level(&mut self, depth: u64) {
        if self.levels.last().is_none_or(|(last, _)| *last != depth) {
            self.levels.push((depth, self.end as u32));
        }
        self.end = self.records.len();
    }

    /// Iterates over the depth and the range of offsets of each level, from the depth `least` up to the present level.
    pub fn levels(&self, least: u64) -> impl Iterator<Item = (u64, Range<usize>)> {
        let levels = &self.levels[self.levels.partition_point(|(depth, _)| *depth < least)..];
        let ends = levels.iter().skip(1).map(|(_, start)| *start as usize).chain([self.end]);
        levels.iter().zip(ends).map(|((depth, start), end)| (*depth, *start as usize..end))
    }

    /// Returns the index of the slot at which the probe for a tag starts.
    #[inline]
    fn home(&self, tag: u64) -> usize {
        tag as usize & (self.slots.len() - 1)
    }

    /// Returns the index of the first slot from `index` on that is empty or has this tag.
    #[inline]
    fn skip(&self, tag: u64, mut index: usize) -> usize {
        while self.slots[index] != 0 && self.slots[index] >> 32 != tag {
            index = (index + 1) & (self.slots.len() - 1);
        }
        index
    }

    /// Compares `state` with the record at `offset`. If they are equal, returns the offset of that record's parent key.
    #[inline(always)]
    fn parent_offset(&self, offset: u32, state: &[u8]) -> Option<usize> {
        let mut reader = Reader(&self.records[offset as usize..]);
        are_equal(reader.slice(), state).then(|| self.records.len() - reader.0.len())
    }

    /// Looks a state up in a table that is not empty. If the state is there, returns the offsets of its record and of
    /// its parent key. Otherwise the error is the index of the empty slot that ended the probe.
    #[inline(always)]
    fn probe(&self, tag: u64, state: &[u8]) -> Result<(u32, usize), usize> {
        let mut index = self.home(tag);
        loop {
            index = self.skip(tag, index);
            let Some(offset) = (self.slots[index] as u32).checked_sub(1) else { return Err(index) };
            if let Some(at) = self.parent_offset(offset, state) {
                return Ok((offset, at));
            }
            index = (index + 1) & (self.slots.len() - 1);
        }
    }

    /// Returns the offset of the state's record, if the shard has it.
    pub fn find(&self, state: &[u8]) -> Option<u32> {
        if self.slots.is_empty() {
            return None;
        }
        let (offset, _) = self.probe(StateKey::of(state).tag(), state).ok()?;
        Some(offset)
    }

    /// Iterates over the offsets of all the shard's states that have this key.
    pub fn with_key(&self, key: StateKey) -> impl Iterator<Item = u32> {
        let slots = (0..self.slots.len()).map(move |step| self.slots[self.home(key.tag() + step as u64)]);
        let offsets =
            slots.take_while(|slot| *slot != 0).filter(move |slot| slot >> 32 == key.tag()).map(|slot| slot as u32 - 1);
        offsets.filter(move |offset| StateKey::of(self.record(*offset as usize).0.state) == key)
    }

    /// Makes `parent` the parent of the state at `offset`, whose parent key lies at `at`, if the state is in the next
    /// level and the key is less than its present one. The least key wins whichever came first, so the paths do not
    /// depend on the order of the work.
    #[inline(always)]
    fn offer_parent(&mut self, offset: u32, at: usize, parent: StateKey) {
        if let Some(bytes) = self.records[at..].first_chunk_mut() {
            let known = StateKey::from_bytes(*bytes);
            *bytes = select_unpredictable((offset as usize >= self.end) & (parent < known), parent, known).bytes();
        }
    }

    /// Does the work of [`Self::insert`], given the state's tag and a table that has room.
    #[inline(never)]
    fn insert_tagged(&mut self, tag: u64, record: Record) -> Result<u32, Stop> {
        match self.probe(tag, record.state) {
            Ok((offset, at)) => {
                self.offer_parent(offset, at, record.parent);
                Ok(offset)
            }
            Err(empty) => {
                // The 16 bytes leave room for the record's length and its parent key.
                let mark = u32::try_from(self.records.len() + record.state.len() + 16)
                    .map(|_| self.records.len() as u32 + 1)
                    .map_err(|_| full())?;
                // Most moves lead to a state that was found lately. So the new state takes its home slot, where a probe
                // starts, and the older state that was there moves to the empty slot.
                let home = self.home(tag);
                self.slots[empty] = self.slots[home];
                self.slots[home] = tag << 32 | u64::from(mark);
                self.count += 1;
                record.write(&mut self.records);
                Ok(mark - 1)
            }
        }
    }

    /// Stores a state, or offers its parent to the equal state that is already stored. Returns the offset in either
    /// case.
    pub fn insert(&mut self, record: Record) -> Result<u32, Stop> {
        self.reserve(1);
        self.insert_tagged(StateKey::of(record.state).tag(), record)
    }

    /// Inserts up to [`INSERT_GROUP`] records. A first pass prefetches their slots, a second the records that those
    /// slots point to, and a third compares and stores. So many cache misses are under way at once.
    pub fn insert_all(&mut self, candidates: &[Record]) -> Result<(), Stop> {
        self.reserve(candidates.len());
        let (mut tags, mut marks) = ([0u32; INSERT_GROUP], [0u32; INSERT_GROUP]);
        for (tag, record) in tags.iter_mut().zip(candidates) {
            *tag = StateKey::of(record.state).tag() as u32;
            prefetch_index(&self.slots, self.home((*tag).into()));
        }
        for (mark, tag) in marks.iter_mut().zip(&tags[..candidates.len()]) {
            *mark = self.slots[self.skip((*tag).into(), self.home((*tag).into()))] as u32;
            prefetch_index(&self.records, *mark as usize);
        }
        for ((record, tag), mark) in candidates.iter().zip(&tags).zip(&marks) {
            // Insertions in this pass move slots, but not records, so a mark from the second pass is still worth a try.
            match mark.checked_sub(1).and_then(|offset| Some((offset, self.parent_offset(offset, record.state)?))) {
                Some((offset, at)) => self.offer_parent(offset, at, record.parent),
                None => drop(self.insert_tagged((*tag).into(), *record)?),
            }
        }
        Ok(())
    }

    /// Grows the table if `more` new states would fill over three quarters of it.
    fn reserve(&mut self, more: usize) {
        let needed = (self.count + more) * 4 / 3 + 1;
        if needed > self.slots.len() {
            let old_slots = std::mem::replace(&mut self.slots, vec![0; needed.next_power_of_two()]);
            for slot in old_slots.into_iter().filter(|slot| *slot != 0) {
                let mut index = self.home(slot >> 32);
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
    fn a_state_is_kept_once_with_the_least_parent_of_its_own_level() {
        let (mut shard, states) = (Shard::default(), Vec::from_iter((0..1000u32).map(u32::to_le_bytes)));
        let parent = |number| StateKey::from_bytes([number, 0, 0, 0, 0]);
        for number in [3, 2, 4, 1] {
            if number == 1 {
                shard.close_level(7);
            }
            for state in &states {
                shard.insert(Record { state, parent: parent(number) }).unwrap();
            }
        }
        let offset = shard.find(&states[700]).unwrap();
        assert_eq!(
            (shard.count, shard.record(offset as usize).0.parent, shard.find(b"other")),
            (1000, parent(2), None)
        );
        assert!(shard.with_key(StateKey::of(&states[700])).eq([offset]) && shard.levels(0).eq([(7, 0..10_000)]));
    }

    #[test]
    fn a_group_with_repeats_leaves_every_state_to_be_found() {
        let states = Vec::from_iter((0..6000u32).map(|number| (number / 3 % 1500).to_le_bytes()));
        let record =
            |(index, state)| Record { state, parent: StateKey::from_bytes([3 - (index % 3) as u8, 0, 0, 0, 0]) };
        let mut shard = Shard::default();
        for group in Vec::from_iter(states.iter().map(|state| &state[..]).enumerate().map(record)).chunks(INSERT_GROUP)
        {
            shard.insert_all(group).unwrap();
        }
        let parent = |state| shard.record(shard.find(state).unwrap() as usize).0.parent.bytes()[0];
        assert!(shard.count == 1500 && states.iter().all(|state| parent(state) == 1));
    }
}
