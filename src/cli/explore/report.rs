//! The findings of an exploration, for people and as JSON.

use burlap_engine::explore::{Findings, Link, Outcome, Request, Shown};
use burlap_engine::guard::Guard;
use burlap_engine::source::abridge_to;
use burlap_engine::stop::Stop;
use burlap_frontends::explore::Question;
use burlap_frontends::run::{Status, cause};
use indicatif::HumanCount;
use serde::Serialize;
use serde_json::{Value, json};

/// The plain report is for reading: JSON has the rest.
const MOST_OUTCOMES: usize = 12;
const MOST_LINKS: usize = 12;
const MOST_CHARACTERS: usize = 200;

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
    states: u64,
    transitions: u64,
    complete: bool,
    outcomes: Vec<OutcomeReport<'a>>,
}

pub fn summary<'a>(findings: &'a Findings) -> Summary<'a> {
    let outcome = |outcome: &'a Outcome| {
        let Outcome { ref state, depth, probability, count, .. } = *outcome;
        OutcomeReport { result: &state.text, output: &state.output, depth, probability, count }
    };
    Summary {
        status: Status::of(findings.stop.as_ref()).name(),
        error: cause(findings.stop.as_ref()).map(|cause| cause.to_string()),
        states: findings.states,
        transitions: findings.transitions,
        complete: findings.is_complete,
        outcomes: findings.outcomes.iter().map(outcome).collect(),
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

pub fn json<'a>(
    findings: &'a Findings,
    request: &Request,
    question: &Question,
    guard: &Guard,
) -> impl Serialize + use<'a> {
    let states = |path: &Vec<Link>| Value::from_iter(path.iter().map(|link| link.state.text.as_str()));
    let paths = findings.outcomes.iter().filter_map(|outcome| outcome.path.as_ref());
    let more = [
        ("paths", request.samples.is_none().then(|| paths.map(states).collect())),
        ("fork", findings.fork_state().map(|state| json!(state.text))),
        ("witness", question.find.as_ref().map(|_| json!(findings.witness.as_ref().map(states)))),
        ("failure", findings.failure.as_ref().map(states)),
        ("can_run_for_ever", findings.analysis.map(|analysis| json!(analysis.can_run_for_ever))),
        ("endless_probability", findings.analysis.map(|analysis| json!(analysis.endless_probability))),
        ("seed", request.samples.map(|(_, seed)| json!(seed))),
        ("unfinished", findings.samples.map(|(_, cut)| json!(cut))),
    ];
    Report {
        summary: summary(findings),
        more: more.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect(),
        stats: json!({
            "seconds": guard.elapsed().as_secs_f64(),
            "peak_memory_bytes": guard.peak_memory(),
            "depth": findings.depth,
            "stored_bytes": findings.stored_bytes,
            "sent_bytes": findings.sent_bytes,
            "peak_memory_bytes_by_rank": findings.rank_memory,
        }),
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

fn state_text(state: &Shown) -> String {
    let cut = |text| abridge_to(text, MOST_CHARACTERS);
    let text = if state.text.is_empty() { "(nothing)".to_owned() } else { cut(&state.text) };
    if state.output.is_empty() { text } else { format!("{text}, having printed {:?}", cut(&state.output)) }
}

fn push_path(lines: &mut Vec<String>, links: &[Link]) {
    let left_out = MOST_LINKS / 2..links.len().saturating_sub(MOST_LINKS / 2);
    for (index, link) in links.iter().enumerate() {
        if left_out.len() < 2 || !left_out.contains(&index) {
            let label = if link.label.is_empty() { String::new() } else { format!("{}  =>  ", link.label) };
            lines.push(format!("    {label}{}", state_text(&link.state)));
        } else if index == left_out.start {
            lines.push(format!("    … {} more moves …", left_out.len()));
        }
    }
}

fn headline(findings: &Findings, request: &Request) -> String {
    if let Some(((ended, cut), (_, seed))) = findings.samples.zip(request.samples) {
        let cut_short = if cut > 0 { format!(", of which {cut} were cut short") } else { String::new() };
        return format!(
            "{} with --seed {seed}{cut_short}. Samples can miss outcomes.",
            counted(ended + cut, "random run")
        );
    }
    let size = format!(
        "{}, {}, depth {}",
        counted(findings.states, "state"),
        counted(findings.transitions, "transition"),
        findings.depth
    );
    match &findings.stop {
        _ if findings.is_complete => format!("{size}. The search is complete."),
        None => format!("{size}. The search stopped at the first match."),
        Some(Stop::Interrupted) => format!("{size}. The search was interrupted, and is incomplete."),
        Some(_) => format!("{size}. The search is incomplete."),
    }
}

pub fn plain(findings: &Findings, request: &Request, question: &Question) -> String {
    if findings.states == 0 && matches!(findings.stop, Some(Stop::Fault(_))) {
        return String::new();
    }
    let mut lines = vec![headline(findings, request)];
    match (&findings.witness, &findings.failure) {
        (Some(path), _) => lines.push(format!("Found, after {}:", counted(path.len() as u64 - 1, "move"))),
        (_, Some(_)) => lines.push("A move fails from the last of these states:".to_owned()),
        _ if question.find.is_none() => {}
        _ => lines.push(if findings.is_complete { "No state matches." } else { "No match so far." }.to_owned()),
    }
    push_path(&mut lines, findings.witness.as_deref().or(findings.failure.as_deref()).unwrap_or_default());
    if findings.witness.is_none() {
        push_outcomes(&mut lines, findings);
    }
    lines.join("\n") + "\n"
}

fn push_outcomes(lines: &mut Vec<String>, findings: &Findings) {
    let outcomes = counted(findings.outcomes.len() as u64, "outcome");
    lines.push(match (findings.outcomes.len(), findings.is_complete) {
        (0, true) => "No outcome: every run goes on for ever.".to_owned(),
        (1, true) => "1 outcome: every run that ends, ends the same.".to_owned(),
        (0 | 1, false) => format!("{outcomes} so far."),
        (_, true) => format!("{outcomes}: the order matters."),
        (_, false) => format!("{outcomes} so far: the order matters."),
    });
    lines.extend(findings.analysis.map(|analysis| match analysis.can_run_for_ever {
        true => format!(
            "A run can go on for ever; a random one does so with probability {}.",
            decimal(analysis.endless_probability)
        ),
        false => "Every run ends.".to_owned(),
    }));
    if let Some((depth, state)) = findings.fork.zip(findings.fork_state()) {
        lines.push(format!("Their paths part at depth {depth}, in: {}", state_text(state)));
        push_path(lines, findings.outcomes[0].path.as_ref().filter(|_| depth > 0).map_or(&[], |path| &path[..=depth]));
    }
    let mut sorted: Vec<_> = findings.outcomes.iter().collect();
    sorted.sort_by_key(|outcome| std::cmp::Reverse(outcome.count));
    for outcome in sorted.iter().take(MOST_OUTCOMES) {
        let chance = outcome.probability.map(|probability| format!(", probability {}", decimal(probability)));
        let count = outcome.count.map(|count| format!(", {}", counted(count, "run")));
        lines.push(format!(
            "\n.. {}  (depth {}{})",
            state_text(&outcome.state),
            outcome.depth,
            chance.or(count).unwrap_or_default()
        ));
        push_path(lines, outcome.path.as_ref().zip(findings.fork).map_or(&[], |(path, fork)| &path[fork + 1..]));
    }
    if sorted.len() > MOST_OUTCOMES {
        lines.push(format!("\nAnd {} more, which --json lists.", sorted.len() - MOST_OUTCOMES));
    }
}

fn decimal(probability: f64) -> String {
    if probability > 0.0 && probability < 1e-6 {
        return format!("{probability:.3e}");
    }
    format!("{probability:.9}").trim_end_matches('0').trim_end_matches('.').to_owned()
}
