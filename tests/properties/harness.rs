//! This module is the harness of the property tests. It runs one program on the reference engine and on the fast
//! engine, and compares all that a user can see of the runs.
//!
//! The reference engine follows a language's specification step by step. A [`Strategy`] chooses the engine, and says
//! which fast paths are switched on. A typical test makes a [`Case`] for each of its [`seeds`] and calls
//! [`Case::agree`]. It ends with [`Coverage::assert_reached`], which shows that the random programs did reach the paths
//! under test.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use burlap::{Engine, Language, Limit, Observer, Options, ProfileRow, Program, Status};
use burlap_engine::machine::Strategy;

/// Returns the seeds of a test that has `usual` cases. The environment variable `BURLAP_CASES` multiplies that number.
pub fn seeds(usual: u64) -> Range<u64> {
    0..usual * std::env::var("BURLAP_CASES").map_or(1, |factor| factor.parse().expect("BURLAP_CASES is a number"))
}

/// A case is a program, with the options to run it under.
#[derive(Clone)]
pub struct Case {
    pub language: Language,
    pub text: String,
    /// These options hold the limits, the input and the like. [`Case::run`] adds the strategy and the memory limit.
    pub options: Options,
}

/// This is all that a user can see of a run. No strategy may change any of it.
#[derive(Debug, PartialEq)]
pub struct Seen {
    pub status: Status,
    pub error: Option<burlap::Error>,
    /// The result is `None` if the program could not be loaded.
    pub result: Option<String>,
    pub steps: String,
    /// The output includes the lines of the trace, in the order in which they came, so that their order is compared
    /// too.
    pub output: String,
    pub profile: Vec<ProfileRow>,
}

impl Seen {
    /// Returns the limit that ended the run, or `None` if the run ended in another way.
    pub fn limit(&self) -> Option<Limit> {
        self.error.as_ref()?.limit()
    }
}

/// This observer collects what a run prints and what it traces in one string.
struct Transcript(String);

impl Observer for Transcript {
    fn print(&mut self, text: &str) -> io::Result<()> {
        self.0.push_str(text);
        Ok(())
    }

    fn trace(&mut self, lines: &str) -> io::Result<()> {
        self.print(lines)
    }
}

/// This table counts the cases that took each path. A path is named by one of the engine's counters, such as
/// `memo_hits`, or by a word of the test's own choosing.
#[derive(Debug, Default)]
pub struct Coverage(BTreeMap<&'static str, u64>);

impl Coverage {
    /// Counts one more case for `path` if `taken` is true.
    pub fn note(&mut self, path: &'static str, taken: bool) {
        *self.0.entry(path).or_default() += u64::from(taken);
    }

    /// Fails unless each of `paths` was noted as taken at least `least_cases` times. A test that never reaches a path
    /// says nothing about that path, so this check keeps a generator from going stale unnoticed.
    pub fn assert_reached(&self, paths: &[&str], least_cases: u64) {
        println!("{:?}", Vec::from_iter(paths.iter().map(|path| (path, self.0.get(path)))));
        // Without the feature `jit` there is no machine code, so the paths that need it cannot be reached.
        for path in paths.iter().filter(|path| cfg!(feature = "jit") || !path.starts_with("compiled")) {
            assert!(self.0.get(path).is_some_and(|cases| *cases >= least_cases), "too few cases of {path}: {self:?}");
        }
    }
}

/// Returns the plainest strategy of the fast engine, to which a test adds the paths that it is about.
///
/// The strategy has one thread, and no memo, acceleration or machine code. Modal's rules still run as calls.
/// It is *eager*: every threshold is at its floor, so that small programs take the paths of large ones.
pub fn plain_fast() -> Strategy {
    let (eager, take_turns) = (true, true);
    Strategy { threads: 1, memoize: false, accelerate: false, compile: false, eager, take_turns, ..Strategy::default() }
}

/// Returns [`plain_fast`] without Modal's calls, which would take most steps away from the cursor's own paths.
pub fn plain_cursor() -> Strategy {
    Strategy { calls: false, ..plain_fast() }
}

/// Returns a strategy with the fast paths and thresholds that users get, but on one thread, so that runs repeat
/// exactly.
pub fn usual() -> Strategy {
    Strategy { threads: 1, take_turns: true, ..Strategy::default() }
}

/// Returns a copy of `options` that selects `strategy`, since the public API takes no `Strategy`.
pub fn with_strategy(options: &Options, strategy: &Strategy) -> Options {
    (options.clone())
        .engine(if strategy.reference { Engine::Reference } else { Engine::Fast })
        .threads(strategy.threads)
        .memoize(strategy.memoize)
        .accelerate(strategy.accelerate)
        .calls(strategy.calls)
        .compile(strategy.compile)
        .testing(strategy.eager, strategy.take_turns)
        .testing_workers(strategy.wait_for_workers)
}

impl Case {
    /// Makes a case that stops after at most `steps` steps. Two fixed lines of input await the programs that read.
    pub fn new(language: Language, text: String, steps: u64) -> Self {
        Self { language, text, options: Options::new().max_steps(steps.into()).input("a (b\n?(?x ?x) c\n") }
    }

    /// Returns this case with `change` applied to its options.
    pub fn with(self, change: impl FnOnce(Options) -> Options) -> Self {
        Self { options: change(self.options), ..self }
    }

    /// Runs the case once. Returns what a user sees, and the engine's counters by name, each capped at `u64::MAX`.
    pub fn run(&self, strategy: &Strategy) -> (Seen, Vec<(&'static str, u64)>) {
        // The reference engine gets little memory, which weeds out the programs whose terms explode.
        let options =
            with_strategy(&self.options, strategy).max_memory(if strategy.reference { 4 << 20 } else { 1 << 30 });
        let mut transcript = Transcript(String::new());
        let report = Program::new(self.language, &self.text).run_with(&options.stream_output(), &mut transcript);
        let seen = Seen {
            status: report.status(),
            error: report.error(),
            result: report.has_started().then(|| report.result().to_owned()),
            steps: report.steps().to_string(),
            output: transcript.0,
            profile: report.profile().to_vec(),
        };
        (seen, report.counters().map(|(name, count)| (name, count.to_u64().unwrap_or(u64::MAX))).collect())
    }

    /// Asserts that the case does the same under each of `strategies` as on the reference engine, and notes in
    /// `coverage` which paths the runs took and how they ended.
    ///
    /// Returns what the reference engine did. If that engine ran out of memory, nothing is compared and `None` is
    /// returned.
    pub fn agree(&self, strategies: &[Strategy], coverage: &mut Coverage) -> Option<Seen> {
        let (expected, _) = self.run(&Strategy { reference: true, ..plain_fast() });
        if matches!(expected.limit(), Some(Limit::Memory(_))) {
            return None;
        }
        for strategy in strategies {
            let (seen, counters) = self.run(strategy);
            assert_eq!(seen, expected, "\n{}\n{strategy:?}\n{:?}", self.text, self.options);
            counters.into_iter().for_each(|(name, count)| coverage.note(name, count > 0));
        }
        coverage.note("done", expected.status == Status::Done);
        coverage.note("step_limit", matches!(expected.limit(), Some(Limit::Steps(_))));
        coverage.note("digit_limit", matches!(expected.limit(), Some(Limit::Digits(_))));
        coverage.note("fault", expected.status == Status::Error);
        coverage.note("output", !expected.output.is_empty());
        Some(expected)
    }
}
