//! Reads and checks the suite file of `burlap bench`, and expands it into the comparisons that it asks for.
//!
//! A suite lists *contenders*, each of which is a set of options for burlap or any other command, and *problems*, which
//! are programs to run. Another tool needs a *twin* of the program: the same program in that tool's notation. A problem
//! may be swept over sizes, and a contender over numbers of threads. So this suite has two [`Comparison`]s, one for
//! each size, and each has two [`Participant`]s:
//!
//! ```toml
//! [[contender]]
//! name = "burlap"
//! burlap = []
//! threads = [1, 2]
//!
//! [[problem]]
//! name = "sort"
//! program = "sort.modal"
//! sizes = [100, 1000]
//! ```
//!
//! The fields that serde reads are the keys of the file, and every one is part of the released format (docs/bench.md).

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crate::error::Error;
use burlap_engine::base::Guard;
use burlap_engine::base::Source;
use burlap_engine::base::Stop;
use burlap_engine::devices::slow_source;
use regex::Regex;
use serde::Deserialize;
use toml::Spanned;

use super::programs;
use crate::convert::Format;
use crate::toml_file;

const NEWEST_VERSION: i64 = 2;

/// The contents of a suite file.
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Suite {
    version: i64,
    pub title: String,
    /// How often each contender is timed on each problem.
    pub runs: NonZeroUsize,
    /// The longest that one run may take.
    pub timeout: Time,
    #[serde(rename = "contender")]
    contenders: Vec<Spanned<Contender>>,
    #[serde(rename = "problem")]
    pub problems: Vec<Spanned<Problem>>,
    /// The folder of the suite file, which its paths are relative to.
    #[serde(skip)]
    folder: PathBuf,
}

impl Default for Suite {
    fn default() -> Self {
        Self {
            version: 1,
            title: String::new(),
            runs: const { NonZeroUsize::new(5).unwrap() },
            timeout: Time(Duration::from_secs(60)),
            contenders: Vec::new(),
            problems: Vec::new(),
            folder: PathBuf::new(),
        }
    }
}

/// A `[[contender]]` of the suite. It has either `burlap` or `command`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contender {
    pub name: String,
    /// The options to run burlap itself with.
    pub burlap: Option<Vec<String>>,
    /// Another program to run, and its arguments.
    pub command: Option<Vec<String>>,
    /// Commands that run first, once, and are not timed.
    #[serde(default)]
    pub prepare: Vec<Vec<String>>,
    /// If set, the contender gets the file that has the program's name and this extension, in place of the program.
    extension: Option<String>,
    /// If set, the contender gets the twin that `burlap convert` makes in this format.
    pub convert: Option<TwinFormat>,
    /// Finds the answer in the contender's output. Without it, the whole output is the answer.
    pub pattern: Option<AnswerPattern>,
    /// The numbers of threads to sweep over.
    #[serde(default)]
    threads: Vec<NonZeroUsize>,
}

/// A `[[problem]]` of the suite. It has either `program` or `glob`.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Problem {
    /// The name in the reports. Only a problem with a `glob` can do without.
    name: Option<String>,
    #[serde(default)]
    program: PathBuf,
    /// If set, this entry stands for one problem for each file that matches in a folder which the user names.
    glob: Option<String>,
    /// Arguments for burlap, which come before a contender's own options.
    #[serde(default)]
    pub arguments: Vec<String>,
    /// The field of burlap's JSON that is its answer. None stands for `result`.
    pub field: Option<String>,
    /// If set, only the parts of an answer that match are compared.
    pub keep: Option<AnswerPattern>,
    /// If set, the parts of an answer that match are taken out, before `keep` applies.
    pub ignore: Option<AnswerPattern>,
    /// The right answer. If none is stated, the most common answer counts as right.
    answer: Option<Answer>,
    /// The sizes to sweep over.
    #[serde(default)]
    sizes: Vec<u64>,
    /// The right answer for each of the `sizes`, or else empty.
    #[serde(default)]
    answers: Vec<Answer>,
    /// The text in the program that a size replaces. None stands for `{size}`.
    replace: Option<String>,
    /// The names of the contenders that take part. None stands for all.
    contenders: Option<Vec<Spanned<String>>>,
}

