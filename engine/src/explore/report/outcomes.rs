//! Grouping the final states of a search into outcomes, and choosing which to list.
//!
//! A *final* state has no moves. An *outcome* is a final state as the language prints it, together with the program's
//! output. Different states can print alike, and are then one outcome. There may be millions, of which the user wants
//! only the first few in sorted order. So the texts of the others are dropped along the way, and those outcomes are
//! only counted.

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

/// The final states of each listed outcome, in the order of the outcomes. Within an outcome the nearest state comes
/// first.
pub type FinalsByOutcome = Vec<SmallVec<[StateId; 2]>>;

/// A final state as it prints, with its depth and its id.
type End = (Shown, u64, StateId);

/// Sorts final states by text, then by depth and then by their bytes, and keeps only those of the first `most`
/// outcomes. Returns true if it dropped any.
fn keep_first(ends: &mut Vec<End>, most: usize, reader: &StateReader) -> bool {
    let order = |one: &End, other: &End| {
        (&one.0, one.1)
            .cmp(&(&other.0, other.1))
            .then_with(|| reader.record(one.2).state.cmp(reader.record(other.2).state))
    };
    // A search on one thread has no pool, and must not start the global one.
    if rayon::current_thread_index().is_some() {
        ends.par_sort_by(order)
    } else {
        ends.sort_by(order)
    }
    let kept: usize = ends.chunk_by(|one, other| one.0 == other.0).take(most).map(<[_]>::len).sum();
    ends.drain(kept..).len() > 0
}

/// Puts the outcomes to list, and the number of all outcomes, into `findings`, and returns the final states of each
/// listed one. `finals` has all the final states with their depths. At a limit, the list is made from the states
/// printed so far.
pub fn list_outcomes(
    search: &LevelSearch,
    finals: &[(StateId, u64)],
    reader: &StateReader,
    walker: &mut dyn Walker,
    guard: &Guard,
    findings: &mut Findings,
) -> Result<FinalsByOutcome, Stop> {
    let most = search.request.most_outcomes.unwrap_or(usize::MAX);
    let are_distinct = search.walkers.space.shows_all();
    let mut ends = Vec::<End>::new();
    let mut text_bytes = 0;
    // If some outcomes are not listed, and states may print alike, the outcomes are counted by the hashes of their texts.
    let mut hashes = Vec::new();
    let needs_hashes = finals.len() > most && !are_distinct;
    // An outcome that sorts after this one can no longer be listed.
    let mut last: Option<Shown> = None;
    let mut prune_at = most.saturating_mul(2);
    for &(id, depth) in finals.iter().filter(|_| most > 0 || needs_hashes) {
        let shown = guard.check().and_then(|()| walker.show(reader.record(id).state, usize::MAX));
        let shown = match shown.and_then(|shown| guard.room_for(text_bytes + shown.bytes()).map(|()| shown)) {
            Ok(shown) => shown,
            Err(stop) => {
                findings.cut_short(ReportPart::Outcomes, stop);
                break;
            }
        };
        if needs_hashes {
            hashes.push((FxBuildHasher.hash_one((&shown.text, &shown.output)), id));
        }
        if last.as_ref().is_some_and(|last| shown > *last) {
            continue;
        }
        text_bytes += shown.bytes() + size_of::<End>() as u64;
        ends.push((shown, depth, id));
        if ends.len() > prune_at {
            if keep_first(&mut ends, most, reader) {
                last = ends.last().map(|(shown, ..)| shown.clone());
            }
            text_bytes = ends.iter().map(|(shown, ..)| shown.bytes()).sum();
            prune_at = 2 * ends.len();
        }
    }
    keep_first(&mut ends, most, reader);
    let mut listed = FinalsByOutcome::new();
    for (state, depth, id) in ends {
        if findings.outcomes.last().is_none_or(|last| last.state != state) {
            findings.outcomes.push(Outcome { state, depth, ..Outcome::default() });
            listed.push(SmallVec::new());
        }
        if let Some(ids) = listed.last_mut() {
            ids.push(id);
        }
    }
    findings.outcome_count = match (are_distinct, needs_hashes) {
        (true, _) => finals.len() as u64,
        (_, true) if findings.unfinished.is_none() => count_distinct(hashes, reader, walker)?,
        _ => listed.len() as u64,
    };
    Ok(listed)
}

/// Counts the outcomes, given the hash of each final state's text. Only states with the same hash are printed again, to
/// be compared exactly.
fn count_distinct(mut hashes: Vec<(u64, StateId)>, reader: &StateReader, walker: &mut dyn Walker) -> Result<u64, Stop> {
    hashes.sort_unstable();
    let mut count = 0;
    for same in hashes.chunk_by(|one, other| one.0 == other.0) {
        if same.len() == 1 {
            count += 1;
            continue;
        }
        let shown = same.iter().map(|(_, id)| walker.show(reader.record(*id).state, usize::MAX));
        count += shown.collect::<Result<BTreeSet<_>, _>>()?.len() as u64;
    }
    Ok(count)
}
