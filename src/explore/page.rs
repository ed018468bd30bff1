//! Writes the state graph as one HTML page that works offline.
//!
//! The page's markup, styles and scripts are in `page/`. The graph is JSON within the page, and `page/graph.js` reads
//! it. States, moves and labels are arrays and not objects, because a page may have tens of thousands of them.
//! `Exploration::html` and `Search::save_html` use this module.

use std::collections::HashMap;
use std::io::{self, Write};

use burlap_engine::explore::{DrawnMove, DrawnState};
use serde_json::{Value, json};

use super::drawing::{GraphView, StateKind};
use crate::error::Error;

/// The page joins these into one script, so each may use what an earlier one declares.
const SCRIPTS: &[&str] = &[
    // The graph, and what can be asked of it.
    include_str!("page/graph.js"),
    include_str!("page/wording.js"),
    include_str!("page/changes.js"),
    include_str!("page/search.js"),
    include_str!("page/route.js"),
    // Which boxes and arrows are drawn, and where.
    include_str!("page/captions.js"),
    include_str!("page/scene.js"),
    include_str!("page/layers.js"),
    include_str!("page/ordering.js"),
    include_str!("page/placement.js"),
    include_str!("page/overview.js"),
    // What the reader sees and does.
    include_str!("page/elements.js"),
    include_str!("page/canvas.js"),
    include_str!("page/camera.js"),
    include_str!("page/overlay.js"),
    include_str!("page/pointer.js"),
    include_str!("page/panel.js"),
    include_str!("page/actions.js"),
    include_str!("page/controls.js"),
];

/// Writes the whole page: the template `page/page.html`, with the styles, the graph and the scripts in place of its
/// markers.
pub fn write(view: GraphView, file: &mut dyn Write) -> io::Result<()> {
    let (head, tail) = include_str!("page/page.html").split_once("/*DATA*/").unwrap_or_default();
    file.write_all(head.replace("/*STYLES*/", include_str!("page/page.css")).as_bytes())?;
    write_data(view, file)?;
    file.write_all(tail.replace("/*SCRIPTS*/", &SCRIPTS.concat()).as_bytes())
}

/// Writes the graph as a JSON object, in which a state is known by its index in `states`:
///
/// - a state is `[text, output, depth, is final, has moves that are not drawn, probability]`;
/// - a move is `[from, to, index of its label]`, followed by its chance and by the words that it changes, where those
///   are known;
/// - a label is `[text, line in the source]`, and a path is `[what it leads to, states]`.
fn write_data(view: GraphView, file: &mut dyn Write) -> io::Result<()> {
    let GraphView { findings, graph, .. } = view;
    let states = graph.states.iter().map(|DrawnState { shown, depth, outcome, is_final, is_open }| {
        let probability = outcome.and_then(|outcome| findings.outcomes[outcome].probability);
        json!([shown.text, shown.output, depth, u8::from(*is_final), u8::from(*is_open), probability])
    });
    // Many moves have the same label, so each label is written once, and a move has its number.
    let mut labels = Vec::new();
    let mut numbers = HashMap::new();
    let moves = graph.moves.iter().map(|DrawnMove { from, to, label, chance, difference }| {
        let number = *numbers.entry(label).or_insert_with(|| {
            labels.push(json!([label.text, label.line]));
            labels.len() - 1
        });
        match (findings.analysis().map(|_| chance), difference) {
            (None, None) => json!([from, to, number]),
            (Some(chance), None) => json!([from, to, number, chance]),
            (chance, Some(difference)) => json!([from, to, number, chance, difference]),
        }
    });
    let paths = graph.paths.iter().map(|path| json!([path_kind(view, path), path]));

    write!(file, "{{\"about\":{}", embedded(&about(view)))?;
    write_field("states", states, file)?;
    write_field("moves", moves, file)?;
    write_field("labels", labels.into_iter(), file)?;
    write_field("paths", paths, file)?;
    write!(file, "}}")
}

/// Returns what the page says about the search as a whole.
fn about(view: GraphView) -> Value {
    let findings = view.findings;
    let endless = findings.analysis().filter(|analysis| analysis.can_run_for_ever);
    json!({
        "title": view.title,
        "stateKind": match view.state_kind {
            StateKind::Term => "term",
            StateKind::Bag => "bag",
            StateKind::Marking => "marking",
        },
        "caveat": view.caveat(),
        "error": Error::behind(findings.stop.as_ref()).map(|error| error.to_string()),
        "isComplete": findings.is_complete,
        "states": findings.states,
        "transitions": findings.transitions,
        "outcomes": findings.outcome_count,
        "endlessProbability": endless.map(|analysis| analysis.endless_probability),
    })
}

/// Says what a path leads to. Only the first path can lead to the state at which the search halted,
/// which is either the state that was to be found, or one from which a move failed.
fn path_kind(GraphView { findings, graph, .. }: GraphView, path: &[usize]) -> &'static str {
    let is_first = graph.paths.first().is_some_and(|first| first == path);
    let halt = findings.witness().or(findings.failure());
    // The path to the halt is left out of the drawing if it is too long, and then an outcome's path comes first.
    let leads_to_halt = is_first && halt.is_some_and(|halt| halt.len() == path.len());
    match (leads_to_halt, findings.witness()) {
        (false, _) => "outcome",
        (true, Some(_)) => "found",
        (true, None) => "failure",
    }
}

/// Writes a further field of the data, one item at a time, so that a large graph is never in memory twice.
fn write_field(name: &str, items: impl Iterator<Item = Value>, file: &mut dyn Write) -> io::Result<()> {
    write!(file, ",\"{name}\":[")?;
    for (index, item) in items.enumerate() {
        write!(file, "{}{}", if index == 0 { "" } else { "," }, embedded(&item))?;
    }
    write!(file, "]")
}

/// Returns JSON that has no `<`, so that a user's text can neither end the script element nor open a comment.
fn embedded(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}
