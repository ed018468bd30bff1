//! One heat: every answer is checked first, and then those who were right are timed in turns.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use burlap_engine::source::abridge;
use burlap_engine::stop::Stop;
use indicatif::ProgressBar;
use serde_json::Value;
use tempfile::TempDir;

use super::process::{self, Timed};
use super::results::{Row, Standing};
use super::suite::{Entrant, Heat};

/// What a shell returns for a command that it cannot find.
const NOT_FOUND: i32 = 127;

pub struct Bench {
    pub runs: usize,
    pub timeout: Duration,
    pub interrupt: Arc<AtomicBool>,
    pub bar: ProgressBar,
}

/// Why an entrant is out.
type Dropout = (Standing, String);

/// An entrant in its scratch folder.
struct Lane<'a> {
    heat: &'a Heat<'a>,
    entrant: &'a Entrant<'a>,
    scratch: TempDir,
    row: Row,
}

impl Bench {
    pub fn measure(&self, heat: &Heat) -> Result<Vec<Row>, Stop> {
        let lane = |entrant| Ok(Lane { heat, entrant, scratch: TempDir::new()?, row: Row::new(heat, entrant) });
        let lanes = heat.entrants.iter().map(lane).collect::<std::io::Result<Vec<_>>>();
        let mut lanes = lanes.map_err(|error| Stop::fault(format!("cannot make a scratch folder: {error}")))?;
        // This run also warms the caches.
        for lane in &mut lanes {
            self.turn(lane, |lane| {
                lane.prepare(self)?;
                lane.row.answer = Some(lane.run(self)?.0);
                Ok(())
            })?;
        }
        let answers: Vec<_> = lanes.iter().filter_map(|lane| lane.row.answer.clone()).collect();
        let most_common =
            answers.iter().rev().max_by_key(|answer| answers.iter().filter(|other| other == answer).count());
        let right = heat.answer.map(|answer| comparable(heat, answer)).or(most_common.cloned()).unwrap_or_default();
        let judge = |row: &mut Row, answer: String| {
            let wrong = (Standing::Wrong, format!("answered \"{}\", not \"{}\"", abridge(&answer), abridge(&right)));
            if *row.answer.insert(answer) == right { Ok(()) } else { Err(wrong) }
        };
        for Lane { row, .. } in &mut lanes {
            if let Some(Err(dropout)) = row.answer.take().map(|answer| judge(row, answer)) {
                row.drop_out(dropout);
            }
        }
        for round in 0..self.runs {
            // Nobody always comes after the same other.
            for place in 0..lanes.len() {
                let index = if round % 2 == 0 { place } else { lanes.len() - 1 - place };
                self.turn(&mut lanes[index], |lane| {
                    let (answer, timed) = lane.run(self)?;
                    judge(&mut lane.row, answer)?;
                    lane.row.add(timed.elapsed, timed.peak_memory);
                    Ok(())
                })?;
            }
        }
        let mut rows: Vec<_> = lanes.into_iter().map(|lane| lane.row).collect();
        let baseline = rows.first().and_then(|row| row.median_seconds);
        rows.iter_mut()
            .for_each(|row| row.ratio = row.median_seconds.zip(baseline).map(|(own, baseline)| own / baseline));
        Ok(rows)
    }

    fn turn(&self, lane: &mut Lane, attempt: impl FnOnce(&mut Lane) -> Result<(), Dropout>) -> Result<(), Stop> {
        self.bar.set_message(format!("{}: {}", lane.row.problem_label(), lane.row.contender_label()));
        if lane.row.status == Standing::Ok {
            attempt(lane).unwrap_or_else(|dropout| lane.row.drop_out(dropout));
        }
        self.bar.inc(1);
        if self.interrupt.load(Relaxed) { Err(Stop::Interrupted) } else { Ok(()) }
    }
}

