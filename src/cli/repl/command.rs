//! Tells the REPL's own commands, which start with a backslash, from the text of a program.
//!
//! Programs use backslashes too, so not every such line is a command: `\undo` is one, `\n` is program text, and `\udno`
//! is reported as an unknown command.

use std::path::Path;

/// The text that `\help` prints.
pub const HELP: &str = r"Each entry adds to the program, and runs it. One that fails or is interrupted changes nothing.
An entry with something left open goes on in the next line; an empty line ends it.
  \load FILE  enter the text of a file     \rules  list the rules or definitions
  \undo       take the last entry back     \clear  empty the state, and keep the definitions
  \trace      turn the trace on or off     \reset  forget everything
  \help       show this                    \quit   leave, like Ctrl-D
To start an entry with another word that looks like a command, put a space before it.";

/// A command to the REPL itself. [`HELP`] says what each does.
#[derive(Clone, Copy)]
pub enum ReplCommand<'a> {
    Load(&'a Path),
    Rules,
    Undo,
    Clear,
    Reset,
    Trace,
    Help,
    Quit,
}

/// Parses a line as a command. Returns `None` if the line is the text of a program, and an error message if it is a
/// faulty command.
///
/// In a line that `continues` an entry, or starts with a space, an unknown command is a word of the program.
pub fn parse(line: &str, continues: bool) -> Option<Result<ReplCommand<'_>, String>> {
    let text = line.trim().strip_prefix('\\')?;
    let (name, argument) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    let command = match name {
        "load" if argument.is_empty() => return Some(Err(r"\load needs a file, as in \load rules.modal".to_owned())),
        "load" => return Some(Ok(ReplCommand::Load(Path::new(unquoted(argument.trim_start()))))),
        "rules" => ReplCommand::Rules,
        "undo" => ReplCommand::Undo,
        "clear" => ReplCommand::Clear,
        "reset" => ReplCommand::Reset,
        "trace" => ReplCommand::Trace,
        "help" => ReplCommand::Help,
        "quit" => ReplCommand::Quit,
        _ if continues || line.starts_with(char::is_whitespace) || !looks_like_a_command(name) => return None,
        _ => return Some(Err(format!(r"there is no command \{name}; \help lists them"))),
    };
    Some(if argument.is_empty() { Ok(command) } else { Err(format!(r"\{name} takes nothing after it")) })
}

/// Whether an unknown `name` after a backslash was probably meant as a command. `\n`, `\s` and `\t` were not, since
/// they are how programs write white space.
fn looks_like_a_command(name: &str) -> bool {
    let letters = name.split(|character: char| !character.is_alphabetic()).next().unwrap_or_default();
    name == "?" || !["", "n", "s", "t"].contains(&letters)
}

/// Strips a pair of quotes from around a path. A path needs none, but a file manager adds them when it is pasted.
fn unquoted(path: &str) -> &str {
    ['"', '\''].into_iter().find_map(|quote| path.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(path)
}
