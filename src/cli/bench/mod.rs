//! `burlap bench`

mod chart;
mod measure;
mod process;
mod results;
mod suite;
mod table;

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use burlap_engine::stop::Stop;
use burlap_frontends::run::Status;
use clap::{Args, ValueHint};

use self::measure::Bench;
use self::results::{Results, Standing};
use self::suite::Suite;
use super::arguments::parse_time;
use super::{Usage, files, json, messages, terminal};

#[derive(Args)]
#[command(after_help = "A suite names commands to run, like a script: read one before you run it.")]
pub struct Arguments {
    /// A TOML file that names problems and contenders
    #[arg(value_hint = ValueHint::FilePath)]
    suite: PathBuf,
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

pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    Ok(run(arguments).unwrap_or_else(|stop| messages::conclude(&stop)))
}

fn run(arguments: &Arguments) -> Result<Status, Stop> {
    let mut suite = Suite::read(&arguments.suite)?;
    let is_wanted = |name: &str| arguments.filter.is_empty() || arguments.filter.iter().any(|text| name.contains(text));
    suite.problems.retain(|problem| is_wanted(&problem.name));
    if suite.problems.is_empty() {
        return Err(Stop::fault("no problem's name holds the text of --filter"));
    }
    [&arguments.markdown, &arguments.csv, &arguments.svg]
        .into_iter()
        .flatten()
        .try_for_each(|path| files::check_writable(path))?;
    let heats = suite.heats()?;
    let runs = arguments.runs.unwrap_or(suite.runs).get();
    let entrants: usize = heats.iter().map(|heat| heat.entrants.len()).sum();
    let bench = Bench {
        runs,
        timeout: arguments.timeout.unwrap_or(suite.timeout.0),
        interrupt: super::interrupt_flag(),
        bar: terminal::progress_bar(entrants.saturating_mul(runs.saturating_add(1)) as u64),
    };
    let mut results = Results::new(&suite, runs);
    let measured = heats.iter().try_for_each(|heat| bench.measure(heat).map(|rows| results.rows.extend(rows)));
    bench.bar.finish_and_clear();
    results.complete = measured.is_ok();

    let text = table::markdown(&results);
    let written = if arguments.json { json::print(&results) } else { std::io::stdout().write_all(text.as_bytes()) };
    if let Some(path) = &arguments.markdown {
        files::write(path, |file| file.write_all(text.as_bytes()))?;
    }
    if let Some(path) = &arguments.csv {
        files::write(path, |file| table::csv(&results, file))?;
    }
    if let Some(path) = &arguments.svg {
        files::write(path, |file| file.write_all(chart::svg(&results).map_err(std::io::Error::other)?.as_bytes()))?;
    }
    measured?;
    let is_faulty = results.rows.iter().any(|row| matches!(row.status, Standing::Wrong | Standing::Failed));
    let status = if bench.interrupt.load(Relaxed) {
        Status::Interrupted
    } else if is_faulty {
        Status::Error
    } else {
        Status::Done
    };
    Ok(messages::delivered(written, status))
}