/// Spacing never matters.
fn comparable(heat: &Heat, answer: &str) -> String {
    let kept = heat.problem.keep.as_ref().and_then(|keep| keep.find(answer));
    kept.as_deref().unwrap_or(answer).split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Lane<'_> {
    fn file(&self) -> PathBuf {
        match (&self.entrant.text, self.entrant.file.file_name()) {
            (Some(_), Some(name)) => self.scratch.path().join(name),
            _ => self.entrant.file.clone(),
        }
    }

    fn prepare(&self, bench: &Bench) -> Result<(), Dropout> {
        if !self.entrant.file.is_file() {
            return Err((
                Standing::Missing,
                format!("there is no {}", self.entrant.file.file_name().unwrap_or_default().display()),
            ));
        } else if let Some(text) = &self.entrant.text {
            std::fs::write(self.file(), text).map_err(|error| (Standing::Failed, error.to_string()))?;
        }
        self.entrant.contender.prepare.iter().try_for_each(|words| self.execute(&self.fill_all(words), bench).map(drop))
    }

    /// No shell reads the word, and what is filled in is not searched again.
    fn fill(&self, mut word: &str) -> OsString {
        let number = |number: Option<u64>| number.unwrap_or(1).to_string().into();
        let values: [(&str, OsString); 4] = [
            ("{file}", self.file().into()),
            ("{folder}", self.heat.folder.into()),
            ("{size}", number(self.heat.size)),
            ("{threads}", number(self.entrant.threads.map(|threads| threads as u64))),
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

    fn execute(&self, words: &[OsString], bench: &Bench) -> Result<Timed, Dropout> {
        // A program in the scratch folder is named `./pan`; a bare name is looked up on the path.
        let name = Path::new(&words[0]);
        let mut command =
            Command::new(if name.components().count() > 1 { self.scratch.path().join(name) } else { name.into() });
        command.args(&words[1..]).current_dir(self.scratch.path());
        let timed =
            process::time(&mut command, bench.timeout, &bench.interrupt).map_err(|error| match error.kind() {
                ErrorKind::NotFound => (Standing::Missing, format!("there is no command {}", name.display())),
                ErrorKind::TimedOut => {
                    (Standing::Timeout, format!("took more than {}", humantime::format_duration(bench.timeout)))
                }
                _ => (Standing::Failed, format!("{}: {error}", name.display())),
            })?;
        if timed.status.success() {
            return Ok(timed);
        }
        let report: Option<Value> =
            self.entrant.contender.burlap.as_ref().and_then(|_| serde_json::from_str(&timed.output).ok());
        let last_words =
            timed.errors.lines().find(|line| line.starts_with("error")).or(timed.errors.trim_end().lines().last());
        let cause = report.as_ref().and_then(|report| report["error"].as_str()).or(last_words).unwrap_or_default();
        let cause = &cause[..cause.floor_char_boundary(300)];
        match timed.status.code() {
            Some(NOT_FOUND) => Err((Standing::Missing, cause.to_owned())),
            _ => Err((Standing::Failed, format!("{}; {cause}", timed.status).trim_end_matches("; ").to_owned())),
        }
    }

    fn run(&mut self, bench: &Bench) -> Result<(String, Timed), Dropout> {
        let (contender, problem) = (self.entrant.contender, self.heat.problem);
        let failed = |message: String| (Standing::Failed, message);
        let (answer, timed) = if let Some(options) = &contender.burlap {
            let mut words = vec![std::env::current_exe().map_err(|error| failed(error.to_string()))?.into()];
            words.extend([self.fill_all(&problem.arguments), self.fill_all(options)].concat());
            words.extend(self.entrant.threads.map(|threads| format!("--jobs={threads}").into()));
            words.extend(["--json".into(), self.file().into()]);
            let (timed, field) = (self.execute(&words, bench)?, problem.field.as_deref().unwrap_or("result"));
            let (answer, stats) =
                read_report(&timed.output, field).ok_or_else(|| failed(format!("its report has no field {field}")))?;
            self.row.stats = stats;
            (answer, timed)
        } else {
            let mut timed = self.execute(&self.fill_all(contender.command.as_deref().unwrap_or_default()), bench)?;
            (std::mem::take(&mut timed.output), timed)
        };
        let found = contender.pattern.as_ref().map_or(Some(answer.clone()), |pattern| pattern.find(&answer));
        let found =
            found.ok_or_else(|| failed(format!("its pattern matches nothing in \"{}\"", abridge(answer.trim()))))?;
        Ok((comparable(self.heat, &found), timed))
    }
}

/// A field of burlap's JSON, with numbers of any size intact, and its `stats`.
fn read_report(text: &str, field: &str) -> Option<(String, Option<Value>)> {
    let report: std::collections::BTreeMap<String, &serde_json::value::RawValue> = serde_json::from_str(text).ok()?;
    let answer = report.get(field)?.get();
    let stats = report.get("stats").and_then(|stats| serde_json::from_str(stats.get()).ok());
    Some((serde_json::from_str(answer).unwrap_or_else(|_| answer.to_owned()), stats))
}
