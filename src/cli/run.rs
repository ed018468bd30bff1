//! `burlap run`

use burlap_engine::devices::{Input, Peripherals};
use burlap_engine::multiset::Policy;
use burlap_engine::stop::Stop;
use burlap_frontends::language::Settings;
use burlap_frontends::run::{self, Record, Status};
use clap::Args;

use super::arguments::ProgramArguments;
use super::conduct::Conduct;
use super::messages::{self, note};
use super::screen::ScreenArguments;
use super::terminal::Terminal;
use super::{Usage, json};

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
    conduct: Conduct,
    #[command(flatten)]
    screen: ScreenArguments,
}

pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    let language = arguments.program.language()?;
    arguments.screen.check(language)?;
    let mut settings = Settings { trace: arguments.trace, ..arguments.conduct.settings(language)? };
    settings.strategy.profile = arguments.profile;
    let seed = if let Policy::Random { seed } = settings.choice { Some(seed) } else { None };

    let (source, guard) = arguments.program.read_within(arguments.conduct.limits.limits());
    let mut terminal = Terminal::new(&guard, arguments.json);
    let started = source.and_then(|source| {
        settings.optimization = arguments.conduct.optimizer.read(&guard)?;
        let (events, mut recording) = arguments.screen.prepare(&source, arguments.json, &guard)?;
        let peripherals = Peripherals {
            permissions: arguments.conduct.permissions.permissions(),
            events,
            recording: recording.as_mut().map(|file| file as _),
            ..Peripherals::new(&mut terminal, Input::Standard)
        };
        Ok(run::run(language, &source, &settings, &guard, peripherals))
    });
    let mut record = started.unwrap_or_else(Record::refused);
    if let Some(Err(failure)) = record.screen.as_ref().map(|screen| arguments.screen.save(screen)) {
        record.stop = Some(failure);
    }

    let output = terminal.finish();
    if arguments.json {
        let report = json::RunReport::new(&record, &output, seed);
        return Ok(messages::delivered(json::print(&report), record.status()));
    }
    if record.stop != Some(Stop::OutputClosed) {
        report(&record, arguments, terminal.left_line_open());
    }
    Ok(record.status())
}

fn report(record: &Record, arguments: &Arguments, mut line_is_open: bool) {
    let mut start_line = || {
        if std::mem::take(&mut line_is_open) {
            note("");
        }
    };
    if let Some(result) = record.result.as_ref().filter(|_| !arguments.quiet) {
        start_line();
        note(format_args!(".. {result}"));
    }
    if arguments.profile && record.result.is_some() {
        start_line();
        note(messages::profile(record));
    }
    if let Some(error) = record.error() {
        start_line();
        messages::diagnose(&error, record.status());
    } else if record.status() == Status::Interrupted {
        start_line();
        note(format_args!("interrupted after {} steps", record.steps));
    }
}