impl Problem {
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }
}

/// A format of `burlap convert`, which the suite gives by its name.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub struct TwinFormat(pub Format);

impl TryFrom<String> for TwinFormat {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let names = || Format::ALL.iter().map(|format| format.name()).collect::<Vec<_>>().join(", ");
        Format::named(&name).map(Self).ok_or_else(|| format!("expected one of {}", names()))
    }
}

/// A stated answer, which the suite may write as a string or as an integer.
#[derive(Clone, Deserialize)]
#[serde(try_from = "toml::Value")]
struct Answer(String);

impl TryFrom<toml::Value> for Answer {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        match value {
            toml::Value::String(text) => Ok(Self(text)),
            toml::Value::Integer(number) => Ok(Self(number.to_string())),
            _ => Err("expected a string or an integer"),
        }
    }
}

/// Reads a time as suites and the command line write it, such as `500ms` or `2m`. A bare number is in seconds.
///
/// # Errors
/// If it is no time.
pub fn parse_time(text: &str) -> Result<Duration, Error> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds
        .or_else(|| humantime::parse_duration(text).ok())
        .ok_or_else(|| Error::new("expected a time such as 500ms, 10s or 2m"))
}

/// A duration, which the suite writes as [`parse_time`] reads it.
#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Time(pub Duration);

impl TryFrom<toml::Value> for Time {
    type Error = Error;

    fn try_from(value: toml::Value) -> Result<Self, Error> {
        parse_time(&value.as_str().map_or_else(|| value.to_string(), str::to_owned)).map(Self)
    }
}

/// A regular expression that picks out parts of an answer.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct AnswerPattern(Regex);

impl TryFrom<String> for AnswerPattern {
    type Error = regex::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Regex::new(&text).map(Self)
    }
}

impl AnswerPattern {
    /// Joins all the matches with spaces, taking only the first group of a match that has one. Returns None if nothing
    /// matches.
    pub fn find(&self, text: &str) -> Option<String> {
        let parts: Vec<_> =
            self.0.captures_iter(text).filter_map(|found| Some(found.get(1).or(found.get(0))?.as_str())).collect();
        (!parts.is_empty()).then(|| parts.join(" "))
    }

    pub fn remove_from(&self, text: &str) -> String {
        self.0.split(text).collect()
    }
}

/// One problem at one size, with all the participants that are compared on it.
pub struct Comparison<'a> {
    pub problem: &'a Problem,
    /// The size in a sweep, or None if the problem has no sizes.
    pub size: Option<u64>,
    /// The right answer, if the suite states one.
    pub answer: Option<&'a str>,
    pub participants: Vec<Participant<'a>>,
    /// The folder of the suite file.
    pub folder: &'a Path,
    /// True if even a long answer is reported whole, as suites of version 1 have it. Otherwise it is reported by its
    /// digest.
    pub reports_whole_answers: bool,
}

impl Comparison<'_> {
    /// Lists the programs, and whatever else the commands name in the suite's folder, so that no report is written over
    /// one.
    pub fn files(&self) -> Vec<PathBuf> {
        let of = |Participant { contender, file, .. }: &Participant| {
            let words = contender
                .burlap
                .iter()
                .chain(&contender.command)
                .chain(&contender.prepare)
                .chain([&self.problem.arguments])
                .flatten();
            let named = words.filter_map(|word| Some(self.folder.join(word.split_once("{folder}/")?.1)));
            Vec::from_iter(named.chain([file.clone()]))
        };
        self.participants.iter().flat_map(of).collect()
    }
}

/// A contender with one number of threads, on one problem at one size.
pub struct Participant<'a> {
    pub contender: &'a Contender,
    /// The number of threads in a sweep, or None if the contender has no such sweep.
    pub threads: Option<usize>,
    /// The problem's program, or the twin with the contender's `extension`. The file need not exist.
    pub file: PathBuf,
    /// In a sweep over sizes, the text to run instead of the file's.
    pub text: Option<String>,
}

