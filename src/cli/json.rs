//! Reports as JSON. Every field but those of `stats` is part of the released interface.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};

use burlap::{Count, Report};
use serde::{Serialize, Serializer, ser::Error};
use serde_json::value::RawValue;

use super::streams::Stream;

/// An integer that is exact at any size.
pub struct Exact(pub Count);

impl Serialize for Exact {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_string(self.0.to_string()).map_err(S::Error::custom)?.serialize(serializer)
    }
}

#[derive(Serialize)]
pub struct RunReport<'a> {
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
    stats: Stats<'a>,
}

#[derive(Serialize)]
struct Stats<'a> {
    seconds: f64,
    peak_memory_bytes: u64,
    #[serde(flatten)]
    counters: BTreeMap<&'static str, Exact>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    profile: Vec<Row<'a>>,
}

#[derive(Serialize)]
struct Row<'a> {
    text: &'a str,
    line: Option<usize>,
    fired: Exact,
}

impl<'a> RunReport<'a> {
    pub fn new(report: &'a Report, seed: Option<u64>) -> Self {
        let rows =
            report.profile().iter().map(|row| Row { text: &row.text, line: row.line, fired: Exact(row.fired.clone()) });
        Self {
            status: report.status().name(),
            result: report.result(),
            output: report.output(),
            steps: Exact(report.steps()),
            error: report.error().map(|error| error.to_string()),
            seed,
            endless: report.is_endless(),
            notes: report.notes(),
            stats: Stats {
                seconds: report.elapsed().as_secs_f64(),
                peak_memory_bytes: report.peak_memory(),
                counters: report.counters().map(|(name, count)| (name, Exact(count))).collect(),
                profile: rows.collect(),
            },
        }
    }
}

/// Prints a report as one line on standard output.
pub fn print(report: &impl Serialize) -> io::Result<()> {
    let mut output = BufWriter::with_capacity(64 << 10, Stream::Output);
    serde_json::to_writer(&mut output, report)?;
    writeln!(output)?;
    output.flush()
}
