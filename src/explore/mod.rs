//! The one place where a search is set up and driven.

mod drawing;
mod exploration;
mod figures;
mod notes;
mod page;
mod search;

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use burlap_engine::base::{Guard, Source, Stop, contain};
use burlap_engine::explore::{
    self as engine, Checkpoints, Confluence, Findings, Identity, Progress, Request, read_moves,
};
use burlap_engine::machine::Context;
use burlap_engine::net;
use burlap_frontends::explore::SpaceOptions;

use self::drawing::{GraphView, StateKind};
use crate::files;
use crate::language::Language;
use crate::observer::{Observer, SearchProgress};
use crate::options::Options;

pub use self::exploration::{Exploration, Link, Outcome, Verdict};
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
    let is_net = options.frontends.explorable(language).is_ok_and(|frontend| frontend.is_net(&search.space));
    let state_kind = StateKind::of(language, is_net);
    let saved = findings.drawing.as_ref().map_or(Ok(()), |graph| {
        let view = GraphView { findings: &findings, graph, title: source.name(), state_kind };
        let dot =
            search.dot_file.as_deref().map_or(Ok(()), |path| files::write(path, &guard, |file| view.write_dot(file)));
        dot.and(
            search
                .html_file
                .as_deref()
                .map_or(Ok(()), |path| files::write(path, &guard, |file| page::write(view, file))),
        )
    });
    let reading_notes = guard.notes();
    let notes = [reading_notes.clone(), notes::notes(language, source, options, search, &findings, &guard)].concat();
    findings.stop = saved.err().or(findings.stop);
    if search.decides {
        findings
            .decision
            .get_or_insert((engine::Verdict::Unknown, "It did not come as far as the first state.".to_owned()));
    }
    Exploration {
        findings,
        figures,
        notes,
        reading_notes,
        is_reduced: search.request.reduction.is_some(),
        title: source.name().to_owned(),
        state_kind,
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
) -> Result<net::Statistics, Stop> {
    search.check(false)?;
    if guard.limits().steps.is_some() {
        return Err(Stop::fault("--count cannot be used with --max-steps"));
    }
    let (net, goal) =
        options.frontends.explorable(language)?.net(source, &search.space, &Context::new(Arc::clone(guard)))?;
    let observer = Mutex::new(observer);
    let tell = |nodes| tell(&observer, Progress::default(), Some(nodes), guard);
    contain(|| net::count(&net, goal.as_ref(), options.strategy.threads, guard, &tell))?
}

/// As far as they fit.
fn findings_of(figures: &net::Statistics) -> Findings {
    let [states, transitions, outcome_count] =
        [&figures.states, &figures.transitions, &figures.deadlocks].map(|count| count.try_into().unwrap_or(u64::MAX));
    Findings { is_complete: true, states, transitions, outcome_count, ..Findings::default() }
}

fn tell(
    observer: &Mutex<&mut dyn Observer>,
    Progress { depth, states, frontier, analyzed }: Progress,
    nodes: Option<u64>,
    guard: &Guard,
) {
    let progress = SearchProgress {
        depth,
        states,
        frontier,
        nodes,
        analyzed,
        elapsed: guard.elapsed(),
        memory: guard.used_memory(),
    };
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
    let space = SpaceOptions {
        imports: options.permissions.imports.clone(),
        is_transient: search.request.samples.is_some() || search.replay.is_some(),
        ..search.space.clone()
    };
    search.check(space.imports.is_some())?;
    let inputs = options.inputs().chain([source]).filter_map(Source::path).map(Path::to_owned);
    files::check_outputs(search.dot_file.iter().chain(&search.html_file), inputs.chain(search.checkpoint_files()))?;
    let frontend = options.frontends.explorable(language)?;
    // This is all that decides the states, the moves and where the search stops; but for limits.
    let identity = frontend.identify(
        Identity::default()
            .with("language", Some(language.name()))
            .with("program", Some(source.text()))
            .with("--free", space.free.then_some(true))
            .with("--find", space.find.as_ref())
            .with("--reduce", search.request.reduction.map(|_| true)),
    );
    let ranks = search.join(identity.clone(), guard)?.map(Arc::new);
    let request = Request {
        threads: options.strategy.threads,
        checkpoints: search.checkpoints(&identity, ranks.as_deref(), observer)?,
        ranks,
        replay: search.replay.as_deref().map(|moves| read_moves(moves, guard)).transpose()?,
        ..search.request.clone()
    };
    let context = Context::new(Arc::clone(guard));
    if request.reduction.is_some() && !frontend.can_reduce(&space) {
        return Err(Stop::misuse("--reduce needs Modal or a net: a PNML file, or Rejoice with --free"));
    }
    let obstacle =
        match search.decides.then(|| frontend.confluence(source, &space, &options.strategy, &context)).transpose()? {
            Some(Confluence::Proved(reason)) => return Ok(Findings::proved(reason)),
            Some(Confluence::Unproved(obstacle)) => Some(obstacle),
            None => None,
        };
    let saved_encoding = request.checkpoints.as_ref().and_then(Checkpoints::encoding);
    let space = if request.reduction.is_some() && frontend.is_net(&space) {
        let markings =
            frontend.net(source, &space, &context).and_then(|(net, goal)| net::Markings::new(net, goal, guard));
        markings.map(|markings| Box::new(markings) as _)
    } else {
        frontend.space(source, &SpaceOptions { saved_encoding, ..space }, &options.strategy, &context)
    };
    let space = engine::agree(request.ranks.as_deref(), space)?;
    drop(context);
    let observer = Mutex::new(observer);
    let progress = &|progress| tell(&observer, progress, None, guard);
    Ok(match obstacle {
        Some(obstacle) => engine::decide(&*space, &obstacle, &request, guard, progress),
        None => engine::explore(&*space, &request, guard, progress),
    })
}
