//! Compares configurations of burlap and other tools on a suite of problems, as `burlap bench` does.
//!
//! A *suite* is a TOML file that lists *problems*, which are programs to run, and *contenders*, each of which is a set
//! of options for burlap or any other command. Every contender's answer to a problem is checked, and those that are
//! right are then timed. Each run is a whole process. Set up a [`Bench`], and run it to get the [`Measurements`].
//!
//! A suite names commands to run, like a script: read one before you run it.

mod chart;
mod measure;
mod process;
mod programs;
mod results;
mod suite;
mod table;

use std::cell::Cell;
use std::io;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use burlap_engine::base::{Guard, Limits, Stop};

use self::measure::Timer;
use self::results::{ContenderStatus, Results};
use self::suite::{Comparison, Suite};
use crate::error::{Error, Status};
use crate::files;

pub use self::suite::parse_time;

/// A form in which the results can be saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A table in Markdown.
    Markdown,
    /// CSV, with a row for each problem and contender.
    Csv,
    /// A chart in SVG.
    Svg,
}

/// Which suite to measure, and how.
#[derive(Clone, Debug)]
#[must_use]
pub struct Bench {
    suite: PathBuf,
    executable: PathBuf,
    programs: Option<PathBuf>,
    allows_shell: bool,
    filter: Vec<String>,
    runs: Option<NonZeroUsize>,
    timeout: Option<Duration>,
    interrupt: Arc<AtomicBool>,
    files: Vec<(Format, PathBuf)>,
}

/// What a suite measured.
pub struct Measurements {
    results: Results,
    stop: Option<Stop>,
}

impl Bench {
    /// Prepares to measure the suite in this file. `executable` is the `burlap` command that the suite's `burlap`
    /// contenders run.
    pub fn new(suite: impl Into<PathBuf>, executable: impl Into<PathBuf>) -> Self {
        Self {
            suite: suite.into(),
            executable: executable.into(),
            programs: None,
            allows_shell: false,
            filter: Vec::new(),
            runs: None,
            timeout: None,
            interrupt: Arc::default(),
            files: Vec::new(),
        }
    }

    /// Sets the folder in which the suite's globs find their programs.
    pub fn programs(mut self, folder: impl Into<PathBuf>) -> Self {
        self.programs = Some(folder.into());
        self
    }

    /// Lets the programs run commands, both when burlap runs them and when it converts them.
    pub fn allow_shell(mut self) -> Self {
        self.allows_shell = true;
        self
    }

    /// Measures only the problems whose name holds this text, or that of another filter.
    pub fn filter(mut self, text: impl Into<String>) -> Self {
        self.filter.push(text.into());
        self
    }

    /// Sets how often to time each contender, instead of what the suite says.
    pub fn runs(mut self, runs: NonZeroUsize) -> Self {
        self.runs = Some(runs);
        self
    }

    /// Sets the longest that one run may take, instead of what the suite says.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.timeout = Some(time);
        self
    }

    /// Stops soon after the flag is set, and keeps what has been measured.
    pub fn interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.interrupt = flag;
        self
    }

    /// Saves the results. Nothing is measured unless the file can be written.
    pub fn save(mut self, format: Format, path: impl Into<PathBuf>) -> Self {
        self.files.push((format, path.into()));
        self
    }

    /// Measures the suite, and saves the results that were asked for. Before each run, `progress` is given the number of
    /// runs that are over, the number of all runs, and the names of the problem and the contender that come next.
    ///
    /// # Errors
    /// If the suite is malformed, or a file cannot be written.
    pub fn run(&self, progress: impl Fn(u64, u64, &str)) -> Result<Measurements, Error> {
        self.measure(progress).map_err(Error::of)
    }

    fn measure(&self, progress: impl Fn(u64, u64, &str)) -> Result<Measurements, Stop> {
        let guard = Guard::new(Limits { interrupt: Arc::clone(&self.interrupt), ..Limits::default() });
        let mut suite = Suite::read(&self.suite, &guard)?;
        suite.take_programs(self.programs.as_deref())?;
        let is_wanted = |name: &str| self.filter.is_empty() || self.filter.iter().any(|text| name.contains(text));
        suite.problems.retain(|problem| is_wanted(problem.get_ref().name()));
        if suite.problems.is_empty() {
            return Err(Stop::fault("no problem's name holds the text of --filter"));
        }
        let comparisons = suite.comparisons()?;
        let runs = self.runs.unwrap_or(suite.runs).get();
        let inputs =
            comparisons.iter().flat_map(Comparison::files).chain([self.suite.clone(), self.executable.clone()]);
        files::check_outputs(self.files.iter().map(|(_, path)| path), inputs)?;
        let participants: usize = comparisons.iter().map(|comparison| comparison.participants.len()).sum();
        // Each participant has one untimed run, which checks its answer, before the timed ones.
        let total = participants.saturating_mul(runs.saturating_add(1)) as u64;
        let done = Cell::new(0);
        let timer = Timer {
            runs,
            timeout: self.timeout.unwrap_or(suite.timeout.0),
            interrupt: Arc::clone(&self.interrupt),
            executable: &self.executable,
            allows_shell: self.allows_shell,
            announce: &|whose| progress(done.replace(done.get() + 1), total, whose),
        };
        let mut results = Results::new(&suite, runs);
        let measured = comparisons
            .iter()
            .try_for_each(|comparison| timer.measure(comparison).map(|rows| results.rows.extend(rows)));
        // Long answers were kept in files, where they could not add to the peak memory of later runs.
        for row in &mut results.rows {
            row.answer = row.whole_answer.take().and_then(|file| process::text_of(file).ok()).or(row.answer.take());
        }
        results.complete = measured.is_ok();
        let saved = self.files.iter().try_for_each(|(format, path)| {
            files::write(path, &guard, |file| match format {
                Format::Markdown => file.write_all(table::markdown(&results).as_bytes()),
                Format::Csv => table::csv(&results, file),
                Format::Svg => file.write_all(chart::svg(&results).map_err(io::Error::other)?.as_bytes()),
            })
        });
        let stop = saved.and(measured).err().or(self.interrupt.load(Relaxed).then_some(Stop::Interrupted));
        Ok(Measurements { results, stop })
    }
}

impl Measurements {
    /// Returns how the suite ended. The status is also an error if a contender failed or gave a wrong answer.
    pub fn status(&self) -> Status {
        let is_faulty =
            self.results.rows.iter().any(|row| matches!(row.status, ContenderStatus::Wrong | ContenderStatus::Failed));
        if is_faulty && self.stop.is_none() { Status::Error } else { Status::of(self.stop.as_ref()) }
    }

    /// Returns what ended the suite early or kept a file from being written, if anything did.
    pub fn error(&self) -> Option<Error> {
        Error::behind(self.stop.as_ref())
    }

    /// Returns the results as a Markdown table, which also reads well in a terminal.
    pub fn markdown(&self) -> String {
        table::markdown(&self.results)
    }

    /// Returns the results as one JSON object on one line, as `burlap bench --json` prints it, but without the line end.
    pub fn to_json(&self) -> String {
        crate::json::to_string(&self.results)
    }

    /// Another name for [`Self::to_json`].
    pub fn json(&self) -> String {
        self.to_json()
    }
}
