//! [`Report`], the record of one finished run: how it ended, its result, its output and its figures.
//!
//! The module `run` fills a report in, and `report_json` writes one as JSON.

use std::sync::Arc;
use std::time::Duration;

use burlap_engine::UBig;
use burlap_engine::base::{Limit, Stop};
use burlap_engine::devices::Screen;
use burlap_engine::machine::Counters;

use crate::count::Count;
use crate::error::{Error, Status};
use crate::options::Options;
use crate::rule_path::RulePath;

/// The record of one run. A run that fails has a report too, so look at [`Self::status`] first.
#[derive(Clone, Debug)]
pub struct Report {
    /// Why the run ended early, or `None` if it went on until no step applied.
    pub(crate) stop: Option<Stop>,
    /// The text of the last state, or `None` if the program could not be loaded.
    pub(crate) result: Option<String>,
    pub(crate) output: String,
    pub(crate) steps: UBig,
    pub(crate) counters: Counters,
    pub(crate) profile: Vec<ProfileRow>,
    /// The path of each row of `profile`. There may be fewer entries than rows.
    pub(crate) paths: Vec<Option<RulePath>>,
    pub(crate) notes: Vec<String>,
    pub(crate) elapsed: Duration,
    pub(crate) peak_memory: u64,
    /// The last picture on Modal's screen, or `None` if the program could not be loaded or the picture was not kept.
    pub(crate) screen: Option<Arc<Screen>>,
    /// The seed with which the run can be repeated, or `None` if its choices were not random.
    pub(crate) seed: Option<u64>,
}

/// How often one rule or instruction fired.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProfileRow {
    /// The rule or instruction, cut if it is long.
    pub text: String,
    /// The line on which the rule or instruction is written, or `None` if it was made while the program ran.
    pub line: Option<usize>,
    /// How many steps the rule or instruction took, whether they were performed or skipped.
    pub fired: Count,
}

/// Makes the report of a run that the error kept from starting.
impl From<Error> for Report {
    fn from(error: Error) -> Self {
        Self::blank(Some(*error.stop))
    }
}

impl Report {
    /// Makes a report that has nothing but its reason to stop.
    pub(crate) fn blank(stop: Option<Stop>) -> Self {
        Self {
            stop,
            result: None,
            output: String::new(),
            steps: UBig::ZERO,
            counters: Vec::new(),
            profile: Vec::new(),
            paths: Vec::new(),
            notes: Vec::new(),
            elapsed: Duration::ZERO,
            peak_memory: 0,
            screen: None,
            seed: None,
        }
    }

    /// Makes the report of a run with these options that `error` kept from starting, as when its program could not be
    /// read. Unlike that of `Report::from(error)`, its [JSON](Self::to_json) names the seed of the options.
    pub fn unstarted(error: Error, options: &Options) -> Self {
        Self { seed: options.seed(), ..Self::from(error) }
    }

    /// How the run ended.
    pub fn status(&self) -> Status {
        Status::of(self.stop.as_ref())
    }

    /// The state that the run reached, on one line. After an interrupt, or a limit other than that on steps, the text
    /// is cut to 64 KiB. It is empty if the program could not be loaded.
    pub fn result(&self) -> &str {
        self.result.as_deref().unwrap_or_default()
    }

    /// All that the program printed, also before an error or a limit. It is empty if the output was
    /// [streamed](crate::Options::stream_output).
    pub fn output(&self) -> &str {
        &self.output
    }

    /// The number of steps as the language defines them, whether they were performed or a fast path skipped them.
    pub fn steps(&self) -> Count {
        Count(self.steps.clone())
    }

    /// What went wrong, if the status is [`Status::Error`] or [`Status::Limit`], and otherwise `None`.
    pub fn error(&self) -> Option<Error> {
        Error::behind(self.stop.as_ref())
    }

    /// The last picture on Modal's screen as the bytes of a PNG file, or `None` if the program could not be loaded.
    pub fn screen_png(&self) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        self.screen.as_ref()?.write_png(&mut bytes).ok().map(|()| bytes)
    }

    /// Things that the user should know, such as that the text looks like another dialect. None of them changed the
    /// run.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// How long the run took.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The most bytes that the run held at one time.
    pub fn peak_memory(&self) -> u64 {
        self.peak_memory
    }

    /// Whether the program could be loaded. If not, the report has no result.
    pub fn has_started(&self) -> bool {
        self.result.is_some()
    }

    /// Whether the run stopped, with [`Status::Limit`], at a proof that it would never end. The error says why.
    pub fn is_endless(&self) -> bool {
        matches!(self.stop, Some(Stop::Limit(Limit::Endless(_))))
    }

    /// Whether the run is done because the program quit, its events ran out or its window was closed.
    pub fn has_quit(&self) -> bool {
        self.stop == Some(Stop::Quit)
    }

    /// Whether the run is done because whoever read its output has gone.
    pub fn is_output_closed(&self) -> bool {
        self.stop == Some(Stop::OutputClosed)
    }

    /// How often each rule or instruction fired, in source order. It is empty without [`Options::profile`].
    pub fn profile(&self) -> &[ProfileRow] {
        &self.profile
    }

    /// By which path the engine took most steps of the row at this index of [`Self::profile`]. It is `None` for a row that
    /// never fired, for the reference engine, and for languages other than Modal and REC. Unlike the profile, the answer
    /// depends on the options, and may change between runs and releases.
    pub fn rule_path(&self, row: usize) -> Option<&RulePath> {
        self.paths.get(row)?.as_ref()
    }

    /// The engine's own figures, such as `memo_hits`. Their names and meanings may change between releases.
    pub fn counters(&self) -> impl Iterator<Item = (&'static str, Count)> {
        self.counters.iter().map(|(name, count)| (*name, Count(count.clone())))
    }
}
