//! The findings of an exploration, as JSON.

use burlap::{Exploration, Link, Outcome};
use serde::Serialize;
use serde_json::{Value, json};

use super::asked::Asked;
use crate::cli::json::Exact;

#[derive(Serialize)]
struct OutcomeReport<'a> {
    result: &'a str,
    output: &'a str,
    depth: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    probability: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    count: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    replay: Option<String>,
}

#[derive(Serialize)]
pub struct Summary<'a> {
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    states: Exact,
    transitions: Exact,
    complete: bool,
    outcome_count: Exact,
    #[serde(skip_serializing_if = "Option::is_none")]
    most_in_a_place: Option<Exact>,
    #[serde(skip_serializing_if = "Option::is_none")]
    most_in_a_state: Option<Exact>,
    outcomes: Vec<OutcomeReport<'a>>,
}

pub fn summary<'a>(found: &'a Exploration) -> Summary<'a> {
    let outcome = |outcome: Outcome<'a>| OutcomeReport {
        result: outcome.result(),
        output: outcome.output(),
        depth: outcome.depth(),
        probability: outcome.probability(),
        count: outcome.count(),
        replay: outcome.replay(),
    };
    let figures = found.figures();
    Summary {
        status: found.status().name(),
        error: found.error().map(|error| error.to_string()),
        states: Exact(figures.map_or(found.states().into(), |figures| figures.states())),
        transitions: Exact(figures.map_or(found.transitions().into(), |figures| figures.transitions())),
        outcome_count: Exact(figures.map_or(found.outcome_count().into(), |figures| figures.deadlocks())),
        most_in_a_place: figures.map(|figures| Exact(figures.most_in_a_place())),
        most_in_a_state: figures.map(|figures| Exact(figures.most_in_a_state())),
        complete: found.is_complete(),
        outcomes: found.outcomes().map(outcome).collect(),
    }
}

#[derive(Serialize)]
struct MoveReport<'a> {
    r#move: &'a str,
    line: Option<usize>,
}

/// Paths can be long, so they are not copied into a [`Value`].
#[derive(Serialize)]
struct Paths<'a> {
    paths: Vec<Vec<&'a str>>,
    moves: Vec<Vec<MoveReport<'a>>>,
}

fn moves(links: Vec<Link>) -> Vec<MoveReport> {
    links.iter().skip(1).map(|link| MoveReport { r#move: link.label(), line: link.line() }).collect()
}

#[derive(Serialize)]
struct Witness<'a> {
    witness: Option<Vec<&'a str>>,
    witness_moves: Option<Vec<MoveReport<'a>>>,
}

#[derive(Serialize)]
struct Failure<'a> {
    failure: Vec<&'a str>,
    failure_moves: Vec<MoveReport<'a>>,
}

#[derive(Serialize)]
struct EndlessRun<'a> {
    endless_path: Vec<&'a str>,
    endless_moves: Vec<MoveReport<'a>>,
    loop_start: usize,
}

#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    summary: Summary<'a>,
    #[serde(flatten)]
    paths: Option<Paths<'a>>,
    #[serde(flatten)]
    witness: Option<Witness<'a>>,
    #[serde(flatten)]
    failure: Option<Failure<'a>>,
    #[serde(flatten)]
    endless_run: Option<EndlessRun<'a>>,
    /// The other fields that only some searches have.
    #[serde(flatten)]
    more: serde_json::Map<String, Value>,
    stats: Value,
}

pub fn json(found: &Exploration, asked: Asked) -> impl Serialize + use<'_> {
    let more = [
        ("verdict", found.verdict().map(|verdict| verdict.name().into())),
        ("reason", found.reason().map(Value::from)),
        ("cut", found.is_cut().then_some(true.into())),
        ("notes", (!found.notes().is_empty()).then(|| found.notes().into())),
        ("fork", found.fork().map(Value::from)),
        ("reachable", found.figures().and_then(|figures| figures.reachable()).map(Value::from)),
        ("reduced", found.is_reduced().then_some(true.into())),
        ("can_run_for_ever", found.can_run_for_ever().map(Value::from)),
        ("endless_probability", found.endless_probability().map(Value::from)),
        ("seed", asked.seed.map(Value::from)),
        ("unfinished", found.samples().map(|(_, cut)| cut.into())),
    ];
    Report {
        summary: summary(found),
        paths: (asked.seed.is_none() && !asked.counts).then(|| Paths {
            paths: found.outcomes().filter_map(|outcome| outcome.path()).collect(),
            moves: found.outcomes().filter_map(|outcome| outcome.links()).map(moves).collect(),
        }),
        witness: (asked.finds && !asked.counts)
            .then(|| Witness { witness: found.witness(), witness_moves: found.witness_links().map(moves) }),
        failure: found
            .failure_links()
            .map(|links| Failure { failure: links.iter().map(Link::state).collect(), failure_moves: moves(links) }),
        endless_run: found.endless_run().map(|(links, loop_start)| EndlessRun {
            endless_path: links.iter().map(Link::state).collect(),
            endless_moves: moves(links),
            loop_start,
        }),
        more: more.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect(),
        stats: json!({
            "seconds": found.elapsed().as_secs_f64(),
            "peak_memory_bytes": found.peak_memory(),
            "depth": found.depth(),
            "states_by_shard": found.states_by_shard(),
            "stored_bytes": found.stored_bytes(),
            "exchanges": found.exchanges(),
            "sent_bytes": found.sent_bytes(),
            "peak_memory_bytes_by_rank": found.peak_memory_by_rank(),
        }),
    }
}
