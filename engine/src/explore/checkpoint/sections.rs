//! The body of version 3: a rank's states, in a form that says nothing of where they were kept.
//!
//! It is a run of sections, each with its kind in a byte, its depth and its length in 8 bytes each, and then that many bytes.
//! They come in the order of [`SectionHead::order`], so several shares can be merged as they are read.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::{self, Read, Write};

use super::file::{damaged, take};
use crate::base::{Guard, Reservation, Stop};
use crate::explore::encoding::bytes::Reader;
use crate::explore::encoding::pieces::Pieces;
use crate::explore::states::States;
use crate::explore::states::shard::records;

/// Records of states that are expanded, of those that are not, and of those that are final; one piece; and the end.
const EXPANDED: u8 = 0;
const WAITING: u8 = 1;
const FINAL: u8 = 2;
const PIECE: u8 = 3;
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

    fn order(&self) -> (u8, u64, u8) {
        (self.kind.max(WAITING), self.depth, self.kind)
    }
}

fn section(file: &mut dyn Write, kind: u8, depth: u64, bytes: &[u8]) -> io::Result<()> {
    [&[kind][..], &depth.to_le_bytes(), &(bytes.len() as u64).to_le_bytes(), bytes]
        .iter()
        .try_for_each(|part| file.write_all(part))
}

pub fn write(file: &mut dyn Write, states: &States, pieces: Option<&Pieces>) -> io::Result<()> {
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
    bands.into_iter().try_for_each(|(depth, kind, bytes)| section(file, kind, depth, bytes))?;
    for same in states.finals.chunk_by(|one, other| one.1 == other.1).flat_map(|same| same.chunks(4096)) {
        let mut bytes = Vec::new();
        same.iter().for_each(|(id, _)| states.record(*id).write(&mut bytes));
        section(file, FINAL, same[0].1, &bytes)?;
    }
    pieces.map_or(Ok(()), |pieces| pieces.try_for_each(|piece| section(file, PIECE, 0, piece)))?;
    section(file, END, 0, &[])
}

/// Takes in what is this rank's of all the shares. `refuse` words what is wrong with the one at an index.
pub fn read(
    shares: &mut [impl Read],
    states: &mut States,
    pieces: Option<&Pieces>,
    guard: &std::sync::Arc<Guard>,
    refuse: impl Fn(usize, io::Error) -> Stop,
) -> Result<(), Stop> {
    let (mut heads, mut memory, mut uncounted) = (BinaryHeap::new(), Reservation::new(guard), 0);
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
                let own =
                    Vec::from_iter(records(&bytes).filter_map(|record| Some((states.find(record.state)?, depth))));
                states.finals.extend(own);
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
