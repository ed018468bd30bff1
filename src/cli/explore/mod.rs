//! `burlap explore`

mod report;
mod scale;

use std::io::Write;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use burlap_engine::explore::{Findings, Progress, Request};
use burlap_engine::guard::Guard;
use burlap_engine::stop::Stop;
use burlap_frontends::explore::{Exploration, MOST_DRAWN, Question, dot, html};
use burlap_frontends::language::Settings;
use burlap_frontends::run::{Status, cause};
use bytesize::ByteSize;
use clap::Args;
use indicatif::HumanCount;

pub use self::report::summary;
use self::scale::ScaleArguments;
use super::arguments::{LimitArguments, PermissionArguments, ProgramArguments, SpeedArguments, draw_seed};
use super::optimizer::OptimizerArguments;
use super::terminal::ProgressLine;
use super::{Usage, files, json, messages};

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
    let mut settings = Settings { strategy: arguments.speed.strategy(), ..Settings::default() };
    let question = Question {
        free: arguments.free,
        find: arguments.find.clone(),
        imports: arguments.permissions.permissions().imports,
    };
    let mut request = Request {
        max_states: arguments.max_states.map(NonZeroU64::get),
        max_depth: arguments.max_depth,
        analyze: arguments.analyze,
        picture: (arguments.dot.is_some() || arguments.html.is_some()).then_some(MOST_DRAWN),
        samples: arguments.samples.map(|samples| (samples.get(), arguments.seed.unwrap_or_else(draw_seed))),
        threads: settings.strategy.threads,
        ..Request::default()
    };
    let (source, guard) = arguments.program.read_within(arguments.limits.limits());
    let explored = source.and_then(|source| {
        arguments.dot.iter().chain(&arguments.html).try_for_each(|path| files::check_writable(path))?;
        settings.optimization = arguments.optimizer.read(&guard)?;
        let exploration = Exploration { language, source: &source, settings: &settings, question: &question };
        let identity = exploration.identity();
        request.checkpoints = arguments.scale.checkpoints(&identity)?;
        request.ranks = arguments.scale.join(identity, &request, &guard)?.map(Arc::new);
        let line = Mutex::new(ProgressLine::default());
        let show = |progress| {
            line.lock().unwrap_or_else(PoisonError::into_inner).show(progress_text(progress, &request, &guard))
        };
        let mut findings = exploration.run(&request, &guard, &show);
        line.lock().unwrap_or_else(PoisonError::into_inner).clear();
        if let Err(failure) = save_drawings(arguments, &findings, source.name()) {
            findings.stop = Some(failure);
        }
        Ok(findings)
    });
    let findings = explored.unwrap_or_else(Findings::refused);

    let status = Status::of(findings.stop.as_ref());
    let written = match (arguments.scale.prints_report(), arguments.json) {
        (true, true) => {
            return Ok(messages::delivered(json::print(&report::json(&findings, &request, &question, &guard)), status));
        }
        (true, false) => std::io::stdout().write_all(report::plain(&findings, &request, &question).as_bytes()),
        (false, _) => Ok(()),
    };
    cause(findings.stop.as_ref()).inspect(|cause| messages::diagnose(cause, status));
    if let Some(folder) = arguments
        .scale
        .folder()
        .filter(|_| findings.states > 0 && matches!(status, Status::Limit | Status::Interrupted))
    {
        messages::note(format_args!("the search is saved; go on with --resume {}", folder.display()));
    }
    Ok(messages::delivered(written, status))
}

fn progress_text(Progress { depth, states, frontier }: Progress, request: &Request, guard: &Guard) -> String {
    let rate = HumanCount((states as f64 / guard.elapsed().as_secs_f64()) as u64);
    let (states, frontier, memory) = (HumanCount(states), HumanCount(frontier), ByteSize(guard.used_memory()));
    match request.samples {
        Some(_) => format!("{states} runs, {frontier} to go, {rate}/s, {memory}"),
        None => format!("depth {depth}, {states} states, frontier {frontier}, {rate}/s, {memory}"),
    }
}

fn save_drawings(arguments: &Arguments, findings: &Findings, title: &str) -> Result<(), Stop> {
    let dot = arguments.dot.as_ref().and_then(|path| Some((path, dot(findings)?)));
    let html = arguments.html.as_ref().and_then(|path| Some((path, html(findings, title)?)));
    dot.into_iter().chain(html).try_for_each(|(path, text)| files::write(path, |file| file.write_all(text.as_bytes())))
}
