//! One program of a batch: run within its own limits, on captured devices, and judged.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use burlap_engine::devices::{EventSource, Input, Peripherals, Permissions, Recorder, Script};
use burlap_engine::explore::{Findings, Request};
use burlap_engine::guard::{Guard, Limits};
use burlap_engine::multiset::Policy;
use burlap_engine::source::Source;
use burlap_engine::stop::{Limit, Stop};
use burlap_frontends::caternary::Optimization;
use burlap_frontends::explore::{Exploration, Question};
use burlap_frontends::language::{Feature, Language, Settings};
use burlap_frontends::run::{self, Record};

use super::expectation::{self, Expectation};
use super::selection::Entry;
use super::{bless, compare};
use crate::cli::Usage;
use crate::cli::arguments::require;

/// What the command line gives every program.
pub struct Conditions {
    pub limits: Limits,
    pub settings: Settings,
    pub permissions: Permissions,
    pub bless: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Passed,
    /// It has no expectations, and is done.
    Ran,
    Blessed,
    Failed,
    Interrupted,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Ran => "ran",
            Self::Blessed => "blessed",
            Self::Failed => "failed",
            Self::Interrupted => "interrupted",
        }
    }
}

/// All that a program did.
#[derive(Default)]
pub struct Observed {
    pub record: Record,
    pub output: String,
    pub findings: Option<Findings>,
}

pub struct Trial {
    pub verdict: Verdict,
    pub observed: Observed,
    /// Why it failed.
    pub problems: Vec<String>,
    pub elapsed: Duration,
}

impl Trial {
    pub fn of(entry: &Entry, conditions: &Conditions) -> Self {
        let started = Instant::now();
        let (verdict, mut observed, problems) = judge(entry, conditions).unwrap_or_else(|stop| {
            let problems = run::cause(Some(&stop)).iter().map(ToString::to_string).collect();
            (Verdict::Failed, Observed { record: Record::refused(stop), ..Observed::default() }, problems)
        });
        // The trial may have to wait for a slower one before it.
        observed.record.screen = None;
        Self { verdict, observed, problems, elapsed: started.elapsed() }
    }
}

fn judge(entry: &Entry, conditions: &Conditions) -> Result<(Verdict, Observed, Vec<String>), Stop> {
    let (language, path) = (entry.language.clone().map_err(Stop::fault)?, &entry.path);
    let (expectation, text) = Expectation::read(path, &Guard::new(conditions.limits.clone()))?.unzip();
    let expectation = expectation.unwrap_or_default();
    let observed = observe(language, path, &expectation, conditions)?;
    let stops = [&observed.record.stop].into_iter().chain(observed.findings.as_ref().map(|findings| &findings.stop));
    let stops: Vec<&Stop> = stops.flatten().collect();
    if stops.contains(&&Stop::Interrupted) {
        return Ok((Verdict::Interrupted, observed, Vec::new()));
    }
    let mut problems = compare::problems(path, &expectation, &observed);
    // A limit that only this command line set would not be there the next time.
    let is_passing = |stop: &&Stop| match stop {
        Stop::Limit(Limit::Steps(steps)) => expectation.max_steps.as_ref().is_none_or(|own| own.0 != *steps),
        Stop::Limit(Limit::Digits(digits)) => *digits != Limits::default().digits,
        _ => stop.is_untimely(),
    };
    let is_recordable = observed.record.result.is_some() && !stops.iter().any(is_passing);
    let verdict =
        if conditions.bless && is_recordable {
            let has_changed = bless::record(path, &expectation, text.as_ref(), &observed)?;
            problems.clear();
            if has_changed { Verdict::Blessed } else { Verdict::Passed }
        } else if !problems.is_empty() {
            problems.extend(conditions.bless.then(|| {
                "--bless records no syntax error, and no limit but those that the file itself sets".to_owned()
            }));
            Verdict::Failed
        } else if text.is_some() {
            Verdict::Passed
        } else {
            Verdict::Ran
        };
    Ok((verdict, observed, problems))
}

fn observe(language: Language, path: &Path, given: &Expectation, conditions: &Conditions) -> Result<Observed, Stop> {
    let refuse = |Usage(message)| Stop::fault(format!("{}: {message}", expectation::path_for(path).display()));
    require(language, Feature::Choice, &[("`seed`", given.seed.is_some())]).map_err(refuse)?;
    let screen = [
        ("`events`", given.events.is_some()),
        ("`frames`", given.frames.is_some()),
        ("`picture`", given.picture.is_some()),
    ];
    require(language, Feature::Screen, &screen).map_err(refuse)?;
    let optimizer = [
        ("`rules`", given.rules.is_some()),
        ("`optimize_only`", given.optimize_only),
        ("`max_backtracks`", given.max_backtracks.is_some()),
    ];
    require(language, Feature::Optimizer, &optimizer).map_err(refuse)?;

    let steps = conditions.limits.steps.iter().chain(given.max_steps.as_ref().map(|steps| &steps.0)).min().cloned();
    let guard = Guard::new(Limits { steps, ..conditions.limits.clone() });
    let events = given.events.as_ref().map(|name| expectation::open(&name.of(path), &guard)).transpose()?;
    let script = Script::new(events.as_ref(), given.frames)?;
    let choice = given.seed.map_or(Policy::First, |seed| Policy::Random { seed });
    let rules = given.rules.as_ref().map(|name| expectation::open(&name.of(path), &guard).map(Arc::new)).transpose()?;
    let optimization = Optimization { rules, only: given.optimize_only, max_backtracks: given.max_backtracks };
    let settings = &Settings { choice, optimization, ..conditions.settings.clone() };
    let source = &match Source::open(path, &guard) {
        Ok(source) => source,
        Err(stop) => return Ok(Observed { record: Record::refused(stop), ..Observed::default() }),
    };

    let mut recorder = Recorder::new(&guard);
    let peripherals = Peripherals {
        permissions: conditions.permissions.clone(),
        events: script
            .map_or(EventSource::None("its expectations name no `events` or `frames`".to_owned()), EventSource::Script),
        ..Peripherals::new(&mut recorder, Input::text(&given.input))
    };
    let record = run::run(language, source, settings, &guard, peripherals);
    let findings = given.explore.as_ref().map(|explore| {
        let question = &Question { free: explore.free, find: None, imports: conditions.permissions.imports.clone() };
        let request = Request {
            max_states: explore.max_states.map(u64::from),
            max_depth: explore.max_depth,
            analyze: conditions.bless || explore.outcomes.iter().flatten().any(|outcome| outcome.probability.is_some()),
            threads: settings.strategy.threads,
            ..Request::default()
        };
        Exploration { language, source, settings, question }.run(
            &request,
            &Guard::new(conditions.limits.clone()),
            &|_| {},
        )
    });
    Ok(Observed { record, output: recorder.into_output(), findings })
}
