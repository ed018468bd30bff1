//! Reports as JSON. Every field but those of `stats` is part of the released interface.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};

use burlap_engine::UBig;
use burlap_frontends::run::Record;
use serde::{Serialize, Serializer, ser::Error};
use serde_json::value::RawValue;

/// An integer that is exact at any size.
pub struct Exact<'a>(pub &'a UBig);

impl Serialize for Exact<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_string(self.0.to_string()).map_err(S::Error::custom)?.serialize(serializer)
    }
}

#[derive(Serialize)]
pub struct RunReport<'a> {
    status: &'static str,
    result: &'a str,
    output: &'a str,
    steps: Exact<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    stats: Stats<'a>,
}

#[derive(Serialize)]
struct Stats<'a> {
    seconds: f64,
    peak_memory_bytes: u64,
    #[serde(flatten)]
    counters: BTreeMap<&'static str, Exact<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    profile: Vec<Row<'a>>,
}

#[derive(Serialize)]
struct Row<'a> {
    text: &'a str,
    line: Option<usize>,
    fired: Exact<'a>,
}

impl<'a> RunReport<'a> {
    pub fn new(record: &'a Record, output: &'a str, seed: Option<u64>) -> Self {
        let rows = record.profile.iter().map(|row| Row { text: &row.text, line: row.line, fired: Exact(&row.fired) });
        Self {
            status: record.status().name(),
            result: record.result.as_deref().unwrap_or_default(),
            output,
            steps: Exact(&record.steps),
            error: record.error().map(|error| error.to_string()),
            seed,
            stats: Stats {
                seconds: record.elapsed.as_secs_f64(),
                peak_memory_bytes: record.peak_memory,
                counters: record.counters.iter().map(|(name, count)| (*name, Exact(count))).collect(),
                profile: rows.collect(),
            },
        }
    }
}

/// One line on standard output.
pub fn print(report: &impl Serialize) -> io::Result<()> {
    let mut output = BufWriter::new(io::stdout().lock());
    serde_json::to_writer(&mut output, report)?;
    writeln!(output)?;
    output.flush()
}
