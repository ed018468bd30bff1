//! The `burlap` command. It only parses and prints: all the work is done through the public API of the library.
//!
//! This file chooses the subcommand, and turns its outcome into the exit code. Each subcommand has a module of its
//! name, with a struct `Arguments` and a function `main`. The other modules are shared:
//!
//! - `arguments` and `languages` hold the groups of flags, and `usage` refuses wrong uses of them.
//! - `messages`, `json` and `terminal` print, all through `streams`.
//! - `interrupt` handles signals.

mod arguments;
mod batch;
mod bench;
mod convert;
mod explore;
mod interrupt;
mod json;
mod languages;
mod messages;
mod repl;
mod run;
mod step;
mod streams;
mod terminal;
mod usage;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use self::streams::Stream;
use self::usage::Usage;
use burlap::Status;
use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  burlap program.modal                      Run a program: short for `burlap run`
  burlap --lang rejoice -e 'a^3 b/a'        Run some text
  burlap --trace --max-steps 20 loop.modal  Show the first 20 steps
  burlap explore --analyze race.modal       Every outcome, and how likely it is
  burlap batch corpus                       Check a folder of programs

Exit codes: 0 done, 1 error in the program or its file, 2 wrong usage, 3 limit, 130 interrupted.";

/// A parallel term- and multiset-rewriting engine for Modal and Rejoice. It also has Caternary, Nimic and Mogun for
/// comparison, and reads the benchmark formats REC, PNML and FRACTRAN.
#[derive(Parser)]
#[command(name = "burlap", version, after_help = EXAMPLES, arg_required_else_help = true)]
#[command(override_usage = "burlap [OPTIONS] <FILE>\n       burlap <COMMAND> [OPTIONS] ...")]
#[command(disable_version_flag = true, propagate_version = true, max_term_width = 110, args_override_self = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print the version
    #[arg(short = 'v', short_alias = 'V', long, action = clap::ArgAction::Version, global = true, display_order = 1000)]
    version: (),
}

#[derive(Subcommand)]
enum Command {
    /// Run a program (the default)
    Run(Box<run::Arguments>),
    /// Visit every way that a program can run, and report its outcomes
    Explore(Box<explore::Arguments>),
    /// Run every program under some paths, in parallel, and check their expectations
    Batch(Box<batch::Arguments>),
    /// Compare configurations of burlap and other tools on a suite of problems
    Bench(Box<bench::Arguments>),
    /// Print a twin of a program for another tool
    Convert(Box<convert::Arguments>),
    /// Step through a program in the terminal, forwards and back
    Step(Box<step::Arguments>),
    /// Type a program in, one entry at a time
    Repl(Box<repl::Arguments>),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

/// Parses the arguments of the process, runs the subcommand, and returns the exit code.
pub fn main() -> ExitCode {
    interrupt::survive_large_files();
    // Defining the options is much of the time of a short run, so it is done once.
    let command = Cli::command();
    let words = with_subcommand(&command, std::env::args_os().collect());
    let matches = command.get_matches_from(words);
    let cli = <Cli as clap::FromArgMatches>::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let outcome = match cli.command {
        Command::Run(arguments) => run::main(&arguments),
        Command::Explore(arguments) => explore::main(&arguments),
        Command::Batch(arguments) => batch::main(&arguments),
        Command::Bench(arguments) => bench::main(&arguments),
        Command::Convert(arguments) => convert::main(&arguments),
        Command::Step(arguments) => step::main(&arguments),
        Command::Repl(arguments) => repl::main(&arguments),
        Command::Completions { shell } => {
            // The generator panics on a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "burlap", &mut script);
            Ok(messages::delivered(Stream::Output.write_all(&script), Status::Done))
        }
    };
    match outcome.map(messages::tell_of_lost_output) {
        Ok(Status::Done) => ExitCode::SUCCESS,
        Ok(Status::Limit) => ExitCode::from(3),
        Ok(Status::Interrupted) => ExitCode::from(130),
        Ok(_) => ExitCode::from(1),
        Err(Usage(message)) => {
            let mut command = Cli::command();
            command.build();
            let mut used = command.find_subcommand(matches.subcommand_name().unwrap_or_default()).cloned();
            used.get_or_insert(command).error(ErrorKind::ArgumentConflict, message).exit()
        }
    }
}

/// Whether a word names no file, and clap knows a subcommand that is much like it.
fn is_misspelt_subcommand(word: &str) -> bool {
    let suggests = |error: clap::Error| error.get(ContextKind::SuggestedSubcommand).is_some();
    word.bytes().all(|byte| byte.is_ascii_alphabetic())
        && !std::path::Path::new(word).exists()
        && Cli::command().try_get_matches_from(["burlap", word]).is_err_and(suggests)
}

/// Rewrites the words of the command line so that the subcommand comes first, as clap needs. `burlap a.modal` becomes
/// `burlap run a.modal`, and `burlap -j 2 explore a.modal` becomes `burlap explore -j 2 a.modal`. A misspelt subcommand
/// is moved too, so that clap suggests the right one.
fn with_subcommand(command: &clap::Command, mut words: Vec<OsString>) -> Vec<OsString> {
    let options: Vec<_> = command.get_subcommands().flat_map(clap::Command::get_arguments).collect();
    let takes_next_word = |word: &str| {
        let is_named = |option: &clap::Arg| match word.strip_prefix("--") {
            Some(long) => option.get_long() == Some(long),
            None => option.get_short().is_some_and(|short| word.find(short) == Some(word.len() - 1)),
        };
        options.iter().any(|option| option.get_action().takes_values() && is_named(option))
    };
    let mut index = 1;
    while let Some(word) = words.get(index).and_then(|word| word.to_str()) {
        if word == "help" || command.find_subcommand(word).is_some() || is_misspelt_subcommand(word) {
            words[1..=index].rotate_right(1);
            return words;
        } else if !word.starts_with('-') || word == "-" || word == "--" {
            break;
        }
        index += 1 + usize::from(takes_next_word(word));
    }
    let is_about_burlap = |word: &OsString| ["-h", "--help", "-v", "-V", "--version"].iter().any(|flag| word == flag);
    if words.get(1).is_some_and(|word| !is_about_burlap(word)) {
        words.insert(1, "run".into());
    }
    words
}
