//! The findings of an exploration, for people and as JSON.

use crate::cli::json::Exact;
use crate::cli::messages::shorten;
use burlap::{Count, Exploration, Figures, Link, Outcome, Status};
use indicatif::HumanCount;
use serde::Serialize;
use serde_json::{Value, json};

/// The plain report is for reading: JSON has the rest.
const MOST_OUTCOMES: usize = 12;
/// The outcomes that it asks for: those that get a path, since the fork depends on them all.
pub const MOST_LISTED: usize = 100;
const MOST_LINKS: usize = 12;
const MOST_CHARACTERS: usize = 200;

/// What the command line asked for, as far as that shapes the report.
#[derive(Clone, Copy)]
pub struct Asked {
    /// The seed of the random runs, if there were any.
    pub seed: Option<u64>,
    pub finds: bool,
    pub counts: bool,
}

#[derive(Serialize)]
struct OutcomeReport<'a> {
    result: &'a str,
    output: &'a str,
    depth: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    probability: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    count: Option<u64>,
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
struct Report<'a> {
    #[serde(flatten)]
    summary: Summary<'a>,
    /// The fields that only some searches have.
    #[serde(flatten)]
    more: serde_json::Map<String, Value>,
    stats: Value,
}

pub fn json(found: &Exploration, asked: Asked) -> impl Serialize + use<'_> {
    let paths = found.outcomes().filter_map(|outcome| outcome.path());
    let more = [
        ("paths", (asked.seed.is_none() && !asked.counts).then(|| paths.collect())),
        ("fork", found.fork().map(Value::from)),
        ("witness", (asked.finds && !asked.counts).then(|| json!(found.witness()))),
        ("reachable", found.figures().and_then(|figures| figures.reachable()).map(Value::from)),
        ("reduced", found.is_reduced().then_some(true.into())),
        ("failure", found.failure_links().map(|links| links.iter().map(Link::state).collect())),
        ("can_run_for_ever", found.can_run_for_ever().map(Value::from)),
        ("endless_probability", found.endless_probability().map(Value::from)),
        ("seed", asked.seed.map(Value::from)),
        ("unfinished", found.samples().map(|(_, cut)| cut.into())),
    ];
    Report {
        summary: summary(found),
        more: more.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect(),
        stats: json!({
            "seconds": found.elapsed().as_secs_f64(),
            "peak_memory_bytes": found.peak_memory(),
            "depth": found.depth(),
            "stored_bytes": found.stored_bytes(),
            "sent_bytes": found.sent_bytes(),
            "peak_memory_bytes_by_rank": found.peak_memory_by_rank(),
        }),
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

fn state_text(state: &str, output: &str) -> String {
    let cut = |text| shorten(text, MOST_CHARACTERS);
    let text = if state.is_empty() { "(nothing)".to_owned() } else { cut(state) };
    if output.is_empty() { text } else { format!("{text}, having printed {:?}", cut(output)) }
}

fn push_path(lines: &mut Vec<String>, links: &[Link]) {
    let left_out = MOST_LINKS / 2..links.len().saturating_sub(MOST_LINKS / 2);
    for (index, link) in links.iter().enumerate() {
        if left_out.len() < 2 || !left_out.contains(&index) {
            let label = if link.label().is_empty() { String::new() } else { format!("{}  =>  ", link.label()) };
            lines.push(format!("    {label}{}", state_text(link.state(), link.output())));
        } else if index == left_out.start {
            lines.push(format!("    … {} more moves …", left_out.len()));
        }
    }
}

fn headline(found: &Exploration, asked: Asked) -> String {
    if let Some(((ended, cut), seed)) = found.samples().zip(asked.seed) {
        let cut_short = if cut > 0 { format!(", of which {cut} were cut short") } else { String::new() };
        return format!(
            "{} with --seed {seed}{cut_short}. Samples can miss outcomes.",
            counted(ended + cut, "random run")
        );
    }
    let size = format!(
        "{}, {}, depth {}",
        counted(found.states(), "state"),
        counted(found.transitions(), "transition"),
        found.depth()
    );
    match found.status() {
        _ if found.is_complete() && found.is_reduced() => format!("{size}. The reduced search is complete."),
        _ if found.is_complete() => format!("{size}. The search is complete."),
        Status::Done if asked.finds => format!("{size}. The search stopped at the first match."),
        Status::Done => format!("{size}. The search stopped at the first outcome."),
        Status::Interrupted => format!("{size}. The search was interrupted, and is incomplete."),
        _ => format!("{size}. The search is incomplete."),
    }
}

/// With a comma between each three digits.
fn grouped(count: Count, noun: &str) -> String {
    let digits = count.to_string();
    let groups = Vec::from_iter(digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy));
    format!("{} {noun}{}", groups.join(","), if digits == "1" { "" } else { "s" })
}

