//! Compares what a program of a batch did with its *expectations*, which the TOML file beside it states.
//!
//! Each difference is a *problem*: a message for the user, with a diff where the values are texts. Most functions here
//! check one thing, and return None if it is as expected or if nothing is expected of it.

use std::fmt::Display;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::time::Duration;

use burlap_engine::base::Stop;
use burlap_engine::devices::Screen;
use burlap_engine::explore::Findings;
use similar::TextDiff;

use super::expectation::{Expectation, ExpectedSearch, StatusName};
use crate::error::{Error, Status};
use crate::report::Report;

/// How many lines of a diff are shown.
const MOST_LINES: usize = 40;
/// How many bytes are shown on each side of the first difference in a long line.
const CONTEXT: usize = 60;
/// How far a probability may be from the expected one. This is the accuracy that the analysis promises, and as much
/// again for the rounding of a recorded value.
const TOLERANCE: f64 = 2e-9;

/// Lists all the problems of a program's run, of which `report` tells, and of the search of its states, if there are
/// `findings`. The list is empty if all is as expected.
pub fn problems(program: &Path, expected: &Expectation, report: &Report, findings: Option<&Findings>) -> Vec<String> {
    let picture = expected.picture.as_ref().zip(report.screen.as_deref());
    let problems = [
        ending(expected.status, expected.error.as_deref(), report.stop.as_ref()),
        text("result", expected.result.as_deref(), report.result.as_deref().unwrap_or_default()),
        text("output", expected.output.as_deref(), &report.output),
        value("steps", expected.steps.as_ref().map(|steps| &steps.0.0), &report.steps),
        picture.and_then(|(name, screen)| {
            Some(format!("picture: {}: {}", name.0, pixels(&name.of(program), screen).err()?))
        }),
    ];
    let explored = expected.explore.iter().zip(findings).flat_map(|(expected, found)| exploration(expected, found));
    problems.into_iter().flatten().filter(|_| !expected.is_search_only).chain(explored).collect()
}

/// Checks how a run or a search ended. `part` is text that its message must hold, and `stop` is None if it ended
/// normally. An expected message without a status accepts both an error and a limit.
fn ending(status: Option<StatusName>, part: Option<&str>, stop: Option<&Stop>) -> Option<String> {
    let actual = Status::of(stop);
    let message = Error::behind(stop).map(|cause| cause.to_string());
    let status = match status {
        Some(StatusName::Limit) => Status::Limit,
        Some(StatusName::Error) => Status::Error,
        None if part.is_some() && actual != Status::Done => actual,
        None if part.is_some() => Status::Error,
        None | Some(StatusName::Done) => Status::Done,
    };
    match (message, part) {
        (Some(message), _) if status == Status::Done => Some(format!("{}: {message}", actual.name())),
        (message, _) if status != actual => {
            let message = message.map(|message| format!(": {message}")).unwrap_or_default();
            Some(format!("status: expected {}, got {}{message}", status.name(), actual.name()))
        }
        (message, part) => {
            let message = message.unwrap_or_default();
            part.filter(|part| !message.contains(part)).map(|part| format!("error: expected {part:?} in {message:?}"))
        }
    }
}

fn value<T: Display + PartialEq>(name: &str, expected: Option<T>, actual: T) -> Option<String> {
    expected.filter(|expected| *expected != actual).map(|expected| format!("{name}: expected {expected}, got {actual}"))
}

fn text(name: &str, expected: Option<&str>, actual: &str) -> Option<String> {
    expected
        .filter(|expected| *expected != actual)
        .map(|expected| format!("{name} (- expected, + got):\n{}", diff(expected, actual)))
}

