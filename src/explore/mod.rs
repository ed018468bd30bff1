//! The one place where a search is set up and driven.

mod drawing;
mod exploration;
mod search;

use std::sync::{Arc, Mutex, PoisonError};

use burlap_engine::base::{Guard, Source, Stop};
use burlap_engine::explore::{self as engine, Findings, Identity, Progress, Request};
use burlap_engine::machine::Context;
use burlap_frontends::explore::SpaceOptions;

use crate::files;
use crate::language::Language;
use crate::observer::{Observer, SearchProgress};
use crate::options::Options;

pub use self::exploration::{Exploration, Link, Outcome};
pub use self::search::Search;

pub(crate) fn explore(
    language: Language,
    source: &Source,
    options: &Options,
    search: &Search,
    observer: &mut dyn Observer,
) -> Exploration {
    let guard = Guard::new(options.limits.clone());
    let mut findings = find(language, source, options, search, &guard, observer).unwrap_or_else(Findings::refused);
    let dot = search.dot_file.as_ref().and_then(|path| Some((path, drawing::dot(&findings)?)));
    let html = search.html_file.as_ref().and_then(|path| Some((path, drawing::html(&findings, source.name())?)));
    let saved = dot
        .into_iter()
        .chain(html)
        .try_for_each(|(path, text)| files::write(path, |file| file.write_all(text.as_bytes())));
    findings.stop = saved.err().or(findings.stop);
    Exploration {
        findings,
        title: source.name().to_owned(),
        elapsed: guard.elapsed(),
        peak_memory: guard.peak_memory(),
    }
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
            .with("--find", space.find.as_ref()),
    );
    let request = Request {
        threads: options.strategy.threads,
        checkpoints: search.checkpoints(&identity, observer)?,
        ranks: search.join(identity, guard)?.map(Arc::new),
        ..search.request.clone()
    };
    let space = frontend.space(source, &space, &options.strategy, &Context::new(Arc::clone(guard)))?;
    let observer = Mutex::new(observer);
    let tell = |Progress { depth, states, frontier }| {
        let progress =
            SearchProgress { depth, states, frontier, elapsed: guard.elapsed(), memory: guard.used_memory() };
        observer.lock().unwrap_or_else(PoisonError::into_inner).search_progress(&progress);
    };
    Ok(engine::explore(&*space, &request, guard, &tell))
}
