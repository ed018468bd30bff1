//! Measures one comparison of `burlap bench`: several participants on one problem. A *participant* is a contender,
//! which is burlap with some options or any other command, with one number of threads.
//!
//! Each participant first runs once untimed, and its answer is checked against the stated one, or else the most common.
//! Those that were right are then timed in rounds of one run each, so that a drift in the machine's speed affects all
//! alike. A participant that is missing, fails, takes too long or answers wrongly *drops out*, and gets no time.

use std::ffi::OsString;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use burlap_engine::base::Stop;
use burlap_engine::base::abridge;
use serde_json::Value;
use tempfile::TempDir;

use super::process::{self, Timed};
use super::results::{ContenderStatus, Row};
use super::suite::{Comparison, Participant};

/// An answer of more bytes than this is compared by its digest.
const LONGEST_ANSWER: usize = 4096;
/// What a shell returns for a command that it cannot find.
const NOT_FOUND: i32 = 127;

/// The settings with which all the comparisons of a suite are measured.
pub struct Timer<'a> {
    /// How often each participant is timed.
    pub runs: usize,
    pub timeout: Duration,
    pub interrupt: Arc<AtomicBool>,
    /// The `burlap` command.
    pub executable: &'a Path,
    /// True if burlap is to let the programs run commands.
    pub allows_shell: bool,
    /// Is called before each run, with the names of the problem and the contender.
    pub announce: &'a dyn Fn(&str),
}

/// Why a participant drops out: its status, and a message.
type Dropout = (ContenderStatus, String);

/// A participant, with the scratch folder that its commands run in and the row of its results so far.
struct Workplace<'a> {
    comparison: &'a Comparison<'a>,
    participant: &'a Participant<'a>,
    scratch: TempDir,
    row: Row,
}

impl Timer<'_> {
    /// Returns a row of results for each participant. Fails only at an interrupt, or if no scratch folder can be made.
    pub fn measure(&self, comparison: &Comparison) -> Result<Vec<Row>, Stop> {
        let workplace = |participant| {
            Ok(Workplace { comparison, participant, scratch: TempDir::new()?, row: Row::new(comparison, participant) })
        };
        let workplaces = comparison.participants.iter().map(workplace).collect::<std::io::Result<Vec<_>>>();
        let mut workplaces =
            workplaces.map_err(|error| Stop::fault(format!("cannot make a scratch folder: {error}")))?;
        // This untimed run gets each answer, and also warms the caches.
        for workplace in &mut workplaces {
            self.turn(workplace, |workplace| {
                workplace.prepare(self)?;
                workplace.row.answer = Some(workplace.run(self)?.0);
                Ok(())
            })?;
        }
        let answers: Vec<_> = workplaces.iter().filter_map(|workplace| workplace.row.answer.clone()).collect();
        // `max_by_key` takes the last of equals, so going backwards lets the earlier contender win a tie.
        let most_common =
            answers.iter().rev().max_by_key(|answer| answers.iter().filter(|other| other == answer).count());
        let right = comparison
            .answer
            .map(|answer| digested(comparable(comparison, answer)))
            .or(most_common.cloned())
            .unwrap_or_default();
        let judge = |row: &mut Row, answer: String| {
            let wrong =
                (ContenderStatus::Wrong, format!("answered \"{}\", not \"{}\"", abridge(&answer), abridge(&right)));
            let is_right = answer == right;
            row.answer = Some(answer);
            if is_right { Ok(()) } else { Err(wrong) }
        };
        for Workplace { row, .. } in &mut workplaces {
            if let Some(answer) = row.answer.take()
                && let Err(dropout) = judge(row, answer)
            {
                row.drop_out(dropout);
            }
        }
        for round in 0..self.runs {
            // Every other round goes backwards, so that no participant always runs after the same one.
            for place in 0..workplaces.len() {
                let index = if round % 2 == 0 { place } else { workplaces.len() - 1 - place };
                self.turn(&mut workplaces[index], |workplace| {
                    let (answer, timed) = workplace.run(self)?;
                    judge(&mut workplace.row, answer)?;
                    workplace.row.add(timed.elapsed, timed.peak_memory);
                    Ok(())
                })?;
            }
        }
        let mut rows: Vec<_> = workplaces.into_iter().map(|workplace| workplace.row).collect();
        let baseline = rows.first().and_then(|row| row.median_seconds);
        for row in &mut rows {
            row.ratio = row.median_seconds.zip(baseline).map(|(median, baseline)| median / baseline);
        }
        Ok(rows)
    }

    /// Returns the option that lets burlap run commands, if that is allowed.
    fn permission(&self) -> Option<OsString> {
        self.allows_shell.then(|| "--allow-shell".into())
    }

    /// Gives a participant one turn, unless it has dropped out. If `attempt` fails, the participant drops out.
    fn turn(
        &self,
        workplace: &mut Workplace,
        attempt: impl FnOnce(&mut Workplace) -> Result<(), Dropout>,
    ) -> Result<(), Stop> {
        (self.announce)(&format!("{}: {}", workplace.row.problem_label(), workplace.row.contender_label()));
        if workplace.row.status == ContenderStatus::Ok
            && let Err(dropout) = attempt(workplace)
        {
            workplace.row.drop_out(dropout);
        }
        if self.interrupt.load(Relaxed) { Err(Stop::Interrupted) } else { Ok(()) }
    }
}

