//! The report that `burlap explore` prints for people, when `--json` is not given.
//!
//! A report has a headline with the size of the search, an overview of the *outcomes* (the states in which no move is
//! left), and then each outcome with a path to it. The start that all paths share is printed only once, up to the
//! *fork* at which they part. Long lists, paths and states are shortened unless `--full-paths` is given. For `<> (tea
//! milk) chai <> (milk rice) pudding tea milk rice` the report begins:
//!
//! ```text
//! 3 states, 2 transitions, depth 1. The search is complete.
//! 2 outcomes: the order matters.
//! Their paths part at depth 0, in: tea milk rice
//! ```

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use burlap::{Exploration, Figures, Link, Status, Verdict};
use indicatif::HumanCount;

use super::asked::Asked;
use crate::cli::messages::{plural, shorten};
use crate::cli::streams::Stream;

/// The most outcomes that are printed without `--full-paths`. The report is meant for reading, and JSON has the rest.
const MOST_OUTCOMES: usize = 12;
/// How many outcomes the search is asked to list for this report. Only this many get a path.
pub const MOST_LISTED: usize = 100;
/// A longer path is shortened to this many states: half from its start, and half from its end.
const MOST_LINKS: usize = 12;
/// A longer state, or a longer output of the program, is shortened to this many characters.
const MOST_CHARACTERS: usize = 200;
/// The search need keep only this many bytes of a state on a path, since they surely hold more characters than are
/// shown.
pub const SHOWN_BYTES: usize = (MOST_CHARACTERS + 1) * char::MAX_LEN_UTF8;

/// Returns a count of any size with its noun, such as `1,234 states`.
fn counted(count: impl Display, noun: &str) -> String {
    let digits = count.to_string();
    plural(Vec::from_iter(digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy)).join(","), noun)
}

/// Returns the line that says how large the search was, and how it ended.
fn headline(found: &Exploration, asked: Asked) -> String {
    if let Some(((ended, cut), seed)) = found.samples().zip(asked.seed) {
        let cut_short = if cut > 0 { format!(", of which {cut} were cut short") } else { String::new() };
        return format!(
            "{} with --seed {seed}{cut_short}. Samples can miss outcomes.",
            counted(ended + cut, "random run")
        );
    }
    let size = format!(
        "{}, {}, depth {}",
        counted(found.states(), "state"),
        counted(found.transitions(), "transition"),
        found.depth()
    );
    match found.status() {
        _ if asked.replays => {
            format!("A run of {}: those that were given, and then always the first.", counted(found.depth(), "move"))
        }
        _ if found.is_complete() && found.is_reduced() => format!("{size}. The reduced search is complete."),
        _ if found.is_complete() => format!("{size}. The search is complete."),
        Status::Done if asked.finds => format!("{size}. The search stopped at the first match."),
        Status::Done => format!("{size}. The search stopped at the first outcome."),
        Status::Interrupted => format!("{size}. The search was interrupted, and is incomplete."),
        _ => format!("{size}. The search is incomplete."),
    }
}

/// Returns the whole report of `--count`.
fn plain_figures(figures: Figures) -> String {
    let verdict =
        figures.reachable().map(|exists| if exists { "Some state matches.\n" } else { "No state matches.\n" });
    format!(
        "{}{}, {}, {}.\nAt most {} in a place, and {} in a state.\n",
        verdict.unwrap_or_default(),
        counted(figures.states(), "state"),
        counted(figures.transitions(), "transition"),
        counted(figures.deadlocks(), "deadlock"),
        counted(figures.most_in_a_place(), "token"),
        counted(figures.most_in_a_state(), "token"),
    )
}

/// Prints the report on standard output.
pub fn print(found: &Exploration, asked: Asked) -> io::Result<()> {
    let mut printer = ReportWriter { output: BufWriter::new(Stream::Output), found, asked, has_left_out: false };
    printer.report()?;
    if printer.has_left_out {
        writeln!(printer.output, "\n--full-paths shows what is left out.")?;
    }
    printer.output.flush()
}

