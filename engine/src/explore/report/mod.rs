//! From a finished search to its findings: the outcomes, and the paths that lead to them.

mod analysis;
mod difference;
mod drawing;
mod graph;
mod lasso;
mod outcomes;
pub(super) mod paths;
mod skipped_rules;
mod state_reader;

use std::sync::Arc;

use self::analysis::Analyzed;
use self::graph::Graph;
use self::lasso::Lasso;
use self::outcomes::list_outcomes;
use self::paths::PathWriter;
use self::skipped_rules::has_skipped_rule;
use self::state_reader::{StateReader, lend};
use super::findings::{DrawnGraph, EndlessRun, Finals, Findings, ReportPart};
use super::request::Progress;
use super::search::LevelSearch;
use super::space::Walker;
use crate::base::{Guard, Stop};
use crate::explore::encoding::pieces::Pieces;
use crate::explore::ranks::transport::Ranks;
use crate::explore::states::shard::StateId;

/// Only this many outcomes get a path.
const MOST_PATHS: usize = 100;

/// On any rank but the first, it has only the counts.
pub(super) fn report(search: &LevelSearch, stop: Option<Stop>, progress: &(dyn Fn(Progress) + Sync)) -> Findings {
    let (totals, cluster) = (search.totals, search.cluster);
    let mut findings = Findings {
        is_complete: search.is_complete,
        stop,
        states: totals.held,
        transitions: totals.transitions,
        depth: search.depth(),
        exchanges: cluster.0.map_or(0, Ranks::exchanges),
        ..Findings::default()
    };
    let stored = search.states.bytes() + search.walkers.space.pieces().map_or(0, Pieces::bytes);
    let counts = Vec::from_iter(search.states.shards.iter().map(|shard| shard.count as u64));
    let statistics =
        (stored as u64, cluster.0.map_or(0, Ranks::sent_bytes), search.walkers.guard.peak_memory(), counts);
    let told = cluster.gather((statistics, has_skipped_rule(search))).and_then(|ranks| {
        for ((stored, sent, memory, counts), has_skipped_rule) in ranks {
            findings.has_skipped_rule |= has_skipped_rule;
            (findings.stored_bytes, findings.sent_bytes) = (findings.stored_bytes + stored, findings.sent_bytes + sent);
            findings.rank_memory.push(memory);
            findings.shard_states.push(counts);
        }
        if cluster.rank() > 0 {
            return lend(search);
        } else if let Err((part, stop)) = complete(search, &mut findings, progress) {
            findings.cut_short(part, stop);
        }
        StateReader::finish(search)
    });
    // What a lost rank had found is lost with it.
    told.map_or_else(Findings::refused, |()| findings)
}

