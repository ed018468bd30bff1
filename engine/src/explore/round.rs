//! The two halves of a round, for one shard: expanding its next few states, and taking in what others found for it.

use std::cell::RefCell;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::bytes::{Reader, hash, push_slice};
use super::shard::{BATCH, Full, SHARDS, Shard, StateId, shard_of};
use super::space::{Label, Moves};
use super::walkers::Walkers;
use crate::base::Stop;

/// A shard's share of a round ends after this many states, or when its parcels have this many bytes.
const STATES_PER_ROUND: u64 = 256;
const BYTES_PER_ROUND: usize = 48 << 10;

/// What expanding some states showed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct RoundSummary {
    pub expanded: u64,
    pub transitions: u64,
    pub finals: Vec<StateId>,
    /// The first state that was looked for, or that could not be expanded.
    pub halt: Option<(StateId, Option<Stop>)>,
    pub level_goes_on: bool,
}

impl RoundSummary {
    /// Summaries must be merged in order of shard.
    pub fn merge(mut self, later: Self) -> Self {
        self.expanded += later.expanded;
        self.transitions += later.transitions;
        self.finals.extend(later.finals);
        Self { halt: self.halt.or(later.halt), level_goes_on: self.level_goes_on || later.level_goes_on, ..self }
    }
}

/// Sorts successors into a parcel for each shard. Each is a state, and the offset of its parent.
struct Sorter {
    parcels: [Vec<u8>; SHARDS],
    /// A bit for each parcel that is not empty.
    receivers: u64,
    parent: u32,
    moves: u64,
    bytes: usize,
}

thread_local! {
    /// Writing to 64 places at once is fast only while they stay in this core's cache.
    static SORTER: RefCell<Sorter> =
        const { RefCell::new(Sorter { parcels: [const { Vec::new() }; SHARDS], receivers: 0, parent: 0, moves: 0, bytes: 0 }) };
}

impl Moves for Sorter {
    fn wants(&mut self, _: f64, _: &dyn Fn(usize) -> Label) -> bool {
        true
    }

    fn lead_to(&mut self, state: &[u8]) {
        let shard = shard_of(hash(state));
        let parcel = &mut self.parcels[shard];
        self.receivers |= 1 << shard;
        push_slice(parcel, state);
        parcel.extend_from_slice(&self.parent.to_le_bytes());
        self.bytes += state.len() + 5;
        self.moves += 1;
    }
}

/// What one shard's states lead to in a round. Aligned, so that two threads never write to one cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Outbox {
    /// The parcels, one after the other.
    pub bytes: Vec<u8>,
    /// A bit for each shard that has one, and where each of those ends.
    receivers: u64,
    ends: Vec<usize>,
    /// The offset of the first state that was not expanded.
    pub next: usize,
    pub summary: RoundSummary,
}

/// The bits that are set, lowest first.
pub fn members(bits: u64) -> impl Iterator<Item = usize> {
    let nonempty = |bits: u64| (bits != 0).then_some(bits);
    std::iter::successors(nonempty(bits), move |bits| nonempty(bits & (bits - 1)))
        .map(|bits| bits.trailing_zeros() as usize)
}

impl Outbox {
    pub fn receivers(&self) -> u64 {
        self.receivers
    }

    pub fn parcel(&self, shard: usize) -> &[u8] {
        let index = (self.receivers & ((1 << shard) - 1)).count_ones() as usize;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        if self.receivers >> shard & 1 == 0 { &[] } else { &self.bytes[start..self.ends[index]] }
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
        self.receivers = 0;
    }

    /// Parcels must come in order of shard.
    fn push(&mut self, shard: usize, parcel: &[u8]) {
        self.bytes.extend_from_slice(parcel);
        self.ends.push(self.bytes.len());
        self.receivers |= 1 << shard;
    }

    /// With what another rank sent: the parcels for the shards from `first` on.
    pub fn refill<'a>(&mut self, first: usize, parcels: impl Iterator<Item = &'a [u8]>) {
        self.clear();
        (first..SHARDS)
            .zip(parcels)
            .filter(|(_, parcel)| !parcel.is_empty())
            .for_each(|(shard, parcel)| self.push(shard, parcel));
    }

    pub(super) fn fill(
        &mut self,
        index: usize,
        shard: &Shard,
        (next, end): (usize, usize),
        walkers: &Walkers,
        first: bool,
    ) {
        self.clear();
        self.next = next;
        if next == end {
            return;
        }
        let mut summary = RoundSummary::default();
        SORTER.with_borrow_mut(|sorter| {
            walkers.with(|walker| {
                while self.next < end && summary.expanded < STATES_PER_ROUND && sorter.bytes < BYTES_PER_ROUND {
                    let (record, moves) = (shard.record(self.next), sorter.moves);
                    let id = StateId { shard: index as u8, offset: self.next as u32 };
                    sorter.parent = id.offset;
                    let is_goal = walker.is_goal(record.state).and_then(|is_goal| {
                        if is_goal { Ok(true) } else { walker.expand(record.state, sorter).map(|()| false) }
                    });
                    if is_goal != Ok(false) {
                        summary.halt = Some((id, is_goal.err()));
                        break;
                    }
                    summary.finals.extend((sorter.moves == moves).then_some(id));
                    if first && sorter.moves == moves {
                        summary.halt = Some((id, None));
                        break;
                    }
                    summary.expanded += 1;
                    self.next = record.next;
                }
            });
            (summary.transitions, sorter.bytes) = (std::mem::take(&mut sorter.moves), 0);
            for shard in members(std::mem::take(&mut sorter.receivers)) {
                let parcel = &mut sorter.parcels[shard];
                self.push(shard, parcel);
                parcel.clear();
                parcel.shrink_to(BYTES_PER_ROUND);
            }
        });
        self.summary = RoundSummary { level_goes_on: self.next < end, ..summary };
    }
}

/// Each state of a parcel, with the offset of its parent.
#[inline]
pub fn entries(parcel: &[u8]) -> impl Iterator<Item = (&[u8], u32)> {
    let mut parcel = Reader(parcel);
    std::iter::from_fn(move || (!parcel.0.is_empty()).then(|| (parcel.slice(), u32::from_le_bytes(parcel.array()))))
}

/// Returns how many states were new. `senders` has a bit for each outbox with a parcel for this shard.
#[inline]
pub fn take_in(shard: &mut Shard, index: usize, senders: u64, outboxes: &[Outbox]) -> Result<u64, Full> {
    if senders == 0 {
        return Ok(0);
    }
    // The parcels lie in other cores' caches. Asking for them all first overlaps the waits.
    let lines = members(senders).flat_map(|sender| outboxes[sender].parcel(index).iter().step_by(64));
    std::hint::black_box(lines.fold(0, |all, byte| all | byte));
    let (mut candidates, mut added) = (SmallVec::<[_; BATCH]>::new(), 0);
    for sender in members(senders) {
        for (state, offset) in entries(outboxes[sender].parcel(index)) {
            candidates.push((hash(state), state, StateId { shard: sender as u8, offset }));
            if candidates.len() == BATCH {
                added += shard.insert(&candidates)?;
                candidates.clear();
            }
        }
    }
    Ok(added + if candidates.is_empty() { 0 } else { shard.insert(&candidates)? })
}
