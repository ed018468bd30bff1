//! `burlap repl`

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use burlap_engine::devices::{Input, Peripherals};
use burlap_engine::guard::{Guard, Limits};
use burlap_engine::source::Source;
use burlap_engine::stop::Stop;
use burlap_frontends::dialogue::Dialogue;
use burlap_frontends::language::{Language, Settings};
use burlap_frontends::run::{Record, Status};
use clap::Args;
use rustyline::error::ReadlineError;
use rustyline::{Config, DefaultEditor};

use super::Usage;
use super::arguments::{language_of, language_parser};
use super::conduct::Conduct;
use super::messages::{self, note};
use super::terminal::Terminal;

const HELP: &str = r"Each entry adds to the program, and runs it. One that fails or is interrupted changes nothing.
An entry with something left open goes on in the next line; an empty line ends it.
  \undo   take the last entry back       \clear  empty the state, and keep the definitions
  \trace  turn the trace on or off       \reset  forget everything
  \help   show this                      \quit   leave, like Ctrl-D";
const NAME: &str = "<repl>";
/// A longer state is cut when it is shown.
const SHOWN_BYTES: usize = 4000;

#[derive(Args)]
pub struct Arguments {
    /// A program to run first
    #[arg(required_unless_present = "lang")]
    file: Option<PathBuf>,
    /// The language; by default the file's extension
    #[arg(long, value_parser = language_parser(), ignore_case = true)]
    lang: Option<Language>,
    #[command(flatten)]
    conduct: Conduct,
}

struct Repl<'a> {
    arguments: &'a Arguments,
    dialogue: Dialogue,
    guard: Arc<Guard>,
}

pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    let language = language_of(arguments.lang, arguments.file.as_deref())?;
    let settings = arguments.conduct.settings(language)?;
    Ok(converse(arguments, language, settings).unwrap_or_else(|stop| messages::conclude(&stop)))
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

fn converse(arguments: &Arguments, language: Language, settings: Settings) -> Result<Status, Stop> {
    // Memory that an entry has given back may stay resident, so only the run's own account counts.
    let guard = Guard::new(Limits {
        whole_process: false,
        interrupt: super::interrupt_flag(),
        ..arguments.conduct.limits.limits()
    });
    let settings = Settings { optimization: arguments.conduct.optimizer.read(&guard)?, ..settings };
    let mut repl = Repl { arguments, dialogue: Dialogue::new(language, settings, &guard), guard };
    let failure = |error: ReadlineError| Stop::fault(format!("cannot read the next line: {error}"));
    let mut editor = DefaultEditor::with_config(Config::builder().max_history_size(1000).map_err(failure)?.build())
        .map_err(failure)?;
    let is_interactive = std::io::stdin().is_terminal();
    // The history is a convenience: without it, the REPL still works.
    let history = is_interactive.then(|| history_path(language)).flatten();
    history.iter().for_each(|path| drop(editor.load_history(path)));
    if is_interactive {
        note(format_args!(r"burlap {}, {}. \help lists the commands.", env!("CARGO_PKG_VERSION"), language.name()));
    }
    if let Some(file) = &arguments.file {
        let source = Source::open(file, &repl.guard)?;
        repl.enter(source.name(), source.text(), false)?;
    }
    let mut entry = String::new();
    loop {
        let prompt = format!("{:>1$}> ", if entry.is_empty() { language.name() } else { ".." }, language.name().len());
        let line = match editor.readline(if is_interactive { prompt.as_str() } else { "" }) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => {
                entry.clear();
                continue;
            }
            Err(ReadlineError::Eof) if entry.is_empty() => return Ok(Status::Done),
            Err(ReadlineError::Eof) => return repl.enter(NAME, &entry, false).map(|_| Status::Done),
            Err(error) => return Err(failure(error)),
        };
        entry += &line;
        match line.trim() {
            r"\quit" => return Ok(Status::Done),
            command if repl.obey(command) => entry = line,
            _ if repl.enter(NAME, &entry, !(is_interactive && line.trim().is_empty()))? => {}
            _ => {
                entry.push('\n');
                continue;
            }
        }
        drop(editor.add_history_entry(std::mem::take(&mut entry).trim_end()));
        history.iter().for_each(|path| drop(editor.append_history(path)));
    }
}

impl Repl<'_> {
    /// Returns whether it was a command.
    fn obey(&mut self, command: &str) -> bool {
        match command {
            r"\help" => note(HELP),
            r"\trace" => {
                self.dialogue.settings.trace ^= true;
                note(if self.dialogue.settings.trace { "the trace is on" } else { "the trace is off" });
            }
            r"\clear" => self.dialogue.clear(),
            r"\reset" => self.dialogue.reset(),
            r"\undo" => note(if self.dialogue.undo() { "undone" } else { "there is nothing to undo" }),
            _ => return false,
        }
        true
    }

    /// Returns false if the entry is unfinished, and `may_go_on`.
    fn enter(&mut self, name: &str, entry: &str, may_go_on: bool) -> Result<bool, Stop> {
        self.guard.limits().interrupt.store(false, Relaxed);
        let mut terminal = Terminal::new(&self.guard, false);
        let peripherals = Peripherals {
            permissions: self.arguments.conduct.permissions.permissions(),
            ..Peripherals::new(&mut terminal, Input::Standard)
        };
        let record = self.dialogue.enter(name, entry, peripherals);
        terminal.finish();
        if terminal.left_line_open() {
            note("");
        }
        match &record {
            Record { stop: Some(Stop::Fault(fault)), result: None, .. } if fault.is_unfinished && may_go_on => {
                return Ok(false);
            }
            Record { stop: Some(Stop::OutputClosed), .. } => return Err(Stop::OutputClosed),
            Record { stop: Some(Stop::Interrupted), steps, .. } => {
                note(format_args!("\ninterrupted after {steps} steps; nothing has changed"))
            }
            Record { stop: Some(stop), .. } => drop(messages::conclude(stop)),
            Record { result, .. } => {
                let result = result.as_deref().unwrap_or_default();
                let shown = &result[..result.floor_char_boundary(SHOWN_BYTES)];
                note(format_args!(".. {shown}{}", if shown.len() < result.len() { "…" } else { "" }));
            }
        }
        Ok(true)
    }
}
