//! What a suite measured. The table, the CSV and the chart are views of this, and the JSON is this itself.

use std::fs::File;
use std::time::Duration;

use serde::Serialize;

use super::suite::{Comparison, Participant, Suite};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ContenderStatus {
    #[default]
    Ok,
    Wrong,
    Missing,
    Timeout,
    Failed,
}

impl ContenderStatus {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Default, Serialize)]
pub struct Row {
    pub problem: String,
    pub size: Option<u64>,
    pub contender: String,
    pub threads: Option<usize>,
    pub status: ContenderStatus,
    /// Why it has no time.
    pub error: Option<String>,
    pub answer: Option<String>,
    /// It takes the place of a digest in `answer` once all is measured.
    #[serde(skip)]
    pub whole_answer: Option<File>,
    /// The times are in the order of the runs.
    pub seconds: Vec<f64>,
    pub median_seconds: Option<f64>,
    pub least_seconds: Option<f64>,
    pub most_seconds: Option<f64>,
    /// The median, over that of the problem's first contender.
    pub ratio: Option<f64>,
    pub peak_memory_bytes: Option<u64>,
    /// These are the `stats` of burlap's last run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stats: Option<serde_json::Value>,
}

impl Row {
    pub fn new(comparison: &Comparison, participant: &Participant) -> Self {
        let (problem, contender) = (comparison.problem.name().to_owned(), participant.contender.name.clone());
        Self { problem, size: comparison.size, contender, threads: participant.threads, ..Self::default() }
    }

    pub fn add(&mut self, elapsed: Duration, peak_memory: u64) {
        self.seconds.push(elapsed.as_secs_f64());
        let mut sorted = self.seconds.clone();
        sorted.sort_by(f64::total_cmp);
        self.median_seconds = Some(f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2]));
        (self.least_seconds, self.most_seconds) = (sorted.first().copied(), sorted.last().copied());
        self.peak_memory_bytes = self.peak_memory_bytes.max(Some(peak_memory));
    }

    /// Takes the contender out, and drops its earlier times.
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
    pub runs: usize,
    cores: usize,
    /// It is false after an interrupt.
    pub complete: bool,
    #[serde(rename = "results")]
    pub rows: Vec<Row>,
}

impl Results {
    pub fn new(suite: &Suite, runs: usize) -> Self {
        let cores = burlap_engine::base::cores();
        Self { version: 1, title: suite.title.clone(), runs, cores, complete: false, rows: Vec::new() }
    }

    pub fn comparisons(&self) -> impl Iterator<Item = &[Row]> {
        self.rows.chunk_by(|one, other| (&one.problem, one.size) == (&other.problem, other.size))
    }

    /// They come in order of first appearance.
    pub fn contenders(&self) -> Vec<String> {
        let labels: indexmap::IndexSet<_> = self.rows.iter().map(Row::contender_label).collect();
        labels.into_iter().collect()
    }
}

/// To three digits, in the unit that suits it.
pub fn time_text(seconds: f64) -> String {
    let (value, unit) = if seconds < 0.9995 { (seconds * 1000.0, "ms") } else { (seconds, "s") };
    format!("{} {unit}", three_digits(value))
}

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
