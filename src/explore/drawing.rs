//! The state graph of an exploration as its two writers see it, and the writer for Graphviz's DOT language.
//!
//! The engine has already chosen which states and moves to draw. The other writer is in `page.rs`. In the DOT text the
//! start has a thick border, a state without moves is green with a double border, and a state with moves that are not
//! drawn is dashed.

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

/// The states and moves to draw, with what a drawing says about the search as a whole.
#[derive(Clone, Copy)]
pub struct GraphView<'a> {
    pub findings: &'a Findings,
    pub graph: &'a DrawnGraph,
    pub title: &'a str,
    pub state_kind: StateKind,
}

/// Returns a DOT label with these lines. Graphviz interprets backslashes and entities in a label, besides the quote
/// that ends it, so all three are escaped.
fn quoted(lines: &[&str]) -> String {
    let escape = |line: &&str| {
        let plain = line.replace('\n', "\\n").replace(char::is_control, " ");
        plain.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("\"{}\"", lines.iter().map(escape).collect::<Vec<_>>().join("\\n"))
}

impl GraphView<'_> {
    /// Returns sentences that say what the drawing lacks. They are empty if it shows every state that can be reached.
    pub fn caveat(self) -> String {
        let drawn = self.graph.states.len() as u64;
        let all = self.findings.states;
        let mut sentences = Vec::new();
        if drawn < all {
            sentences
                .push(format!("Only {drawn} of the {all} states are drawn: the first levels, and the paths that fit."));
        }
        if !self.findings.is_complete {
            sentences.push("The search is incomplete.".to_owned());
        }
        sentences.join(" ")
    }

    pub fn write_dot(self, file: &mut dyn Write) -> io::Result<()> {
        writeln!(file, "digraph states {{\n  label={};", quoted(&[&self.caveat()]))?;
        writeln!(
            file,
            "  node [shape=box, style=rounded, fontname=\"monospace\"];\n  edge [fontname=\"monospace\", fontsize=10];"
        )?;
        for (number, DrawnState { shown, is_final, is_open, .. }) in self.graph.states.iter().enumerate() {
            let text = abridge(&shown.text);
            let label = if shown.output.is_empty() {
                quoted(&[&text])
            } else {
                quoted(&[&text, &format!("printed: {}", abridge(&shown.output))])
            };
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
