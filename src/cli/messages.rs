//! Words and prints what burlap itself says, as opposed to what a program prints: errors, notes and the profile.
//!
//! All of it goes to standard error. Every subcommand uses these functions, so that a failure looks the same in each,
//! and leads to the same [`Status`] and exit code.

use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use burlap::{Error, ProfileRow, Report, RulePath, Status};
use indexmap::IndexSet;

use super::streams::Stream;
use super::usage::{Usage, refuse_misuse};

/// Prints a line on standard error. Unlike `eprintln!`, this does not panic on a closed stream, where nobody is left to
/// tell.
pub fn note(message: impl Display) {
    drop(writeln!(io::BufWriter::new(Stream::Errors), "{message}"));
}

/// Shows an error or a limit, with its source line if it has one.
pub fn diagnose(error: &Error) {
    let is_coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    note(render(error, if is_coloured { Renderer::styled() } else { Renderer::plain() }));
}

/// Lays an error out as a compiler would: the message, the place, and the line with the fault underlined.
fn render(error: &Error, renderer: Renderer) -> String {
    let level = if error.status() == Status::Limit { Level::WARNING.with_name("limit") } else { Level::ERROR };
    let mut group = Group::with_title(level.primary_title(error.message()));
    if let (Some(file), Some((line, column)), Some((excerpt, span))) = (error.file(), error.position(), error.excerpt())
    {
        // The excerpt may be part of a line, so the snippet cannot be left to count the column.
        let origin = Origin::path(file).line(line).char_column(column);
        let snippet = Snippet::source(excerpt).line_start(line);
        group = group.element(origin).element(snippet.annotation(AnnotationKind::Primary.span(span)));
    }
    // Between the origin and the snippet, the renderer puts an empty heading for the snippet's own file. It is dropped.
    let rendered = renderer.render(&[group]);
    let is_kept = |(index, line): &(usize, &str)| !(*index == 3 && error.position().is_some() && line.contains(":::"));
    rendered.lines().enumerate().filter(is_kept).map(|(_, line)| line).collect::<Vec<_>>().join("\n")
}

/// Returns `status` if the report was `written`. Otherwise it says what went wrong, and returns [`Status::Error`]. A
/// closed pipe is no failure, since the reader chose to leave.
pub fn delivered(written: io::Result<()>, status: Status) -> Status {
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            diagnose(&Error::new(format!("cannot write the output: {error}")));
            Status::Error
        }
        _ => status,
    }
}

/// Reports the error that ended a command early, and returns the command's status, or a wrong use if the error is one.
pub fn conclude(error: &Error) -> Result<Status, Usage> {
    refuse_misuse(Some(error))?;
    match error.status() {
        Status::Error | Status::Limit => diagnose(error),
        Status::Interrupted => note("interrupted"),
        _ => {}
    }
    Ok(error.status())
}

/// Says so if standard output was given up because nothing read it, and returns the command's final status. A command
/// that could not print all that it had to is not done.
pub fn tell_of_lost_output(status: Status) -> Status {
    let lost = "while nothing read standard output, so the rest of that is lost";
    match Stream::Output.given_up() {
        Some(Status::Limit) => note(format_args!("the time limit of --timeout was reached {lost}")),
        Some(_) => note(format_args!("interrupted {lost}")),
        None => {}
    }
    if status == Status::Done {
        Stream::Output.given_up().or(Stream::Errors.given_up()).unwrap_or(status)
    } else {
        status
    }
}

/// Puts a count before a noun, as in "1 step" or "2 steps".
pub fn plural(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// Shortens a user's text to this many characters.
pub fn shorten(text: &str, characters: usize) -> String {
    text.char_indices().nth(characters).map_or_else(|| text.to_owned(), |(offset, _)| format!("{}…", &text[..offset]))
}

/// Lays out the table of `--profile`: the rules that fired, the busiest first, then those that did not, then why some took
/// a slow path, and last the engine's counters.
pub fn profile(report: &Report) -> String {
    let rows = report.profile().iter().enumerate().map(|(index, row)| (row, report.rule_path(index)));
    let (mut used, unused): (Vec<_>, Vec<_>) = rows.partition(|(row, _)| row.fired.to_u64() != Some(0));
    used.sort_by(|(first, _), (second, _)| second.fired.cmp(&first.fired));
    // The width is capped because a format width has 16 bits, and a count can have more digits than that allows.
    let width = used.first().map_or(0, |(row, _)| row.fired.to_string().len()).clamp("fired".len(), 80);
    // Many rules share a reason, so each reason is given once, and the rows refer to it by its number.
    let reasons: IndexSet<_> = used.iter().filter_map(|(_, path)| (*path)?.reason.as_deref()).collect();
    let path_text = |path: Option<&RulePath>| match path {
        Some(RulePath { name, reason: Some(reason), .. }) => {
            format!("{name} [{}]", reasons.get_index_of(reason.as_str()).unwrap_or_default() + 1)
        }
        _ => path.map_or("", |path| path.name).to_owned(),
    };
    let path_width = used.iter().map(|(_, path)| path_text(*path).len()).max().unwrap_or_default();
    let path_column = |text: &str| if path_width == 0 { String::new() } else { format!("{text:path_width$}  ") };
    let line = |(row, path): (&ProfileRow, Option<&RulePath>)| {
        let line = row.line.map_or("-".to_owned(), |line| line.to_string());
        format!("{:>width$}  {line:>5}  {}{}", row.fired.to_string(), path_column(&path_text(path)), row.text)
    };
    let mut lines = vec![format!("{:>width$}  {:>5}  {}", "fired", "line", path_column("path")).trim_end().to_owned()];
    lines.extend(used.into_iter().map(line));
    if !unused.is_empty() {
        lines.push("unused:".to_owned());
    }
    lines.extend(unused.into_iter().map(line));
    lines.extend(reasons.iter().zip(1..).map(|(reason, number)| format!("[{number}] {reason}")));
    lines.push(format!("steps: {}", report.steps()));
    lines.extend(report.counters().map(|(name, count)| format!("{}: {count}", name.replace('_', " "))));
    lines.join("\n")
}
