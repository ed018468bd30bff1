//! The groups of flags that several subcommands share: the program, the permissions, the limits and the speed.
//!
//! Each group is a struct that clap fills in and that a subcommand includes with `#[command(flatten)]`. Its `apply`
//! method passes the flags on to the library's [`Options`]. The doc comments of the fields are the text of `--help`.
//! The structs have plain comments, because clap would put a doc comment in the help too.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum, ValueHint};

use super::interrupt::interrupt_flag;
use super::messages::note;
use super::streams;
use super::usage::Usage;
use burlap::{Count, Error, Language, Options, Program, Source, Status, bench::parse_time};

/// `--jobs` is capped at this, because more threads would only cost memory.
const MOST_THREADS: usize = 1024;

/// Makes the parser of `--lang`, which also lists the languages in the help.
pub fn language_parser() -> impl TypedValueParser<Value = Language> {
    let names = PossibleValuesParser::new(Language::ALL.iter().map(|language| language.name()));
    names.try_map(|name| Language::named(&name).ok_or("no such language"))
}

/// The language that `--lang` has `named`, or else the one of the file's extension.
pub fn language_of(named: Option<Language>, file: Option<&Path>) -> Result<Language, Usage> {
    named.or_else(|| Language::of_path(file?)).ok_or_else(|| {
        let program = file.map_or("the code".to_owned(), |file| format!("`{}`", file.display()));
        Usage(format!(
            "cannot tell the language of {program}: give --lang, or one of the extensions {}",
            Language::extensions()
        ))
    })
}

// The flags that say where the program is, and in which language.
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

    /// Reads the program, within the limits.
    pub fn read(&self, language: Language, limits: &LimitArguments) -> Result<Program, Error> {
        let source = match &self.file {
            Some(file) if file == Path::new("-") => {
                let name = self.name();
                limits.reading(&name, |options| Source::read_within(&name, std::io::stdin(), options))?
            }
            Some(file) => limits.open(file)?,
            None => Source::new(&self.name(), self.code.as_deref().unwrap_or_default()),
        };
        Ok(Program::from_source(language, source))
    }

    /// The name that messages give the program.
    pub fn name(&self) -> String {
        match &self.file {
            Some(file) if file == Path::new("-") => "<stdin>".to_owned(),
            Some(file) => file.display().to_string(),
            None => "<code>".to_owned(),
        }
    }
}

// The flags that let a program reach outside its run.
#[derive(Args)]
#[command(next_help_heading = "Permissions")]
pub struct PermissionArguments {
    /// Let the program read files
    #[arg(short, long)]
    allow_import: bool,
    /// Let a Nimic program run commands, and a REC program run awk
    #[arg(long)]
    allow_shell: bool,
}

impl PermissionArguments {
    fn apply(&self, options: Options) -> Options {
        options.when(self.allow_import, |options| options.allow_import("")).when(self.allow_shell, Options::allow_shell)
    }
}

// The limits of a run. They also bound the reading of its files and the printing of its output.
#[derive(Args, Clone)]
#[command(next_help_heading = "Limits")]
pub struct LimitArguments {
    /// Stop after exactly N steps [default: no limit]
    #[arg(long, value_name = "N", value_parser = str::parse::<Count>)]
    max_steps: Option<Count>,
    /// No limit on steps, as by default; for users of the Modal interpreter
    #[arg(short = 'n', overrides_with = "max_steps")]
    no_step_limit: bool,
    /// Stop after this long, such as 500ms, 10s or 2m
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    timeout: Option<Duration>,
    /// The most memory to use, such as 512M [default: 4G, or less if the system allows less]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<u64>,
    /// The most decimal digits in one integer or count
    #[arg(long, value_name = "N", default_value = "1000000", value_parser = parse_positive::<NonZeroU64>)]
    max_digits: NonZeroU64,
}

impl LimitArguments {
    fn apply(&self, options: Options) -> Options {
        let options =
            options.with(self.max_steps.clone(), Options::max_steps_count).with(self.timeout, Options::timeout);
        options.with(self.max_memory, Options::max_memory).max_digits(self.max_digits.get())
    }

    /// Reads a file that an option names, within the limits.
    pub fn open(&self, path: &Path) -> Result<Source, Error> {
        self.reading(&path.to_string_lossy(), |options| Source::open_within(path, options))
    }