fn plain_figures(figures: Figures) -> String {
    let verdict =
        figures.reachable().map(|exists| if exists { "Some state matches.\n" } else { "No state matches.\n" });
    format!(
        "{}, {}, {}.\nAt most {} in a place, and {} in a state.\n{}",
        grouped(figures.states(), "state"),
        grouped(figures.transitions(), "transition"),
        grouped(figures.deadlocks(), "deadlock"),
        grouped(figures.most_in_a_place(), "token"),
        grouped(figures.most_in_a_state(), "token"),
        verdict.unwrap_or_default()
    )
}

pub fn plain(found: &Exploration, asked: Asked) -> String {
    if asked.counts || found.states() == 0 && found.status() == Status::Error {
        return found.figures().map(plain_figures).unwrap_or_default();
    }
    let (mut lines, witness, failure) = (vec![headline(found, asked)], found.witness_links(), found.failure_links());
    match (&witness, &failure) {
        (Some(path), _) => lines.push(format!("Found, after {}:", counted(path.len() as u64 - 1, "move"))),
        (_, Some(_)) => lines.push("A move fails from the last of these states:".to_owned()),
        _ if !asked.finds => {}
        _ => lines.push(if found.is_complete() { "No state matches." } else { "No match so far." }.to_owned()),
    }
    push_path(&mut lines, witness.as_deref().or(failure.as_deref()).unwrap_or_default());
    if witness.is_none() {
        push_outcomes(&mut lines, found);
    }
    lines.join("\n") + "\n"
}

fn push_outcomes(lines: &mut Vec<String>, found: &Exploration) {
    let outcomes = counted(found.outcome_count(), "outcome");
    lines.push(match (found.outcome_count(), found.is_complete()) {
        (0, true) => "No outcome: every run goes on for ever.".to_owned(),
        (1, true) => "1 outcome: every run that ends, ends the same.".to_owned(),
        (0 | 1, false) => format!("{outcomes} so far."),
        (_, true) => format!("{outcomes}: the order matters."),
        (_, false) => format!("{outcomes} so far: the order matters."),
    });
    lines.extend(found.can_run_for_ever().zip(found.endless_probability()).map(|analysis| match analysis {
        (true, chance) => {
            format!("A run can go on for ever; a random one does so with probability {}.", decimal(chance))
        }
        (false, _) => "Every run ends.".to_owned(),
    }));
    if let Some((depth, path)) = found.fork_depth().zip(found.outcomes().next().and_then(|first| first.links())) {
        lines.push(format!(
            "Their paths part at depth {depth}, in: {}",
            state_text(path[depth].state(), path[depth].output())
        ));
        push_path(lines, if depth > 0 { &path[..=depth] } else { &[] });
    }
    let mut sorted: Vec<_> = found.outcomes().collect();
    sorted.sort_by_key(|outcome| std::cmp::Reverse(outcome.count()));
    for outcome in sorted.iter().take(MOST_OUTCOMES) {
        let chance = outcome.probability().map(|probability| format!(", probability {}", decimal(probability)));
        let count = outcome.count().map(|count| format!(", {}", counted(count, "run")));
        let state = state_text(outcome.result(), outcome.output());
        lines.push(format!("\n.. {state}  (depth {}{})", outcome.depth(), chance.or(count).unwrap_or_default()));
        // A search that stopped at its first outcome was asked for the way there.
        let start = found
            .fork_depth()
            .map(|fork| fork + 1)
            .or((found.status() == Status::Done && !found.is_complete()).then_some(0));
        push_path(lines, outcome.links().as_ref().zip(start).map_or(&[], |(path, start)| &path[start..]));
    }
    let (shown, all) = (sorted.len().min(MOST_OUTCOMES) as u64, found.outcome_count());
    if shown < all && shown > 0 {
        lines.push(format!("\nAnd {} more, which --json lists.", all - shown));
    }
}

fn decimal(probability: f64) -> String {
    if probability > 0.0 && probability < 1e-6 {
        return format!("{probability:.3e}");
    }
    format!("{probability:.9}").trim_end_matches('0').trim_end_matches('.').to_owned()
}
