//! The suite file, and the comparisons that it asks for. Every key is part of the released format.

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

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Suite {
    version: i64,
    pub title: String,
    pub runs: NonZeroUsize,
    pub timeout: Time,
    #[serde(rename = "contender")]
    contenders: Vec<Spanned<Contender>>,
    #[serde(rename = "problem")]
    pub problems: Vec<Spanned<Problem>>,
    /// What paths are relative to.
    #[serde(skip)]
    folder: PathBuf,
}

impl Default for Suite {
    fn default() -> Self {
        let (runs, timeout) = (const { NonZeroUsize::new(5).unwrap() }, Time(Duration::from_secs(60)));
        Self {
            version: 1,
            title: String::new(),
            runs,
            timeout,
            contenders: Vec::new(),
            problems: Vec::new(),
            folder: PathBuf::new(),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contender {
    pub name: String,
    /// Options for this very program.
    pub burlap: Option<Vec<String>>,
    pub command: Option<Vec<String>>,
    /// Commands that run first, once, and are not timed.
    #[serde(default)]
    pub prepare: Vec<Vec<String>>,
    /// It takes the program's twin with this extension.
    extension: Option<String>,
    /// It takes the twin that `burlap convert` makes.
    pub convert: Option<Target>,
    /// Finds the answer in a command's output.
    pub pattern: Option<Pattern>,
    #[serde(default)]
    threads: Vec<NonZeroUsize>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Problem {
    /// Only a glob can do without.
    name: Option<String>,
    #[serde(default)]
    program: PathBuf,
    /// It stands for a problem for each program that matches in the user's folder.
    glob: Option<String>,
    /// These arguments are for burlap, and come before a contender's own.
    #[serde(default)]
    pub arguments: Vec<String>,
    /// The field of burlap's JSON that is its answer.
    pub field: Option<String>,
    /// Only the parts of an answer that match are compared.
    pub keep: Option<Pattern>,
    /// The parts of an answer that match are taken out first.
    pub ignore: Option<Pattern>,
    answer: Option<Answer>,
    #[serde(default)]
    sizes: Vec<u64>,
    /// There is one answer for each size.
    #[serde(default)]
    answers: Vec<Answer>,
    /// The text in the program that a size replaces.
    replace: Option<String>,
    contenders: Option<Vec<Spanned<String>>>,
}

impl Problem {
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub struct Target(pub Format);

impl TryFrom<String> for Target {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let names = || Format::ALL.iter().map(|format| format.name()).collect::<Vec<_>>().join(", ");
        Format::named(&name).map(Self).ok_or_else(|| format!("expected one of {}", names()))
    }
}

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

#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Time(pub Duration);

impl TryFrom<toml::Value> for Time {
    type Error = Error;

    fn try_from(value: toml::Value) -> Result<Self, Error> {
        parse_time(&value.as_str().map_or_else(|| value.to_string(), str::to_owned)).map(Self)
    }
}

#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Pattern(Regex);

impl TryFrom<String> for Pattern {
    type Error = regex::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Regex::new(&text).map(Self)
    }
}

impl Pattern {
    /// Every match, or its first group, with spaces between. None if there is no match.
    pub fn find(&self, text: &str) -> Option<String> {
        let parts: Vec<_> =
            self.0.captures_iter(text).filter_map(|found| Some(found.get(1).or(found.get(0))?.as_str())).collect();
        (!parts.is_empty()).then(|| parts.join(" "))
    }

    pub fn remove_from(&self, text: &str) -> String {
        self.0.split(text).collect()
    }
}

/// One problem at one size, with all who are compared on it.
pub struct Comparison<'a> {
    pub problem: &'a Problem,
    pub size: Option<u64>,
    pub answer: Option<&'a str>,
    pub participants: Vec<Participant<'a>>,
    pub folder: &'a Path,
    /// Otherwise a long one is reported by its digest.
    pub reports_whole_answers: bool,
}

impl Comparison<'_> {
    /// The programs, and whatever else the commands name in the suite's folder.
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

pub struct Participant<'a> {
    pub contender: &'a Contender,
    pub threads: Option<usize>,
    pub file: PathBuf,
    /// In a sweep over sizes, the text to run instead of the file's.
    pub text: Option<String>,
}

impl Suite {
    pub fn read(path: &Path, guard: &Arc<Guard>) -> Result<Self, Stop> {
        let source = slow_source::open(path, guard)?;
        let folder =
            std::path::absolute(path).ok().and_then(|path| Some(path.parent()?.to_owned())).unwrap_or_default();
        let suite = Self { folder, ..toml_file::parse(&source, NEWEST_VERSION)? };
        suite.mistake().map_or(Ok(suite), |(span, message)| Err(source.diagnose(span, message).into()))
    }

    /// Puts the programs of the user's folder in the place of each glob.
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
            for (own_name, program) in programs {
                let space = if problem.name.is_none() || own_name.is_empty() { "" } else { " " };
                let name = format!("{}{space}{own_name}", problem.name());
                if !names.insert(name.clone()) {
                    return Err(Stop::fault(format!("the problem `{name}` is named twice")));
                }
                self.problems
                    .push(Spanned::new(spanned.span(), Problem { name: Some(name), program, ..problem.clone() }));
            }
        }
        Ok(())
    }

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
            let (problem, has_glob) = (spanned.get_ref(), spanned.get_ref().glob.is_some());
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

    pub fn comparisons(&self) -> Result<Vec<Comparison<'_>>, Stop> {
        let mut comparisons = Vec::new();

        for problem in self.problems.iter().map(Spanned::get_ref) {
            let answers: BTreeMap<_, _> = problem.sizes.iter().zip(&problem.answers).collect();
            for size in sweep(&problem.sizes) {
                let answer = size.and_then(|size| answers.get(&size).copied()).or(problem.answer.as_ref());
                let (answer, participants) =
                    (answer.map(|answer| answer.0.as_str()), self.participants(problem, size)?);
                comparisons.push(Comparison {
                    problem,
                    size,
                    answer,
                    participants,
                    folder: &self.folder,
                    reports_whole_answers: self.version < 2,
                });
            }
        }
        Ok(comparisons)
    }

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

/// Each value, or else one turn without any.
fn sweep<T: Copy>(values: &[T]) -> impl Iterator<Item = Option<T>> {
    values.iter().copied().map(Some).chain(values.is_empty().then_some(None))
}

fn sized(file: &Path, size: u64, problem: &Problem, contender: &Contender) -> Result<String, Stop> {
    let (source, mark) =
        (Source::open(file, &Guard::new(Default::default()))?, problem.replace.as_deref().unwrap_or("{size}"));
    let own_words = contender.burlap.as_ref().map(|options| options.iter().chain(&problem.arguments));
    let mut words = contender.command.iter().chain(&contender.prepare).flatten().chain(own_words.into_iter().flatten());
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
