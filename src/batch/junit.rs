//! The trials of a batch as a JUnit report.

use std::io;
use std::path::Path;
use std::time::Duration;

use burlap_engine::base::Stop;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::selection::Entry;
use super::trial::{Trial, Verdict};
use crate::error::Status;
use crate::files;

/// How much of a program's output the JUnit report keeps.
const JUNIT_OUTPUT_BYTES: usize = 16 << 10;

pub fn write(path: &Path, cases: Vec<TestCase>, elapsed: Duration) -> Result<(), Stop> {
    let (mut suite, mut report) = (TestSuite::new("burlap"), Report::new("burlap batch"));
    suite.add_test_cases(cases).set_time(elapsed);
    report.set_time(elapsed).add_test_suite(suite);
    files::write(path, |file| report.serialize(file).map_err(io::Error::other))
}

pub fn test_case(entry: &Entry, trial: &Trial) -> TestCase {
    let mut status = match trial.verdict {
        Verdict::Failed if trial.report.status() == Status::Done => {
            TestCaseStatus::non_success(NonSuccessKind::Failure)
        }
        Verdict::Failed | Verdict::Endless => TestCaseStatus::non_success(NonSuccessKind::Error),
        Verdict::Interrupted | Verdict::Library => TestCaseStatus::skipped(),
        Verdict::Passed | Verdict::Ran | Verdict::Blessed => TestCaseStatus::success(),
    };
    // XML has no way to write these two.
    let clean = |text: &str| text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    if let Some(first) = trial.problems.first().and_then(|problem| problem.lines().next()) {
        status.set_message(clean(first)).set_description(clean(&trial.problems.join("\n")));
    }
    let mut case = TestCase::new(clean(&entry.path.to_string_lossy()), status);
    case.set_classname(entry.language.as_ref().map_or("unknown", |language| language.name())).set_time(trial.elapsed);
    let output = &trial.report.output;
    if trial.verdict == Verdict::Failed && !output.is_empty() {
        case.set_system_out(clean(&output[..output.floor_char_boundary(JUNIT_OUTPUT_BYTES)]));
    }
    case
}
