//! The JSON form of a [`Trial`], the record of one program of a batch. `burlap batch --json` prints one for each program.
//!
//! Every field but those of `stats` is part of the released interface, so none may be renamed or dropped.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;

use super::trial::Trial;
use crate::explore::SummaryJson;
use crate::json;
use crate::report_json::RunJson;

impl Trial {
    /// Returns the trial as one JSON object on one line, as `burlap batch --json` prints it, but without the line end.
    ///
    /// The object has `path`, `verdict`, the fields of [`Report::to_json`](crate::Report::to_json) other than `seed`, and
    /// `problems`. If the program was explored, `explore` sums up the search.
    pub fn to_json(&self) -> String {
        json::to_string(&TrialJson::new(self))
    }

    /// Writes the text of [`Self::to_json`] without making a copy of the result and the output, which can be large. The
    /// text comes in small pieces, so the writer should have a buffer.
    ///
    /// # Errors
    /// If the writer fails.
    pub fn write_json(&self, writer: impl Write) -> io::Result<()> {
        json::write(&TrialJson::new(self), writer)
    }
}

/// The fields of a trial's JSON object, in the order in which they are written.
#[derive(Serialize)]
struct TrialJson<'a> {
    path: Cow<'a, str>,
    verdict: &'static str,
    #[serde(flatten)]
    run: RunJson<'a>,
    problems: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    explore: Option<SummaryJson<'a>>,
}

impl<'a> TrialJson<'a> {
    fn new(trial: &'a Trial) -> Self {
        Self {
            path: trial.path.to_string_lossy(),
            verdict: trial.verdict.name(),
            run: RunJson::new(&trial.report, None),
            problems: &trial.problems,
            explore: trial.exploration.as_ref().map(SummaryJson::new),
        }
    }
}