struct ReportWriter<'a> {
    output: BufWriter<Stream>,
    found: &'a Exploration,
    asked: Asked,
    /// True once something was shortened that `--full-paths` would show. The report then ends with a hint.
    has_left_out: bool,
}

impl ReportWriter<'_> {
    fn line(&mut self, line: &str) -> io::Result<()> {
        writeln!(self.output, "{line}")
    }

    /// Returns the text that shows a state, together with the `output` that the program printed on the way to it.
    fn state(&mut self, state: &str, output: &str) -> String {
        let most = if self.asked.full_paths { usize::MAX } else { MOST_CHARACTERS };
        self.has_left_out |= [state, output].iter().any(|text| text.len() > most && text.chars().nth(most).is_some());
        let text = if state.is_empty() { "(nothing)".to_owned() } else { shorten(state, most) };
        if output.is_empty() { text } else { format!("{text}, having printed {:?}", shorten(output, most)) }
    }

    /// Prints each move of a path and the state after it on one line, but leaves out the middle of a long path.
    fn path(&mut self, links: &[Link]) -> io::Result<()> {
        let left_out = MOST_LINKS / 2..links.len().saturating_sub(MOST_LINKS / 2);
        for (index, link) in links.iter().enumerate() {
            if self.asked.full_paths || left_out.len() < 2 || !left_out.contains(&index) {
                let line = link.line().filter(|_| self.asked.full_paths).map(|line| format!(", line {line}"));
                let label = if link.label().is_empty() {
                    String::new()
                } else {
                    format!("{}{}  =>  ", link.label(), line.unwrap_or_default())
                };
                let state = self.state(link.state(), link.output());
                self.line(&format!("    {label}{state}"))?;
            } else if index == left_out.start {
                self.has_left_out = true;
                self.line(&format!("    … {} more moves …", left_out.len()))?;
            }
        }
        Ok(())
    }

    fn report(&mut self) -> io::Result<()> {
        let Self { found, asked, .. } = *self;
        // Apart from the figures of a count, there is nothing to print here: the caller prints the error.
        if asked.counts || found.states() == 0 && (found.status() == Status::Error || asked.replays) {
            return self.output.write_all(found.figures().map(plain_figures).unwrap_or_default().as_bytes());
        }
        if asked.finds {
            return self.report_of_find();
        }
        let verdict = found.verdict().map(|verdict| match verdict {
            Verdict::OrderMatters => "The order matters.",
            Verdict::AtMostOneOutcome => "At most one outcome: every run that ends, ends the same.",
            _ => "Whether the order matters is unknown.",
        });
        match verdict.zip(found.reason()) {
            Some((verdict, reason)) => self.line(&format!("{verdict}\n{reason}"))?,
            None => self.line(&headline(found, asked))?,
        }
        self.failure()?;
        if verdict.is_none() && !asked.replays {
            self.overview()?;
        }
        self.outcomes()
    }

    /// Prints the report of `--find`. The answer comes first. The outcomes are no part of the question, so they follow
    /// only if an option asks for them.
    fn report_of_find(&mut self) -> io::Result<()> {
        let Self { found, asked, .. } = *self;
        if let Some(path) = found.witness_links() {
            self.line(&format!("Found, after {}:", counted(path.len() - 1, "move")))?;
            self.path(&path)?;
            return self.line(&headline(found, asked));
        } else if found.is_complete() {
            self.line("No state matches.")?;
        } else if found.status() != Status::Done && !found.is_cut() {
            // A report that was cut short may have lost the path to a match.
            self.line("No match so far.")?;
        }
        self.line(&headline(found, asked))?;
        self.failure()?;
        if asked.analyzes || asked.lists {
            self.overview()?;
            self.outcomes()?;
        }
        Ok(())
    }

    /// Prints the path to the state from which a move failed, if one did.
    fn failure(&mut self) -> io::Result<()> {
        let Some(path) = self.found.failure_links() else { return Ok(()) };
        self.line("A move fails from the last of these states:")?;
        self.path(&path)
    }

    /// Prints what holds of all the outcomes, listed or not: their number, whether a run can be endless, and where
    /// their paths part.
    fn overview(&mut self) -> io::Result<()> {
        let found = self.found;
        let outcomes = counted(found.outcome_count(), "outcome");
        let is_count_known = found.is_complete() && !(found.is_cut() && found.status() != Status::Done);
        self.line(&match (found.outcome_count(), is_count_known) {
            (2.., true) if self.asked.finds => format!("{outcomes}."),
            (2.., false) if self.asked.finds => format!("{outcomes} so far."),
            (0, true) => "No outcome: every run goes on for ever.".to_owned(),
            (1, true) => "1 outcome: every run that ends, ends the same.".to_owned(),
            (0 | 1, false) => format!("{outcomes} so far."),
            (_, true) => format!("{outcomes}: the order matters."),
            (_, false) => format!("{outcomes} so far: the order matters."),
        })?;
        match found.can_run_for_ever().zip(found.endless_probability()) {
            Some((true, chance)) => self.line(&format!(
                "A run can go on for ever; a random one does so with probability {}.",
                decimal(chance)
            ))?,
            Some((false, _)) => self.line("Every run ends.")?,
            None => {}
        }
        self.endless_run()?;
        if let Some((depth, path)) = found.fork_depth().zip(found.outcomes().next().and_then(|first| first.links())) {
            let state = self.state(path[depth].state(), path[depth].output());
            self.line(&format!("Their paths part at depth {depth}, in: {state}"))?;
            self.path(if depth > 0 { &path[..=depth] } else { &[] })?;
        }
        Ok(())
    }

    fn endless_run(&mut self) -> io::Result<()> {
        let Some((links, loop_start)) = self.found.endless_run() else { return Ok(()) };
        let (path, round) = links.split_at(loop_start + 1);
        match loop_start {
            0 => self.line("One such run starts in:")?,
            _ => self.line(&format!("One such run makes {}:", counted(loop_start, "move")))?,
        }
        self.path(path)?;
        self.line(&format!("and then repeats a loop of {}:", counted(round.len(), "move")))?;
        self.path(round)
    }

    /// Prints each outcome with its path from the fork on. After random runs, the most frequent outcome comes first.
    fn outcomes(&mut self) -> io::Result<()> {
        let found = self.found;
        let mut sorted = Vec::from_iter(found.outcomes());
        sorted.sort_by_key(|outcome| std::cmp::Reverse(outcome.count()));
        sorted.truncate(if self.asked.full_paths { usize::MAX } else { MOST_OUTCOMES });
        for outcome in &sorted {
            let chance = outcome.probability().map(|probability| format!(", probability {}", decimal(probability)));
            let count = outcome.count().map(|count| format!(", {}", counted(count, "run")));
            let replay = outcome.replay().map(|moves| format!(", by --replay {moves}"));
            let state = self.state(outcome.result(), outcome.output());
            self.line(&format!(
                "\n.. {state}  (depth {}{})",
                outcome.depth(),
                chance.or(count).or(replay).unwrap_or_default()
            ))?;
            let Some(path) = outcome.links() else { continue };
            self.path(path.get(found.fork_depth().map_or(0, |fork| fork + 1)..).unwrap_or_default())?;
            // The path of a decision or a replay may end with the last move that was chosen.
            if let rest @ 1.. = outcome.depth() - (path.len() as u64 - 1) {
                self.has_left_out = true;
                self.line(&format!("    and then always the first move, {} in all", HumanCount(rest)))?;
            }
        }
        match found.outcome_count() - sorted.len() as u64 {
            more @ 1.. if !sorted.is_empty() => {
                let condition = if self.asked.lists { " without --list" } else { "" };
                self.line(&format!("\nAnd {} more, which --json lists{condition}.", HumanCount(more)))
            }
            _ => Ok(()),
        }
    }
}

/// Writes a probability with up to nine decimals, or with an exponent if it is tiny.
fn decimal(probability: f64) -> String {
    if probability > 0.0 && probability < 1e-6 {
        return format!("{probability:.3e}");
    }
    format!("{probability:.9}").trim_end_matches('0').trim_end_matches('.').to_owned()
}
