//! `burlap convert`, which prints a program's *twin*: a program that does the same job in the notation of another tool.
//!
//! The library's `Program::convert_with` does the work. The twin goes to standard output, and any notes to standard
//! error.

use std::io::Write;

use burlap::{Format, Observer, Status};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::arguments::{LimitArguments, PermissionArguments, ProgramArguments, limited};
use super::interrupt::interrupt_flag;
use super::languages::StartArguments;
use super::messages;
use super::streams::Stream;
use super::usage::Usage;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    program: ProgramArguments,
    /// The notation of the twin
    #[arg(long, value_name = "FORMAT", value_parser = format_parser(), ignore_case = true)]
    to: Format,
    #[command(flatten)]
    permissions: PermissionArguments,
    #[command(flatten)]
    limits: LimitArguments,
    #[command(flatten)]
    start: StartArguments,
}

/// Makes the parser of `--to`, which also lists the formats in the help.
fn format_parser() -> impl TypedValueParser<Value = Format> {
    let names = PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name()));
    names.try_map(|name| Format::named(&name).ok_or("no such format"))
}

/// Prints notes on standard error, which keeps them out of the twin.
struct NotePrinter;

impl Observer for NotePrinter {
    fn note(&mut self, message: &str) {
        messages::note(message);
    }
}

/// Converts the program, and returns the status that decides the exit code.
pub fn main(Arguments { program, to, permissions, limits, start }: &Arguments) -> Result<Status, Usage> {
    let language = program.language()?;
    start.check(language)?;
    let twin = program.read(language, limits).and_then(|program| {
        limits.limit_printing();
        let options = start.apply(limited(permissions, limits)).whole_process().interrupt(interrupt_flag());
        program.convert_with(*to, &options, &mut NotePrinter)
    });
    match twin {
        Ok(twin) => Ok(messages::delivered(Stream::Output.write_all(twin.as_bytes()), Status::Done)),
        Err(error) => messages::conclude(&error),
    }
}
