//! Turning a finished breadth-first search into its [`Findings`].
//!
//! To save memory, the search keeps only each state's bytes and a short hash of its parent, and no moves. So everything
//! that a user reads is worked out afterwards, in this order:
//!
//! 1. [`outcomes`] prints the final states (those without moves), and groups those that print alike into *outcomes*.
//! 2. [`state_reader`] follows the parents back to the start, and [`paths`] finds the moves between those states again.
//! 3. [`drawing`] picks the states and moves to draw, with the help of [`difference`].
//! 4. [`graph`] rebuilds all the moves, [`analysis`] computes probabilities from them, and [`lasso`] finds an endless
//!    run.
//!
//! A limit may strike during any of these parts. The findings then keep what is done, and name the part that was cut
//! short.
//!
//! If the search is spread over several processes (*ranks*), rank 0 makes the report, and the others send it the states
//! that it asks for.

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

use serde::{Deserialize, Serialize};

use self::analysis::Analyzed;
use self::graph::Graph;
use self::lasso::Lasso;
use self::outcomes::{FinalsByOutcome, list_outcomes};
use self::paths::PathWriter;
use self::skipped_rules::has_skipped_rule;
use self::state_reader::{StateReader, lend};
use crate::base::{Guard, Stop};
use crate::explore::encoding::pieces::Pieces;
use crate::explore::findings::{Answer, DrawnGraph, EndlessRun, Findings, ReportPart, SearchAnswer};
use crate::explore::ranks::transport::Ranks;
use crate::explore::request::{Progress, Question};
use crate::explore::search::LevelSearch;
use crate::explore::space::Walker;
use crate::explore::states::shard::StateId;

/// Only this many outcomes get a path, since each path costs time and memory in proportion to its length.
const MOST_PATHS: usize = 100;

/// What each rank tells all the others once the search has ended.
#[derive(Serialize, Deserialize)]
struct RankSummary {
    stored_bytes: u64,
    sent_bytes: u64,
    peak_memory: u64,
    shard_states: Vec<u64>,
    has_skipped_rule: bool,
}

impl RankSummary {
    fn of(search: &LevelSearch) -> Self {
        let piece_bytes = search.walkers.space.pieces().map_or(0, Pieces::bytes);
        Self {
            stored_bytes: (search.states.bytes() + piece_bytes) as u64,
            sent_bytes: search.cluster.ranks.map_or(0, Ranks::sent_bytes),
            peak_memory: search.walkers.guard.peak_memory(),
            shard_states: search.states.shards.iter().map(|shard| shard.count as u64).collect(),
            has_skipped_rule: has_skipped_rule(search),
        }
    }
}

/// Makes the findings of a search that has ended, early if there is a `stop`. Every rank must call this, but all except
/// rank 0 get only the counts.
pub(super) fn report(search: &LevelSearch, stop: Option<Stop>, progress: &(dyn Fn(Progress) + Sync)) -> Findings {
    // This fails only if a rank is lost, and what that rank had found is lost with it.
    try_report(search, stop, progress).unwrap_or_else(Findings::refused)
}

