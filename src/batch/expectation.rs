//! The *expectations* of a program in a batch: a TOML file beside it that says what it is given and what it must do.
//!
//! For example, `gcd.modal.toml` holds those of `gcd.modal`:
//!
//! ```toml
//! input = "1071 462\n"
//! result = "21"
//! ```
//!
//! The fields that serde reads are the keys of the file, and every one is part of the released format (docs/batch.md).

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

/// The version of the format that is written, and the newest that is read.
pub const VERSION: i64 = 1;

/// The contents of one file of expectations. The fields from `dialect` to `max_backtracks` say what the program is
/// given, mostly as the command-line options of those names do. Those from `status` to `explore` are checked, each only
/// if it is there, except that a run must end normally unless `status` or `error` says otherwise.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Expectation {
    /// The version is checked by [`toml_file::parse`]. This field only makes the key a known one.
    #[serde(rename = "version")]
    _version: i64,
    pub dialect: Option<DialectName>,
    pub prelude: Option<Neighbour>,
    pub start: Option<String>,
    pub detect_endless: bool,
    /// The text of the program's standard input.
    pub input: String,
    pub events: Option<Neighbour>,
    pub frames: Option<u64>,
    pub seed: Option<u64>,
    pub max_steps: Option<Steps>,
    pub rules: Option<Neighbour>,
    pub optimize_only: bool,
    pub max_backtracks: Option<u64>,

    pub status: Option<StatusName>,
    /// Text that the message of the error or the limit must hold.
    pub error: Option<String>,
    pub result: Option<String>,
    pub output: Option<String>,
    pub steps: Option<Steps>,
    /// A PNG file with the colours that the screen must have at the end.
    pub picture: Option<Neighbour>,
    /// If this is there, all the ways in which the program can run are searched too.
    pub explore: Option<ExpectedSearch>,
    /// True if the program has no single run, as a Petri net has none. Then only `explore` is checked and recorded.
    #[serde(skip)]
    pub is_search_only: bool,
}

/// The table `[explore]`. Its first three fields are options of the search, and the others are checked if they are
/// there.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ExpectedSearch {
    pub free: bool,
    pub max_states: Option<NonZeroU64>,
    pub max_depth: Option<u64>,

    pub status: Option<StatusName>,
    pub error: Option<String>,
    pub states: Option<u64>,
    pub transitions: Option<u64>,
    pub outcomes: Option<Vec<ExpectedOutcome>>,
}

/// A final state that the search must find, with what was printed on the way to it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ExpectedOutcome {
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

/// A number of steps. It is written as an integer or, since TOML's integers have only 64 bits, as a string of digits.
#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Steps(pub count::Count);

impl TryFrom<toml::Value> for Steps {
    type Error = Error;

    fn try_from(value: toml::Value) -> Result<Self, Error> {
        value.as_str().map_or_else(|| value.to_string(), str::to_owned).parse().map(Self)
    }
}

/// The name of a file in the program's folder. It can hold no path, so that expectations from a stranger cannot name a
/// file elsewhere to be read or written.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub struct Neighbour(pub String);

impl TryFrom<String> for Neighbour {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let is_plain = Path::new(&name).file_name().is_some_and(|file_name| *file_name == *name);
        if is_plain { Ok(Self(name)) } else { Err("expected the name of a file beside the program, with no folder") }
    }
}

impl Neighbour {
    /// Returns the path of this file, given that of the program.
    pub fn of(&self, program: &Path) -> PathBuf {
        program.with_file_name(&self.0)
    }
}

/// Returns the path of a program's expectations.
pub fn path_for(program: &Path) -> PathBuf {
    program.with_added_extension("toml")
}

/// Lists a program's own file, that of its expectations, and the files that those name, so that no report is written
/// over one.
pub fn files_of(program: &Path, guard: &Guard) -> Vec<PathBuf> {
    // Expectations that cannot be read name no files. The program's trial will report what is wrong with them.
    let Expectation { prelude, events, rules, picture, .. } = match Expectation::read(program, guard) {
        Ok(Some((expectation, _))) => expectation,
        Ok(None) | Err(_) => Expectation::default(),
    };
    let named = [prelude, events, rules, picture].into_iter().flatten().map(|name| name.of(program));
    named.chain([program.to_owned(), path_for(program)]).collect()
}

/// Returns a warning if a file looks like expectations, but no program would use it: either its program is missing, or
/// it is called `gcd.toml` where `gcd.modal.toml` was meant.
pub fn stray(path: &Path) -> Option<String> {
    if path.extension()? != "toml" {
        return None;
    }
    let stem = path.with_extension("");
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

/// Reads a regular file. A pipe or a device is refused, since it could block for ever.
pub fn open(path: &Path, guard: &Guard) -> Result<Source, Stop> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(Stop::fault(format!("cannot read {}: it is not a regular file", path.display())));
    }
    Source::open(path, guard)
}

impl Expectation {
    /// Makes expectations which say only that the program ends after this many steps.
    pub fn of_steps(steps: burlap_engine::UBig) -> Self {
        Self { steps: Some(Steps(count::Count(steps))), ..Self::default() }
    }

    /// Asks for a search in place of the run. A `status` or an `error` that was expected of the run is then expected of
    /// the search.
    pub fn search_only(mut self) -> Self {
        let explore = self.explore.get_or_insert_default();
        explore.status = explore.status.or(self.status);
        explore.error = explore.error.take().or(self.error.take());
        Self { is_search_only: true, ..self }
    }

    /// Reads a program's expectations, and returns them with the text of their file. Returns None if it has no such
    /// file.
    pub fn read(program: &Path, guard: &Guard) -> Result<Option<(Self, Source)>, Stop> {
        let path = path_for(program);
        if path.symlink_metadata().is_err() {
            return Ok(None);
        }
        let source = open(&path, guard)?;
        Ok(Some((toml_file::parse(&source, VERSION)?, source)))
    }
}
