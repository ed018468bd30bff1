//! Writes the results of a batch as a JUnit report, the XML format that CI systems display.
//!
//! Each program's *trial*, which is its run together with the verdict on it, becomes one test case.

use std::io;
use std::path::Path;
use std::time::Duration;

use burlap_engine::base::{Guard, Stop};
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::selection::SelectedProgram;
use super::trial::{Trial, Verdict};
use crate::error::Status;
use crate::files;

/// How much of a program's output the JUnit report keeps.
const JUNIT_OUTPUT_BYTES: usize = 16 << 10;

/// The stand-in for a tab. quick-junit drops tabs and carriage returns from every text, so they go through it as two
/// characters that XML forbids, and [`write()`] replaces those by character references.
const TAB: char = '\u{fffe}';
/// The stand-in for a carriage return, as [`TAB`] is for a tab.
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

/// Writes a report with one suite of these cases. `elapsed` is the time of the whole batch.
pub fn write(path: &Path, cases: Vec<TestCase>, elapsed: Duration, guard: &Guard) -> Result<(), Stop> {
    let mut suite = TestSuite::new("burlap");
    let mut report = Report::new("burlap batch");
    suite.add_test_cases(cases).set_time(elapsed);
    report.set_time(elapsed).add_test_suite(suite);
    files::write(path, guard, |file| {
        let xml = report.to_string().map_err(io::Error::other)?;
        file.write_all(xml.replace(TAB, "&#9;").replace(RETURN, "&#13;").as_bytes())
    })
}

/// Makes the test case of one program. One that ended normally but not as expected is a *failure* in JUnit's terms, and
/// one that failed with an error or a limit, or is endless, is an *error*.
pub fn test_case(entry: &SelectedProgram, trial: &Trial) -> TestCase {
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