    /// Calls `read` with options by which signals and the limits can end it. If they do, a note names the text that was
    /// cut short.
    fn reading(&self, name: &str, read: impl FnOnce(&Options) -> Result<Source, Error>) -> Result<Source, Error> {
        let source = read(&self.apply(Options::new()).interrupt(interrupt_flag()));
        if let Err(error) = &source
            && matches!(error.status(), Status::Limit | Status::Interrupted)
        {
            note(format_args!("note: {name} was not read to its end"));
        }
        source
    }

    /// Starts `--timeout` for the standard streams, so that a reader who has stalled cannot outlast it. Call this as
    /// the work starts, so that both clocks run out together.
    pub fn limit_printing(&self) {
        streams::set_timeout(self.timeout);
    }
}

/// Parses a number into a type that has no zero.
pub fn parse_positive<T: std::str::FromStr>(text: &str) -> Result<T, String> {
    text.parse().map_err(|_| "expected a whole number, 1 or more".to_owned())
}

/// Parses a size such as `512M` into bytes. K, M, G and T are powers of 1024, however they are spelled.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let upper = text.to_ascii_uppercase();
    let stem = upper.trim_end_matches("IB").trim_end_matches('B');
    let binary = if stem.ends_with(['K', 'M', 'G', 'T']) { format!("{stem}iB") } else { upper };
    let size = binary.parse::<bytesize::ByteSize>().ok().map(|size| size.0).filter(|bytes| *bytes > 0);
    size.ok_or("expected a size such as 512M or 4G".to_owned())
}

// The values of `--engine`.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum EngineName {
    Fast,
    Reference,
}

// The flags that choose the engine and switch its fast paths.
#[derive(Args, Clone)]
#[command(next_help_heading = "Speed (never changes a status, result, output or step count)")]
pub struct SpeedArguments {
    /// How many threads to use [default: all cores]
    #[arg(short = 'j', long = "jobs", value_name = "N", value_parser = parse_positive::<NonZeroUsize>)]
    threads: Option<NonZeroUsize>,
    /// The tuned engine, or the plain reading of the specification
    #[arg(long, value_enum, default_value = "fast")]
    engine: EngineName,
    /// Really perform the steps that memoization would skip
    #[arg(long)]
    no_memo: bool,
    /// Really perform the steps that loop acceleration would skip
    #[arg(long)]
    no_accel: bool,
    /// Rewrite the term in place: never compile the rules into calls
    #[arg(long)]
    no_calls: bool,
    /// Only interpret: never compile hot rules or instructions to machine code
    #[arg(long)]
    no_compile: bool,
}

impl SpeedArguments {
    fn apply(&self, options: Options) -> Options {
        options
            .with(self.threads, |options, threads| options.threads(threads.get().min(MOST_THREADS)))
            .engine(if self.engine == EngineName::Reference { burlap::Engine::Reference } else { burlap::Engine::Fast })
            .memoize(!self.no_memo)
            .accelerate(!self.no_accel)
            .calls(!self.no_calls)
            .compile(!self.no_compile)
    }
}

/// Makes the library's options from the flags that every language has.
pub fn options(permissions: &PermissionArguments, limits: &LimitArguments, speed: &SpeedArguments) -> Options {
    speed.apply(limited(permissions, limits))
}

/// Like [`options`] without the flags of speed, for a command that runs nothing.
pub fn limited(permissions: &PermissionArguments, limits: &LimitArguments) -> Options {
    limits.apply(permissions.apply(Options::new()))
}

/// Lets a chain of builder calls include a call only if its flag was given, as in `options.when(quiet,
/// Options::no_result).with(timeout, Options::timeout)`.
pub trait Given: Sized {
    /// Calls `set` if the flag was given.
    fn when(self, is_given: bool, set: impl FnOnce(Self) -> Self) -> Self {
        if is_given { set(self) } else { self }
    }

    /// Calls `set` once for each of the values, which are usually an `Option` or a `Vec`.
    fn with<T>(self, values: impl IntoIterator<Item = T>, set: impl FnMut(Self, T) -> Self) -> Self {
        values.into_iter().fold(self, set)
    }
}

impl<T> Given for T {}

/// Draws a random seed. It has only 32 bits, so that it is easy to copy and survives any reader of JSON.
pub fn draw_seed() -> u64 {
    std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ()) >> 32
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
}
