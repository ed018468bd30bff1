//! The state graph of an exploration, as DOT and as a page.

use std::fmt::Write;

use burlap_engine::base::abridge;
use burlap_engine::explore::{Findings, Picture};
use serde_json::json;

/// Above this many states, a drawing has only the paths to the outcomes.
pub const MOST_DRAWN: usize = 5000;

fn caveat(findings: &Findings, picture: &Picture) -> String {
    let mut sentences = Vec::new();
    if !picture.is_whole {
        sentences.push(format!(
            "Above {MOST_DRAWN} states or {} moves, only the paths to the outcomes are shown.",
            MOST_DRAWN * 10
        ));
    }
    if !findings.is_complete {
        sentences.push("The search is incomplete.".to_owned());
    }
    sentences.join(" ")
}

/// Graphviz reads backslashes and entities in a label, besides the quote that ends it.
fn quoted(lines: &[&str]) -> String {
    let escape = |line: &&str| {
        let plain = line.replace('\n', "\\n").replace(char::is_control, " ");
        plain.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("\"{}\"", lines.iter().map(escape).collect::<Vec<_>>().join("\\n"))
}

pub fn dot(findings: &Findings) -> Option<String> {
    let picture = findings.picture.as_ref()?;
    let mut dot = format!("digraph states {{\n  label={};\n", quoted(&[&caveat(findings, picture)]));
    dot +=
        "  node [shape=box, style=rounded, fontname=\"monospace\"];\n  edge [fontname=\"monospace\", fontsize=10];\n";
    for (number, (state, _, outcome)) in picture.states.iter().enumerate() {
        let (text, output) = (abridge(&state.text), format!("printed: {}", abridge(&state.output)));
        let label = quoted(&[&*text, &output][..if state.output.is_empty() { 1 } else { 2 }]);
        let mark =
            if outcome.is_some() { ", peripheries=2, style=\"rounded,filled\", fillcolor=\"#d7f0dd\"" } else { "" };
        writeln!(dot, "  s{number} [label={label}{mark}{}];", if number == 0 { ", penwidth=2" } else { "" }).ok()?;
    }
    for (from, to, label) in &picture.moves {
        writeln!(dot, "  s{from} -> s{to} [label={}];", quoted(&[&abridge(label)])).ok()?;
    }
    Some(dot + "}\n")
}

pub fn html(findings: &Findings, title: &str) -> Option<String> {
    let picture = findings.picture.as_ref()?;
    let state = |(state, depth, outcome): &(burlap_engine::explore::Shown, u64, Option<usize>)| json!({ "text": state.text, "output": state.output, "depth": depth, "outcome": outcome });
    let goal = |(index, path): (usize, &Vec<usize>)| {
        let outcome = findings.outcomes.get(index).filter(|outcome| outcome.path.is_some());
        let kind = if outcome.is_some() {
            "outcome"
        } else if findings.witness.is_some() {
            "found"
        } else {
            "failure"
        };
        json!({ "kind": kind, "path": path, "probability": outcome.and_then(|outcome| outcome.probability) })
    };
    let data = json!({
        "title": title,
        "summary": format!("{} states, {} transitions, {} outcomes.", findings.states, findings.transitions, findings.outcomes.len()),
        "caveat": caveat(findings, picture),
        "states": picture.states.iter().map(state).collect::<Vec<_>>(),
        "moves": picture.moves,
        "goals": picture.paths.iter().enumerate().map(goal).collect::<Vec<_>>(),
    });
    // Without a `<`, nothing in the data can end its element or open a comment.
    let data = data.to_string().replace('<', "\\u003c");
    let (before, after) = include_str!("page.html").split_once("/*DATA*/")?;
    Some([before, &data, &after.replace("/*SCRIPT*/", include_str!("page.js"))].concat())
}
