//! `burlap run`, the default subcommand, which runs one program to its end.
//!
//! The program's output goes to standard output as it comes, and the final state, the profile and any error go to
//! standard error. With `--json`, one object on standard output holds all of these.

use super::arguments::{Given, ProgramArguments};
use super::interrupt::interrupt_flag;
use super::json;
use super::languages::{FractionArguments, RunArguments, ScreenArguments};
use super::messages::{self, note, plural};
use super::terminal::Terminal;
use super::usage::{Usage, refuse_misuse};
use burlap::{Options, Report, Status};
use clap::Args;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    program: ProgramArguments,
    /// Leave the final state out
    #[arg(short, long)]
    quiet: bool,
    /// Show every step on standard error
    #[arg(long)]
    trace: bool,
    /// Afterwards list how often each rule or instruction fired
    #[arg(short, long)]
    profile: bool,
    /// Print one JSON object instead of everything else on standard output
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    run: RunArguments,
    #[command(flatten)]
    fractions: FractionArguments,
    #[command(flatten)]
    screen: ScreenArguments,
}

/// Runs the program, prints its report, and returns the status that decides the exit code.
pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    let language = arguments.program.language()?;
    arguments.screen.check(language)?;
    arguments.fractions.check(language)?;
    let choice = arguments.run.check(language)?;
    let mut terminal = Terminal::new(!arguments.json);
    let ran = arguments.program.read(language, &arguments.run.limits).and_then(|program| {
        let options = arguments.screen.apply(
            arguments.fractions.apply(arguments.run.options(choice)?),
            &arguments.run.limits,
            arguments.json,
        )?;
        let options = options
            .trace(arguments.trace)
            .profile(arguments.profile)
            .when(!arguments.json, Options::stream_output)
            .when(arguments.quiet && !arguments.json, Options::no_result);
        arguments.run.limits.limit_printing();
        Ok(program.run_with(&options.standard_input().whole_process().interrupt(interrupt_flag()), &mut terminal))
    });
    let report = ran.unwrap_or_else(|error| Report::unstarted(error, &Options::new().choice(choice)));
    terminal.finish();
    if arguments.json {
        let status = messages::delivered(json::print_line(|output| report.write_json(output)), report.status());
        return refuse_misuse(report.error().as_ref()).map(|()| status);
    }
    refuse_misuse(report.error().as_ref())?;
    if !report.is_output_closed() {
        print_ending(&report, arguments, terminal.left_line_open());
    }
    Ok(report.status())
}

/// Prints the final state, the profile and the error or interrupt on standard error. `line_is_open` says that the
/// program's output has left a line unfinished there, which has to be ended first.
fn print_ending(report: &Report, arguments: &Arguments, mut line_is_open: bool) {
    let mut start_line = || {
        if std::mem::take(&mut line_is_open) {
            note("");
        }
    };
    if report.has_started() && !arguments.quiet {
        start_line();
        note(format_args!(".. {}", report.result()));
    }
    if arguments.profile && report.has_started() {
        start_line();
        note(messages::profile(report));
    }
    if let Some(error) = report.error() {
        start_line();
        messages::diagnose(&error);
    } else if report.status() == Status::Interrupted {
        start_line();
        note(format_args!("interrupted after {}", plural(report.steps(), "step")));
    }
}
