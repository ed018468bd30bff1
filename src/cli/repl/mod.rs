//! `burlap repl`, in which a program is typed one entry at a time.
//!
//! An *entry* is a line, or several if the first leaves something open, such as a parenthesis. The library's [`Repl`]
//! runs each entry and keeps the state. This module reads the lines, with editing and history at a terminal, carries
//! out the commands that start with a backslash, and prints the state after each entry.

mod command;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use clap::Args;
use rustyline::error::ReadlineError;
use rustyline::{Config, DefaultEditor};

use self::command::{HELP, ReplCommand};
use super::arguments::{LimitArguments, language_of, language_parser};
use super::interrupt::{end_despite_reading, interrupt_flag, is_ended};
use super::languages::RunArguments;
use super::messages::{self, note, plural};
use super::streams::{self, Stream};
use super::terminal::Terminal;
use super::usage::Usage;
use burlap::{Choice, Error, Language, Repl, Source, Status};

/// The name that error messages give a typed entry.
const NAME: &str = "<repl>";
/// The most bytes of a state that are shown.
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

/// The library's REPL, with what the command line needs to carry out commands on it.
struct Dialogue<'a> {
    repl: Repl,
    language: Language,
    limits: &'a LimitArguments,
    is_tracing: bool,
}

/// What became of an entry.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Entered {
    /// The entry is over, whether or not it succeeded.
    Whole,
    /// The entry has left something open, and goes on in the next line.
    Unfinished,
    /// The user has asked to leave, or nobody reads the output any more.
    Last,
}

/// Runs the REPL until the user leaves, and returns the status that decides the exit code.
pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    if arguments.file.is_none() && arguments.lang.is_none() {
        return Err(Usage(
            "the REPL needs a language, as in `burlap repl --lang modal`, or a program to run first".to_owned(),
        ));
    }
    let language = language_of(arguments.lang, arguments.file.as_deref())?;
    let choice = arguments.run.check(language)?;
    match converse(arguments, language, choice) {
        Ok(()) if is_ended() => Ok(Status::Interrupted),
        Ok(()) => Ok(Status::Done),
        Err(error) => messages::conclude(&error),
    }
}

/// Returns a function that puts the terminal's modes back as they are now. It is needed if the process has to end while
/// the line editor has changed them.
fn terminal_restorer() -> impl FnOnce() + Send {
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
            // This escape sequence switches off bracketed paste, which the line editor switched on.
            note("\x1b[?2004l");
        }
    }
}

/// Lowers the interrupt flag, because Ctrl-C ends only what is running and the REPL goes on. After any other signal the
/// flag stays raised.
fn forget_ctrl_c() {
    interrupt_flag().store(is_ended(), Relaxed);
}

/// The file that keeps the history of this language's entries. Its folder is made if need be. Returns `None` if that
/// fails.
fn history_path(language: Language) -> Option<PathBuf> {
    let home = || Some(std::env::home_dir()?.join(".local/state"));
    let folder = std::env::var_os("XDG_STATE_HOME")
        .filter(|folder| !folder.is_empty())
        .map(PathBuf::from)
        .or_else(home)?
        .join("burlap");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join(format!("{}.history", language.name())))
}

/// Runs the file that was named, if any, and then reads and runs entries until the input ends or the user leaves.
fn converse(arguments: &Arguments, language: Language, choice: Choice) -> Result<(), Error> {
    let options = arguments.run.options(choice)?.standard_input().stream_output().interrupt(interrupt_flag());
    let limits = &arguments.run.limits;
    let mut dialogue = Dialogue { repl: Repl::new(language, &options), language, limits, is_tracing: false };
    dialogue.repl.check()?;
    let failure = |error: ReadlineError| Error::new(format!("cannot read the next line: {error}"));
    let mut editor = DefaultEditor::with_config(Config::builder().max_history_size(1000).map_err(failure)?.build())
        .map_err(failure)?;
    let is_interactive = std::io::stdin().is_terminal();
    if is_interactive {
        end_despite_reading(terminal_restorer())
            .map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
    }
    // The history is a convenience: without it, the REPL still works.
    let history = if is_interactive { history_path(language) } else { None };
    if let Some(path) = &history {
        drop(editor.load_history(path));
    }
    if is_interactive {
        note(format_args!(r"burlap {}, {}. \help lists the commands.", env!("CARGO_PKG_VERSION"), language.name()));
    }
    if let Some(file) = &arguments.file
        && dialogue.enter(&limits.open(file)?, false) == Entered::Last
    {
        return Ok(());
    }
    let mut entry = String::new();
    while !is_ended() {
        let prompt = format!("{:>1$}> ", if entry.is_empty() { language.name() } else { ".." }, language.name().len());
        let line = if is_interactive {
            editor.readline(&prompt)
        } else {
            dialogue.repl.read_line()?.ok_or(ReadlineError::Eof)
        };
        let line = match line {
            _ if is_ended() => break,
            Ok(line) => line.trim_end_matches('\n').to_owned(),
            Err(ReadlineError::Interrupted) => {
                entry.clear();
                continue;
            }
            Err(ReadlineError::Eof) if entry.is_empty() => return Ok(()),
            Err(ReadlineError::Eof) => {
                dialogue.enter(&Source::new(NAME, &entry), false);
                return Ok(());
            }
            Err(error) => return Err(failure(error)),
        };
        forget_ctrl_c();
        let entered = if let Some(command) = command::parse(&line, !entry.is_empty()) {
            entry.clone_from(&line);
            dialogue.obey(command)
        } else {
            entry += &line;
            // At a terminal, an empty line ends an entry even if something in it is still open.
            let may_go_on = !(is_interactive && line.trim().is_empty());
            dialogue.enter(&Source::new(NAME, &entry), may_go_on)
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
        if let Some(path) = &history {
            drop(editor.append_history(path));
        }
    }
    Ok(())
}

impl Dialogue<'_> {
    /// Carries out a command, or prints the message about a faulty one.
    fn obey(&mut self, command: Result<ReplCommand, String>) -> Entered {
        match command {
            Err(mistake) => note(mistake),
            Ok(ReplCommand::Quit) => return Entered::Last,
            Ok(ReplCommand::Load(path)) => return self.load(path),
            Ok(ReplCommand::Help) => note(HELP),
            Ok(ReplCommand::Trace) => {
                self.is_tracing = !self.is_tracing;
                self.repl.set_trace(self.is_tracing);
                note(if self.is_tracing { "the trace is on" } else { "the trace is off" });
            }
            Ok(ReplCommand::Clear) => self.repl.clear(),
            Ok(ReplCommand::Reset) => self.repl.reset(),
            Ok(ReplCommand::Undo) => note(if self.repl.undo() { "undone" } else { "there is nothing to undo" }),
            Ok(ReplCommand::Rules) => match self.repl.definitions() {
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

    /// Runs an entry, with the time limit on its printing too. If `may_go_on`, an entry that leaves something open is
    /// unfinished; otherwise it is an error.
    fn enter(&mut self, entry: &Source, may_go_on: bool) -> Entered {
        self.limits.limit_printing();
        let entered = self.run_and_tell(entry, may_go_on);
        streams::set_timeout(None);
        if Stream::Output.given_up().or(Stream::Errors.given_up()).is_some() { Entered::Last } else { entered }
    }

    /// Runs an entry, and prints the state that it leads to, or what went wrong.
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
