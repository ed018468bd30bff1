//! `burlap repl`

mod command;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use clap::Args;
use rustyline::error::ReadlineError;
use rustyline::{Config, DefaultEditor};

use self::command::{Command, HELP};
use super::arguments::{LimitArguments, language_of, language_parser};
use super::interrupt::{end_despite_reading, interrupt_flag, is_ended};
use super::languages::RunArguments;
use super::messages::{self, note, plural};
use super::streams::{self, Stream};
use super::terminal::Terminal;
use super::usage::Usage;
use burlap::{Choice, Error, Language, Repl, Source, Status};

const NAME: &str = "<repl>";
/// A longer state is cut when it is shown.
const SHOWN_BYTES: usize = 4000;

#[derive(Args)]
pub struct Arguments {
    /// A program to run first
    file: Option<PathBuf>,
    /// The language; by default the file's extension
    #[arg(long, value_parser = language_parser(), ignore_case = true)]
    lang: Option<Language>,
    #[command(flatten)]
    run: RunArguments,
}

struct Prompt<'a> {
    repl: Repl,
    language: Language,
    limits: &'a LimitArguments,
    is_tracing: bool,
}

/// What became of an entry.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Entered {
    Whole,
    /// It goes on in the next line.
    Unfinished,
    /// The user has asked to leave, or nobody reads the output any more.
    Last,
}

pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    if arguments.file.is_none() && arguments.lang.is_none() {
        return Err(Usage(
            "the REPL needs a language, as in `burlap repl --lang modal`, or a program to run first".to_owned(),
        ));
    }
    let language = language_of(arguments.lang, arguments.file.as_deref())?;
    let choice = arguments.run.check(language)?;
    let ended = |()| if is_ended() { Status::Interrupted } else { Status::Done };
    converse(arguments, language, choice).map(ended).or_else(|error| messages::conclude(&error))
}

/// What gives the terminal back as it is now, while the line editor has it.
fn restorer() -> impl FnOnce() + Send {
    #[cfg(unix)]
    let modes = rustix::termios::tcgetattr(std::io::stdin());
    move || {
        #[cfg(unix)]
        if modes
            .and_then(|modes| {
                rustix::termios::tcsetattr(std::io::stdin(), rustix::termios::OptionalActions::Now, &modes)
            })
            .is_ok()
        {
            // This ends bracketed paste.
            note("\x1b[?2004l");
        }
    }
}

/// Ctrl-C ends only what is running, and the REPL goes on. Any other signal stays in force.
fn forget_ctrl_c() {
    interrupt_flag().store(is_ended(), Relaxed);
}

fn history_path(language: Language) -> Option<PathBuf> {
    let home = || Some(std::env::home_dir()?.join(".local/state"));
    let folder = std::env::var_os("XDG_STATE_HOME")
        .filter(|folder| !folder.is_empty())
        .map(PathBuf::from)
        .or_else(home)?
        .join("burlap");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join(format!("{}.history", language.name())))
}

fn converse(arguments: &Arguments, language: Language, choice: Choice) -> Result<(), Error> {
    let options = arguments.run.options(choice)?.standard_input().stream_output().interrupt(interrupt_flag());
    let limits = &arguments.run.limits;
    let mut repl = Prompt { repl: Repl::new(language, &options), language, limits, is_tracing: false };
    repl.repl.check()?;
    let failure = |error: ReadlineError| Error::new(format!("cannot read the next line: {error}"));
    let mut editor = DefaultEditor::with_config(Config::builder().max_history_size(1000).map_err(failure)?.build())
        .map_err(failure)?;
    let is_interactive = std::io::stdin().is_terminal();
    if is_interactive {
        end_despite_reading(restorer()).map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
    }
    // The history is a convenience: without it, the REPL still works.
    let history = is_interactive.then(|| history_path(language)).flatten();
    history.iter().for_each(|path| drop(editor.load_history(path)));
    if is_interactive {
        note(format_args!(r"burlap {}, {}. \help lists the commands.", env!("CARGO_PKG_VERSION"), language.name()));
    }
    if let Some(file) = &arguments.file
        && repl.enter(&limits.open(file)?, false) == Entered::Last
    {
        return Ok(());
    }
    let mut entry = String::new();
    while !is_ended() {
        let prompt = format!("{:>1$}> ", if entry.is_empty() { language.name() } else { ".." }, language.name().len());
        let line =
            if is_interactive { editor.readline(&prompt) } else { repl.repl.read_line()?.ok_or(ReadlineError::Eof) };
        let line = match line {
            _ if is_ended() => break,
            Ok(line) => line.trim_end_matches('\n').to_owned(),
            Err(ReadlineError::Interrupted) => {
                entry.clear();
                continue;
            }
            Err(ReadlineError::Eof) if entry.is_empty() => return Ok(()),
            Err(ReadlineError::Eof) => {
                repl.enter(&Source::new(NAME, &entry), false);
                return Ok(());
            }
            Err(error) => return Err(failure(error)),
        };
        forget_ctrl_c();
        let entered = if let Some(command) = command::parse(&line, !entry.is_empty()) {
            entry.clone_from(&line);
            repl.obey(command)
        } else {
            entry += &line;
            repl.enter(&Source::new(NAME, &entry), !(is_interactive && line.trim().is_empty()))
        };
        match entered {
            Entered::Whole => {}
            Entered::Last => return Ok(()),
            Entered::Unfinished => {
                entry.push('\n');
                continue;
            }
        }
        drop(editor.add_history_entry(std::mem::take(&mut entry).trim_end()));
        history.iter().for_each(|path| drop(editor.append_history(path)));
    }
    Ok(())
}

