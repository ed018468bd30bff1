//! `burlap batch`, which runs many programs and checks each against the expectations in the TOML file beside it.
//!
//! The library's [`Batch`] does the work. This module passes the flags on, and prints a line for each [`Trial`], which
//! is the record of one program, and then the totals.

use super::arguments::{self, Given, LimitArguments, PermissionArguments, SpeedArguments};
use super::interrupt::interrupt_flag;
use super::languages::{FractionArguments, ReadingArguments};
use super::messages::{self, plural, shorten};
use super::streams::Stream;
use super::usage::Usage;
use super::{json, terminal};
use burlap::batch::{Batch, Totals, Trial, Verdict};
use burlap::{Language, Status};
use clap::{Args, ValueHint};
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(Args)]
#[command(
    after_help = "Each program has its own limits; the default --timeout is 60s. Expectations for NAME.modal are in \
                        NAME.modal.toml, which --bless writes."
)]
pub struct Arguments {
    /// Programs, and folders to search for them
    #[arg(required = true, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// The language of the files that are named; in folders, only its programs run
    #[arg(long, value_parser = arguments::language_parser(), ignore_case = true)]
    lang: Option<Language>,
    /// Each line of a file is a FRACTRAN program; a number after its closing bracket is its expected steps
    #[arg(long, conflicts_with = "bless")]
    each_line: bool,
    /// Only the programs whose path holds TEXT; may be given several times
    #[arg(long, value_name = "TEXT")]
    filter: Vec<String>,
    /// Only the I-th of N equal shares, counting from 1
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<(usize, usize)>,
    /// Record what each program does as its expectations
    #[arg(long)]
    bless: bool,
    /// Report only the programs that fail, and the totals
    #[arg(short, long)]
    quiet: bool,
    /// Print one line of JSON for each program instead of the report
    #[arg(long)]
    json: bool,
    /// Also write a JUnit report
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    permissions: PermissionArguments,
    #[command(flatten)]
    limits: LimitArguments,
    #[command(flatten)]
    speed: SpeedArguments,
    #[command(flatten)]
    reading: ReadingArguments,
    #[command(flatten)]
    fractions: FractionArguments,
}

/// Parses the `I/N` of `--shard` into the number of the share, from 1, and the number of shares.
fn parse_shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers
        .filter(|(index, count)| (1..=*count).contains(index))
        .ok_or("expected I/N with I from 1 to N, such as 2/8".into())
}

/// Runs the batch, and returns the status that decides the exit code.
pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    // A batch of several languages gives each option to the programs that have a use for it.
    if let Some(language) = arguments.lang.or(arguments.each_line.then_some(Language::Fractran)) {
        arguments.reading.check(language)?;
        arguments.fractions.check(language)?;
    }
    let batch = Batch::new(&arguments.paths)
        .with(&arguments.filter, Batch::filter)
        .with(arguments.shard, |batch, (index, count)| batch.shard(index, count))
        .with(arguments.lang, Batch::language)
        .when(arguments.each_line, Batch::each_line)
        .when(arguments.bless, Batch::bless)
        .with(&arguments.junit, Batch::save_junit);
    let options =
        arguments::options(&arguments.permissions, &arguments.limits, &arguments.speed).interrupt(interrupt_flag());
    let options = match arguments.reading.apply(arguments.fractions.apply(options), &arguments.limits) {
        Ok(options) => options,
        Err(error) => return messages::conclude(&error),
    };
    let bar = terminal::progress_bar();
    let mut failed = 0;
    let progress = |done, programs| {
        bar.set_length(programs as u64);
        bar.set_position(done as u64);
    };
    let totals = batch.run(&options, progress, |trial| {
        if trial.verdict == Verdict::Failed {
            failed += 1;
            bar.set_message(format!("{failed} failed"));
        }
        let is_shown = arguments.json || !arguments.quiet || trial.verdict == Verdict::Failed;
        if is_shown { bar.suspend(|| print(trial, arguments)) } else { Ok(()) }
    });
    bar.finish_and_clear();
    let totals = match totals {
        Ok(totals) => totals,
        Err(error) => return messages::conclude(&error),
    };
    for warning in &totals.warnings {
        messages::note(format_args!("warning: {warning}"));
    }
    if !arguments.json {
        // A failure to write is ignored: the verdicts are out already, and the exit code should still tell them.
        drop(writeln!(Stream::Output, "{}", summary(&totals)));
    }
    Ok(totals.status)
}

/// Prints the trial of one program on standard output, as JSON or as plain text.
fn print(trial: &Trial, arguments: &Arguments) -> io::Result<()> {
    if arguments.json {
        json::print_line(|output| trial.write_json(output))
    } else {
        Stream::Output.write_all(plain(&trial.path.to_string_lossy(), trial, arguments.each_line).as_bytes())
    }
}

/// Words the last line of the report, such as `3 passed, 1 failed, in 0.25 s`.
fn summary(totals: &Totals) -> String {
    let mut parts: Vec<_> =
        totals.verdicts.iter().map(|(verdict, count)| format!("{count} {}", verdict.name())).collect();
    let left = totals.programs - totals.verdicts.values().sum::<usize>();
    if left > 0 {
        parts.push(format!("{left} not run"));
    }
    if totals.programs == 0 {
        parts.push("no program in this shard".to_owned());
    }
    format!("{}, in {:.2} s", parts.join(", "), totals.elapsed.as_secs_f64())
}

/// Words one trial: a line with its verdict, and then its notes and problems, indented. With `counts_steps`, the line
/// of a program that has no expectations also gives its steps.
fn plain(path: &str, trial: &Trial, counts_steps: bool) -> String {
    let mut text = match trial.verdict {
        Verdict::Failed => format!("FAILED  {path}\n"),
        Verdict::Ran => match &trial.exploration {
            Some(found) => {
                format!("ran     {path}  states: {}, transitions: {}\n", found.states(), found.transitions())
            }
            None if counts_steps => {
                let steps = plural(trial.report.steps(), "step");
                format!("ran     {path}  {steps}  .. {}\n", shorten(trial.report.result(), 60))
            }
            None => format!("ran     {path}  .. {}\n", shorten(trial.report.result(), 60)),
        },
        Verdict::Endless => {
            return format!(
                "endless {path}  {}\n",
                trial.report.error().map(|error| error.message().replace(char::is_control, " ")).unwrap_or_default()
            );
        }
        Verdict::Library => format!("library {path}  needs names from the programs that use it\n"),
        verdict => format!("{:7} {path}\n", verdict.name()),
    };
    let notes = Vec::from_iter(trial.report.notes().iter().map(|note| format!("note: {note}")));
    for line in notes.iter().chain(&trial.problems).flat_map(|problem| problem.lines()) {
        // A program's output must not steer the terminal, and a difference in control characters must show.
        let visible = |character: char| {
            if character.is_control() { character.escape_debug().to_string() } else { character.into() }
        };
        text += &format!("    {}\n", line.chars().map(visible).collect::<String>());
    }
    text
}
