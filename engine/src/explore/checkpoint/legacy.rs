//! Reading checkpoints (saved searches) of the versions 1 and 2, which differ only in the bytes of a Petri net's
//! states.
//!
//! Their body is the records of 64 *shards*, the tables among which the states were divided. Each shard's records come
//! *level* by level, that is, in order of their distance from the start. A record is a state after its length, and then
//! its parent's shard in one byte and offset in four. The start's parent has the shard 255.
//!
//! Today a state names its parent by a hash, and may belong to another shard. So each state is stored anew. These files
//! do not say where a level ends, which is worked out from the parents.

use std::io::{self, Read};
use std::sync::Arc;

use serde::Deserialize;

use super::file::{damaged, take};
use crate::base::{Guard, Reservation, Stop};
use crate::explore::encoding::bytes::Reader;
use crate::explore::identity::Identity;
use crate::explore::states::States;
use crate::explore::states::partition::StateKey;
use crate::explore::states::shard::Record;

/// The index of a shard in the file, and the offset of a record in that shard.
type RecordAddress = (u8, u32);

/// The header of these versions. Postcard knows fields by position, so the unused ones must stay.
#[derive(Deserialize)]
pub struct LegacyHeader {
    pub identity: Identity,
    /// The depth of the level that was being expanded.
    depth: u64,
    _states: u64,
    _expanded: u64,
    pub transitions: u64,
    /// For each shard, the offsets of its next state to expand, and of the end of the present level.
    levels: Vec<(usize, usize)>,
    _level_goes_on: bool,
    /// The states without moves, each with its depth.
    finals: Vec<(RecordAddress, u64)>,
    /// How many bytes each shard's records take.
    lengths: Vec<u64>,
}

/// Returns the state of the record at `offset`, the address of its parent, and the offset of the next record.
fn record(shard: &[u8], offset: usize) -> (&[u8], RecordAddress, usize) {
    let mut reader = Reader(shard.get(offset..).unwrap_or_default());
    (reader.slice(), (reader.array::<1>()[0], u32::from_le_bytes(reader.array())), shard.len() - reader.0.len())
}

/// Reads the body, and stores those of its states that belong to this process. `refuse` words what is wrong with the
/// file.
pub fn read(
    header: &LegacyHeader,
    body: &mut impl Read,
    states: &mut States,
    guard: &Arc<Guard>,
    refuse: impl Fn(io::Error) -> Stop,
) -> Result<(), Stop> {
    let size = header.lengths.iter().fold(0u64, |size, length| size.saturating_add(*length));
    let mut memory = Reservation::new(guard);
    guard.room_for(size)?;
    let shards =
        header.lengths.iter().map(|length| take(body, *length)).collect::<Result<Vec<_>, _>>().map_err(&refuse)?;
    let state = |(shard, offset): RecordAddress| {
        shards.get(usize::from(shard)).map_or(&[][..], |shard| record(shard, offset as usize).0)
    };
    states.depth = header.depth;
    // `ends` says how far each shard has been read. The next level is the states whose parents were read before it
    // began.
    let mut ends = vec![0; shards.len()];
    for depth in 0..=header.depth + 1 {
        memory.set(size as usize + states.bytes());
        guard.check()?;
        let starts = ends.clone();
        for is_expanded in [true, false] {
            for ((shard, end), (next, _)) in shards.iter().zip(&mut ends).zip(&header.levels) {
                while *end < shard.len() && (*end < *next) == is_expanded {
                    let (bytes, parent, after) = record(shard, *end);
                    if starts.get(usize::from(parent.0)).is_some_and(|start| parent.1 as usize >= *start) {
                        break;
                    }
                    states.restore(Record { state: bytes, parent: StateKey::of(state(parent)) }, depth, is_expanded)?;
                    *end = after;
                }
            }
        }
    }
    let finals =
        Vec::from_iter(header.finals.iter().filter_map(|(place, depth)| Some((states.find(state(*place))?, *depth))));
    states.finals = finals;
    if ends.iter().zip(&shards).all(|(end, shard)| *end == shard.len()) { Ok(()) } else { Err(refuse(damaged())) }
}
