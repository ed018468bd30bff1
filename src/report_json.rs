//! The JSON form of a [`Report`], which `burlap run --json` prints and each line of `burlap batch --json` includes.
//!
//! Every field but those of `stats` is part of the released interface, so none may be renamed or dropped.

use std::collections::BTreeMap;
use std::io::{self, Write};

use burlap_engine::serde::Serialize;

use crate::json::{self, Exact};
use crate::report::Report;

impl Report {
    /// Returns the report as one JSON object on one line, as `burlap run --json` prints it, but without the line end.
    ///
    /// The object always has `status`, `result`, `output`, `steps` and `stats`. It has `error`, `seed`, `endless` and
    /// `notes` only where they apply. Counts are exact at any size. The fields of `stats` may change between releases.
    ///
    /// ```
    /// use burlap::{Language, Options, Program};
    ///
    /// let json = Program::new(Language::Modal, "<> a b a").run(&Options::new()).to_json();
    /// assert!(json.starts_with(r#"{"status":"done","result":"b","output":"","steps":2,"stats":{"#));
    /// ```
    pub fn to_json(&self) -> String {
        json::to_string(&RunJson::new(self, self.seed))
    }

    /// Writes the text of [`Self::to_json`] without making a copy of the result and the output, which can be large. The
    /// text comes in small pieces, so the writer should have a buffer.
    ///
    /// # Errors
    /// If the writer fails.
    pub fn write_json(&self, writer: impl Write) -> io::Result<()> {
        json::write(&RunJson::new(self, self.seed), writer)
    }
}

/// The fields of a run's JSON object, in the order in which they are written.
#[derive(Serialize)]
#[serde(crate = "burlap_engine::serde")]
pub(crate) struct RunJson<'a> {
    status: &'static str,
    result: &'a str,
    output: &'a str,
    steps: Exact,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    endless: bool,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    notes: &'a [String],
    stats: StatsJson<'a>,
}

/// The figures that may differ between two runs of one program.
#[derive(Serialize)]
#[serde(crate = "burlap_engine::serde")]
struct StatsJson<'a> {
    seconds: f64,
    peak_memory_bytes: u64,
    #[serde(flatten)]
    counters: BTreeMap<&'static str, Exact>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    profile: Vec<ProfileRowJson<'a>>,
}

#[derive(Serialize)]
#[serde(crate = "burlap_engine::serde")]
struct ProfileRowJson<'a> {
    text: &'a str,
    line: Option<usize>,
    fired: Exact,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    why: Option<&'a str>,
}

impl<'a> RunJson<'a> {
    /// Borrows the fields of a report. `seed` is the seed of random choice to name, or `None` to name none.
    pub fn new(report: &'a Report, seed: Option<u64>) -> Self {
        let rows = report.profile().iter().enumerate().map(|(index, row)| ProfileRowJson {
            text: &row.text,
            line: row.line,
            fired: Exact(row.fired.clone()),
            path: report.rule_path(index).map(|path| path.name),
            why: report.rule_path(index).and_then(|path| path.reason.as_deref()),
        });
        Self {
            status: report.status().name(),
            result: report.result(),
            output: report.output(),
            steps: Exact(report.steps()),
            error: report.error().map(|error| error.to_string()),
            seed,
            endless: report.is_endless(),
            notes: report.notes(),
            stats: StatsJson {
                seconds: report.elapsed().as_secs_f64(),
                peak_memory_bytes: report.peak_memory(),
                counters: report.counters().map(|(name, count)| (name, Exact(count))).collect(),
                profile: rows.collect(),
            },
        }
    }
}
