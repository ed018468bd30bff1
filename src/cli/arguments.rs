//! The groups of options that several subcommands share.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use burlap_engine::UBig;
use burlap_engine::devices::Permissions;
use burlap_engine::guard::{Guard, Limits};
use burlap_engine::machine::Strategy;
use burlap_engine::multiset::Policy;
use burlap_engine::source::Source;
use burlap_engine::stop::Stop;
use burlap_frontends::language::{self, Feature, Language};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum, ValueHint};

use super::Usage;

/// More threads than this would only cost memory.
const MOST_THREADS: usize = 1024;

pub fn language_parser() -> impl TypedValueParser<Value = Language> {
    let names = PossibleValuesParser::new(language::ALL.iter().map(|language| language.name()));
    names.try_map(|name| language::named(&name).ok_or("no such language"))
}

pub fn language_of(named: Option<Language>, file: Option<&Path>) -> Result<Language, Usage> {
    named.or_else(|| language::of_path(file?)).ok_or_else(|| {
        let program = file.map_or("the code".to_owned(), |file| format!("`{}`", file.display()));
        Usage(format!(
            "cannot tell the language of {program}: give --lang, or one of the extensions {}",
            language::extensions()
        ))
    })
}

#[derive(Args)]
pub struct ProgramArguments {
    /// The program, or - for standard input
    #[arg(required_unless_present = "code", conflicts_with = "code", value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,
    /// The text of the program, instead of a file
    #[arg(short = 'e', long = "eval", value_name = "CODE", allow_hyphen_values = true)]
    code: Option<String>,
    /// The language; by default the file's extension
    #[arg(long, value_parser = language_parser(), ignore_case = true)]
    lang: Option<Language>,
}

impl ProgramArguments {
    pub fn language(&self) -> Result<Language, Usage> {
        language_of(self.lang, self.file.as_deref())
    }

    /// Also starts the run's clock, and makes Ctrl-C an interrupt. Until then, while the program may be coming from a
    /// keyboard, Ctrl-C simply ends the process.
    pub fn read_within(&self, limits: Limits) -> (Result<Source, Stop>, Arc<Guard>) {
        let source = self.read(&Guard::new(limits.clone()));
        (source, Guard::new(Limits { interrupt: super::interrupt_flag(), ..limits }))
    }

