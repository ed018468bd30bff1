//! The results of `burlap bench`: a row for each *contender*, which is burlap with some options or another tool, on
//! each problem.
//!
//! `measure.rs` fills the rows in. The table, the CSV and the chart are views of them, and the JSON is [`Results`]
//! itself, so the names of its fields are part of the released format.

use std::fs::File;
use std::time::Duration;

use serde::Serialize;

use super::suite::{Comparison, Participant, Suite};

/// How a contender fared on a problem. It has times only if the status is `Ok`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ContenderStatus {
    #[default]
    Ok,
    /// Its answer differs from the right one.
    Wrong,
    /// Its command, or its version of the program, is not there.
    Missing,
    Timeout,
    /// It ended with an error, or its answer could not be found.
    Failed,
}

impl ContenderStatus {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// The results of one contender, with one number of threads, on one problem at one size.
#[derive(Default, Serialize)]
pub struct Row {
    pub problem: String,
    pub size: Option<u64>,
    pub contender: String,
    pub threads: Option<usize>,
    pub status: ContenderStatus,
    /// Why the contender has no time, if it has none.
    pub error: Option<String>,
    /// The contender's last answer, in the form that was compared.
    pub answer: Option<String>,
    /// A file with the whole of a long answer, for which `answer` has only a digest. The file's text replaces the
    /// digest once all is measured.
    #[serde(skip)]
    pub whole_answer: Option<File>,
    /// The time of each run, in the order of the runs.
    pub seconds: Vec<f64>,
    pub median_seconds: Option<f64>,
    pub least_seconds: Option<f64>,
    pub most_seconds: Option<f64>,
    /// The median, divided by that of the problem's first contender.
    pub ratio: Option<f64>,
    pub peak_memory_bytes: Option<u64>,
    /// If the contender is burlap, the `stats` in the report of its last run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stats: Option<serde_json::Value>,
}

impl Row {
    pub fn new(comparison: &Comparison, participant: &Participant) -> Self {
        let problem = comparison.problem.name().to_owned();
        let contender = participant.contender.name.clone();
        Self { problem, size: comparison.size, contender, threads: participant.threads, ..Self::default() }
    }

    /// Records one timed run, and updates the median, the extremes and the peak of memory.
    pub fn add(&mut self, elapsed: Duration, peak_memory: u64) {
        self.seconds.push(elapsed.as_secs_f64());
        let mut sorted = self.seconds.clone();
        sorted.sort_by(f64::total_cmp);
        self.median_seconds = Some(f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2]));
        self.least_seconds = sorted.first().copied();
        self.most_seconds = sorted.last().copied();
        self.peak_memory_bytes = self.peak_memory_bytes.max(Some(peak_memory));
    }

    /// Takes the contender out of the comparison with this status and message, and drops its earlier times.
    pub fn drop_out(&mut self, (status, error): (ContenderStatus, String)) {
        let Self { problem, size, contender, threads, answer, whole_answer, .. } = std::mem::take(self);
        *self = Self {
            problem,
            size,
            contender,
            threads,
            answer,
            whole_answer,
            status,
            error: Some(error),
            ..Self::default()
        };
    }

    pub fn problem_label(&self) -> String {
        self.size.map_or(self.problem.clone(), |size| format!("{}, size {size}", self.problem))
    }

    pub fn contender_label(&self) -> String {
        let threads = |threads| format!("{}, {threads} thread{}", self.contender, if threads == 1 { "" } else { "s" });
        self.threads.map_or(self.contender.clone(), threads)
    }
}

#[derive(Serialize)]
pub struct Results {
    version: i64,
    pub title: String,
    /// How often each contender was to be timed.
    pub runs: usize,
    cores: usize,
    /// False if the suite was stopped early, as by an interrupt.
    pub complete: bool,
    #[serde(rename = "results")]
    pub rows: Vec<Row>,
}

impl Results {
    pub fn new(suite: &Suite, runs: usize) -> Self {
        let cores = burlap_engine::base::cores();
        Self { version: 1, title: suite.title.clone(), runs, cores, complete: false, rows: Vec::new() }
    }

    /// Groups the rows by problem and size. The first row of each group is the baseline of its ratios.
    pub fn comparisons(&self) -> impl Iterator<Item = &[Row]> {
        self.rows.chunk_by(|one, other| (&one.problem, one.size) == (&other.problem, other.size))
    }

    /// Lists the distinct labels of the contenders, in order of first appearance.
    pub fn contenders(&self) -> Vec<String> {
        let labels: indexmap::IndexSet<_> = self.rows.iter().map(Row::contender_label).collect();
        labels.into_iter().collect()
    }
}

/// Writes a time to three digits, in milliseconds or in seconds.
pub fn time_text(seconds: f64) -> String {
    let (value, unit) = if seconds < 0.9995 { (seconds * 1000.0, "ms") } else { (seconds, "s") };
    format!("{} {unit}", three_digits(value))
}

/// Writes a number with two, one or no decimals, so that one from 1 to 999 has three digits.
pub fn three_digits(value: f64) -> String {
    format!("{value:.*}", if value < 9.995 { 2 } else { usize::from(value < 99.95) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_lies_between_the_middle_two() {
        let mut row = Row::default();
        let medians = [9, 1, 2, 4].map(|seconds| {
            row.add(Duration::from_secs(seconds), seconds);
            row.median_seconds.unwrap()
        });
        assert_eq!((medians, row.least_seconds, row.peak_memory_bytes), ([9.0, 5.0, 2.0, 3.0], Some(1.0), Some(9)));
    }
}
