//! From final states to outcomes. States that show alike are one outcome, and only those that are listed keep their text.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::findings::Finals;
use super::search::Search;
use super::shard::StateId;
use super::space::{Shown, Walker};
use super::state_reader::StateReader;
use crate::base::{Guard, Stop};

/// States are fetched from other ranks this many at a time.
const BATCH: usize = 4096;

fn bytes(shown: &Shown) -> u64 {
    (shown.text.len() + shown.output.len()) as u64
}

/// The outcomes to list, and how many there are in all.
pub fn outcomes(
    search: &Search,
    ends: &[(StateId, u64)],
    reader: &mut StateReader,
    walker: &mut dyn Walker,
    guard: &Guard,
) -> Result<(Finals, u64), Stop> {
    let (most, are_distinct) = (search.request.most_outcomes.unwrap_or(usize::MAX), search.walkers.space.shows_all());
    let (mut listed, mut text_bytes, mut hashes) = (Finals::new(), 0, Vec::new());
    let needs_hashes = ends.len() > most && !are_distinct;
    for batch in ends.chunks(BATCH).filter(|_| most > 0 || needs_hashes) {
        reader.fetch(batch.iter().map(|(id, _)| *id))?;
        for &(id, depth) in batch {
            let shown = walker.show(reader.state(id).0, usize::MAX)?;
            hashes.extend(needs_hashes.then(|| (FxBuildHasher.hash_one((&shown.text, &shown.output)), id)));
            text_bytes += if listed.contains_key(&shown) { 0 } else { bytes(&shown) };
            guard.room_for(text_bytes)?;
            listed.entry(shown).or_default().push((id, depth));
            text_bytes -=
                (listed.len() > most).then(|| listed.pop_last()).flatten().map_or(0, |(last, _)| bytes(&last));
        }
        reader.forget();
    }
    let count = match (are_distinct, needs_hashes) {
        (true, _) => ends.len() as u64,
        (_, true) => distinct(hashes, reader, walker)?,
        _ => listed.len() as u64,
    };
    Ok((listed, count))
}

/// Only states with the same hash are shown again, to be compared exactly.
fn distinct(mut hashes: Vec<(u64, StateId)>, reader: &mut StateReader, walker: &mut dyn Walker) -> Result<u64, Stop> {
    hashes.sort_unstable();
    let mut count = 0;
    for same in hashes.chunk_by(|one, other| one.0 == other.0) {
        let mut texts = BTreeSet::new();
        for batch in same.chunks(BATCH).filter(|_| same.len() > 1) {
            reader.fetch(batch.iter().map(|(_, id)| *id))?;
            for (_, id) in batch {
                texts.insert(walker.show(reader.state(*id).0, usize::MAX)?);
            }
            reader.forget();
        }
        count += texts.len().max(1) as u64;
    }
    Ok(count)
}
