//! Exploring a program: finding out what can happen when its steps may be taken in any order.
//!
//! [`explore`] is the one place where a search is set up and driven; `Program::explore` calls it. The language's
//! frontend turns the program into a *space* of states and moves, the engine answers the question about that space, and
//! the result is wrapped in a public [`Exploration`]. An *outcome* is a state without moves, as the language prints it.
//!
//! - What is asked: [`search`] has the public builder, [`conflicts`] says which of its options go together, and
//!   [`scale`] sets up checkpoints and further processes.
//! - What is found: [`exploration`] and [`figures`] have the public results, and [`notes`] adds warnings and advice.
//! - How it is written: [`json`], [`drawing`] for Graphviz, and [`page`] for a browser.

mod conflicts;
mod drawing;
mod exploration;
mod figures;
mod json;
mod notes;
mod page;
mod scale;
mod search;

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use burlap_engine::base::{Guard, Source, Stop, contain};
use burlap_engine::explore::{
    self as engine, Answer, Checkpoints, Confluence, Decision, Findings, Identity, Progress, Question, Request,
    read_moves,
};
use burlap_engine::machine::Context;
use burlap_engine::net;
use burlap_frontends::explore::SpaceOptions;

use self::conflicts::refuse_conflicts;
use self::drawing::{GraphView, StateKind};
use self::exploration::JsonFields;
use self::search::UserQuestion;
use crate::files;
use crate::language::Language;
use crate::observer::{Observer, SearchProgress};
use crate::options::Options;

pub use self::conflicts::SearchOption;
pub use self::exploration::{Exploration, Link, Outcome, Verdict};
pub use self::figures::Figures;
#[cfg(feature = "cli")]
pub(crate) use self::json::SummaryJson;
pub use self::search::Search;

/// Answers what `search` asks about the program in `source`, and writes the drawings that it asks for. A fault or a
/// limit does not make this fail, but becomes the status of the exploration.
pub(crate) fn explore(
    language: Language,
    source: &Source,
    options: &Options,
    search: &Search,
    observer: &mut dyn Observer,
) -> Exploration {
    let guard = Guard::new(options.limits.clone());
    let found = refuse_conflicts(&search.given_options(options)).and_then(|()| {
        if search.question() == Some(&UserQuestion::Count) {
            let figures = count(language, source, options, search, &guard, observer)?;
            Ok((findings_of(&figures), Some(figures)))
        } else {
            Ok((visit_states(language, source, options, search, &guard, observer)?, None))
        }
    });
    let (mut findings, figures) = found.unwrap_or_else(|stop| (Findings::refused(stop), None));

    let is_net = options.frontends.explorable(language).is_ok_and(|frontend| frontend.is_net(&search.space));
    let state_kind = StateKind::of(language, is_net);
    let saved = match findings.drawing() {
        Some(graph) => {
            save_drawings(GraphView { findings: &findings, graph, title: source.name(), state_kind }, search, &guard)
        }
        None => Ok(()),
    };
    let reading_notes = guard.notes();
    let notes = [reading_notes.clone(), notes::notes(language, source, options, search, &findings, &guard)].concat();
    if let Err(stop) = saved {
        findings.stop = Some(stop);
    }
    // Whoever asks for a decision gets a verdict, even if the program could not be read.
    if search.asks(&UserQuestion::Decide) && findings.decision().is_none() {
        let reason = "It did not come as far as the first state.".to_owned();
        findings.answer = Answer::Decision(Decision { verdict: engine::Verdict::Unknown, reason, failure: None });
    }
    Exploration {
        findings,
        figures,
        notes,
        reading_notes,
        is_reduced: search.request.reduction.is_some(),
        json_fields: JsonFields::of(search),
        title: source.name().to_owned(),
        state_kind,
        elapsed: guard.elapsed(),
        peak_memory: guard.peak_memory(),
    }
}

/// Writes the files that `search` asks for. Both are tried, and the first failure is returned.
fn save_drawings(view: GraphView, search: &Search, guard: &Arc<Guard>) -> Result<(), Stop> {
    let mut saved = Ok(());
    if let Some(path) = &search.dot_file {
        saved = files::write(path, guard, |file| view.write_dot(file));
    }
    if let Some(path) = &search.html_file {
        saved = saved.and(files::write(path, guard, |file| page::write(view, file)));
    }
    saved
}

/// Counts the states of a Petri net with a decision diagram, which represents a set of states without listing them.
fn count(
    language: Language,
    source: &Source,
    options: &Options,
    search: &Search,
    guard: &Arc<Guard>,
    observer: &mut dyn Observer,
) -> Result<net::Statistics, Stop> {
    let (net, goal) =
        options.frontends.explorable(language)?.net(source, &search.space, &Context::new(Arc::clone(guard)))?;
    let observer = Mutex::new(observer);
    let progress = |nodes| report_progress(&observer, Progress::default(), Some(nodes), guard);
    contain(|| net::count(&net, goal.as_ref(), options.strategy.threads, guard, &progress))?
}

