//! The options that belong to one language each.

use super::arguments::{self, Given, LimitArguments, PermissionArguments, SpeedArguments, draw_seed};
use super::messages::note;
use super::usage::{Usage, require};
use burlap::{Error, Language, LanguageOption, Options};
use clap::{Args, ValueEnum};
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Choice {
    First,
    Random,
    Error,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Rejoice")]
struct ChoiceArguments {
    /// How to settle a choice between calls or between jumps [default: first]
    #[arg(long, value_enum)]
    choice: Option<Choice>,
    /// The seed of random choice; implies --choice random
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl ChoiceArguments {
    fn check(&self, language: Language) -> Result<(), Usage> {
        require(
            language,
            LanguageOption::Choice,
            &[("--choice", self.choice.is_some()), ("--seed", self.seed.is_some())],
        )
    }

    fn policy(&self) -> Result<burlap::Choice, Usage> {
        match (self.choice, self.seed) {
            (None | Some(Choice::Random), Some(seed)) => Ok(burlap::Choice::Random(seed)),
            (Some(_), Some(_)) => Err(Usage("--seed goes only with --choice random".to_owned())),
            (Some(Choice::Random), None) => {
                let seed = draw_seed();
                note(format_args!("repeat this run with --seed {seed}"));
                Ok(burlap::Choice::Random(seed))
            }
            (Some(Choice::Error), None) => Ok(burlap::Choice::Error),
            (None | Some(Choice::First), None) => Ok(burlap::Choice::First),
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Dialect {
    String,
    Tree,
}

#[derive(Args)]
pub struct ReadingArguments {
    /// Which of the two languages of that name the program is in [default: string]
    #[arg(long, value_enum, help_heading = "Modal")]
    dialect: Option<Dialect>,
    /// Run FILE first and keep its definitions; then run the group of its result, `;` and the program
    #[arg(long, value_name = "FILE", help_heading = "Nimic")]
    prelude: Option<PathBuf>,
}

impl ReadingArguments {
    pub fn check(&self, language: Language) -> Result<(), Usage> {
        require(language, LanguageOption::Dialect, &[("--dialect", self.dialect.is_some())])?;
        require(language, LanguageOption::Prelude, &[("--prelude", self.prelude.is_some())])
    }

    pub fn apply(&self, options: Options, limits: &LimitArguments) -> Result<Options, Error> {
        let prelude = self.prelude.as_deref().map(|path| limits.open(path)).transpose()?;
        let dialect = self.dialect.map(|dialect| match dialect {
            Dialect::String => burlap::Dialect::String,
            Dialect::Tree => burlap::Dialect::Tree,
        });
        Ok(options.with(dialect, Options::dialect).with(prelude, Options::prelude_from))
    }
}

#[derive(Args)]
#[command(next_help_heading = "FRACTRAN")]
pub struct StartArguments {
    /// The number to start from, or a product such as 2^100*3^7 [default: 2]
    #[arg(long, value_name = "NUMBER")]
    start: Option<String>,
}

impl StartArguments {
    pub fn check(&self, language: Language) -> Result<(), Usage> {
        require(language, LanguageOption::Start, &[("--start", self.start.is_some())])
    }

    pub fn apply(&self, options: Options) -> Options {
        options.with(&self.start, Options::start)
    }
}

#[derive(Args)]
pub struct FractionArguments {
    /// Stop, with status "limit", at a proof that the run never ends
    #[arg(long, help_heading = "Rejoice and FRACTRAN")]
    detect_endless: bool,
    #[command(flatten)]
    start: StartArguments,
}

impl FractionArguments {
    pub fn check(&self, language: Language) -> Result<(), Usage> {
        require(language, LanguageOption::DetectEndless, &[("--detect-endless", self.detect_endless)])?;
        self.start.check(language)
    }

    pub fn apply(&self, options: Options) -> Options {
        self.start.apply(options.when(self.detect_endless, Options::detect_endless))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Caternary")]
pub struct OptimizerArguments {
    /// Rewrite the program by these rules before it runs
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// Make the rewritten tokens the result
    #[arg(long)]
    optimize_only: bool,
    /// How many lengths the run variables of a rule may try in one scan [default: 100000]
    #[arg(long, value_name = "N")]
    max_backtracks: Option<u64>,
}

impl OptimizerArguments {
    pub fn check(&self, language: Language) -> Result<(), Usage> {
        let options = [
            ("--rules", self.rules.is_some()),
            ("--optimize-only", self.optimize_only),
            ("--max-backtracks", self.max_backtracks.is_some()),
        ];
        require(language, LanguageOption::Optimizer, &options)
    }

    pub fn apply(&self, options: Options, limits: &LimitArguments) -> Result<Options, Error> {
        let rules = self.rules.as_deref().map(|path| limits.open(path)).transpose()?;
        Ok(options
            .with(rules, Options::rules_from)
            .when(self.optimize_only, Options::optimize_only)
            .with(self.max_backtracks, Options::max_backtracks))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Modal's screen and events")]
pub struct ScriptArguments {
    /// Take events from a file, and open no window
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Give N ticks without delay, after any --events, and open no window
    #[arg(long, value_name = "N")]
    frames: Option<u64>,
}

impl ScriptArguments {
    pub fn check(&self, language: Language) -> Result<(), Usage> {
        require(
            language,
            LanguageOption::Events,
            &[("--events", self.events.is_some()), ("--frames", self.frames.is_some())],
        )
    }

    pub fn apply(&self, options: Options, limits: &LimitArguments) -> Result<Options, Error> {
        let events = self.events.as_deref().map(|path| limits.open(path)).transpose()?;
        Ok(options.with(events, Options::events_from).with(self.frames, Options::frames))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Modal's screen and events")]
pub struct ScreenArguments {
    #[command(flatten)]
    script: ScriptArguments,
    /// Save the last picture, and open no window
    #[arg(long, value_name = "OUT.png")]
    screen: Option<PathBuf>,
    /// Write the events that the program gets to a file for --events
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Open a window even with --screen or --json
    #[arg(long, conflicts_with_all = ["events", "frames"])]
    window: bool,
}

impl ScreenArguments {
    pub fn check(&self, language: Language) -> Result<(), Usage> {
        self.script.check(language)?;
        require(language, LanguageOption::Screen, &[("--screen", self.screen.is_some())])?;
        require(language, LanguageOption::Events, &[("--record", self.record.is_some())])?;
        require(language, LanguageOption::Screen, &[("--window", self.window)])
    }

    pub fn apply(&self, options: Options, limits: &LimitArguments, json: bool) -> Result<Options, Error> {
        let options = self
            .script
            .apply(options, limits)?
            .with(&self.screen, Options::save_screen)
            .with(&self.record, Options::save_events);
        Ok(match !self.window && (json || self.screen.is_some()) {
            true => options.no_window("--screen and --json open no window without --window"),
            false => options.window(),
        })
    }
}

// The options that say how one program is to run, for `run`, `step` and `repl`. A doc comment would become their help.
#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    permissions: PermissionArguments,
    #[command(flatten)]
    pub limits: LimitArguments,
    #[command(flatten)]
    speed: SpeedArguments,
    #[command(flatten)]
    reading: ReadingArguments,
    #[command(flatten)]
    choice: ChoiceArguments,
    #[command(flatten)]
    optimizer: OptimizerArguments,
}

impl RunArguments {
    /// Refuses what the language has no use for, and settles how Rejoice chooses.
    pub fn check(&self, language: Language) -> Result<burlap::Choice, Usage> {
        self.reading.check(language)?;
        self.choice.check(language)?;
        self.optimizer.check(language)?;
        self.choice.policy()
    }

    pub fn options(&self, choice: burlap::Choice) -> Result<Options, Error> {
        let options = arguments::options(&self.permissions, &self.limits, &self.speed).choice(choice);
        self.optimizer.apply(self.reading.apply(options, &self.limits)?, &self.limits)
    }
}
