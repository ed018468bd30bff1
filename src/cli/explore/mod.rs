//! `burlap explore`, which finds out what a program can do when its steps may be taken in any order.
//!
//! This module turns the flags into a [`Search`], has the library carry it out, and prints the resulting
//! [`Exploration`], either as the library's JSON or as the [`plain_report`]. The doc comments on the fields of
//! [`Arguments`] are the text of `--help`.

mod asked;
mod conflicts;
mod plain_report;
mod scale;

use self::asked::Asked;
use self::scale::ScaleArguments;
use super::arguments::{self, Given, LimitArguments, PermissionArguments, ProgramArguments, SpeedArguments, draw_seed};
use super::interrupt::interrupt_flag;
use super::languages::{OptimizerArguments, ReadingArguments};
use super::terminal::Terminal;
use super::usage::{Usage, refuse_misuse};
use super::{json, messages};
use burlap::{Error, Exploration, Language, Search, Status};
use clap::Args;
use std::num::NonZeroU64;
use std::path::PathBuf;

#[derive(Args)]
#[command(group(clap::ArgGroup::new("saved").multiple(true)), group(clap::ArgGroup::new("drawn").multiple(true)))]
#[command(mut_args(conflicts::with_conflicts))]
pub struct Arguments {
    #[command(flatten)]
    program: ProgramArguments,
    /// Modal: any rule that matches is a move, not only the oldest. Rejoice: a Petri net
    #[arg(long)]
    free: bool,
    /// Stop at a nearest state that has these items (Modal, Caternary) or holds this bag (Rejoice), and show the path
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    find: Vec<String>,
    /// Stop at a nearest outcome: in a net, a deadlock
    #[arg(long)]
    first: bool,
    /// List at most N outcomes, and only count the others
    #[arg(long, value_name = "N")]
    list: Option<usize>,
    /// Modal and nets: leave out orders of moves that cannot matter. The outcomes and their depths stay the same
    #[arg(long)]
    reduce: bool,
    /// Nets: count the states, moves and deadlocks exactly, without listing them
    #[arg(long)]
    count: bool,
    /// Say only whether the order matters, by the cheapest sound means
    #[arg(long)]
    decide: bool,
    /// Make one run: the moves that --decide gave for an outcome, and then always the first
    #[arg(long, value_name = "MOVES")]
    replay: Option<String>,
    /// Show every move of every path, and every state whole
    #[arg(long)]
    full_paths: bool,
    /// Say whether a run can go on for ever, and give each outcome's probability
    #[arg(long)]
    analyze: bool,
    /// Make N random runs instead of a search, and count their outcomes
    #[arg(long, value_name = "N", value_parser = super::arguments::parse_positive::<NonZeroU64>)]
    samples: Option<NonZeroU64>,
    /// The seed of the random runs
    #[arg(long, value_name = "N", requires = "samples")]
    seed: Option<u64>,
    /// Write the state graph for Graphviz
    #[arg(long, value_name = "FILE", group = "drawn")]
    dot: Option<PathBuf>,
    /// Write the state graph as a page that works offline
    #[arg(long, value_name = "FILE", group = "drawn")]
    html: Option<PathBuf>,
    /// Draw the first levels up to N states, besides the paths [default: 5000]
    #[arg(long, value_name = "N", requires = "drawn")]
    max_drawn: Option<usize>,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    permissions: PermissionArguments,
    #[command(flatten)]
    limits: LimitArguments,
    /// Keep no more than N states
    #[arg(long, value_name = "N", help_heading = "Limits", value_parser = super::arguments::parse_positive::<NonZeroU64>)]
    max_states: Option<NonZeroU64>,
    /// Go no more than N moves from the start
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_depth: Option<u64>,
    #[command(flatten)]
    speed: SpeedArguments,
    #[command(flatten)]
    reading: ReadingArguments,
    #[command(flatten)]
    optimizer: OptimizerArguments,
    #[command(flatten)]
    scale: ScaleArguments,
}

