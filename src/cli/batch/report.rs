//! A batch's trials as lines of text, JSON Lines and JUnit.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Instant;

use burlap_engine::source::abridge;
use burlap_engine::stop::Stop;
use burlap_frontends::run::Status;
use indicatif::ProgressBar;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};
use serde::Serialize;

use super::Arguments;
use super::selection::Entry;
use super::trial::{Trial, Verdict};
use crate::cli::json::{self, RunReport};
use crate::cli::{explore, files, terminal};

/// How much of a program's output the JUnit report keeps.
const JUNIT_OUTPUT_BYTES: usize = 16 << 10;

#[derive(Serialize)]
struct Line<'a, T> {
    path: &'a str,
    verdict: &'static str,
    #[serde(flatten)]
    run: RunReport<'a>,
    problems: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    explore: Option<T>,
}

pub struct Reporter<'a> {
    arguments: &'a Arguments,
    programs: usize,
    totals: BTreeMap<Verdict, usize>,
    suite: TestSuite,
    bar: ProgressBar,
    started: Instant,
}

impl<'a> Reporter<'a> {
    pub fn new(arguments: &'a Arguments, programs: usize) -> Self {
        let (suite, bar) = (TestSuite::new("burlap"), terminal::progress_bar(programs as u64));
        Self { arguments, programs, totals: BTreeMap::new(), suite, bar, started: Instant::now() }
    }

    /// Some program has finished.
    pub fn advance(&self) {
        self.bar.inc(1);
    }

    pub fn report(&mut self, entry: &Entry, trial: &Trial) -> Result<(), Stop> {
        let (path, observed) = (&*entry.path.to_string_lossy(), &trial.observed);
        *self.totals.entry(trial.verdict).or_default() += 1;
        if trial.verdict == Verdict::Failed {
            self.bar.set_message(format!("{} failed", self.totals[&Verdict::Failed]));
        }
        if self.arguments.junit.is_some() {
            self.suite.add_test_case(test_case(entry, trial));
        }
        let written = if self.arguments.json {
            let run = RunReport::new(&observed.record, &observed.output, None);
            let explore = observed.findings.as_ref().map(explore::summary);
            self.bar.suspend(|| {
                json::print(&Line { path, verdict: trial.verdict.name(), run, problems: &trial.problems, explore })
            })
        } else if self.arguments.quiet && trial.verdict != Verdict::Failed {
            Ok(())
        } else {
            self.bar.suspend(|| io::stdout().write_all(plain(path, trial).as_bytes()))
        };
        written.map_err(|error| burlap_engine::devices::write_failure(&error))
    }

    pub fn finish(mut self, was_interrupted: bool) -> Result<Status, Stop> {
        self.bar.finish_and_clear();
        let elapsed = self.started.elapsed();
        if let Some(path) = &self.arguments.junit {
            let mut report = Report::new("burlap batch");
            self.suite.set_time(elapsed);
            report.set_time(elapsed).add_test_suite(self.suite);
            files::write(path, |file| report.serialize(file).map_err(io::Error::other))?;
        }
        let mut parts: Vec<_> =
            self.totals.iter().map(|(verdict, count)| format!("{count} {}", verdict.name())).collect();
        let left = self.programs - self.totals.values().sum::<usize>();
        parts.extend((left > 0).then(|| format!("{left} not run")));
        parts.extend((self.programs == 0).then(|| "no program in this shard".to_owned()));
        if !self.arguments.json {
            // The verdicts are out already, and the exit code should still tell them.
            drop(writeln!(io::stdout(), "{}, in {:.2} s", parts.join(", "), elapsed.as_secs_f64()));
        }
        Ok(match self.totals.contains_key(&Verdict::Failed) {
            _ if was_interrupted => Status::Interrupted,
            true => Status::Error,
            false => Status::Done,
        })
    }
}

fn plain(path: &str, trial: &Trial) -> String {
    let record = &trial.observed.record;
    let mut text = match trial.verdict {
        Verdict::Failed => format!("FAILED  {path}\n"),
        Verdict::Ran => format!("ran     {path}  .. {}\n", abridge(record.result.as_deref().unwrap_or_default())),
        verdict => format!("{:7} {path}\n", verdict.name()),
    };
    for line in trial.problems.iter().flat_map(|problem| problem.lines()) {
        // A program's output must not steer the terminal, and a difference in such characters must show.
        let visible = |character: char| {
            if character.is_control() { character.escape_debug().to_string() } else { character.into() }
        };
        text += &format!("    {}\n", line.chars().map(visible).collect::<String>());
    }
    text
}

fn test_case(entry: &Entry, trial: &Trial) -> TestCase {
    let mut status = match trial.verdict {
        Verdict::Failed if trial.observed.record.status() == Status::Done => {
            TestCaseStatus::non_success(NonSuccessKind::Failure)
        }
        Verdict::Failed => TestCaseStatus::non_success(NonSuccessKind::Error),
        Verdict::Interrupted => TestCaseStatus::skipped(),
        Verdict::Passed | Verdict::Ran | Verdict::Blessed => TestCaseStatus::success(),
    };
    // XML has no way to write these two.
    let clean = |text: &str| text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    if let Some(first) = trial.problems.first().and_then(|problem| problem.lines().next()) {
        status.set_message(clean(first)).set_description(clean(&trial.problems.join("\n")));
    }
    let mut case = TestCase::new(clean(&entry.path.to_string_lossy()), status);
    case.set_classname(entry.language.as_ref().map_or("unknown", |language| language.name())).set_time(trial.elapsed);
    let output = &trial.observed.output;
    if trial.verdict == Verdict::Failed && !output.is_empty() {
        case.set_system_out(clean(&output[..output.floor_char_boundary(JUNIT_OUTPUT_BYTES)]));
    }
    case
}
