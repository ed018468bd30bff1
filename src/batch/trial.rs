//! The *trial* of one program of a batch: the program is run within its own limits, with its output captured, and is
//! then given a verdict.
//!
//! The verdict depends on the program's *expectations*, a TOML file beside it that says what it is given and what it
//! must do. If the batch *blesses*, what the program did is recorded as its expectations instead of being checked.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use burlap_engine::base::{Guard, Limit, Limits, Stop};
use burlap_engine::multiset::Policy;

use super::expectation::{self, DialectName, Expectation, Neighbour};
use super::selection::SelectedProgram;
use super::{bless, compare};
use crate::error::Error;
use crate::explore::{Exploration, Search};
use crate::language::{Language, LanguageOption};
use crate::options::{Dialect, Options};
use crate::program::Program;
use crate::report::Report;
use crate::source::Source;

/// How a program of a batch fared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Verdict {
    /// The program did what its expectations say.
    Passed,
    /// The program has no expectations, and ran to its end.
    Ran,
    /// The program's expectations were written anew.
    Blessed,
    /// The program did not do what was expected, or ended in an error or a limit that was not expected.
    Failed,
    /// The interrupt flag was set while the program ran.
    Interrupted,
    /// The file has nothing to run and no expectations, and uses names that it leaves to other files to declare.
    Library,
    /// The program has no expectations, and is proved never to end.
    Endless,
}

impl Verdict {
    /// Returns the name of the verdict in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Ran => "ran",
            Self::Blessed => "blessed",
            Self::Failed => "failed",
            Self::Interrupted => "interrupted",
            Self::Library => "library",
            Self::Endless => "endless",
        }
    }
}

/// All that one program did, and how that is judged.
#[derive(Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The file of the program.
    pub path: PathBuf,
    /// How the program fared.
    pub verdict: Verdict,
    /// The report of the program's run, without its screen. A Petri net has no run, so its report tells only how its
    /// search ended.
    pub report: Report,
    /// The search of the program's states, if it is a Petri net or its expectations ask for one.
    pub exploration: Option<Exploration>,
    /// The reasons why the program failed, with diffs.
    pub problems: Vec<String>,
    /// The time of the run, the search and the comparison together.
    pub elapsed: Duration,
}

impl Trial {
    /// Runs and judges one program. An error in doing so, such as malformed expectations, makes a failed trial.
    pub(super) fn of(entry: &SelectedProgram, options: &Options, bless: bool) -> Self {
        let started = Instant::now();
        let mut trial = judge(entry, options, bless).unwrap_or_else(|stop| Self {
            problems: Error::behind(Some(&stop)).iter().map(ToString::to_string).collect(),
            ..Self::failed(&entry.path, Report::blank(Some(stop)), None)
        });
        // The trial may have to wait to be reported until a slower one before it ends, so it must not hold a large screen.
        trial.report.screen = None;
        trial.elapsed = started.elapsed();
        trial
    }

    /// Makes a trial with the verdict `Failed` and no problems yet. Callers start from this, and change what differs.
    fn failed(path: &Path, report: Report, exploration: Option<Exploration>) -> Self {
        Self {
            path: path.to_owned(),
            verdict: Verdict::Failed,
            report,
            exploration,
            problems: Vec::new(),
            elapsed: Duration::ZERO,
        }
    }
}

