//! `burlap bench`, which times configurations of burlap and other tools on a suite of problems.
//!
//! A *suite* is a TOML file that names the problems and the *contenders*, which are the commands to compare. The
//! library's [`Bench`] does the work. This module passes the flags on, shows a progress bar, and prints the table or
//! the JSON.

use super::arguments::Given;
use super::interrupt::interrupt_flag;
use super::streams::Stream;
use super::usage::Usage;
use super::{messages, terminal};
use burlap::bench::{Bench, Format, Measurements, parse_time};
use burlap::{Error, Status};
use clap::{Args, ValueHint};
use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
#[command(after_help = "A suite names commands to run, like a script: read one before you run it.")]
pub struct Arguments {
    /// A TOML file that names problems and contenders
    #[arg(value_hint = ValueHint::FilePath)]
    suite: PathBuf,
    /// The folder in which the suite's globs find their programs
    #[arg(long, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    programs: Option<PathBuf>,
    /// Let the programs run commands, as REC's META does
    #[arg(long)]
    allow_shell: bool,
    /// Only the problems whose name holds TEXT; may be given several times
    #[arg(long, value_name = "TEXT")]
    filter: Vec<String>,
    /// How often to time each contender [default: the suite's, or 5]
    #[arg(long, value_name = "N", value_parser = super::arguments::parse_positive::<NonZeroUsize>)]
    runs: Option<NonZeroUsize>,
    /// The longest that one run may take [default: the suite's, or 60s]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    timeout: Option<Duration>,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    /// Also write the table as Markdown
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// Also write the results as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Also draw the results
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

/// Measures the suite and prints the results, also those of a suite that ended early. Returns the status that decides
/// the exit code.
pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    let measured = match measure(arguments) {
        Ok(measured) => measured,
        Err(error) => return messages::conclude(&error),
    };
    let text = if arguments.json { measured.to_json() + "\n" } else { measured.markdown() };
    let written = Stream::Output.write_all(text.as_bytes());
    if let Some(error) = measured.error() {
        messages::diagnose(&error);
    }
    Ok(messages::delivered(written, measured.status()))
}

/// Runs the suite under a progress bar. The contenders that are burlap run this very executable.
fn measure(arguments: &Arguments) -> Result<Measurements, Error> {
    let executable =
        std::env::current_exe().map_err(|error| Error::new(format!("cannot find burlap itself: {error}")))?;
    let bench = Bench::new(&arguments.suite, executable)
        .with(&arguments.programs, Bench::programs)
        .when(arguments.allow_shell, Bench::allow_shell)
        .with(&arguments.filter, Bench::filter)
        .with(arguments.runs, Bench::runs)
        .with(arguments.timeout, Bench::timeout)
        .with(&arguments.markdown, |bench, path| bench.save(Format::Markdown, path))
        .with(&arguments.csv, |bench, path| bench.save(Format::Csv, path))
        .with(&arguments.svg, |bench, path| bench.save(Format::Svg, path));
    let bar = terminal::progress_bar();
    bench.interrupt(interrupt_flag()).run(move |done, runs, whose| {
        bar.set_length(runs);
        bar.set_position(done);
        bar.set_message(whose.to_owned());
    })
}
