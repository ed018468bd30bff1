//! The body of a checkpoint (a saved search) of version 3: the states of one *rank*, that is, of one process of the
//! search.
//!
//! The body says nothing of which table held a state, so any number of ranks and threads can resume from it. It is a
//! series of sections. Each has its kind in one byte, the depth of its states and its length in eight bytes each, and
//! then that many bytes.
//!
//! States must be stored in order of depth, and within a depth the expanded ones first. The sections come in that
//! order, which is [`SectionHead::order`], so the *shares* (files) of several ranks can be merged as they are read.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::{self, Read, Write};

use super::file::{damaged, take};
use crate::base::{Guard, Reservation, Stop};
use crate::explore::encoding::bytes::Reader;
use crate::explore::encoding::pieces::Pieces;
use crate::explore::states::States;
use crate::explore::states::shard::records;

/// The kind of a section with the records of states whose moves have been made.
const EXPANDED: u8 = 0;
/// The kind of a section with the records of states that are not yet expanded.
const WAITING: u8 = 1;
/// The kind of a section with the records of states that have no moves. These states also occur among the expanded
/// ones.
const FINAL: u8 = 2;
/// The kind of a section with one piece, which is a large part that states refer to by key.
const PIECE: u8 = 3;
/// The kind of the empty section that ends the body.
const END: u8 = 4;

struct SectionHead {
    kind: u8,
    depth: u64,
    length: u64,
}

impl SectionHead {
    fn read(file: &mut impl Read) -> io::Result<Self> {
        let bytes = take(file, 17)?;
        let mut reader = Reader(&bytes);
        Ok(Self {
            kind: reader.array::<1>()[0],
            depth: u64::from_le_bytes(reader.array()),
            length: u64::from_le_bytes(reader.array()),
        })
    }

    /// Returns the key by which sections are sorted: first all states by depth, then the final states, the pieces and
    /// the end.
    fn order(&self) -> (u8, u64, u8) {
        (self.kind.max(WAITING), self.depth, self.kind)
    }
}

/// Writes one section.
fn section(file: &mut dyn Write, kind: u8, depth: u64, bytes: &[u8]) -> io::Result<()> {
    file.write_all(&[kind])?;
    file.write_all(&depth.to_le_bytes())?;
    file.write_all(&(bytes.len() as u64).to_le_bytes())?;
    file.write_all(bytes)
}

/// Writes the body for the states and pieces of this rank.
pub fn write(file: &mut dyn Write, states: &States, pieces: Option<&Pieces>) -> io::Result<()> {
    // A band is the depth, the kind and the records of one shard's expanded or waiting states of one level.
    let mut bands = Vec::new();
    for shard in &states.shards {
        for (depth, level) in shard.levels(0).chain([(states.depth + 1, shard.end..shard.records.len())]) {
            let (expanded, waiting) =
                shard.records[level.clone()].split_at(shard.next.clamp(level.start, level.end) - level.start);
            bands.extend(
                [(depth, EXPANDED, expanded), (depth, WAITING, waiting)].into_iter().filter(|band| !band.2.is_empty()),
            );
        }
    }
    bands.sort_by_key(|(depth, kind, _)| (*depth, *kind));
    for (depth, kind, bytes) in bands {
        section(file, kind, depth, bytes)?;
    }
    for same in states.finals.chunk_by(|one, other| one.1 == other.1).flat_map(|same| same.chunks(4096)) {
        let mut bytes = Vec::new();
        for (id, _) in same {
            states.record(*id).write(&mut bytes);
        }
        section(file, FINAL, same[0].1, &bytes)?;
    }
    if let Some(pieces) = pieces {
        pieces.try_for_each(|piece| section(file, PIECE, 0, piece))?;
    }
    section(file, END, 0, &[])
}

/// Reads all the shares, and stores the states that belong to this rank, and every piece. `refuse` words what is wrong
/// with the share at an index.
pub fn read(
    shares: &mut [impl Read],
    states: &mut States,
    pieces: Option<&Pieces>,
    guard: &std::sync::Arc<Guard>,
    refuse: impl Fn(usize, io::Error) -> Stop,
) -> Result<(), Stop> {
    // The heap has the head of the next section of each share, with the first in order on top.
    let mut heads = BinaryHeap::new();
    let mut memory = Reservation::new(guard);
    let mut uncounted = 0;
    let next = |index: usize, share: &mut _| {
        SectionHead::read(share)
            .map(|head| Reverse((head.order(), index, head.length)))
            .map_err(|error| refuse(index, error))
    };
    for (index, share) in shares.iter_mut().enumerate() {
        heads.push(next(index, share)?);
    }
    while let Some(Reverse(((_, depth, kind), index, length))) = heads.pop() {
        guard.check().and(guard.room_for(length.saturating_mul(2)))?;
        let bytes = take(&mut shares[index], length).map_err(|error| refuse(index, error))?;
        match (kind, pieces) {
            (EXPANDED | WAITING, _) => {
                records(&bytes).try_for_each(|record| states.restore(record, depth, kind == EXPANDED))?
            }
            (FINAL, _) => {
                let finals =
                    Vec::from_iter(records(&bytes).filter_map(|record| Some((states.find(record.state)?, depth))));
                states.finals.extend(finals);
            }
            (PIECE, Some(pieces)) => pieces.insert(&bytes).map(drop)?,
            (END, _) => continue,
            _ => return Err(refuse(index, damaged())),
        }
        uncounted += bytes.len();
        if uncounted > 1 << 16 {
            memory.set(states.bytes());
            uncounted = 0;
        }
        heads.push(next(index, &mut shares[index])?);
    }
    Ok(())
}