fn complete(
    search: &LevelSearch,
    findings: &mut Findings,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<(), (ReportPart, Stop)> {
    let (guard, request) = (&search.walkers.guard.with_grace(), search.request);
    let (walker, reader) = (&mut *search.walkers.space.walker(guard), &mut StateReader::new(search, guard));
    let has_failed = search.halt.as_ref().is_some_and(|halt| halt.failure.is_some());
    let mut halt = reader.halt().map_err(|stop| (ReportPart::Outcomes, stop))?;
    let ends = match halt.take_if(|_| request.first && !has_failed) {
        Some(first) => vec![first],
        None => reader.finals().map_err(|stop| (ReportPart::Outcomes, stop))?,
    };
    let finals =
        list_outcomes(search, &ends, reader, walker, guard, findings).map_err(|stop| (ReportPart::Outcomes, stop))?;
    let targets = Targets { halt, has_failed, ends: &ends, finals: &finals };
    let trails = tell_paths(&targets, request.shown_bytes, reader, walker, guard, findings)
        .map_err(|stop| (ReportPart::Paths, stop))?;

    // The analysis can take any time, so it gets no grace, and the drawing does not wait for it.
    if let Some(most) = request.max_drawn {
        let drawing = findings.drawing.insert(DrawnGraph::default());
        drawing.draw(search, &finals, &trails, most, guard).map_err(|stop| (ReportPart::Drawing, stop))?;
    }
    if request.analyze && findings.is_complete {
        let lasso = analyze(search, &finals, findings, progress).map_err(|stop| (ReportPart::Analysis, stop))?;
        if let Some(Lasso { moves, loop_start }) = lasso {
            let mut writer = PathWriter::new(walker, request.shown_bytes, guard);
            match writer.follow(search.walkers.space.start(), moves.into_iter()) {
                Ok(path) => findings.endless_run = Some(EndlessRun { path, loop_start }),
                Err(Stop::Interrupted) => return Err((ReportPart::Paths, Stop::Interrupted)),
                // The analysis is whole, so a loop that is too long to show is no reason to end at a limit.
                Err(_) => findings.unfinished = findings.unfinished.or(Some(ReportPart::Paths)),
            }
            findings.has_cut_states |= writer.has_cut;
        }
    }
    Ok(())
}

/// The states that paths lead to.
struct Targets<'a> {
    halt: Option<(StateId, u64)>,
    /// Whether it halted because a move failed.
    has_failed: bool,
    /// All final states, and those of the outcomes that are listed.
    ends: &'a [(StateId, u64)],
    finals: &'a Finals,
}

/// Returns the states along the paths: first to where the search halted, and then to the outcomes.
fn tell_paths(
    &Targets { halt, has_failed, ends, finals }: &Targets,
    shown_bytes: Option<usize>,
    reader: &mut StateReader,
    walker: &mut dyn Walker,
    guard: &Arc<Guard>,
    findings: &mut Findings,
) -> Result<Vec<Vec<StateId>>, Stop> {
    let mut nearest =
        Vec::from_iter(finals.iter().zip(&findings.outcomes).map(|(ids, outcome)| (ids[0], outcome.depth)));
    let trails =
        reader.trails(&Vec::from_iter(halt.into_iter().chain(nearest.iter().take(MOST_PATHS).copied())), walker)?;
    if findings.outcome_count > 1 && findings.unfinished.is_none() {
        nearest.sort_unstable_by_key(|(_, depth)| *depth);
        findings.fork =
            Some(reader.fork(if finals.len() as u64 == findings.outcome_count { &nearest } else { ends }, walker)?);
    }
    let mut writer = PathWriter::new(walker, shown_bytes, guard);
    let halt = halt.map(|_| if has_failed { &mut findings.failure } else { &mut findings.witness });
    let paths = halt.into_iter().chain(findings.outcomes.iter_mut().map(|outcome| &mut outcome.path));
    let told = paths.zip(&trails).try_for_each(|(path, trail)| {
        *path = Some(writer.retell(trail, |id| reader.record(id).state)?);
        Ok(())
    });
    findings.has_cut_states = writer.has_cut;
    told.map(|()| trails)
}

/// Fills in the analysis and the probabilities. Returns the moves of a run that never ends, if there is one.
fn analyze(
    search: &LevelSearch,
    finals: &Finals,
    findings: &mut Findings,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Option<Lasso>, Stop> {
    let (graph, &mut Findings { states, depth, .. }) = (Graph::of(search)?, &mut *findings);
    let tell = |analyzed| progress(Progress { depth, states, frontier: 0, analyzed: Some(analyzed) });
    let Analyzed { analysis, mass, nearest_on_loop } = analysis::analyze(&graph, search.walkers.guard, &tell)?;
    for (outcome, ids) in findings.outcomes.iter_mut().zip(finals) {
        outcome.probability = Some(ids.iter().map(|id| mass[graph.number(*id)]).sum::<f64>().min(1.0));
    }
    findings.analysis = Some(analysis);
    Ok(nearest_on_loop.and_then(|state| Lasso::through(state, &graph)))
}
