//! From a finished search to its findings: the outcomes, and the paths that lead to them.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::analysis;
use super::findings::{Findings, Link, Path, Picture, SHOWN_BYTES};
use super::graph::Graph;
use super::outcomes::list_outcomes;
use super::ranks::Ranks;
use super::search::Search;
use super::shard::StateId;
use super::space::{Walker, each_move};
use super::state_reader::StateReader;
use crate::base::{Guard, Limits, Stop};

/// Only this many outcomes get a path.
const MOST_PATHS: usize = 100;
/// A path whose states take more text than this has the later ones cut short.
const PATH_BYTES: usize = 16 << 20;

/// On any rank but the first, it has only the counts.
pub(super) fn report(search: &Search, stop: Option<Stop>) -> Findings {
    let (position, cluster) = (&search.position, search.cluster);
    let mut findings = Findings {
        is_complete: stop.is_none() && search.halted_at.is_none(),
        stop,
        states: position.states,
        transitions: position.transitions,
        depth: position.depth,
        ..Findings::default()
    };
    let stored: u64 = search.shards.iter().map(|shard| shard.bytes() as u64).sum();
    let figures = (stored, cluster.0.map_or(0, Ranks::sent_bytes), search.walkers.guard.peak_memory());
    let told = cluster.gather(figures).and_then(|figures| {
        for (stored, sent, memory) in figures {
            (findings.stored_bytes, findings.sent_bytes) = (findings.stored_bytes + stored, findings.sent_bytes + sent);
            findings.rank_memory.push(memory);
        }
        if let Some(Err(stop)) = (cluster.rank() == 0).then(|| complete(search, &mut findings)) {
            findings.stop.get_or_insert(stop);
        }
        cluster.lend(&search.shards)
    });
    cluster.0.inspect(|ranks| ranks.leave());
    // What a lost rank had found is lost with it.
    told.map_or_else(Findings::refused, |()| findings)
}

fn complete(search: &Search, findings: &mut Findings) -> Result<(), Stop> {
    // The search may have used up its time or its memory. Telling what it found repeats only moves that have ended before.
    let limits = search.walkers.guard.limits();
    let guard =
        Guard::new(Limits { time: None, whole_process: false, interrupt: Default::default(), ..limits.clone() });
    let walker = &mut *search.walkers.space.walker(&guard);
    let mut reader = StateReader::new(search);

    // Other shards may have come to outcomes of their own in the round that found the first.
    let first = search.finals.iter().find(|(id, _)| search.request.first && Some(*id) == search.halted_at);
    let (ends, halted_at) = match first {
        Some(first) => (std::slice::from_ref(first), None),
        None => (&search.finals[..], search.halted_at),
    };
    let finals = list_outcomes(search, ends, &mut reader, walker, &guard, findings)?;

    let ends = finals.iter().take(MOST_PATHS).map(|ids| ids[0]).chain(halted_at);
    let trails = reader.trails(ends)?;
    let mut paths = retell(&trails, |id| reader.state(id).0, walker)?;
    if search.request.picture.is_some() {
        findings.picture = Some(Picture::of_paths(&trails, &paths, finals.len().min(MOST_PATHS)));
    }
    let halt = halted_at.and_then(|_| paths.pop());
    *(if findings.stop.is_some() { &mut findings.failure } else { &mut findings.witness }) = halt;
    if let [first, others @ ..] = &trails[..paths.len()] {
        findings.fork = others
            .iter()
            .map(|trail| trail.iter().zip(first).take_while(|(own, first)| own == first).count() - 1)
            .min();
    }
    findings.outcomes.iter_mut().zip(paths).for_each(|(outcome, path)| outcome.path = Some(path));

    if search.request.picture.is_some_and(|most| findings.states.max(findings.transitions / 10) <= most as u64) {
        findings.picture = Some(Picture::of_search(search, &finals, &trails, walker)?);
    }
    if search.request.analyze && findings.is_complete {
        let graph = Graph::of(search)?;
        let (analysis, mass) = analysis::analyze(&graph, search.walkers.guard)?;
        for (outcome, ids) in findings.outcomes.iter_mut().zip(&finals) {
            outcome.probability = Some(ids.iter().map(|id| mass[graph.numbering.of(*id)]).sum::<f64>().min(1.0));
        }
        findings.analysis = Some(analysis);
    }
    Ok(())
}

/// Finds the moves between the states of each trail again.
fn retell<'a>(
    trails: &[Vec<StateId>],
    state: impl Fn(StateId) -> &'a [u8],
    walker: &mut dyn Walker,
) -> Result<Vec<Path>, Stop> {
    let mut known: FxHashMap<StateId, Link> = FxHashMap::default();
    let mut bytes = 0;
    let mut link = |trail: &[StateId], index: usize| {
        let id = trail[index];
        if let Entry::Vacant(entry) = known.entry(id) {
            let mut label = None;
            if let Some(before) = index.checked_sub(1) {
                each_move(walker, state(trail[before]), true, |_, own, next| {
                    label = label.take().or((next == state(id)).then_some(own));
                })?;
            }
            let state = walker.show(state(id), if bytes < PATH_BYTES { SHOWN_BYTES } else { 80 })?;
            entry.insert(Link { label: label.unwrap_or_default(), state });
        }
        bytes += known[&id].state.text.len();
        Ok(known[&id].clone())
    };
    trails.iter().map(|trail| (0..trail.len()).map(|index| link(trail, index)).collect()).collect()
}
