//! One share of the states seen, level by level, with a table to find them by.

use std::hint::select_unpredictable;
use std::ops::Range;

use prefetch_index::prefetch_index;

use super::partition::StateKey;
use crate::base::Stop;
use crate::explore::encoding::bytes::{Reader, are_equal, push_slice};

pub const INSERT_GROUP: usize = 128;

/// A shard of this process, and an offset in its records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId {
    pub shard: u32,
    pub offset: u32,
}

/// A state as it is kept, sent and saved.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub state: &'a [u8],
    /// Of all the states of the level before that lead to it, the least key.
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

#[inline]
pub fn records(bytes: &[u8]) -> impl Iterator<Item = Record<'_>> {
    let mut reader = Reader(bytes);
    std::iter::from_fn(move || (!reader.0.is_empty()).then(|| Record::read(&mut reader)))
}

/// Aligned, so that two threads never write to one cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Shard {
    /// In the order found, which is level by level.
    pub records: Vec<u8>,
    /// Open addressing: the key's tag, then one more than the offset. Empty is 0.
    slots: Vec<u64>,
    pub count: usize,
    /// The depth and the first offset of each level that it has states of, up to the present one.
    levels: Vec<(u64, u32)>,
    /// The offsets of the first state that is not expanded, and of the end of the present level.
    pub next: usize,
    pub end: usize,
}

fn full() -> Stop {
    Stop::fault(
        "the states of one shard take 4 GiB, which is the most that it can hold; more threads or ranks give more shards",
    )
}

impl Shard {
    pub fn bytes(&self) -> usize {
        self.records.len() + size_of_val(&self.slots[..]) + size_of_val(&self.levels[..])
    }

    /// Also returns the offset of the next.
    #[inline]
    pub fn record(&self, offset: usize) -> (Record<'_>, usize) {
        let mut reader = Reader(&self.records[offset..]);
        (Record::read(&mut reader), self.records.len() - reader.0.len())
    }

    pub fn offsets(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let within = move |offset: &usize| *offset < range.end;
        std::iter::successors(Some(range.start).filter(within), move |offset| {
            Some(self.record(*offset).1).filter(within)
        })
    }

    /// The states since the end of the present level become those of this depth, or more of them.
    pub fn close_level(&mut self, depth: u64) {
        if self.levels.last().is_none_or(|(last, _)| *last != depth) {
            self.levels.push((depth, self.end as u32));
        }
        self.end = self.records.len();
    }

    /// The depth and the offsets of each level up to the present one, from the depth `least` on.
    pub fn levels(&self, least: u64) -> impl Iterator<Item = (u64, Range<usize>)> {
        let levels = &self.levels[self.levels.partition_point(|(depth, _)| *depth < least)..];
        let ends = levels.iter().skip(1).map(|(_, start)| *start as usize).chain([self.end]);
        levels.iter().zip(ends).map(|((depth, start), end)| (*depth, *start as usize..end))
    }

    #[inline]
    fn home(&self, tag: u64) -> usize {
        tag as usize & (self.slots.len() - 1)
    }

    /// The first slot from `index` on that is empty or has this tag.
    #[inline]
    fn skip(&self, tag: u64, mut index: usize) -> usize {
        while self.slots[index] != 0 && self.slots[index] >> 32 != tag {
            index = (index + 1) & (self.slots.len() - 1);
        }
        index
    }

    /// The offset of the parent's key, if the record at `offset` is of this state.
    #[inline(always)]
    fn parent_offset(&self, offset: u32, state: &[u8]) -> Option<usize> {
        let mut reader = Reader(&self.records[offset as usize..]);
        are_equal(reader.slice(), state).then(|| self.records.len() - reader.0.len())
    }

    /// The offsets of the state and of its parent's key, or else the empty slot that ends the search for it.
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

    pub fn find(&self, state: &[u8]) -> Option<u32> {
        let tag = StateKey::of(state).tag();
        (!self.slots.is_empty()).then(|| self.probe(tag, state).ok()).flatten().map(|(offset, _)| offset)
    }

    /// The offsets of all its states that have a key.
    pub fn with_key(&self, key: StateKey) -> impl Iterator<Item = u32> {
        let slots = (0..self.slots.len()).map(move |step| self.slots[self.home(key.tag() + step as u64)]);
        let offsets =
            slots.take_while(|slot| *slot != 0).filter(move |slot| slot >> 32 == key.tag()).map(|slot| slot as u32 - 1);
        offsets.filter(move |offset| StateKey::of(self.record(*offset as usize).0.state) == key)
    }

    /// The least key wins whichever came first, so the order of the work does not show.
    #[inline(always)]
    fn offer_parent(&mut self, offset: u32, at: usize, parent: StateKey) {
        if let Some(bytes) = self.records[at..].first_chunk_mut() {
            let known = StateKey::from_bytes(*bytes);
            *bytes = select_unpredictable((offset as usize >= self.end) & (parent < known), parent, known).bytes();
        }
    }

    /// Returns its offset, whether or not it is new.
    #[inline(never)]
    fn insert_tagged(&mut self, tag: u64, record: Record) -> Result<u32, Stop> {
        match self.probe(tag, record.state) {
            Ok((offset, at)) => {
                self.offer_parent(offset, at, record.parent);
                Ok(offset)
            }
            Err(empty) => {
                let mark = u32::try_from(self.records.len() + record.state.len() + 16)
                    .map(|_| self.records.len() as u32 + 1)
                    .map_err(|_| full())?;
                // Most moves lead to a state that was found lately. So the newest takes its home, and an older one moves.
                let home = self.home(tag);
                self.slots[empty] = self.slots[home];
                (self.slots[home], self.count) = (tag << 32 | u64::from(mark), self.count + 1);
                record.write(&mut self.records);
                Ok(mark - 1)
            }
        }
    }

    pub fn insert(&mut self, record: Record) -> Result<u32, Stop> {
        self.reserve(1);
        self.insert_tagged(StateKey::of(record.state).tag(), record)
    }

    /// At most [`INSERT_GROUP`] at a time. It takes three passes, so that many cache misses are under way at once.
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
            // Slots move meanwhile, but records do not.
            match mark.checked_sub(1).and_then(|offset| Some((offset, self.parent_offset(offset, record.state)?))) {
                Some((offset, at)) => self.offer_parent(offset, at, record.parent),
                None => drop(self.insert_tagged((*tag).into(), *record)?),
            }
        }
        Ok(())
    }

    fn reserve(&mut self, more: usize) {
        let needed = (self.count + more) * 4 / 3 + 1;
        if needed > self.slots.len() {
            for slot in std::mem::replace(&mut self.slots, vec![0; needed.next_power_of_two()])
                .into_iter()
                .filter(|slot| *slot != 0)
            {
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
            (number == 1).then(|| shard.close_level(7));
            states.iter().for_each(|state| drop(shard.insert(Record { state, parent: parent(number) })));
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