fn write(path: &Path, text: &str) -> Result<(), Dropout> {
    std::fs::write(path, text).map_err(|error| (ContenderStatus::Failed, error.to_string()))
}

/// Reduces an answer to what is compared: the problem's `ignore` and `keep` are applied, and all white space becomes
/// single spaces.
fn comparable(comparison: &Comparison, answer: &str) -> String {
    let rest = comparison.problem.ignore.as_ref().map(|ignore| ignore.remove_from(answer));
    let answer = rest.as_deref().unwrap_or(answer);
    let kept = comparison.problem.keep.as_ref().and_then(|keep| keep.find(answer));
    let words = kept.as_deref().unwrap_or(answer).split_whitespace();
    words.flat_map(|word| [" ", word]).skip(1).collect()
}

/// Replaces a long answer by its length, a digest and its start. If it were kept whole, its memory would count towards
/// the peak of every later contender, since a child process starts with its parent's.
fn digested(answer: String) -> String {
    if answer.len() <= LONGEST_ANSWER {
        return answer;
    }
    let digest = BuildHasherDefault::<DefaultHasher>::default().hash_one(&answer);
    format!("{} bytes with the digest {digest:016x}: {}", answer.len(), abridge(&answer))
}

impl Workplace<'_> {
    /// Returns the file that the contender is given: the program, or its translation if the contender asks for one.
    fn file(&self) -> PathBuf {
        match &self.participant.contender.convert {
            Some(target) => self.scratch.path().join("twin").with_extension(target.0.name()),
            None => self.program(),
        }
    }

    /// Returns the path of the program. In a sweep over sizes, that is a copy in the scratch folder with the size
    /// filled in.
    fn program(&self) -> PathBuf {
        match (&self.participant.text, self.participant.file.file_name()) {
            (Some(_), Some(name)) => self.scratch.path().join(name),
            _ => self.participant.file.clone(),
        }
    }

    /// Does the untimed work before the first run: it writes the program for this size, translates it if need be, and
    /// runs the contender's `prepare` commands.
    fn prepare(&self, timer: &Timer) -> Result<(), Dropout> {
        if !self.participant.file.is_file() {
            return Err((ContenderStatus::Missing, format!("there is no {}", self.participant.file.display())));
        } else if let Some(text) = &self.participant.text {
            write(&self.program(), text)?;
        }
        if let Some(target) = &self.participant.contender.convert {
            let mut words = vec![timer.executable.into(), "convert".into(), "--to".into(), target.0.name().into()];
            words.extend(timer.permission().into_iter().chain([self.program().into()]));
            write(&self.file(), &self.execute(&words, timer)?.output)?;
        }
        for words in &self.participant.contender.prepare {
            self.execute(&self.fill_all(words), timer)?;
        }
        Ok(())
    }

    /// Replaces `{file}`, `{folder}`, `{size}` and `{threads}` in one argument of a command. No shell reads the result,
    /// and what is filled in is not searched again, so a path may hold any characters.
    fn fill(&self, mut word: &str) -> OsString {
        let number = |number: Option<u64>| number.unwrap_or(1).to_string().into();
        let values: [(&str, OsString); 4] = [
            ("{file}", self.file().into()),
            ("{folder}", self.comparison.folder.into()),
            ("{size}", number(self.comparison.size)),
            ("{threads}", number(self.participant.threads.map(|threads| threads as u64))),
        ];
        let mut filled = OsString::new();
        while let Some((start, (mark, value))) = values.iter().filter_map(|pair| Some((word.find(pair.0)?, pair))).min()
        {
            filled.extend([word[..start].as_ref(), value.as_os_str()]);
            word = &word[start + mark.len()..];
        }
        filled.push(word);
        filled
    }

    fn fill_all(&self, words: &[String]) -> Vec<OsString> {
        words.iter().map(|word| self.fill(word)).collect()
    }

    /// Runs a command in the scratch folder. If it does not succeed, the error says why, from burlap's JSON or else
    /// from the command's standard error.
    fn execute(&self, words: &[OsString], timer: &Timer) -> Result<Timed, Dropout> {
        // A program in the scratch folder is named with a path, as in `./pan`. A bare name is looked up on `PATH`.
        let name = Path::new(&words[0]);
        let mut command =
            Command::new(if name.components().count() > 1 { self.scratch.path().join(name) } else { name.into() });
        command.args(&words[1..]).current_dir(self.scratch.path());
        let timed =
            process::time(&mut command, timer.timeout, &timer.interrupt).map_err(|error| match error.kind() {
                ErrorKind::NotFound => (ContenderStatus::Missing, format!("there is no command {}", name.display())),
                ErrorKind::TimedOut => {
                    (ContenderStatus::Timeout, format!("took more than {}", humantime::format_duration(timer.timeout)))
                }
                _ => (ContenderStatus::Failed, format!("{}: {error}", name.display())),
            })?;
        if timed.status.success() {
            return Ok(timed);
        }
        let report: Option<Value> =
            self.participant.contender.burlap.as_ref().and_then(|_| serde_json::from_str(&timed.output).ok());
        let last_words =
            timed.errors.lines().find(|line| line.starts_with("error")).or(timed.errors.trim_end().lines().last());
        let cause = report.as_ref().and_then(|report| report["error"].as_str()).or(last_words).unwrap_or_default();
        let cause = &cause[..cause.floor_char_boundary(300)];
        match timed.status.code() {
            Some(NOT_FOUND) => Err((ContenderStatus::Missing, cause.to_owned())),
            _ => Err((ContenderStatus::Failed, format!("{}; {cause}", timed.status).trim_end_matches("; ").to_owned())),
        }
    }

    /// Runs the contender once, and returns its answer in the form that is compared, with the measurements.
    fn run(&mut self, timer: &Timer) -> Result<(String, Timed), Dropout> {
        let contender = self.participant.contender;
        let problem = self.comparison.problem;
        let failed = |message: String| (ContenderStatus::Failed, message);
        let (answer, timed) = if let Some(options) = &contender.burlap {
            let mut words = vec![timer.executable.into()];
            words.extend([self.fill_all(&problem.arguments), self.fill_all(options)].concat());
            words.extend(self.participant.threads.map(|threads| format!("--jobs={threads}").into()));
            words.extend(timer.permission());
            words.extend(["--json".into(), self.file().into()]);
            let timed = self.execute(&words, timer)?;
            let field = problem.field.as_deref().unwrap_or("result");
            let (answer, stats) =
                read_report(&timed.output, field).ok_or_else(|| failed(format!("its report has no field {field}")))?;
            self.row.stats = stats;
            (answer, timed)
        } else {
            let mut timed = self.execute(&self.fill_all(contender.command.as_deref().unwrap_or_default()), timer)?;
            (std::mem::take(&mut timed.output), timed)
        };
        let found = contender.pattern.as_ref().map_or(Some(answer.clone()), |pattern| pattern.find(&answer));
        let found =
            found.ok_or_else(|| failed(format!("its pattern matches nothing in \"{}\"", abridge(answer.trim()))))?;
        let found = comparable(self.comparison, &found);
        self.row.whole_answer = None;
        if found.len() > LONGEST_ANSWER && self.comparison.reports_whole_answers {
            let file = tempfile::tempfile().and_then(|mut file| file.write_all(found.as_bytes()).map(|()| file));
            self.row.whole_answer = Some(file.map_err(|error| failed(format!("cannot keep its answer: {error}")))?);
        }
        // The output is dropped here, because it would count towards the next contender's memory.
        Ok((digested(found), Timed { output: String::new(), errors: String::new(), ..timed }))
    }
}

/// Returns a field of burlap's JSON report as text, with numbers of any size intact, and the report's `stats` if it has
/// them. Returns None if the text is no report, or lacks the field.
fn read_report(text: &str, field: &str) -> Option<(String, Option<Value>)> {
    let report: std::collections::BTreeMap<String, &serde_json::value::RawValue> = serde_json::from_str(text).ok()?;
    let answer = report.get(field)?.get();
    let stats = report.get("stats").and_then(|stats| serde_json::from_str(stats.get()).ok());
    Some((serde_json::from_str(answer).unwrap_or_else(|_| answer.to_owned()), stats))
}