/// Shows how two texts differ: as a unified diff, or, if they are single lines or first differ deep in a long line, as
/// an excerpt of each around that place.
fn diff(expected: &str, actual: &str) -> String {
    let same = expected.bytes().zip(actual.bytes()).take_while(|(one, other)| one == other).count();
    let line_start = expected[..expected.floor_char_boundary(same)].rfind('\n').map_or(0, |end| end + 1);
    // A state is one line, which can be far too long to read whole.
    if same - line_start > 2 * CONTEXT || !(expected.contains('\n') || actual.contains('\n')) {
        let near = |text: &str| {
            let [start, end] =
                [same.saturating_sub(CONTEXT), same + CONTEXT].map(|place| text.floor_char_boundary(place));
            let dots = |is_cut| if is_cut { "…" } else { "" };
            format!("{}{}{}", dots(start > 0), text[start..end].replace('\n', "\\n"), dots(end < text.len()))
        };
        return format!("-{}\n+{}", near(expected), near(actual));
    }
    let [expected, actual] = [expected, actual].map(|text| &text[..text.floor_char_boundary(same + (1 << 20))]);
    let whole =
        TextDiff::configure().timeout(Duration::from_secs(1)).diff_lines(expected, actual).unified_diff().to_string();
    let mut lines: Vec<_> = whole
        .split_terminator('\n')
        .take(MOST_LINES + 1)
        .map(|line| &line[..line.floor_char_boundary(4 * CONTEXT)])
        .collect();
    if let Some(first_cut) = lines.get_mut(MOST_LINES) {
        *first_cut = "…";
    }
    lines.join("\n")
}

/// Fails, with a description, unless the PNG file has the same pixels as the screen. It compares colours, not bytes, so
/// the file may have been through any lossless tool.
pub fn pixels(path: &Path, screen: &Screen) -> Result<(), Box<dyn std::error::Error>> {
    if !path.metadata()?.is_file() {
        return Err("it is not a regular file".into());
    }
    let mut decoder = png::Decoder::new(BufReader::new(File::open(path)?));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info()?;
    let (width, height) = reader.info().size();
    let (actual_width, actual_height) = (screen.width().unsigned_abs(), screen.height().unsigned_abs());
    if (width, height) != (actual_width, actual_height) {
        return Err(format!("expected {width} by {height} pixels, got {actual_width} by {actual_height}").into());
    }
    let mut bytes = vec![0; reader.output_buffer_size().unwrap_or_default()];
    let samples = reader.next_frame(&mut bytes)?.color_type.samples();
    let mut differences = (0..).zip(bytes.chunks(samples)).filter_map(|(index, pixel)| {
        let (x, y) = (index % screen.width(), index / screen.width());
        // A pixel with fewer than three samples is grey, and its first sample serves for all the channels.
        let expected =
            (0..3).fold(0, |colour, channel| colour << 8 | u32::from(pixel[if samples < 3 { 0 } else { channel }]));
        (expected != screen.pixel(x, y)).then_some((x, y, expected))
    });
    let Some((x, y, expected)) = differences.next() else { return Ok(()) };
    let count = differences.count() + 1;
    let actual = screen.pixel(x, y);
    Err(format!("{count} pixels differ; at {x}, {y} expected #{expected:06x}, got #{actual:06x}").into())
}

/// Lists the problems of a search. The expected outcomes may be in any order, and are sorted as the search sorts its
/// own.
fn exploration(expected: &ExpectedSearch, found: &Findings) -> Vec<String> {
    let line = |result: &str, output: &str| {
        format!("{result}{}\n", if output.is_empty() { String::new() } else { format!(", having printed {output:?}") })
    };
    let mut outcomes: Option<Vec<_>> = expected.outcomes.as_ref().map(|outcomes| outcomes.iter().collect());
    if let Some(outcomes) = &mut outcomes {
        outcomes.sort_by_key(|outcome| (&outcome.result, &outcome.output));
    }
    let wanted: Option<String> =
        outcomes.as_ref().map(|all| all.iter().map(|one| line(&one.result, &one.output)).collect());
    let actual: String =
        found.outcomes.iter().map(|outcome| line(&outcome.state.text, &outcome.state.output)).collect();
    let wrong_probability = outcomes.iter().flatten().zip(&found.outcomes).find_map(|(expected, found)| {
        let wanted = expected.probability?;
        let actual = found.probability.unwrap_or(f64::NAN);
        let is_near = (wanted - actual).abs() <= TOLERANCE;
        (!is_near).then(|| format!("probability of {}: expected {wanted}, got {actual}", expected.result))
    });
    let problems = [
        ending(expected.status, expected.error.as_deref(), found.stop.as_ref()),
        value("states", expected.states, found.states),
        value("transitions", expected.transitions, found.transitions),
        text("outcomes", wanted.as_deref(), &actual).or(wrong_probability),
    ];
    problems.into_iter().flatten().map(|problem| format!("explore: {problem}")).collect()
}