impl Prompt<'_> {
    fn obey(&mut self, command: Result<Command, String>) -> Entered {
        match command {
            Err(mistake) => note(mistake),
            Ok(Command::Quit) => return Entered::Last,
            Ok(Command::Load(path)) => return self.load(path),
            Ok(Command::Help) => note(HELP),
            Ok(Command::Trace) => {
                self.is_tracing ^= true;
                self.repl.set_trace(self.is_tracing);
                note(if self.is_tracing { "the trace is on" } else { "the trace is off" });
            }
            Ok(Command::Clear) => self.repl.clear(),
            Ok(Command::Reset) => self.repl.reset(),
            Ok(Command::Undo) => note(if self.repl.undo() { "undone" } else { "there is nothing to undo" }),
            Ok(Command::Rules) => match self.repl.definitions() {
                Ok(definitions) if definitions.is_empty() => note("there are no rules or definitions yet"),
                Ok(definitions) => note(definitions.join("\n")),
                Err(error) => messages::diagnose(&error),
            },
        }
        Entered::Whole
    }

    /// Enters the text of a file as one entry.
    fn load(&mut self, path: &Path) -> Entered {
        let source = match Language::of_path(path) {
            Some(other) if other != self.language => Err(Error::new(format!(
                "{} is a {} program, and this REPL is for {}",
                path.display(),
                other.name(),
                self.language.name()
            ))),
            _ => self.limits.open(path),
        };
        match source {
            Ok(source) => return self.enter(&source, false),
            Err(error) if error.status() == Status::Interrupted => forget_ctrl_c(),
            Err(error) => messages::diagnose(&error),
        }
        Entered::Whole
    }

    fn enter(&mut self, entry: &Source, may_go_on: bool) -> Entered {
        self.limits.limit_printing();
        let entered = self.run_and_tell(entry, may_go_on);
        streams::set_timeout(None);
        if Stream::Output.given_up().or(Stream::Errors.given_up()).is_some() { Entered::Last } else { entered }
    }

    fn run_and_tell(&mut self, entry: &Source, may_go_on: bool) -> Entered {
        let mut terminal = Terminal::new(true);
        let report = self.repl.enter(entry, &mut terminal);
        terminal.finish();
        if terminal.left_line_open() {
            note("");
        }
        match report.error() {
            Some(error) if error.is_unfinished() && !report.has_started() && may_go_on => return Entered::Unfinished,
            Some(error) => messages::diagnose(&error),
            None if report.is_output_closed() => return Entered::Last,
            None if report.status() == Status::Interrupted => {
                note(format_args!("\ninterrupted after {}; nothing has changed", plural(report.steps(), "step")));
                forget_ctrl_c();
            }
            None if report.has_quit() => {}
            None => {
                let result = report.result();
                let shown = &result[..result.floor_char_boundary(SHOWN_BYTES)];
                note(format_args!(".. {shown}{}", if shown.len() < result.len() { "…" } else { "" }));
            }
        }
        Entered::Whole
    }
}
