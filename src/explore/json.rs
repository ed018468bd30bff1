//! The JSON form of an [`Exploration`], which `burlap explore --json` prints.
//!
//! Every field but those of `stats` is part of the released interface, so none may be renamed or dropped. The structs
//! borrow their texts, so that writing a large result copies no state.

use std::io::{self, Write};

use burlap_engine::serde::Serialize;
use serde_json::{Value, json};

use super::exploration::{Exploration, JsonFields, Link, Outcome};
use crate::json::Exact;

impl Exploration {
    /// Returns the findings as one JSON object on one line, as `burlap explore --json` prints it, but without the line
    /// end.
    ///
    /// The object always has `status`, `states`, `transitions`, `complete`, `outcome_count`, `outcomes` and `stats`.
    /// Its other fields depend on the search. Counts are exact at any size. The fields of `stats` may change between
    /// releases.
    ///
    /// ```
    /// use burlap::{Language, Options, Program, Search};
    ///
    /// let found = Program::new(Language::Modal, "<> a b a").explore(&Options::new(), &Search::new());
    /// assert!(found.to_json().starts_with(r#"{"status":"done","states":2,"transitions":1,"complete":true,"#));
    /// ```
    pub fn to_json(&self) -> String {
        crate::json::to_string(&exploration_json(self))
    }

    /// Writes the text of [`Self::to_json`] without making a copy of the outcomes and paths, which can be large. The
    /// text comes in small pieces, so the writer should have a buffer.
    ///
    /// # Errors
    /// If the writer fails.
    pub fn write_json(&self, writer: impl Write) -> io::Result<()> {
        crate::json::write(&exploration_json(self), writer)
    }
}

#[derive(Serialize)]
#[serde(crate = "burlap_engine::serde")]
struct OutcomeJson<'a> {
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

/// The fields that every exploration has. The JSON of a batch has only these for each program that it explores.
#[derive(Serialize)]
#[serde(crate = "burlap_engine::serde")]
pub(crate) struct SummaryJson<'a> {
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
    outcomes: Vec<OutcomeJson<'a>>,
}

impl<'a> SummaryJson<'a> {
    pub(crate) fn new(found: &'a Exploration) -> Self {
        let outcome = |outcome: Outcome<'a>| OutcomeJson {
            result: outcome.result(),
            output: outcome.output(),
            depth: outcome.depth(),
            probability: outcome.probability(),
            count: outcome.count(),
            replay: outcome.replay(),
        };
        let figures = found.figures();
        Self {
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
}

/// A move of a path, with the line of its rule in the source.
#[derive(Serialize)]
#[serde(crate = "burlap_engine::serde")]
struct MoveJson<'a> {
    r#move: &'a str,
    line: Option<usize>,
}

/// The states and the moves on the way to each outcome that has a path. They can be long, so they are not copied into a
/// [`Value`].
#[derive(Serialize)]
#[serde(crate = "burlap_engine::serde")]
struct PathsJson<'a> {
    paths: Vec<Vec<&'a str>>,
    moves: Vec<Vec<MoveJson<'a>>>,
}

/// Returns the moves of a path. The first link is the start, which no move leads to.
fn moves(links: Vec<Link>) -> Vec<MoveJson> {
    links.iter().skip(1).map(|link| MoveJson { r#move: link.label(), line: link.line() }).collect()
}

/// The path to the state that was to be found. Both fields are null if none was.
#[derive(Serialize)]
#[serde(crate = "burlap_engine::serde")]
struct WitnessJson<'a> {
    witness: Option<Vec<&'a str>>,
    witness_moves: Option<Vec<MoveJson<'a>>>,
}

/// The path to the state from which a move failed.
#[derive(Serialize)]
#[serde(crate = "burlap_engine::serde")]
struct FailureJson<'a> {
    failure: Vec<&'a str>,
    failure_moves: Vec<MoveJson<'a>>,
}

/// A path whose last state is also the one at index `loop_start`, so that a run can go round for ever.
#[derive(Serialize)]
#[serde(crate = "burlap_engine::serde")]
struct EndlessRunJson<'a> {
    endless_path: Vec<&'a str>,
    endless_moves: Vec<MoveJson<'a>>,
    loop_start: usize,
}

/// The fields of an exploration's JSON object, in the order in which they are written.
#[derive(Serialize)]
#[serde(crate = "burlap_engine::serde")]
struct ExplorationJson<'a> {
    #[serde(flatten)]
    summary: SummaryJson<'a>,
    #[serde(flatten)]
    paths: Option<PathsJson<'a>>,
    #[serde(flatten)]
    witness: Option<WitnessJson<'a>>,
    #[serde(flatten)]
    failure: Option<FailureJson<'a>>,
    #[serde(flatten)]
    endless_run: Option<EndlessRunJson<'a>>,
    /// The other fields that only some searches have.
    #[serde(flatten)]
    more: serde_json::Map<String, Value>,
    stats: Value,
}

fn exploration_json(found: &Exploration) -> ExplorationJson<'_> {
    let JsonFields { has_paths, has_witness, seed } = found.json_fields;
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
        ("seed", seed.map(Value::from)),
        ("unfinished", found.samples().map(|(_, cut)| cut.into())),
    ];
    ExplorationJson {
        summary: SummaryJson::new(found),
        paths: has_paths.then(|| PathsJson {
            paths: found.outcomes().filter_map(|outcome| outcome.path()).collect(),
            moves: found.outcomes().filter_map(|outcome| outcome.links()).map(moves).collect(),
        }),
        witness: has_witness
            .then(|| WitnessJson { witness: found.witness(), witness_moves: found.witness_links().map(moves) }),
        failure: found
            .failure_links()
            .map(|links| FailureJson { failure: links.iter().map(Link::state).collect(), failure_moves: moves(links) }),
        endless_run: found.endless_run().map(|(links, loop_start)| EndlessRunJson {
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
