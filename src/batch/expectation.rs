//! The file beside a program that says what it is given and what it must do. Every key is part of the released format.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use crate::count;
use crate::error::Error;
use crate::language::Language;
use burlap_engine::base::Guard;
use burlap_engine::base::Source;
use burlap_engine::base::Stop;
use serde::Deserialize;

use crate::toml_file;

pub const VERSION: i64 = 1;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Expectation {
    #[serde(rename = "version")]
    _version: i64,
    pub dialect: Option<DialectName>,
    pub prelude: Option<Neighbour>,
    pub start: Option<String>,
    pub detect_endless: bool,
    pub input: String,
    pub events: Option<Neighbour>,
    pub frames: Option<u64>,
    pub seed: Option<u64>,
    pub max_steps: Option<Steps>,
    pub rules: Option<Neighbour>,
    pub optimize_only: bool,
    pub max_backtracks: Option<u64>,

    pub status: Option<StatusName>,
    /// The message must hold this text.
    pub error: Option<String>,
    pub result: Option<String>,
    pub output: Option<String>,
    pub steps: Option<Steps>,
    pub picture: Option<Neighbour>,
    pub explore: Option<Explored>,
    /// The program has no run, so only `explore` is checked and recorded.
    #[serde(skip)]
    pub is_search_only: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Explored {
    pub free: bool,
    pub max_states: Option<NonZeroU64>,
    pub max_depth: Option<u64>,

    pub status: Option<StatusName>,
    pub error: Option<String>,
    pub states: Option<u64>,
    pub transitions: Option<u64>,
    pub outcomes: Option<Vec<Outcome>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Outcome {
    pub result: String,
    #[serde(default)]
    pub output: String,
    pub probability: Option<f64>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StatusName {
    Done,
    Limit,
    Error,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DialectName {
    String,
    Tree,
}

/// An integer or, since TOML's have 64 bits, a string of digits.
#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Steps(pub count::Count);

impl TryFrom<toml::Value> for Steps {
    type Error = Error;

    fn try_from(value: toml::Value) -> Result<Self, Error> {
        value.as_str().map_or_else(|| value.to_string(), str::to_owned).parse().map(Self)
    }
}

/// The name of a file in the program's folder. An expectation from a stranger can read or write no other.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub struct Neighbour(pub String);

impl TryFrom<String> for Neighbour {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let is_plain = Path::new(&name).file_name().is_some_and(|own| *own == *name);
        if is_plain { Ok(Self(name)) } else { Err("expected the name of a file beside the program, with no folder") }
    }
}

impl Neighbour {
    pub fn of(&self, program: &Path) -> PathBuf {
        program.with_file_name(&self.0)
    }
}

pub fn path_for(program: &Path) -> PathBuf {
    program.with_added_extension("toml")
}

/// A program's own file, that of its expectations, and those that they name.
pub fn files_of(program: &Path, guard: &Guard) -> Vec<PathBuf> {
    let Expectation { prelude, events, rules, picture, .. } =
        Expectation::read(program, guard).ok().flatten().unzip().0.unwrap_or_default();
    let named = [prelude, events, rules, picture].into_iter().flatten().map(|name| name.of(program));
    named.chain([program.to_owned(), path_for(program)]).collect()
}

/// What is wrong with a file that looks like expectations, and that no program would use.
pub fn stray(path: &Path) -> Option<String> {
    let stem = path.extension().is_some_and(|extension| extension == "toml").then(|| path.with_extension(""))?;
    if Language::of_path(&stem).is_some() {
        return stem
            .symlink_metadata()
            .is_err()
            .then(|| format!("{} is not used, because there is no {}", path.display(), stem.display()));
    }
    let program = Language::ALL
        .iter()
        .map(|language| stem.with_added_extension(language.name()))
        .find(|program| program.is_file())?;
    Some(format!(
        "{} is not used; the expectations of {} belong in {}",
        path.display(),
        program.display(),
        path_for(&program).display()
    ))
}

/// Refuses a pipe or a device, which could block for ever.
pub fn open(path: &Path, guard: &Guard) -> Result<Source, Stop> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(Stop::fault(format!("cannot read {}: it is not a regular file", path.display())));
    }
    Source::open(path, guard)
}

impl Expectation {
    pub fn of_steps(steps: burlap_engine::UBig) -> Self {
        Self { steps: Some(Steps(count::Count(steps))), ..Self::default() }
    }

    /// Asks for a search in place of the run. How the run should end is then how the search should.
    pub fn search_only(mut self) -> Self {
        let explore = self.explore.get_or_insert_default();
        explore.status = explore.status.or(self.status);
        explore.error = explore.error.take().or(self.error.take());
        Self { is_search_only: true, ..self }
    }

    /// Reads a program's expectations, and their text. None if it has no such file.
    pub fn read(program: &Path, guard: &Guard) -> Result<Option<(Self, Source)>, Stop> {
        let path = path_for(program);
        if path.symlink_metadata().is_err() {
            return Ok(None);
        }
        let source = open(&path, guard)?;
        Ok(Some((toml_file::parse(&source, VERSION)?, source)))
    }
}
