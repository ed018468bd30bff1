//! Telling the REPL's own commands, which start with a backslash, from the text of a program.

use std::path::Path;

pub const HELP: &str = r"Each entry adds to the program, and runs it. One that fails or is interrupted changes nothing.
An entry with something left open goes on in the next line; an empty line ends it.
  \load FILE  enter the text of a file     \rules  list the rules or definitions
  \undo       take the last entry back     \clear  empty the state, and keep the definitions
  \trace      turn the trace on or off     \reset  forget everything
  \help       show this                    \quit   leave, like Ctrl-D
To start an entry with another word that looks like a command, put a space before it.";

#[derive(Clone, Copy)]
pub enum Command<'a> {
    Load(&'a Path),
    Rules,
    Undo,
    Clear,
    Reset,
    Trace,
    Help,
    Quit,
}

/// What a line asks for. It is none for the text of a program, and an error, with its message, for a faulty command.
///
/// In a line that `continues` an entry, or starts with a space, an unknown command is a word of the program.
pub fn parse(line: &str, continues: bool) -> Option<Result<Command<'_>, String>> {
    let text = line.trim().strip_prefix('\\')?;
    let (name, argument) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    let command = match name {
        "load" if argument.is_empty() => return Some(Err(r"\load needs a file, as in \load rules.modal".to_owned())),
        "load" => return Some(Ok(Command::Load(Path::new(unquoted(argument.trim_start()))))),
        "rules" => Command::Rules,
        "undo" => Command::Undo,
        "clear" => Command::Clear,
        "reset" => Command::Reset,
        "trace" => Command::Trace,
        "help" => Command::Help,
        "quit" => Command::Quit,
        _ if continues || line.starts_with(char::is_whitespace) || !looks_like_a_command(name) => return None,
        _ => return Some(Err(format!(r"there is no command \{name}; \help lists them"))),
    };
    Some(if argument.is_empty() { Ok(command) } else { Err(format!(r"\{name} takes nothing after it")) })
}

/// `\n`, `\s` and `\t` are how programs write white space.
fn looks_like_a_command(name: &str) -> bool {
    let letters = name.split(|character: char| !character.is_alphabetic()).next().unwrap_or_default();
    name == "?" || !["", "n", "s", "t"].contains(&letters)
}

/// A path needs no quotes, but a file manager adds them when it is pasted.
fn unquoted(path: &str) -> &str {
    ['"', '\''].into_iter().find_map(|quote| path.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(path)
}
