//! `burlap explore`

mod asked;
mod json_report;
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
use burlap::{Exploration, Search, Status};
use clap::Args;
use std::num::NonZeroU64;
use std::path::PathBuf;

#[derive(Args)]
#[command(group(clap::ArgGroup::new("saved").multiple(true)), group(clap::ArgGroup::new("drawn").multiple(true)))]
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
    #[arg(long, conflicts_with_all = ["find", "analyze", "samples"])]
    first: bool,
    /// List at most N outcomes, and only count the others
    #[arg(long, value_name = "N")]
    list: Option<usize>,
    /// Modal and nets: leave out orders of moves that cannot matter. The outcomes and their depths stay the same
    #[arg(long, conflicts_with_all = ["find", "analyze", "samples"])]
    reduce: bool,
    /// Nets: count the states, moves and deadlocks exactly, without listing them
    #[arg(long, conflicts_with_all = ["first", "list", "reduce", "analyze", "samples", "dot", "html"])]
    #[arg(conflicts_with_all = ["max_states", "max_depth", "max_steps", "hosts", "checkpoint", "resume"])]
    count: bool,
    /// Say only whether the order matters, by the cheapest sound means
    #[arg(long, conflicts_with_all = ["count", "find", "first", "list", "reduce", "analyze", "samples", "drawn", "hosts", "saved"])]
    decide: bool,
    /// Make one run: the moves that --decide gave for an outcome, and then always the first
    #[arg(long, value_name = "MOVES", conflicts_with_all = ["decide", "count", "find", "first", "list", "reduce", "analyze"])]
    #[arg(conflicts_with_all = ["samples", "drawn", "max_states", "hosts", "saved"])]
    replay: Option<String>,
    /// Show every move of every path, and every state whole
    #[arg(long)]
    full_paths: bool,
    /// Say whether a run can go on for ever, and give each outcome's probability
    #[arg(long)]
    analyze: bool,
    /// Make N random runs instead of a search, and count their outcomes
    #[arg(long, value_name = "N", conflicts_with_all = ["find", "analyze", "dot", "html", "max_states"], value_parser = super::arguments::parse_positive::<NonZeroU64>)]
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

pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    let language = arguments.program.language()?;
    arguments.reading.check(language)?;
    arguments.optimizer.check(language)?;
    let samples = arguments.samples.map(|samples| (samples.get(), arguments.seed.unwrap_or_else(draw_seed)));
    let shows_few = !(arguments.json
        || arguments.count
        || arguments.decide
        || arguments.replay.is_some()
        || samples.is_some()
        || arguments.dot.is_some()
        || arguments.html.is_some());
    let search = Search::new()
        .when(arguments.free, Search::free)
        .with(&arguments.find, Search::find)
        .with(arguments.max_states, Search::max_states)
        .with(arguments.max_depth, Search::max_depth)
        .when(arguments.first, Search::first)
        .with(arguments.list.or(shows_few.then_some(plain_report::MOST_LISTED)), Search::list)
        .when(arguments.reduce, Search::reduce)
        .when(arguments.count, Search::count)
        .when(arguments.analyze, Search::analyze)
        .when(arguments.decide, Search::decide)
        .with(&arguments.replay, Search::replay)
        .with((!arguments.json && !arguments.full_paths).then_some(plain_report::SHOWN_BYTES), Search::abridge)
        .when(arguments.full_paths, Search::whole_runs)
        .with(arguments.max_drawn, Search::draw_up_to)
        .with(&arguments.dot, Search::save_dot)
        .with(&arguments.html, Search::save_html)
        .with(samples, |search, (runs, seed)| search.samples(runs, seed));
    let (limits, mut terminal) = (&arguments.limits, Terminal::for_search(samples.is_some()));
    let explored = arguments.program.read(language, limits).and_then(|program| {
        let options = arguments::options(&arguments.permissions, limits, &arguments.speed);
        let options = arguments
            .optimizer
            .apply(arguments.reading.apply(options, limits)?, limits)?
            .whole_process()
            .interrupt(interrupt_flag());
        let search = arguments.scale.apply(search, limits)?;
        limits.limit_printing();
        Ok(program.explore_with(&options, &search, &mut terminal))
    });
    terminal.finish();
    let found = explored.unwrap_or_else(Exploration::from);
    let (status, asked) = (
        found.status(),
        Asked {
            seed: samples.map(|(_, seed)| seed),
            finds: !arguments.find.is_empty(),
            analyzes: arguments.analyze,
            counts: arguments.count,
            lists: arguments.list.is_some(),
            replays: arguments.replay.is_some(),
            full_paths: arguments.full_paths,
        },
    );
    let suitable = refuse_misuse(found.error().as_ref());
    let written = match (arguments.scale.prints_report(), arguments.json) {
        (true, true) => {
            let status = messages::delivered(json::print(&json_report::json(&found, asked)), status);
            return suitable.map(|()| status);
        }
        (true, false) => plain_report::print(&found, asked),
        (false, _) => Ok(()),
    };
    suitable?;
    found.error().inspect(messages::diagnose);
    found.notes().iter().for_each(|note| messages::note(format_args!("note: {note}")));
    if let Some(folder) =
        arguments.scale.folder().filter(|_| found.states() > 0 && matches!(status, Status::Limit | Status::Interrupted))
    {
        messages::note(format_args!("the search is saved; go on with --resume {}", folder.display()));
    }
    Ok(messages::delivered(written, status))
}
