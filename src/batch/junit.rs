//! The trials of a batch as a JUnit report.

use std::io;
use std::path::Path;
use std::time::Duration;

use burlap_engine::base::{Guard, Stop};
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::selection::Entry;
use super::trial::{Trial, Verdict};
use crate::error::Status;
use crate::files;

/// How much of a program's output the JUnit report keeps.
const JUNIT_OUTPUT_BYTES: usize = 16 << 10;

/// quick-junit drops tabs and carriage returns from every text. So they go through it as two characters that XML forbids,
/// and these are replaced by character references afterwards.
const TAB: char = '\u{fffe}';
const RETURN: char = '\u{ffff}';

/// Prepares a text for quick-junit, so that nothing in it is lost. What XML cannot hold is spelt out, as `\u{1b}`.
fn protect(text: &str) -> String {
    let mut protected = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' => protected.push('\n'),
            '\t' => protected.push(TAB),
            '\r' => protected.push(RETURN),
            _ if character.is_control() || [TAB, RETURN].contains(&character) => {
                protected.extend(character.escape_unicode())
            }
            _ => protected.push(character),
        }
    }
    protected
}

pub fn write(path: &Path, cases: Vec<TestCase>, elapsed: Duration, guard: &Guard) -> Result<(), Stop> {
    let (mut suite, mut report) = (TestSuite::new("burlap"), Report::new("burlap batch"));
    suite.add_test_cases(cases).set_time(elapsed);
    report.set_time(elapsed).add_test_suite(suite);
    files::write(path, guard, |file| {
        let xml = report.to_string().map_err(io::Error::other)?;
        file.write_all(xml.replace(TAB, "&#9;").replace(RETURN, "&#13;").as_bytes())
    })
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
    if let Some(first) = trial.problems.first().and_then(|problem| problem.lines().next()) {
        status.set_message(protect(first)).set_description(protect(&trial.problems.join("\n")));
    }
    // In an attribute, a reader of XML would take a line end for a space.
    let mut case = TestCase::new(protect(&entry.path.to_string_lossy()).replace('\n', "\\n"), status);
    case.set_classname(entry.language.as_ref().map_or("unknown", |language| language.name())).set_time(trial.elapsed);
    let output = &trial.report.output;
    if trial.verdict == Verdict::Failed && !output.is_empty() {
        case.set_system_out(protect(&output[..output.floor_char_boundary(JUNIT_OUTPUT_BYTES)]));
    }
    case
}
