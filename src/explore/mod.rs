//! The one place where a search is set up and driven.

mod drawing;
mod exploration;
mod figures;
mod search;

use std::sync::{Arc, Mutex, PoisonError};

use burlap_engine::base::{Guard, Source, Stop};
use burlap_engine::explore::{self as engine, Checkpoints, Findings, Identity, Progress, Request};
use burlap_engine::machine::Context;
use burlap_engine::net::{self, Markings};
use burlap_frontends::explore::SpaceOptions;

use crate::files;
use crate::language::Language;
use crate::observer::{Observer, SearchProgress};
use crate::options::Options;

pub use self::exploration::{Exploration, Link, Outcome};
pub use self::figures::Figures;
pub use self::search::Search;

pub(crate) fn explore(
    language: Language,
    source: &Source,
    options: &Options,
    search: &Search,
    observer: &mut dyn Observer,
) -> Exploration {
    let guard = Guard::new(options.limits.clone());
    let (mut findings, figures) =
        match search.counts.then(|| count(language, source, options, search, &guard, observer)) {
            Some(Ok(figures)) => (findings_of(&figures), Some(figures)),
            Some(Err(stop)) => (Findings::refused(stop), None),
            None => (find(language, source, options, search, &guard, observer).unwrap_or_else(Findings::refused), None),
        };
    let dot = search.dot_file.as_ref().and_then(|path| Some((path, drawing::dot(&findings)?)));
    let html = search.html_file.as_ref().and_then(|path| Some((path, drawing::html(&findings, source.name())?)));
    let saved = dot
        .into_iter()
        .chain(html)
        .try_for_each(|(path, text)| files::write(path, |file| file.write_all(text.as_bytes())));
    findings.stop = saved.err().or(findings.stop);
    Exploration {
        findings,
        figures,
        is_reduced: search.space.reduce,
        title: source.name().to_owned(),
        elapsed: guard.elapsed(),
        peak_memory: guard.peak_memory(),
    }
}

fn count(
    language: Language,
    source: &Source,
    options: &Options,
    search: &Search,
    guard: &Arc<Guard>,
    observer: &mut dyn Observer,
) -> Result<net::Figures, Stop> {
    search.check(false)?;
    if guard.limits().steps.is_some() {
        return Err(Stop::fault("--count cannot be used with --max-steps"));
    }
    let (net, goal) =
        options.frontends.explorable(language)?.net(source, &search.space, &Context::new(Arc::clone(guard)))?;
    let observer = Mutex::new(observer);
    let tell = |nodes| tell(&observer, Progress::default(), Some(nodes), guard);
    net::count(&net, goal.as_ref(), options.strategy.threads, guard, &tell)
}

/// As far as they fit.
fn findings_of(figures: &net::Figures) -> Findings {
    let [states, transitions, outcome_count] =
        [&figures.states, &figures.transitions, &figures.deadlocks].map(|count| count.try_into().unwrap_or(u64::MAX));
    Findings { is_complete: true, states, transitions, outcome_count, ..Findings::default() }
}

fn tell(
    observer: &Mutex<&mut dyn Observer>,
    Progress { depth, states, frontier }: Progress,
    nodes: Option<u64>,
    guard: &Guard,
) {
    let progress =
        SearchProgress { depth, states, frontier, nodes, elapsed: guard.elapsed(), memory: guard.used_memory() };
    observer.lock().unwrap_or_else(PoisonError::into_inner).search_progress(&progress);
}

fn find(
    language: Language,
    source: &Source,
    options: &Options,
    search: &Search,
    guard: &Arc<Guard>,
    observer: &mut dyn Observer,
) -> Result<Findings, Stop> {
    let space = SpaceOptions { imports: options.permissions.imports.clone(), ..search.space.clone() };
    search.check(space.imports.is_some())?;
    search.dot_file.iter().chain(&search.html_file).try_for_each(|path| files::check_writable(path))?;
    let frontend = options.frontends.explorable(language)?;
    // This is all that decides the states, the moves and where the search stops; but for limits.
    let identity = frontend.identify(
        Identity::default()
            .with("language", Some(language.name()))
            .with("program", Some(source.text()))
            .with("--free", space.free.then_some(true))
            .with("--find", space.find.as_ref())
            .with("--reduce", space.reduce.then_some(true)),
    );
    let request = Request {
        threads: options.strategy.threads,
        checkpoints: search.checkpoints(&identity, observer)?,
        ranks: search.join(identity, guard)?.map(Arc::new),
        ..search.request.clone()
    };
    let context = Context::new(Arc::clone(guard));
    let space = if space.reduce {
        let (net, goal) = frontend.net(source, &space, &context)?;
        Box::new(Markings::new(net, goal, true, guard)?)
    } else {
        let checkpoint_version = request.checkpoints.as_ref().and_then(Checkpoints::version);
        frontend.space(source, &SpaceOptions { checkpoint_version, ..space }, &options.strategy, &context)?
    };
    let observer = Mutex::new(observer);
    Ok(engine::explore(&*space, &request, guard, &|progress| tell(&observer, progress, None, guard)))
}