fn try_report(
    search: &LevelSearch,
    stop: Option<Stop>,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Findings, Stop> {
    let mut findings = Findings {
        is_complete: search.is_complete,
        stop,
        states: search.totals.held,
        transitions: search.totals.transitions,
        depth: search.depth(),
        ..Findings::default()
    };
    findings.costs.exchanges = search.cluster.ranks.map_or(0, Ranks::exchanges);
    for rank in search.cluster.gather(RankSummary::of(search))? {
        findings.has_skipped_rule |= rank.has_skipped_rule;
        findings.costs.stored_bytes += rank.stored_bytes;
        findings.costs.sent_bytes += rank.sent_bytes;
        findings.costs.rank_memory.push(rank.peak_memory);
        findings.costs.shard_states.push(rank.shard_states);
    }
    let mut answer = SearchAnswer::default();
    if search.cluster.rank() > 0 {
        lend(search)?;
    } else {
        if let Err((part, stop)) = add_parts(search, &mut findings, &mut answer, progress) {
            findings.cut_short(part, stop);
        }
        StateReader::release_other_ranks(search)?;
    }
    findings.answer = Answer::Search(answer);
    Ok(findings)
}

/// Adds the outcomes, the paths, the drawing and the analysis. An error names the part that was cut short, and the
/// cause.
fn add_parts(
    search: &LevelSearch,
    findings: &mut Findings,
    answer: &mut SearchAnswer,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<(), (ReportPart, Stop)> {
    let during = |part: ReportPart| move |stop: Stop| (part, stop);
    let request = search.request;
    // The search may have ended at a limit, so the report gets a little time and memory beyond the limits.
    let guard = &search.walkers.guard.with_grace();
    let walker = &mut *search.walkers.space.walker(guard);
    let reader = &mut StateReader::new(search, guard);

    let has_failed = search.halt.as_ref().is_some_and(|halt| halt.failure.is_some());
    let mut halt = reader.halt().map_err(during(ReportPart::Outcomes))?;
    // A search for the first outcome halts at that outcome, which is then the only one to list.
    let finals = match halt.take_if(|_| request.question == Question::FirstOutcome && !has_failed) {
        Some(first) => vec![first],
        None => reader.finals().map_err(during(ReportPart::Outcomes))?,
    };
    let listed =
        list_outcomes(search, &finals, reader, walker, guard, findings).map_err(during(ReportPart::Outcomes))?;

    let ends = PathEnds { halt, has_failed, finals: &finals, listed: &listed };
    let trails = add_paths(&ends, request.shown_bytes, reader, walker, guard, findings, answer)
        .map_err(during(ReportPart::Paths))?;

    // The drawing comes before the analysis, because that can take any time, and gets no grace beyond the limits.
    if let Some(most) = request.max_drawn {
        let drawing = answer.drawing.insert(DrawnGraph::default());
        drawing.draw(search, &listed, &trails, most, guard).map_err(during(ReportPart::Drawing))?;
    }
    if request.question == Question::Analysis && findings.is_complete {
        let lasso = add_analysis(search, &listed, findings, answer, progress).map_err(during(ReportPart::Analysis))?;
        if let Some(Lasso { moves, loop_start }) = lasso {
            let mut writer = PathWriter::new(walker, request.shown_bytes, guard);
            match writer.follow(search.walkers.space.start(), moves.into_iter()) {
                Ok(path) => answer.endless_run = Some(EndlessRun { path, loop_start }),
                Err(Stop::Interrupted) => return Err((ReportPart::Paths, Stop::Interrupted)),
                // The analysis is whole, so a loop that is too long to show is no reason to end at a limit.
                Err(_) => findings.unfinished = findings.unfinished.or(Some(ReportPart::Paths)),
            }
            findings.has_cut_states |= writer.has_cut;
        }
    }
    Ok(())
}

/// The states that paths lead to. A state in a pair comes with its depth.
struct PathEnds<'a> {
    /// The state at which the search halted: a goal, or a state from which a move failed.
    halt: Option<(StateId, u64)>,
    /// True if the search halted because a move failed.
    has_failed: bool,
    /// All the final states, in order of depth.
    finals: &'a [(StateId, u64)],
    /// The final states of each outcome that is listed.
    listed: &'a FinalsByOutcome,
}

/// Adds the paths and the fork. Returns the states along the paths, for the drawing: first along the path to where the
/// search halted, and then along those to the outcomes.
fn add_paths(
    &PathEnds { halt, has_failed, finals, listed }: &PathEnds,
    shown_bytes: Option<usize>,
    reader: &mut StateReader,
    walker: &mut dyn Walker,
    guard: &Arc<Guard>,
    findings: &mut Findings,
    answer: &mut SearchAnswer,
) -> Result<Vec<Vec<StateId>>, Stop> {
    let mut nearest =
        Vec::from_iter(listed.iter().zip(&findings.outcomes).map(|(ids, outcome)| (ids[0], outcome.depth)));
    let ends = Vec::from_iter(halt.into_iter().chain(nearest.iter().take(MOST_PATHS).copied()));
    let trails = reader.trails(&ends, walker)?;
    if findings.outcome_count > 1 && findings.unfinished.is_none() {
        nearest.sort_unstable_by_key(|(_, depth)| *depth);
        let are_all_listed = listed.len() as u64 == findings.outcome_count;
        answer.fork = Some(reader.fork(if are_all_listed { &nearest } else { finals }, walker)?);
    }
    let mut writer = PathWriter::new(walker, shown_bytes, guard);
    let halt_path = halt.map(|_| if has_failed { &mut answer.failure } else { &mut answer.witness });
    let paths = halt_path.into_iter().chain(findings.outcomes.iter_mut().map(|outcome| &mut outcome.path));
    for (path, trail) in paths.zip(&trails) {
        let written = writer.along_states(trail, |id| reader.record(id).state);
        findings.has_cut_states = writer.has_cut;
        *path = Some(written?);
    }
    Ok(trails)
}

/// Adds the analysis and the probabilities of the outcomes. Returns the moves of a run that never ends, if there is
/// one.
fn add_analysis(
    search: &LevelSearch,
    listed: &FinalsByOutcome,
    findings: &mut Findings,
    answer: &mut SearchAnswer,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Option<Lasso>, Stop> {
    let graph = Graph::of(search)?;
    let &mut Findings { states, depth, .. } = findings;
    let report_progress = |analyzed| progress(Progress { depth, states, frontier: 0, analyzed: Some(analyzed) });
    let Analyzed { analysis, mass, nearest_on_loop } =
        analysis::analyze(&graph, search.walkers.guard, &report_progress)?;
    for (outcome, ids) in findings.outcomes.iter_mut().zip(listed) {
        outcome.probability = Some(ids.iter().map(|id| mass[graph.number(*id)]).sum::<f64>().min(1.0));
    }
    answer.analysis = Some(analysis);
    Ok(nearest_on_loop.and_then(|state| Lasso::through(state, &graph)))
}
