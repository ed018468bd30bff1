//! The state graph as one page that works offline: its markup and scripts are in `page/`, and the graph is JSON within it.

use std::collections::HashMap;
use std::io::{self, Write};

use burlap_engine::explore::{DrawnMove, DrawnState};
use serde_json::{Value, json};

use super::drawing::Drawing;

const SCRIPTS: [&str; 3] =
    [include_str!("page/layout.js"), include_str!("page/canvas.js"), include_str!("page/reader.js")];

/// Without a `<`, nothing in the data can end its element or open a comment.
fn write_list(name: &str, values: impl Iterator<Item = Value>, file: &mut dyn Write) -> io::Result<()> {
    write!(file, "\"{name}\":[")?;
    for (index, value) in values.enumerate() {
        write!(file, "{}{}", if index == 0 { "" } else { "," }, value.to_string().replace('<', "\\u003c"))?;
    }
    write!(file, "]")
}

pub fn write(drawing @ Drawing { findings, picture, title }: Drawing, file: &mut dyn Write) -> io::Result<()> {
    let (head, tail) = include_str!("page/page.html").split_once("/*DATA*/").unwrap_or_default();
    let (mut labels, mut numbers) = (Vec::new(), HashMap::new());
    let state = |DrawnState { shown, depth, outcome, is_final, is_open }: &DrawnState| {
        let probability = outcome.and_then(|outcome| findings.outcomes[outcome].probability);
        json!([shown.text, shown.output, depth, u8::from(*is_final), u8::from(*is_open), probability])
    };
    let moves = picture.moves.iter().map(|DrawnMove { from, to, label, chance }| {
        let number = *numbers.entry(label).or_insert_with(|| {
            labels.push(json!([label.text, label.line]));
            labels.len() - 1
        });
        if findings.analysis.is_some() { json!([from, to, number, *chance as f32]) } else { json!([from, to, number]) }
    });
    let halt =
        [("found", &findings.witness), ("failure", &findings.failure)].into_iter().find(|(_, path)| path.is_some());
    let path = |path: &Vec<usize>| {
        let is_outcome = path.last().is_some_and(|end| picture.states[*end].outcome.is_some());
        json!([halt.filter(|_| !is_outcome).map_or("outcome", |(kind, _)| kind), path])
    };
    let endless =
        findings.analysis.filter(|analysis| analysis.can_run_for_ever).map(|analysis| analysis.endless_probability);
    let about = [
        json!(title),
        json!(drawing.caveat()),
        json!(findings.states),
        json!(findings.transitions),
        json!(findings.outcome_count),
        json!(endless),
    ];
    write!(file, "{head}{{")?;
    write_list("about", about.into_iter(), file).and_then(|()| write!(file, ","))?;
    write_list("states", picture.states.iter().map(state), file).and_then(|()| write!(file, ","))?;
    write_list("moves", moves, file).and_then(|()| write!(file, ","))?;
    write_list("labels", labels.into_iter(), file).and_then(|()| write!(file, ","))?;
    write_list("paths", picture.paths.iter().map(path), file)?;
    write!(file, "}}{}", tail.replace("/*SCRIPTS*/", &SCRIPTS.concat()))
}
