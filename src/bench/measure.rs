//! One comparison: every answer is checked first, and then those who were right are timed in turns.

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

/// In bytes.
const LONGEST_ANSWER: usize = 4096;
/// What a shell returns for a command that it cannot find.
const NOT_FOUND: i32 = 127;

pub struct Timer<'a> {
    pub runs: usize,
    pub timeout: Duration,
    pub interrupt: Arc<AtomicBool>,
    /// The `burlap` command.
    pub executable: &'a Path,
    pub allows_shell: bool,
    /// It hears of each run before that starts, by the problem and the contender.
    pub announce: &'a dyn Fn(&str),
}

/// Why a participant is out.
type Dropout = (ContenderStatus, String);

/// A participant in its scratch folder.
struct Workplace<'a> {
    comparison: &'a Comparison<'a>,
    participant: &'a Participant<'a>,
    scratch: TempDir,
    row: Row,
}

impl Timer<'_> {
    pub fn measure(&self, comparison: &Comparison) -> Result<Vec<Row>, Stop> {
        let workplace = |participant| {
            Ok(Workplace { comparison, participant, scratch: TempDir::new()?, row: Row::new(comparison, participant) })
        };
        let workplaces = comparison.participants.iter().map(workplace).collect::<std::io::Result<Vec<_>>>();
        let mut workplaces =
            workplaces.map_err(|error| Stop::fault(format!("cannot make a scratch folder: {error}")))?;
        // This run also warms the caches.
        for workplace in &mut workplaces {
            self.turn(workplace, |workplace| {
                workplace.prepare(self)?;
                workplace.row.answer = Some(workplace.run(self)?.0);
                Ok(())
            })?;
        }
        let answers: Vec<_> = workplaces.iter().filter_map(|workplace| workplace.row.answer.clone()).collect();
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
            if *row.answer.insert(answer) == right { Ok(()) } else { Err(wrong) }
        };
        for Workplace { row, .. } in &mut workplaces {
            if let Some(Err(dropout)) = row.answer.take().map(|answer| judge(row, answer)) {
                row.drop_out(dropout);
            }
        }
        for round in 0..self.runs {
            // Nobody always comes after the same other.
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
        rows.iter_mut()
            .for_each(|row| row.ratio = row.median_seconds.zip(baseline).map(|(own, baseline)| own / baseline));
        Ok(rows)
    }

    /// The option that burlap is given for it.
    fn permission(&self) -> Option<OsString> {
        self.allows_shell.then(|| "--allow-shell".into())
    }

    fn turn(
        &self,
        workplace: &mut Workplace,
        attempt: impl FnOnce(&mut Workplace) -> Result<(), Dropout>,
    ) -> Result<(), Stop> {
        (self.announce)(&format!("{}: {}", workplace.row.problem_label(), workplace.row.contender_label()));
        if workplace.row.status == ContenderStatus::Ok {
            attempt(workplace).unwrap_or_else(|dropout| workplace.row.drop_out(dropout));
        }
        if self.interrupt.load(Relaxed) { Err(Stop::Interrupted) } else { Ok(()) }
    }
}

fn write(path: &Path, text: &str) -> Result<(), Dropout> {
    std::fs::write(path, text).map_err(|error| (ContenderStatus::Failed, error.to_string()))
}

/// Spacing never matters.
fn comparable(comparison: &Comparison, answer: &str) -> String {
    let rest = comparison.problem.ignore.as_ref().map(|ignore| ignore.remove_from(answer));
    let answer = rest.as_deref().unwrap_or(answer);
    let kept = comparison.problem.keep.as_ref().and_then(|keep| keep.find(answer));
    let words = kept.as_deref().unwrap_or(answer).split_whitespace();
    words.flat_map(|word| [" ", word]).skip(1).collect()
}

/// A long answer is compared by its digest. Were it kept, every later contender would inherit its memory.
fn digested(answer: String) -> String {
    if answer.len() <= LONGEST_ANSWER {
        return answer;
    }
    let digest = BuildHasherDefault::<DefaultHasher>::default().hash_one(&answer);
    format!("{} bytes with the digest {digest:016x}: {}", answer.len(), abridge(&answer))
}

impl Workplace<'_> {
    /// What the contender is given.
    fn file(&self) -> PathBuf {
        match &self.participant.contender.convert {
            Some(target) => self.scratch.path().join("twin").with_extension(target.0.name()),
            None => self.program(),
        }
    }

    fn program(&self) -> PathBuf {
        match (&self.participant.text, self.participant.file.file_name()) {
            (Some(_), Some(name)) => self.scratch.path().join(name),
            _ => self.participant.file.clone(),
        }
    }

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
        self.participant
            .contender
            .prepare
            .iter()
            .try_for_each(|words| self.execute(&self.fill_all(words), timer).map(drop))
    }

    /// No shell reads the word, and what is filled in is not searched again.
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

    fn execute(&self, words: &[OsString], timer: &Timer) -> Result<Timed, Dropout> {
        // A program in the scratch folder is named `./pan`; a bare name is looked up on the path.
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

    fn run(&mut self, timer: &Timer) -> Result<(String, Timed), Dropout> {
        let (contender, problem) = (self.participant.contender, self.comparison.problem);
        let failed = |message: String| (ContenderStatus::Failed, message);
        let (answer, timed) = if let Some(options) = &contender.burlap {
            let mut words = vec![timer.executable.into()];
            words.extend([self.fill_all(&problem.arguments), self.fill_all(options)].concat());
            words.extend(self.participant.threads.map(|threads| format!("--jobs={threads}").into()));
            words.extend(timer.permission());
            words.extend(["--json".into(), self.file().into()]);
            let (timed, field) = (self.execute(&words, timer)?, problem.field.as_deref().unwrap_or("result"));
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
        // What is left of the output would count towards the next contender's memory.
        Ok((digested(found), Timed { output: String::new(), errors: String::new(), ..timed }))
    }
}

/// A field of burlap's JSON, with numbers of any size intact, and its `stats`.
fn read_report(text: &str, field: &str) -> Option<(String, Option<Value>)> {
    let report: std::collections::BTreeMap<String, &serde_json::value::RawValue> = serde_json::from_str(text).ok()?;
    let answer = report.get(field)?.get();
    let stats = report.get("stats").and_then(|stats| serde_json::from_str(stats.get()).ok());
    Some((serde_json::from_str(answer).unwrap_or_else(|_| answer.to_owned()), stats))
}
