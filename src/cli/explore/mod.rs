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
use burlap::{Exploration, Search, Status};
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
    let search = Search::new()
        .when(arguments.free, Search::free)
        .with(&arguments.find, Search::find)
        .with(arguments.max_states, Search::max_states)
        .with(arguments.max_depth, Search::max_depth)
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
    let (status, asked) =
        (found.status(), Asked { seed: samples.map(|(_, seed)| seed), finds: arguments.find.is_some() });
    let written = match (arguments.scale.prints_report(), arguments.json) {
        (true, true) => return Ok(messages::delivered(json::print(&report::json(&found, asked)), status)),
        (true, false) => std::io::stdout().write_all(report::plain(&found, asked).as_bytes()),
        (false, _) => Ok(()),
    };
    found.error().inspect(messages::diagnose);
    if let Some(folder) =
        arguments.scale.folder().filter(|_| found.states() > 0 && matches!(status, Status::Limit | Status::Interrupted))
    {
        messages::note(format_args!("the search is saved; go on with --resume {}", folder.display()));
    }
    Ok(messages::delivered(written, status))
}
