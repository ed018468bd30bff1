//! Running one program under several strategies, and comparing all that a user can see.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use burlap::{Engine, Language, Limit, Observer, Options, ProfileRow, Program, Status};
use burlap_engine::machine::Strategy;

pub fn seeds(usual: u64) -> Range<u64> {
    0..usual * std::env::var("BURLAP_CASES").map_or(1, |factor| factor.parse().expect("BURLAP_CASES is a number"))
}

#[derive(Clone)]
pub struct Case {
    pub language: Language,
    pub text: String,
    /// Everything but the strategy.
    pub options: Options,
}

#[derive(Debug, PartialEq)]
pub struct Seen {
    pub status: Status,
    pub error: Option<burlap::Error>,
    /// None if the program could not be loaded.
    pub result: Option<String>,
    pub steps: String,
    /// It has the trace too, in its place.
    pub output: String,
    pub profile: Vec<ProfileRow>,
}

impl Seen {
    /// The limit at which the run ended, if it did end at one.
    pub fn limit(&self) -> Option<Limit> {
        self.error.as_ref()?.limit()
    }
}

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

/// How often each path of the engines was taken.
#[derive(Debug, Default)]
pub struct Coverage(BTreeMap<&'static str, u64>);

impl Coverage {
    pub fn note(&mut self, path: &'static str, taken: bool) {
        *self.0.entry(path).or_default() += u64::from(taken);
    }

    /// A test that never reaches a path says nothing about it.
    pub fn assert_reached(&self, paths: &[&str], least_cases: u64) {
        println!("{:?}", Vec::from_iter(paths.iter().map(|path| (path, self.0.get(path)))));
        // Without its feature there is no machine code to reach.
        for path in paths.iter().filter(|path| cfg!(feature = "jit") || !path.starts_with("compiled")) {
            assert!(self.0.get(path).is_some_and(|cases| *cases >= least_cases), "too few cases of {path}: {self:?}");
        }
    }
}

/// One thread, with every threshold at its floor and everything that can be switched off, off, except the calls.
pub fn plain_fast() -> Strategy {
    let (eager, take_turns) = (true, true);
    Strategy { threads: 1, memoize: false, accelerate: false, compile: false, eager, take_turns, ..Strategy::default() }
}

/// The thresholds that users get.
pub fn usual() -> Strategy {
    Strategy { threads: 1, take_turns: true, ..Strategy::default() }
}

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
    pub fn new(language: Language, text: String, steps: u64) -> Self {
        Self { language, text, options: Options::new().max_steps(steps.into()).input("a (b\n?(?x ?x) c\n") }
    }

    pub fn with(self, change: impl FnOnce(Options) -> Options) -> Self {
        Self { options: change(self.options), ..self }
    }

    /// Also returns the engine's counters, cut to 64 bits.
    pub fn run(&self, strategy: &Strategy) -> (Seen, Vec<(&'static str, u64)>) {
        // The reference is held to little memory, which weeds out the programs that explode.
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

    /// Returns what the reference did, unless it ran out of memory.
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
