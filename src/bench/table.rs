//! Writes the results of `burlap bench` as a Markdown table, which also reads well in a terminal, and as CSV.
//!
//! Each has a row for each *contender*, which is burlap with some options or another tool, on each problem. Names and
//! messages come from the user and from other tools, so they are escaped to stay plain text.

use std::io::{self, Write};

use bytesize::ByteSize;

use super::results::{Results, Row, three_digits, time_text};

/// Runs that differ by more than this share of their median call for a warning.
const NOISY: f64 = 0.5;

/// Escapes a name so that it neither ends its cell nor becomes markup, in CommonMark and in GitHub's extensions of it.
fn text(name: &str) -> String {
    // It takes two dollar signs to make a formula.
    let has_formula = name.matches('$').count() > 1;
    let escape = |character| match character {
        '\\' | '|' | '<' | '[' | '*' | '_' | '~' | '`' | '&' => format!("\\{character}"),
        '$' if has_formula => "\\$".to_owned(),
        _ if char::is_control(character) => " ".to_owned(),
        _ => character.into(),
    };
    name.chars().map(escape).collect()
}

/// Makes an item of a list from escaped text. The start of an item needs more escaping, since it could open a heading,
/// a quotation or another list.
fn list_item(note: &str) -> String {
    let note = note.trim_start();
    let (number, rest) = note.split_at(note.bytes().take_while(u8::is_ascii_digit).count());
    let marks: &[char] = if number.is_empty() { &['#', '>', '-', '+'] } else { &['.', ')'] };
    format!("- {number}{}{rest}\n", if rest.starts_with(marks) { "\\" } else { "" })
}

/// Returns the cells of one row. The problem is named only in its first row, for which `is_first` is true.
fn cells(row: &Row, is_first: bool) -> [String; 6] {
    let spread = row
        .least_seconds
        .zip(row.most_seconds)
        .map(|(least, most)| format!("{} – {}", time_text(least), time_text(most)));
    [
        if is_first { text(&row.problem_label()) } else { String::new() },
        text(&row.contender_label()),
        row.median_seconds.map_or(row.status.name(), time_text),
        spread.unwrap_or_default(),
        row.ratio.map(three_digits).unwrap_or_default(),
        row.peak_memory_bytes.map(|bytes| ByteSize(bytes).to_string()).unwrap_or_default(),
    ]
}

/// Writes the table with its columns aligned, names to the left and figures to the right, and then a list of notes.
pub fn markdown(results: &Results) -> String {
    let mut rows = vec![["Problem", "Contender", "Median", "Spread", "Ratio", "Peak memory"].map(str::to_owned)];
    for comparison in results.comparisons() {
        for (index, row) in comparison.iter().enumerate() {
            rows.push(cells(row, index == 0));
        }
    }
    let widths: [usize; 6] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(80));
    rows.insert(1, std::array::from_fn(|column| "-".repeat(widths[column] - 1) + if column < 2 { "-" } else { ":" }));
    let line = |row: &[String; 6]| {
        let pad = |(column, (cell, width)): (usize, (&String, usize))| {
            if column < 2 { format!("{cell:width$}") } else { format!("{cell:>width$}") }
        };
        format!("| {} |\n", row.iter().zip(widths).enumerate().map(pad).collect::<Vec<_>>().join(" | "))
    };
    let notes: String = notes(results).iter().map(|note| list_item(note)).collect();
    format!("{}\n{notes}", rows.iter().map(line).collect::<String>())
}

/// Returns the notes under the table, already escaped: how to read it, each contender's mean ratio, why any has no
/// time, and warnings.
fn notes(results: &Results) -> Vec<String> {
    let mut notes = vec![format!(
        "Median of {} runs. A ratio is over the problem's first contender: above 1 is slower.",
        results.runs
    )];
    let baselines: Vec<_> = results.comparisons().map(|comparison| comparison[0].contender_label()).collect();
    for contender in results.contenders().iter().filter(|contender| !baselines.contains(contender)) {
        let ratios: Option<Vec<f64>> =
            results.rows.iter().filter(|row| row.contender_label() == *contender).map(|row| row.ratio).collect();
        // A contender that lacks a ratio on any problem gets no mean, since leaving that problem out would flatter it.
        if let Some(ratios) = ratios.filter(|ratios| ratios.len() > 1) {
            let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
            notes.push(format!(
                "{}: the geometric mean of {} ratios is {}.",
                text(contender),
                ratios.len(),
                three_digits(mean)
            ));
        }
    }
    for row in &results.rows {
        if let Some(error) = &row.error {
            notes.push(text(&format!("{} on {}: {error}", row.contender_label(), row.problem_label())));
        }
    }
    let relative_spread = |row: &Row| Some((row.most_seconds? - row.least_seconds?) / row.median_seconds?);
    let is_noisy = |row: &&Row| relative_spread(row).is_some_and(|spread| spread > NOISY);
    match results.rows.iter().filter(is_noisy).count() {
        0 => {}
        count => {
            notes.push(format!("The spread is over half the median in {count} of the rows; more --runs steady them."))
        }
    }
    if !results.complete {
        notes.push("The suite was stopped early.".to_owned());
    }
    notes
}

/// Writes a header, and then a line for each row of the results.
pub fn csv(results: &Results, file: &mut dyn Write) -> io::Result<()> {
    // A spreadsheet would run a cell that starts with one of these signs as a formula, unless a `'` comes first.
    let text = |text: &str| {
        if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text.to_owned() }
    };
    let mut writer = csv::Writer::from_writer(file);
    let header =
        "problem size contender threads status median_seconds least_seconds most_seconds ratio peak_memory_bytes error";
    writer.write_record(header.split(' '))?;
    for row in &results.rows {
        let names = (text(&row.problem), row.size, text(&row.contender), row.threads, row.status);
        let figures = (row.median_seconds, row.least_seconds, row.most_seconds, row.ratio, row.peak_memory_bytes);
        writer.serialize((names, figures, row.error.as_deref().map(text)))?;
    }
    writer.flush()
}
