//! Running one program under several strategies, and comparing all that a user can see.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use burlap_engine::UBig;
use burlap_engine::devices::{Console, Input, Peripherals};
use burlap_engine::guard::{Guard, Limits};
use burlap_engine::machine::{Counters, Strategy};
use burlap_engine::source::Source;
use burlap_engine::stop::{Limit, Stop};
use burlap_frontends::language::{Language, ProfileRow, Settings};
use burlap_frontends::run::run;

pub fn seeds(usual: u64) -> Range<u64> {
    0..usual * std::env::var("BURLAP_CASES").map_or(1, |factor| factor.parse().expect("BURLAP_CASES is a number"))
}

#[derive(Clone)]
pub struct Case {
    pub language: Language,
    pub text: String,
    pub limits: Limits,
    pub settings: Settings,
}

#[derive(Debug, Default, PartialEq)]
pub struct Seen {
    pub stop: Option<Stop>,
    pub result: Option<String>,
    pub steps: UBig,
    /// The trace too, in its place.
    pub output: String,
    pub profile: Vec<ProfileRow>,
}

impl Console for Seen {
    fn print(&mut self, text: &str) -> io::Result<()> {
        self.output.push_str(text);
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
        println!("{self:?}");
        for path in paths {
            assert!(self.0.get(path).is_some_and(|cases| *cases >= least_cases), "too few cases of {path}: {self:?}");
        }
    }
}

/// One thread, with every threshold at its floor and everything that can be switched off, off.
pub fn plain_fast() -> Strategy {
    Strategy { threads: 1, memoize: false, accelerate: false, compile: false, eager: true, ..Strategy::default() }
}

impl Case {
    pub fn new(language: Language, text: String, steps: u64) -> Self {
        let limits = Limits { steps: Some(steps.into()), memory: 4 << 20, ..Limits::default() };
        Self { language, text, limits, settings: Settings::default() }
    }

    pub fn run(&self, strategy: &Strategy) -> (Seen, Counters) {
        let strategy = Strategy { profile: self.settings.strategy.profile, ..strategy.clone() };
        // The reference is held to little memory, which weeds out the programs that explode.
        let memory = self.limits.memory * if strategy.reference { 1 } else { 256 };
        let guard = Guard::new(Limits { memory, ..self.limits.clone() });
        let mut seen = Seen::default();
        let peripherals = Peripherals::new(&mut seen, Input::text("a (b\n?(?x ?x) c\n"));
        let settings = Settings { strategy, ..self.settings.clone() };
        let record = run(self.language, &Source::new("case", &self.text), &settings, &guard, peripherals);
        (
            Seen { stop: record.stop, result: record.result, steps: record.steps, profile: record.profile, ..seen },
            record.counters,
        )
    }

    /// Returns what the reference did, unless it ran out of memory.
    pub fn agree(&self, strategies: &[Strategy], coverage: &mut Coverage) -> Option<Seen> {
        let (expected, _) = self.run(&Strategy { reference: true, ..Strategy::default() });
        if matches!(expected.stop, Some(Stop::Limit(Limit::Memory(_)))) {
            return None;
        }
        for strategy in strategies {
            let (seen, counters) = self.run(strategy);
            assert_eq!(seen, expected, "\n{}\n{strategy:?}\n{:?}\n{:?}", self.text, self.limits, self.settings.choice);
            counters.iter().for_each(|(name, count)| coverage.note(name, !count.is_zero()));
        }
        coverage.note("done", expected.stop.is_none());
        coverage.note("step_limit", matches!(expected.stop, Some(Stop::Limit(Limit::Steps(_)))));
        coverage.note("digit_limit", matches!(expected.stop, Some(Stop::Limit(Limit::Digits(_)))));
        coverage.note("fault", matches!(expected.stop, Some(Stop::Fault(_))));
        coverage.note("output", !expected.output.is_empty());
        Some(expected)
    }
}