/// Reads a program's expectations, runs it, and then checks it or, if `bless` is set, records what it did.
fn judge(entry: &SelectedProgram, options: &Options, bless: bool) -> Result<Trial, Stop> {
    let language = entry.language.clone().map_err(Stop::fault)?;
    let path = &entry.path;
    let (expectation, text) = match &entry.listed {
        Some((_, steps)) => (steps.clone().map(Expectation::of_steps), None),
        None => Expectation::read(path, &Guard::new(options.limits.clone()))?.unzip(),
    };
    let has_expectations = expectation.is_some();
    let expectation = expectation.unwrap_or_default();
    let expectation = if language == Language::Pnml { expectation.search_only() } else { expectation };
    let trial = observe(language, entry, &expectation, options, bless)?;
    let report = &trial.report;
    let findings = trial.exploration.as_ref().map(|exploration| &exploration.findings);
    let stops: Vec<&Stop> = report.stop.iter().chain(findings.and_then(|findings| findings.stop.as_ref())).collect();
    if stops.contains(&&Stop::Interrupted) {
        return Ok(Trial { verdict: Verdict::Interrupted, ..trial });
    }
    if trial.verdict == Verdict::Library && !has_expectations {
        return Ok(trial);
    }
    let mut problems = compare::problems(path, &expectation, report, findings);
    // A stop must not be recorded if it might not happen the next time, as at a limit that only this batch's options set.
    let is_incidental = |stop: &&Stop| match stop {
        Stop::Limit(Limit::Steps(steps)) => expectation.max_steps.as_ref().is_none_or(|limit| limit.0.0 != *steps),
        Stop::Limit(Limit::Digits(digits)) => *digits != Limits::default().digits,
        Stop::Limit(Limit::Endless(_)) => !expectation.detect_endless,
        _ => stop.is_untimely(),
    };
    let is_recordable = report.has_started() && !stops.iter().any(is_incidental);
    let verdict = if bless && is_recordable {
        let given = bless::given(path, language, &expectation, options);
        let has_changed = bless::record(path, &expectation, text.as_ref(), given, report, findings)?;
        problems.clear();
        if has_changed { Verdict::Blessed } else { Verdict::Passed }
    } else if report.is_endless() && !has_expectations && !bless {
        Verdict::Endless
    } else if !problems.is_empty() {
        if bless {
            problems
                .push("--bless records no syntax error, and no limit but those that the file itself sets".to_owned());
        }
        Verdict::Failed
    } else if has_expectations {
        Verdict::Passed
    } else {
        Verdict::Ran
    };
    Ok(Trial { verdict, problems, ..trial })
}

/// Refuses the keys of the expectations that belong to another language, and those of a run if the program has none.
fn check_keys(language: Language, path: &Path, given: &Expectation) -> Result<(), Stop> {
    let keys = [
        ("seed", given.seed.is_some(), LanguageOption::Choice),
        ("dialect", given.dialect.is_some(), LanguageOption::Dialect),
        ("prelude", given.prelude.is_some(), LanguageOption::Prelude),
        ("start", given.start.is_some(), LanguageOption::Start),
        ("detect_endless", given.detect_endless, LanguageOption::DetectEndless),
        ("events", given.events.is_some(), LanguageOption::Events),
        ("frames", given.frames.is_some(), LanguageOption::Events),
        ("picture", given.picture.is_some(), LanguageOption::Screen),
        ("rules", given.rules.is_some(), LanguageOption::Optimizer),
        ("optimize_only", given.optimize_only, LanguageOption::Optimizer),
        ("max_backtracks", given.max_backtracks.is_some(), LanguageOption::Optimizer),
    ];
    let keys_of_a_run = [
        ("input", !given.input.is_empty()),
        ("max_steps", given.max_steps.is_some()),
        ("result", given.result.is_some()),
        ("output", given.output.is_some()),
        ("steps", given.steps.is_some()),
    ];
    let foreign =
        keys.iter().find(|(_, is_given, option)| *is_given && !language.has_option(*option)).map(|(key, ..)| key);
    let idle = keys_of_a_run.iter().find(|(_, is_given)| *is_given && given.is_search_only).map(|(key, _)| key);
    let Some(key) = foreign.or(idle) else { return Ok(()) };
    Err(Stop::fault(format!(
        "{}: `{key}` means nothing to a {} program",
        expectation::path_for(path).display(),
        language.name()
    )))
}