impl Arguments {
    /// Returns the search that the flags ask for, except for those of [`ScaleArguments`]. `seed` is that of the random
    /// runs.
    fn search(&self, seed: Option<u64>) -> Search {
        // The plain report of a search shows few outcomes, so it need not keep them all. JSON and drawings use every
        // outcome, and the other questions do not take a limit on the list from here.
        let shows_few_outcomes = !(self.json
            || self.count
            || self.decide
            || self.replay.is_some()
            || self.samples.is_some()
            || self.dot.is_some()
            || self.html.is_some());
        let most_listed = self.list.or(shows_few_outcomes.then_some(plain_report::MOST_LISTED));
        let shortens_states = !self.json && !self.full_paths;
        Search::new()
            .when(self.free, Search::free)
            .with(&self.find, Search::find)
            .with(self.max_states, Search::max_states)
            .with(self.max_depth, Search::max_depth)
            .when(self.first, Search::first)
            .with(most_listed, Search::list)
            .when(self.reduce, Search::reduce)
            .when(self.count, Search::count)
            .when(self.analyze, Search::analyze)
            .when(self.decide, Search::decide)
            .with(&self.replay, Search::replay)
            .when(shortens_states, |search| search.abridge(plain_report::SHOWN_BYTES))
            .when(self.full_paths, Search::whole_runs)
            .with(self.max_drawn, Search::draw_up_to)
            .with(&self.dot, Search::save_dot)
            .with(&self.html, Search::save_html)
            .with(self.samples.zip(seed), |search, (runs, seed)| search.samples(runs.get(), seed))
    }

    fn asked(&self, seed: Option<u64>) -> Asked {
        Asked {
            seed,
            finds: !self.find.is_empty(),
            analyzes: self.analyze,
            counts: self.count,
            lists: self.list.is_some(),
            replays: self.replay.is_some(),
            full_paths: self.full_paths,
        }
    }

    /// Reads the program and the other files that the flags name, and explores it. This fails only if a file cannot be
    /// used.
    fn explore(&self, language: Language, search: Search, terminal: &mut Terminal) -> Result<Exploration, Error> {
        let limits = &self.limits;
        let program = self.program.read(language, limits)?;
        let options = arguments::options(&self.permissions, limits, &self.speed);
        let options = self.reading.apply(options, limits)?;
        let options = self.optimizer.apply(options, limits)?.whole_process().interrupt(interrupt_flag());
        let search = self.scale.apply(search, limits)?;
        limits.limit_printing();
        Ok(program.explore_with(&options, &search, terminal))
    }
}

/// Runs `burlap explore`. The report goes to standard output. Errors and notes go to standard error, unless the report
/// is JSON, which holds them itself.
pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    let language = arguments.program.language()?;
    arguments.reading.check(language)?;
    arguments.optimizer.check(language)?;
    let seed = arguments.samples.map(|_| arguments.seed.unwrap_or_else(draw_seed));
    let search = arguments.search(seed);
    let mut terminal = Terminal::for_search(seed.is_some());
    let explored = arguments.explore(language, search.clone(), &mut terminal);
    terminal.finish();
    let found = explored.unwrap_or_else(|error| Exploration::refused(error, &search));

    let status = found.status();
    // A question that does not suit the language is a wrong use of the command line, but the report is still printed
    // first.
    let misuse = refuse_misuse(found.error().as_ref());
    let written = match (arguments.scale.prints_report(), arguments.json) {
        (true, true) => {
            let status = messages::delivered(json::print_line(|output| found.write_json(output)), status);
            return misuse.map(|()| status);
        }
        (true, false) => plain_report::print(&found, arguments.asked(seed)),
        (false, _) => Ok(()),
    };
    misuse?;
    if let Some(error) = found.error() {
        messages::diagnose(&error);
    }
    for note in found.notes() {
        messages::note(format_args!("note: {note}"));
    }
    let can_go_on = found.states() > 0 && matches!(status, Status::Limit | Status::Interrupted);
    if can_go_on && let Some(folder) = arguments.scale.folder() {
        messages::note(format_args!("the search is saved; go on with --resume {}", folder.display()));
    }
    Ok(messages::delivered(written, status))
}
