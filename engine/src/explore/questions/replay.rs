//! Replaying one run: some chosen moves, and after them always the first move, which in Modal is what a plain run does.
//!
//! A move is named by its index among the moves of its state. A decision on whether the order matters gives such a list
//! for each outcome that it finds, so that a user can check the outcome without a search. This module also has the text
//! form of those lists, in which moves count from 1: `2,1x3,4` stands for the indices 1, 0, 0, 0, 3.

use std::sync::Arc;

use crate::base::{Guard, Limit, SettingFault, Stop, abridge};
use crate::explore::findings::{Findings, Outcome, ReportPart};
use crate::explore::report::paths::{PathWriter, given_move};
use crate::explore::request::{PathExtent, Request};
use crate::explore::space::Space;

/// Returns the most moves that a run may make, and the limit on depth or steps that says so. None means that there is
/// neither.
pub fn longest_run(request: &Request, guard: &Guard) -> Option<(u64, Limit)> {
    let steps = guard.limits().steps.as_ref().and_then(|steps| u64::try_from(steps).ok());
    let limits =
        [request.max_depth.map(|most| (most, Limit::Depth(most))), steps.map(|most| (most, Limit::Steps(most.into())))];
    limits.into_iter().flatten().min_by_key(|(most, _)| *most)
}

/// Makes the run that begins with the moves at these `indices`. This fails if there is no such move, or at a limit.
pub fn replay(
    space: &dyn Space,
    indices: &[usize],
    extent: PathExtent,
    request: &Request,
    guard: &Arc<Guard>,
) -> Result<Findings, Stop> {
    // The text `1` stands for the run without chosen moves, even if the start has no move at all.
    let indices = if indices == [0] { &[] } else { indices };
    let walker = &mut *space.walker(guard);
    let chosen = indices.len() as u64;
    let longest = longest_run(request, guard);
    let mut state = space.start().to_vec();
    for (depth, index) in indices.iter().enumerate() {
        guard.check()?;
        state = given_move(walker, &state, *index, depth)?;
    }
    let finished = walker.finish(&state, longest.as_ref().map(|(most, _)| most.saturating_sub(chosen)), guard)?;
    let depth = finished.as_ref().map_or(u64::MAX, |(_, moves)| moves.saturating_add(chosen));
    if let Some((_, limit)) = longest.filter(|(most, _)| depth > *most) {
        return Err(limit.into());
    }
    let outcomes = Vec::from_iter(finished.map(|(state, _)| Outcome { state, depth, ..Outcome::default() }));
    let states = depth.saturating_add(1);
    let outcome_count = outcomes.len() as u64;
    let mut findings = Findings { states, transitions: depth, depth, outcomes, outcome_count, ..Findings::default() };
    add_run_paths(space, &[indices], extent, request, guard, &mut findings);
    Ok(findings)
}

/// Gives each outcome of the findings the path of its run. `chosen` has, for each outcome, the moves that its run
/// begins with. If a limit is reached here, paths are missing, but no outcome is.
pub fn add_run_paths(
    space: &dyn Space,
    chosen: &[&[usize]],
    extent: PathExtent,
    request: &Request,
    guard: &Guard,
    findings: &mut Findings,
) {
    let guard = &guard.with_grace();
    let walker = &mut *space.walker(guard);
    let mut writer = PathWriter::new(walker, request.shown_bytes, guard);
    for (outcome, indices) in findings.outcomes.iter_mut().zip(chosen) {
        let rest = if extent == PathExtent::WholeRun { outcome.depth - indices.len() as u64 } else { 0 };
        outcome.path = writer.follow(space.start(), indices.iter().copied().chain((0..rest).map(|_| 0))).ok();
    }
    findings.has_cut_states = writer.has_cut;
    findings.unfinished = findings.outcomes.iter().any(|outcome| outcome.path.is_none()).then_some(ReportPart::Paths);
}

/// Writes moves as [`read_moves`] takes them: numbers from 1, where `2x3` stands for `2,2,2`. First moves at the end
/// are left out, since a replay takes them anyway.
pub fn write_moves(indices: &[usize]) -> String {
    let chosen = indices.iter().rposition(|index| *index > 0).map_or(0, |last| last + 1);
    if chosen == 0 {
        return "1".to_owned();
    }
    let run = |same: &[usize]| match same.len() {
        1 => (same[0] + 1).to_string(),
        length => format!("{}x{length}", same[0] + 1),
    };
    Vec::from_iter(indices[..chosen].chunk_by(|one, other| one == other).map(run)).join(",")
}

/// Reads the text of [`write_moves`] as indices. A short text can stand for a vast list, so `guard` must have room for
/// it.
pub fn read_moves(text: &str, guard: &Guard) -> Result<Vec<usize>, Stop> {
    let mut indices = Vec::new();
    for run in text.split(',').map(str::trim).filter(|_| !text.trim().is_empty()) {
        let (number, times) = run.split_once('x').unwrap_or((run, "1"));
        let index = number.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let (index, times) =
            index.zip(times.parse::<u32>().ok()).ok_or_else(|| SettingFault::MalformedMove { text: abridge(run) })?;
        guard.room_for((indices.len() as u64 + u64::from(times)) * 2 * size_of::<usize>() as u64)?;
        indices.extend(std::iter::repeat_n(index, times as usize));
    }
    Ok(indices)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moves_read_back_but_for_the_first_moves_at_their_end() {
        let guard = Guard::new(Default::default());
        assert_eq!(write_moves(&[1, 0, 0, 0, 3, 0, 0]), "2,1x3,4");
        assert_eq!(read_moves("2, 1x3,4", &guard), Ok(vec![1, 0, 0, 0, 3]));
        assert!(["0", "1,,2", "1x", "x", "-1"].iter().all(|text| read_moves(text, &guard).is_err()));
    }
}