    pub fn read(&self, guard: &Guard) -> Result<Source, Stop> {
        match &self.file {
            None => Ok(Source::new("<code>", self.code.as_deref().unwrap_or_default())),
            Some(file) if file == Path::new("-") => Source::read("<stdin>", std::io::stdin(), guard),
            Some(file) => Source::open(file, guard),
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Permissions")]
pub struct PermissionArguments {
    /// Let the program read files
    #[arg(short, long)]
    allow_import: bool,
    /// Let a Nimic program run commands
    #[arg(long)]
    allow_shell: bool,
}

impl PermissionArguments {
    pub fn permissions(&self) -> Permissions {
        Permissions { imports: self.allow_import.then(PathBuf::new), shell: self.allow_shell }
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Limits")]
pub struct LimitArguments {
    /// Stop after exactly N steps [default: no limit]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    max_steps: Option<UBig>,
    /// No limit on steps, as by default; for users of the Modal interpreter
    #[arg(short = 'n', overrides_with = "max_steps")]
    no_step_limit: bool,
    /// Stop after this long, such as 500ms, 10s or 2m
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    timeout: Option<Duration>,
    /// The most memory to use, such as 512M
    #[arg(long, value_name = "SIZE", value_parser = parse_size, default_value = "4G")]
    max_memory: u64,
    /// The most decimal digits in one integer or count
    #[arg(long, value_name = "N", default_value = "1000000", value_parser = parse_positive::<NonZeroU64>)]
    max_digits: NonZeroU64,
}

impl LimitArguments {
    /// For a run that has the process to itself.
    pub fn limits(&self) -> Limits {
        Limits {
            steps: self.max_steps.clone(),
            time: self.timeout,
            memory: self.max_memory,
            digits: self.max_digits.get(),
            whole_process: true,
            ..Limits::default()
        }
    }
}

pub fn parse_count(text: &str) -> Result<UBig, String> {
    text.parse().map_err(|_| "expected a whole number, 0 or more".to_owned())
}

/// For a type that has no zero.
pub fn parse_positive<T: std::str::FromStr>(text: &str) -> Result<T, String> {
    text.parse().map_err(|_| "expected a whole number, 1 or more".to_owned())
}

/// A bare number is in seconds.
pub fn parse_time(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds
        .or_else(|| humantime::parse_duration(text).ok())
        .ok_or("expected a time such as 500ms, 10s or 2m".to_owned())
}

/// K, M, G and T are powers of 1024, however they are spelled.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let upper = text.to_ascii_uppercase();
    let stem = upper.trim_end_matches("IB").trim_end_matches('B');
    let binary = if stem.ends_with(['K', 'M', 'G', 'T']) { format!("{stem}iB") } else { upper };
    let size = binary.parse::<bytesize::ByteSize>().ok().map(|size| size.0).filter(|bytes| *bytes > 0);
    size.ok_or("expected a size such as 512M or 4G".to_owned())
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Engine {
    Fast,
    Reference,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Speed (never changes a status, result, output or step count)")]
pub struct SpeedArguments {
    /// How many threads to use [default: all cores]
    #[arg(short = 'j', long = "jobs", value_name = "N", value_parser = parse_positive::<NonZeroUsize>)]
    threads: Option<NonZeroUsize>,
    /// The tuned engine, or the plain reading of the specification
    #[arg(long, value_enum, default_value = "fast")]
    engine: Engine,
    /// Really perform the steps that memoization would skip
    #[arg(long)]
    no_memo: bool,
    /// Really perform the steps that loop acceleration would skip
    #[arg(long)]
    no_accel: bool,
    /// Only interpret: never compile hot rules or instructions to machine code
    #[arg(long)]
    no_compile: bool,
}

impl SpeedArguments {
    pub fn strategy(&self) -> Strategy {
        let usual = Strategy::default();
        Strategy {
            reference: self.engine == Engine::Reference,
            threads: self.threads.map_or(usual.threads, usize::from).min(MOST_THREADS),
            memoize: !self.no_memo,
            accelerate: !self.no_accel,
            compile: !self.no_compile,
            ..usual
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Choice {
    First,
    Random,
    Error,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Rejoice")]
pub struct ChoiceArguments {
    /// How to settle a choice between calls or between jumps [default: first]
    #[arg(long, value_enum)]
    choice: Option<Choice>,
    /// The seed of random choice; implies --choice random
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl ChoiceArguments {
    pub fn check(&self, language: Language) -> Result<(), Usage> {
        require(language, Feature::Choice, &[("--choice", self.choice.is_some()), ("--seed", self.seed.is_some())])
    }

    pub fn policy(&self) -> Result<Policy, Usage> {
        match (self.choice, self.seed) {
            (None | Some(Choice::Random), Some(seed)) => Ok(Policy::Random { seed }),
            (Some(_), Some(_)) => Err(Usage("--seed goes only with --choice random".to_owned())),
            (Some(Choice::Random), None) => {
                let seed = draw_seed();
                super::messages::note(format_args!("repeat this run with --seed {seed}"));
                Ok(Policy::Random { seed })
            }
            (Some(Choice::Error), None) => Ok(Policy::Error),
            (None | Some(Choice::First), None) => Ok(Policy::First),
        }
    }
}

/// 32 bits are easy to copy, and survive any reader of JSON.
pub fn draw_seed() -> u64 {
    std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ()) >> 32
}

/// Refuses the options of a feature that the language lacks. Each comes with whether it was given.
pub fn require(language: Language, feature: Feature, options: &[(&str, bool)]) -> Result<(), Usage> {
    match options.iter().find(|(_, given)| *given && !language.features().contains(&feature)) {
        Some((option, _)) => Err(Usage(format!("{option} means nothing to a {} program", language.name()))),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_binary_in_every_spelling() {
        for text in ["512M", "512m", "512MB", "512 MiB", "0.5G", "536870912"] {
            assert_eq!(parse_size(text), Ok(512 << 20), "{text}");
        }
        assert!(["", "0", "lots", "-1G"].iter().all(|text| parse_size(text).is_err()));
    }

    #[test]
    fn times_take_units_or_mean_seconds() {
        for text in ["1.5", "1.5s", "1500ms"] {
            assert_eq!(parse_time(text), Ok(Duration::from_millis(1500)), "{text}");
        }
        assert!(["", "-1", "soon", "inf"].iter().all(|text| parse_time(text).is_err()));
    }
}
