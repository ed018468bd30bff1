//! From final states to outcomes. States that show alike are one outcome, and only those that are listed keep their text.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use rayon::slice::ParallelSliceMut;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::state_reader::StateReader;
use crate::base::{Guard, Stop};
use crate::explore::findings::{Findings, Outcome, ReportPart};
use crate::explore::search::LevelSearch;
use crate::explore::space::{Shown, Walker};
use crate::explore::states::shard::StateId;

/// The final states of each listed outcome, in the order of the outcomes. Within an outcome the nearest state comes first.
pub type FinalsByOutcome = Vec<SmallVec<[StateId; 2]>>;

/// A final state as it shows, with its depth and its id.
type End = (Shown, u64, StateId);

/// Sorts them, and keeps those of the first so many outcomes. Returns whether there were more.
fn keep_first(ends: &mut Vec<End>, most: usize, reader: &StateReader) -> bool {
    let order = |one: &End, other: &End| {
        (&one.0, one.1)
            .cmp(&(&other.0, other.1))
            .then_with(|| reader.record(one.2).state.cmp(reader.record(other.2).state))
    };
    if rayon::current_thread_index().is_some() {
        ends.par_sort_by(order)
    } else {
        ends.sort_by(order)
    }
    let kept: usize = ends.chunk_by(|one, other| one.0 == other.0).take(most).map(<[_]>::len).sum();
    ends.drain(kept..).len() > 0
}

/// Fills in the outcomes to list and their number, and returns the final states of each. At a limit, they are those that
/// it has come to.
pub fn list_outcomes(
    search: &LevelSearch,
    finals: &[(StateId, u64)],
    reader: &StateReader,
    walker: &mut dyn Walker,
    guard: &Guard,
    findings: &mut Findings,
) -> Result<FinalsByOutcome, Stop> {
    let (most, are_distinct) = (search.request.most_outcomes.unwrap_or(usize::MAX), search.walkers.space.shows_all());
    let (mut ends, mut text_bytes, mut hashes) = (Vec::<End>::new(), 0, Vec::new());
    let needs_hashes = finals.len() > most && !are_distinct;
    // Nothing that comes after this can be listed.
    let (mut last, mut prune_at): (Option<Shown>, _) = (None, most.saturating_mul(2));
    for &(id, depth) in finals.iter().filter(|_| most > 0 || needs_hashes) {
        let shown = guard.check().and_then(|()| walker.show(reader.record(id).state, usize::MAX));
        let shown = match shown.and_then(|shown| guard.room_for(text_bytes + shown.bytes()).map(|()| shown)) {
            Ok(shown) => shown,
            Err(stop) => {
                findings.cut_short(ReportPart::Outcomes, stop);
                break;
            }
        };
        hashes.extend(needs_hashes.then(|| (FxBuildHasher.hash_one((&shown.text, &shown.output)), id)));
        if last.as_ref().is_some_and(|last| shown > *last) {
            continue;
        }
        text_bytes += shown.bytes() + size_of::<End>() as u64;
        ends.push((shown, depth, id));
        if ends.len() > prune_at {
            if keep_first(&mut ends, most, reader) {
                last = ends.last().map(|(shown, ..)| shown.clone());
            }
            (text_bytes, prune_at) = (ends.iter().map(|(shown, ..)| shown.bytes()).sum(), 2 * ends.len());
        }
    }
    keep_first(&mut ends, most, reader);
    let mut listed = FinalsByOutcome::new();
    for (state, depth, id) in ends {
        if findings.outcomes.last().is_none_or(|last| last.state != state) {
            findings.outcomes.push(Outcome { state, depth, ..Outcome::default() });
            listed.push(SmallVec::new());
        }
        listed.last_mut().into_iter().for_each(|ids| ids.push(id));
    }
    findings.outcome_count = match (are_distinct, needs_hashes) {
        (true, _) => finals.len() as u64,
        (_, true) if findings.unfinished.is_none() => distinct(hashes, reader, walker)?,
        _ => listed.len() as u64,
    };
    Ok(listed)
}

/// Only states with the same hash are shown again, to be compared exactly.
fn distinct(mut hashes: Vec<(u64, StateId)>, reader: &StateReader, walker: &mut dyn Walker) -> Result<u64, Stop> {
    hashes.sort_unstable();
    let mut count = 0;
    for same in hashes.chunk_by(|one, other| one.0 == other.0) {
        let shown =
            same.iter().filter(|_| same.len() > 1).map(|(_, id)| walker.show(reader.record(*id).state, usize::MAX));
        let texts = shown.collect::<Result<BTreeSet<_>, _>>()?;
        count += texts.len().max(1) as u64;
    }
    Ok(count)
}