impl Suite {
    /// Reads a suite file, and fails at the first mistake in it.
    pub fn read(path: &Path, guard: &Arc<Guard>) -> Result<Self, Stop> {
        let source = slow_source::open(path, guard)?;
        let folder =
            std::path::absolute(path).ok().and_then(|path| Some(path.parent()?.to_owned())).unwrap_or_default();
        let suite = Self { folder, ..toml_file::parse(&source, NEWEST_VERSION)? };
        match suite.mistake() {
            Some((span, message)) => Err(source.diagnose(span, message).into()),
            None => Ok(suite),
        }
    }

    /// Replaces each problem that has a `glob` by one problem for each program that matches in the user's folder.
    pub fn take_programs(&mut self, folder: Option<&Path>) -> Result<(), Stop> {
        if folder.is_some() && self.problems.iter().all(|problem| problem.get_ref().glob.is_none()) {
            return Err(Stop::fault("no problem of the suite has a `glob`, so it has no use for --programs"));
        }
        let mut names = BTreeSet::new();
        for spanned in std::mem::take(&mut self.problems) {
            let problem = spanned.get_ref();
            let programs = match (&problem.glob, folder) {
                (None, _) => vec![(String::new(), problem.program.clone())],
                (Some(glob), Some(folder)) => programs::matching(folder, glob)?,
                (Some(glob), None) => {
                    return Err(Stop::fault(format!(
                        "the suite takes `{glob}` from a folder; name it with --programs"
                    )));
                }
            };
            for (name_of_match, program) in programs {
                let space = if problem.name.is_none() || name_of_match.is_empty() { "" } else { " " };
                let name = format!("{}{space}{name_of_match}", problem.name());
                if !names.insert(name.clone()) {
                    return Err(Stop::fault(format!("the problem `{name}` is named twice")));
                }
                self.problems
                    .push(Spanned::new(spanned.span(), Problem { name: Some(name), program, ..problem.clone() }));
            }
        }
        Ok(())
    }

    /// Finds the first breach of the rules that serde cannot check, and returns its place in the file and a message.
    fn mistake(&self) -> Option<(Range<usize>, String)> {
        let of_contender = |(index, spanned): (usize, &Spanned<Contender>)| {
            let contender = spanned.get_ref();
            let message = match contender {
                _ if contender.burlap.is_some() == contender.command.is_some() => "needs either `burlap` or `command`",
                _ if contender.command.iter().chain(&contender.prepare).any(Vec::is_empty) => "has an empty command",
                _ if contender.extension.as_ref().is_some_and(|extension| extension.contains(['/', '\\'])) => {
                    "has a path for its `extension`"
                }
                _ if contender.convert.is_some() && self.version < 2 => "has `convert`, which needs `version = 2`",
                _ if contender.convert.is_some() && contender.extension.is_some() => {
                    "has both `convert` and `extension`"
                }
                _ if self.contenders[..index].iter().any(|other| other.get_ref().name == contender.name) => {
                    "is named twice"
                }
                _ => return None,
            };
            Some((spanned.span(), format!("the contender `{}` {message}", contender.name)))
        };
        let of_problem = |(index, spanned): (usize, &Spanned<Problem>)| {
            let problem = spanned.get_ref();
            let has_glob = problem.glob.is_some();
            let is_known = |name: &str| self.contenders.iter().any(|contender| contender.get_ref().name == name);
            if let Some(name) = problem.contenders.iter().flatten().find(|name| !is_known(name.get_ref())) {
                return Some((name.span(), format!("there is no contender `{name}`")));
            }
            let program = self.folder.join(&problem.program);
            let message = match problem {
                _ if (has_glob || problem.ignore.is_some()) && self.version < 2 => {
                    "has `glob` or `ignore`, which need `version = 2`"
                }
                _ if has_glob != problem.program.as_os_str().is_empty() => "needs either `program` or `glob`",
                _ if !has_glob && problem.name.is_none() => "needs a `name`",
                _ if !has_glob && !program.is_file() => &format!(
                    "names a program that is not there: {}; paths start at the suite's folder",
                    program.display()
                ),
                _ if !problem.answers.is_empty() && problem.answers.len() != problem.sizes.len() => {
                    "needs as many `answers` as `sizes`"
                }
                _ if !has_glob && self.problems[..index].iter().any(|other| other.get_ref().name == problem.name) => {
                    "is named twice"
                }
                _ => return None,
            };
            Some((spanned.span(), format!("the problem `{}` {message}", problem.name())))
        };
        if self.contenders.is_empty() || self.problems.is_empty() {
            return Some((0..0, "a suite needs a [[contender]] and a [[problem]]".to_owned()));
        }
        self.contenders
            .iter()
            .enumerate()
            .find_map(of_contender)
            .or_else(|| self.problems.iter().enumerate().find_map(of_problem))
    }