/// Returns the counts of a net as the findings of a complete search. A count beyond 64 bits becomes [`u64::MAX`].
fn findings_of(figures: &net::Statistics) -> Findings {
    let [states, transitions, outcome_count] =
        [&figures.states, &figures.transitions, &figures.deadlocks].map(|count| count.try_into().unwrap_or(u64::MAX));
    Findings { is_complete: true, states, transitions, outcome_count, ..Findings::default() }
}

/// Tells the observer how far the work has come. `nodes` is the size of the decision diagram, if the states are being
/// counted. The observer is in a mutex because any of the engine's threads may report.
fn report_progress(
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

/// Answers any question but a count, by building the program's space and handing it to the engine.
fn visit_states(
    language: Language,
    source: &Source,
    options: &Options,
    search: &Search,
    guard: &Arc<Guard>,
    observer: &mut dyn Observer,
) -> Result<Findings, Stop> {
    let space_options = SpaceOptions {
        imports: options.permissions.imports.clone(),
        is_transient: matches!(search.question(), Some(UserQuestion::Samples { .. } | UserQuestion::Replay(_))),
        ..search.space.clone()
    };
    let inputs = options.inputs().chain([source]).filter_map(Source::path).map(Path::to_owned);
    let outputs = search.dot_file.iter().chain(&search.html_file);
    files::check_outputs(outputs, inputs.chain(search.scale.checkpoint_files()))?;

    let frontend = options.frontends.explorable(language)?;
    let identity = frontend.identify(identity_of_space(language, source, search));
    let ranks = search.scale.join_ranks(&identity_of_ranks(identity.clone(), search, guard), guard)?.map(Arc::new);
    let checkpoints = search.scale.claim_checkpoints(&identity, ranks.as_deref(), observer)?;
    let mut request = Request { threads: options.strategy.threads, checkpoints, ranks, ..search.request.clone() };

    let context = Context::new(Arc::clone(guard));
    if request.reduction.is_some() && !frontend.can_reduce(&space_options) {
        return Err(Stop::misuse("--reduce needs Modal or a net: a PNML file, or Rejoice with --free"));
    }
    let extent = search.path_extent;
    request.question = match search.question() {
        // A count never comes here, because `explore` answers it without visiting states.
        None | Some(UserQuestion::Count) => Question::AllOutcomes,
        Some(UserQuestion::First) => Question::FirstOutcome,
        Some(UserQuestion::Analyze) => Question::Analysis,
        Some(&UserQuestion::Samples { runs, seed }) => Question::Samples { runs, seed },
        Some(UserQuestion::Replay(moves)) => Question::Replay { moves: read_moves(moves, guard)?, extent },
        // A proof from the rules costs next to nothing, so it is tried before any state is made.
        Some(UserQuestion::Decide) => match frontend.confluence(source, &space_options, &options.strategy, &context)? {
            Confluence::Proved(reason) => return Ok(Findings::proved(reason)),
            Confluence::Unproved(obstacle) => Question::Decision { obstacle, extent },
        },
    };

    let saved_encoding = request.checkpoints.as_ref().and_then(Checkpoints::encoding);
    let space = if request.reduction.is_some() && frontend.is_net(&space_options) {
        // A net is reduced by the engine's own space of markings, whichever language the net was written in.
        let markings =
            frontend.net(source, &space_options, &context).and_then(|(net, goal)| net::Markings::new(net, goal, guard));
        markings.map(|markings| Box::new(markings) as _)
    } else {
        frontend.space(source, &SpaceOptions { saved_encoding, ..space_options }, &options.strategy, &context)
    };
    let space = engine::agree(request.ranks.as_deref(), space)?;
    drop(context);

    let observer = Mutex::new(observer);
    Ok(engine::explore(&*space, &request, guard, &|progress| report_progress(&observer, progress, None, guard)))
}

/// Returns what decides the states, the moves and the goal in any language. A search may be resumed only if all of it
/// is unchanged, whereas its limits may differ. Checkpoints store the names, so they must stay as they are.
fn identity_of_space(language: Language, source: &Source, search: &Search) -> Identity {
    Identity::default()
        .with("language", Some(language.name()))
        .with("program", Some(source.text()))
        .with("--free", search.space.free.then_some(true))
        .with("--find", search.space.find.as_ref())
        .with("--reduce", search.request.reduction.map(|_| true))
}

/// Adds what the processes of one search must also agree on: the options and limits that shape the report. The limits
/// on time and memory are each process's own.
fn identity_of_ranks(identity: Identity, search: &Search, guard: &Guard) -> Identity {
    identity
        .with("--checkpoint", search.scale.checkpoint_folder().map(|_| true))
        .with("--first", search.asks(&UserQuestion::First).then_some(true))
        .with("--max-states", search.request.max_states)
        .with("--max-depth", search.request.max_depth)
        .with("--max-steps", guard.limits().steps.as_ref())
        .with("--max-digits", Some(guard.limits().digits))
}