/// Returns the batch's options, changed by what the expectations give the program: its input, its dialect and so on.
fn with_given(options: &Options, path: &Path, given: &Expectation) -> Result<Options, Stop> {
    let guard = Guard::new(options.limits.clone());
    let open = |name: &Neighbour| expectation::open(&name.of(path), &guard).map(|source| Source(Arc::new(source)));
    let mut options = options.clone().input(&given.input).no_window("its expectations name no `events` or `frames`");
    options.events = given.events.as_ref().map(open).transpose()?;
    options.frames = given.frames;
    match given.dialect {
        Some(DialectName::String) => options = options.dialect(Dialect::String),
        Some(DialectName::Tree) => options = options.dialect(Dialect::Tree),
        None => {}
    }
    if let Some(start) = &given.start {
        options = options.start(start);
    }
    if given.detect_endless {
        options = options.detect_endless();
    }
    if let Some(prelude) = &given.prelude {
        options = options.prelude_from(open(prelude)?);
    }
    // The events are parsed here only to report a malformed file before the program runs.
    options.script()?;
    options.frontends.rejoice.choice = given.seed.map_or(Policy::First, |seed| Policy::Random { seed });
    let caternary = &mut options.frontends.caternary;
    caternary.rules = given.rules.as_ref().map(open).transpose()?.map(|rules| rules.0);
    caternary.optimize_only = given.optimize_only;
    caternary.max_backtracks = given.max_backtracks;
    Ok(options)
}

/// Runs a program, and searches its states if its expectations ask for that. The trial is not judged yet: its verdict
/// is `Library` if the file turned out to be one, and otherwise `Failed`.
fn observe(
    language: Language,
    SelectedProgram { path, listed, .. }: &SelectedProgram,
    given: &Expectation,
    options: &Options,
    bless: bool,
) -> Result<Trial, Stop> {
    check_keys(language, path, given)?;
    let options = with_given(options, path, given)?;
    let source = match listed {
        Some((line, _)) => Ok(Source(Arc::new(line.clone()))),
        None => Source::open(path, options.limits.memory),
    };
    let program = match source {
        Ok(source) => Program::from_source(language, source),
        Err(error) => {
            let exploration = given.is_search_only.then(|| error.clone().into());
            return Ok(Trial::failed(path, error.into(), exploration));
        }
    };
    // The expectations can lower the batch's limit on steps, but cannot raise it.
    let mut limited = options.clone();
    limited.limits.steps =
        options.limits.steps.iter().chain(given.max_steps.as_ref().map(|steps| &steps.0.0)).min().cloned();
    let report = (!given.is_search_only).then(|| program.run(&limited));
    let exploration = given.explore.as_ref().map(|explore| {
        let has_probability = explore.outcomes.iter().flatten().any(|outcome| outcome.probability.is_some());
        let mut search = Search::new();
        // The analysis finds the probabilities. Blessing records them, but not unasked for a net, which is often too large.
        if has_probability || bless && !given.is_search_only {
            search = search.analyze();
        }
        search.space.free = explore.free;
        search.request.max_states = explore.max_states.map(u64::from);
        search.request.max_depth = explore.max_depth;
        program.explore(&options, &search)
    });
    let report = report.or_else(|| exploration.as_ref().map(ending_of)).unwrap_or_else(|| Report::blank(None));
    let lacks_names = report.error().is_some_and(|error| error.is_unfinished());
    let is_library = lacks_names && options.frontends.runnable(language).is_library(&program.source.0);
    let trial = Trial::failed(path, report, exploration);
    Ok(if is_library { Trial { verdict: Verdict::Library, ..trial } } else { trial })
}

/// Makes the report that stands in for the run of a program that is only searched.
fn ending_of(exploration: &Exploration) -> Report {
    Report {
        result: (exploration.states() > 0).then(String::new),
        notes: exploration.reading_notes.clone(),
        elapsed: exploration.elapsed(),
        peak_memory: exploration.peak_memory(),
        ..Report::blank(exploration.findings.stop.clone())
    }
}