    /// Lists a comparison for each problem and each of its sizes, in the order of the file.
    pub fn comparisons(&self) -> Result<Vec<Comparison<'_>>, Stop> {
        let mut comparisons = Vec::new();

        for problem in self.problems.iter().map(Spanned::get_ref) {
            let answers: BTreeMap<_, _> = problem.sizes.iter().zip(&problem.answers).collect();
            for size in sweep(&problem.sizes) {
                let answer = size.and_then(|size| answers.get(&size).copied()).or(problem.answer.as_ref());
                comparisons.push(Comparison {
                    problem,
                    size,
                    answer: answer.map(|answer| answer.0.as_str()),
                    participants: self.participants(problem, size)?,
                    folder: &self.folder,
                    reports_whole_answers: self.version < 2,
                });
            }
        }
        Ok(comparisons)
    }

    /// Lists a participant for each contender that takes part in the problem and each of its numbers of threads.
    fn participants(&self, problem: &Problem, size: Option<u64>) -> Result<Vec<Participant<'_>>, Stop> {
        let is_entered = |contender: &&Contender| {
            problem.contenders.as_ref().is_none_or(|names| names.iter().any(|name| *name.get_ref() == contender.name))
        };
        let mut participants = Vec::new();
        for contender in self.contenders.iter().map(Spanned::get_ref).filter(is_entered) {
            let mut file = self.folder.join(&problem.program);
            if let Some(extension) = &contender.extension {
                file.set_extension(extension.trim_start_matches('.'));
            }
            let text =
                size.filter(|_| file.is_file()).map(|size| sized(&file, size, problem, contender)).transpose()?;
            let threads = sweep(&contender.threads).map(|threads| threads.map(usize::from));
            participants.extend(threads.map(|threads| Participant {
                contender,
                threads,
                file: file.clone(),
                text: text.clone(),
            }));
        }
        Ok(participants)
    }
}

/// Yields each of the values, or a single None if there are none, so that a loop over a sweep always runs.
fn sweep<T: Copy>(values: &[T]) -> impl Iterator<Item = Option<T>> {
    values.iter().copied().map(Some).chain(values.is_empty().then_some(None))
}

/// Returns the text of a program with the size filled in. Fails if the size would reach the contender neither through
/// that text nor through an argument, since every size would then measure the same thing.
fn sized(file: &Path, size: u64, problem: &Problem, contender: &Contender) -> Result<String, Stop> {
    let source = Source::open(file, &Guard::new(Default::default()))?;
    let mark = problem.replace.as_deref().unwrap_or("{size}");
    let burlap_words = contender.burlap.as_ref().map(|options| options.iter().chain(&problem.arguments));
    let mut words =
        contender.command.iter().chain(&contender.prepare).flatten().chain(burlap_words.into_iter().flatten());
    if mark.is_empty() || !source.text().contains(mark) && !words.any(|word| word.contains("{size}")) {
        return Err(Stop::fault(format!(
            "the problem `{}` has sizes, but {} has no `{mark}` to replace",
            problem.name(),
            file.display()
        )));
    }
    Ok(source.text().replace(mark, &size.to_string()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_take_units_or_mean_seconds() {
        for text in ["1.5", "1.5s", "1500ms"] {
            assert_eq!(parse_time(text), Ok(Duration::from_millis(1500)), "{text}");
        }
        assert!(["", "-1", "soon", "inf"].iter().all(|text| parse_time(text).is_err()));
    }
}
