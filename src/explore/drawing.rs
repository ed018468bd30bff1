//! The state graph of an exploration, and its text for Graphviz.

use std::io::{self, Write};

use burlap_engine::base::abridge;
use burlap_engine::explore::{DrawnGraph, DrawnMove, DrawnState, Findings};

use crate::language::Language;

/// What the text of a state stands for. The page needs this to compare two states, and to name a final one.
#[derive(Clone, Copy, Debug)]
pub enum StateKind {
    /// Words and lists, whose order matters.
    Term,
    /// Symbols with their counts, such as `a b^3`.
    Bag,
    /// The bag of a Petri net, in which a state without moves is called a deadlock.
    Marking,
}

impl StateKind {
    pub fn of(language: Language, is_net: bool) -> Self {
        match language {
            _ if is_net => Self::Marking,
            Language::Rejoice => Self::Bag,
            _ => Self::Term,
        }
    }
}

#[derive(Clone, Copy)]
pub struct GraphView<'a> {
    pub findings: &'a Findings,
    pub graph: &'a DrawnGraph,
    pub title: &'a str,
    pub state_kind: StateKind,
}

/// Graphviz reads backslashes and entities in a label, besides the quote that ends it.
fn quoted(lines: &[&str]) -> String {
    let escape = |line: &&str| {
        let plain = line.replace('\n', "\\n").replace(char::is_control, " ");
        plain.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("\"{}\"", lines.iter().map(escape).collect::<Vec<_>>().join("\\n"))
}

impl GraphView<'_> {
    /// What the drawing lacks.
    pub fn caveat(self) -> String {
        let (drawn, all) = (self.graph.states.len(), self.findings.states);
        let part = ((drawn as u64) < all)
            .then(|| format!("Only {drawn} of the {all} states are drawn: the first levels, and the paths that fit."));
        let cut = (!self.findings.is_complete).then(|| "The search is incomplete.".to_owned());
        Vec::from_iter(part.into_iter().chain(cut)).join(" ")
    }

    pub fn write_dot(self, file: &mut dyn Write) -> io::Result<()> {
        writeln!(file, "digraph states {{\n  label={};", quoted(&[&self.caveat()]))?;
        writeln!(
            file,
            "  node [shape=box, style=rounded, fontname=\"monospace\"];\n  edge [fontname=\"monospace\", fontsize=10];"
        )?;
        for (number, DrawnState { shown, is_final, is_open, .. }) in self.graph.states.iter().enumerate() {
            let (text, output) = (abridge(&shown.text), format!("printed: {}", abridge(&shown.output)));
            let label = quoted(&[&*text, &output][..if shown.output.is_empty() { 1 } else { 2 }]);
            let mark = match (is_final, is_open) {
                (true, _) => ", peripheries=2, style=\"rounded,filled\", fillcolor=\"#d7f0dd\"",
                (_, true) => ", style=\"rounded,dashed\"",
                _ => "",
            };
            writeln!(file, "  s{number} [label={label}{mark}{}];", if number == 0 { ", penwidth=2" } else { "" })?;
        }
        for DrawnMove { from, to, label, .. } in &self.graph.moves {
            writeln!(file, "  s{from} -> s{to} [label={}];", quoted(&[&abridge(&label.text)]))?;
        }
        writeln!(file, "}}")
    }
}
