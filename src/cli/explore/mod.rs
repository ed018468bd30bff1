//! `burlap explore`

mod report;
mod scale;

use self::report::Asked;
use self::scale::ScaleArguments;
use super::arguments::{self, Given, LimitArguments, PermissionArguments, ProgramArguments, SpeedArguments, draw_seed};
use super::interrupt::interrupt_flag;
use super::languages::OptimizerArguments;
use super::terminal::Terminal;
use super::usage::Usage;
use super::{json, messages};
use burlap::{Exploration, Language, Search, Status};
use clap::Args;
use std::io::Write;
use std::num::NonZeroU64;
use std::path::PathBuf;

pub use self::report::summary;

#[derive(Args)]
#[command(group(clap::ArgGroup::new("saved").multiple(true)))]
pub struct Arguments {
    #[command(flatten)]
    program: ProgramArguments,
    /// Modal: any rule that matches is a move, not only the oldest. Rejoice: a Petri net
    #[arg(long)]
    free: bool,
    /// Stop at a nearest state that has these items (Modal, Caternary) or holds this bag (Rejoice), and show the path
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    find: Option<String>,
    /// Stop at a nearest outcome: in a net, a deadlock
    #[arg(long, conflicts_with_all = ["find", "analyze", "samples"])]
    first: bool,
    /// List at most N outcomes, and only count the others
    #[arg(long, value_name = "N")]
    list: Option<usize>,
    /// Nets: leave out orders of moves that cannot matter. The outcomes and their depths stay the same
    #[arg(long, conflicts_with_all = ["find", "analyze", "samples"])]
    reduce: bool,
    /// Nets: count the states, moves and deadlocks exactly, without listing them
    #[arg(long, conflicts_with_all = ["first", "list", "reduce", "analyze", "samples", "dot", "html"])]
    #[arg(conflicts_with_all = ["max_states", "max_depth", "max_steps", "hosts", "checkpoint", "resume"])]
    count: bool,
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
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
    /// Write the state graph as a page that works offline
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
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
    optimizer: OptimizerArguments,
    #[command(flatten)]
    scale: ScaleArguments,
}

pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    let language = arguments.program.language()?;
    arguments.optimizer.check(language)?;
    let samples = arguments.samples.map(|samples| (samples.get(), arguments.seed.unwrap_or_else(draw_seed)));
    let shows_few = !(arguments.json
        || arguments.count
        || samples.is_some()
        || arguments.dot.is_some()
        || arguments.html.is_some());
    let search = Search::new()
        .when(arguments.free, Search::free)
        .with(&arguments.find, Search::find)
        .with(arguments.max_states, Search::max_states)
        .with(arguments.max_depth, Search::max_depth)
        .when(arguments.first, Search::first)
        .with(arguments.list.or(shows_few.then_some(report::MOST_LISTED)), Search::list)
        .when(arguments.reduce, Search::reduce)
        .when(arguments.count, Search::count)
        .when(arguments.analyze, Search::analyze)
        .with(&arguments.dot, Search::save_dot)
        .with(&arguments.html, Search::save_html)
        .with(samples, |search, (runs, seed)| search.samples(runs, seed));
    let (limits, mut terminal) = (&arguments.limits, Terminal::for_search(samples.is_some()));
    let explored = arguments.program.read(language, limits).and_then(|program| {
        let options = arguments::options(&arguments.permissions, limits, &arguments.speed);
        let options = arguments.optimizer.apply(options, limits)?.whole_process().interrupt(interrupt_flag());
        Ok(program.explore_with(&options, &arguments.scale.apply(search, limits)?, &mut terminal))
    });
    terminal.finish();
    let found = explored.unwrap_or_else(Exploration::from);
    let (status, asked) = (
        found.status(),
        Asked { seed: samples.map(|(_, seed)| seed), finds: arguments.find.is_some(), counts: arguments.count },
    );
    let written = match (arguments.scale.prints_report(), arguments.json) {
        (true, true) => return Ok(messages::delivered(json::print(&report::json(&found, asked)), status)),
        (true, false) => std::io::stdout().write_all(report::plain(&found, asked).as_bytes()),
        (false, _) => Ok(()),
    };
    found.error().inspect(messages::diagnose);
    if status == Status::Limit && found.states() > 0 && samples.is_none() {
        let is_net = language.name() == "pnml" || language == Language::Rejoice && arguments.free;
        let keeps_outcomes = !asked.finds && !arguments.analyze;
        let advice = [
            ("--first stops at a nearest outcome", keeps_outcomes && !arguments.first && found.outcome_count() > 0),
            ("--reduce finds the same outcomes in fewer states", is_net && keeps_outcomes && !arguments.reduce),
            ("--count gives a net's figures without listing its states", is_net),
        ];
        advice.iter().filter(|(_, applies)| *applies).for_each(|(advice, _)| messages::note(advice));
    }
    if let Some(folder) =
        arguments.scale.folder().filter(|_| found.states() > 0 && matches!(status, Status::Limit | Status::Interrupted))
    {
        messages::note(format_args!("the search is saved; go on with --resume {}", folder.display()));
    }
    Ok(messages::delivered(written, status))
}
