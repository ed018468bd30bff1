//! The flags that only some languages have, such as Modal's `--dialect` and FRACTRAN's `--start`.
//!
//! Each group is a struct that clap fills in and that a subcommand includes with `#[command(flatten)]`. Its `check`
//! method refuses a flag that the program's language does not have, as the library's `Language::has_option` tells. Its
//! `apply` method reads any files that the flags name, and passes the flags on to the library's [`Options`].
//!
//! The doc comments of the fields are the text of `--help`. The structs have plain comments, because clap would put a
//! doc comment in the help too.

use super::arguments::{self, Given, LimitArguments, PermissionArguments, SpeedArguments, draw_seed};
use super::messages::note;
use super::usage::{Usage, require};
use burlap::{Error, Language, LanguageOption, Options};
use clap::{Args, ValueEnum};
use std::path::PathBuf;

// The values of `--choice`.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ChoiceName {
    First,
    Random,
    Error,
}

// The flags that say how Rejoice decides when several calls or jumps are possible.
#[derive(Args, Clone)]
#[command(next_help_heading = "Rejoice")]
struct ChoiceArguments {
    /// How to settle a choice between calls or between jumps [default: first]
    #[arg(long, value_enum)]
    choice: Option<ChoiceName>,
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

    /// Combines `--choice` and `--seed`. For random choice without a seed, this draws one and tells the user.
    fn policy(&self) -> Result<burlap::Choice, Usage> {
        match (self.choice, self.seed) {
            (None | Some(ChoiceName::Random), Some(seed)) => Ok(burlap::Choice::Random(seed)),
            (Some(_), Some(_)) => Err(Usage("--seed goes only with --choice random".to_owned())),
            (Some(ChoiceName::Random), None) => {
                let seed = draw_seed();
                note(format_args!("repeat this run with --seed {seed}"));
                Ok(burlap::Choice::Random(seed))
            }
            (Some(ChoiceName::Error), None) => Ok(burlap::Choice::Error),
            (None | Some(ChoiceName::First), None) => Ok(burlap::Choice::First),
        }
    }
}

// The values of `--dialect`.
#[derive(Clone, Copy, ValueEnum)]
enum DialectName {
    String,
    Tree,
}

// The flags that change how the text of a Modal or Nimic program is read.
#[derive(Args)]
pub struct ReadingArguments {
    /// Which of the two languages of that name the program is in [default: string]
    #[arg(long, value_enum, help_heading = "Modal")]
    dialect: Option<DialectName>,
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
            DialectName::String => burlap::Dialect::String,
            DialectName::Tree => burlap::Dialect::Tree,
        });
        Ok(options.with(dialect, Options::dialect).with(prelude, Options::prelude_from))
    }
}

// FRACTRAN's `--start` is a group of its own, because `convert` takes it without `--detect-endless`.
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

// The flags of the two languages whose programs are fractions, Rejoice and FRACTRAN.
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

// The flags of Caternary's optimizer.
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

// The flags that give a Modal program its events beforehand.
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

// All the flags of Modal's screen and events, which only `run` has.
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

    /// Passes the flags on, and decides whether a window may open. `json` says whether `--json` was given.
    pub fn apply(&self, options: Options, limits: &LimitArguments, json: bool) -> Result<Options, Error> {
        let options = self
            .script
            .apply(options, limits)?
            .with(&self.screen, Options::save_screen)
            .with(&self.record, Options::save_events);
        if !self.window && (json || self.screen.is_some()) {
            Ok(options.no_window("--screen and --json open no window without --window"))
        } else {
            Ok(options.window())
        }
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
    /// Refuses the flags that the language does not have, and returns how Rejoice is to choose.
    pub fn check(&self, language: Language) -> Result<burlap::Choice, Usage> {
        self.reading.check(language)?;
        self.choice.check(language)?;
        self.optimizer.check(language)?;
        self.choice.policy()
    }

    /// Makes the library's options, which includes reading the files that the flags name. `choice` comes from
    /// [`Self::check`].
    pub fn options(&self, choice: burlap::Choice) -> Result<Options, Error> {
        let options = arguments::options(&self.permissions, &self.limits, &self.speed).choice(choice);
        self.optimizer.apply(self.reading.apply(options, &self.limits)?, &self.limits)
    }
}
