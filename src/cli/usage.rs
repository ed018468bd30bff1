//! Wrong uses of the command line that clap cannot find by itself, such as a flag of another language.
//!
//! A subcommand returns a [`Usage`], and `cli::main` prints it in the style of clap's own errors.

use burlap::{Error, Language, LanguageOption};

/// The message about a wrong use of the command line, which ends the process with exit code 2.
pub struct Usage(pub String);

/// Refuses the first of `flags` that was given, unless the language has the `option` that they set. Each flag is its name
/// and whether it was given.
pub fn require(language: Language, option: LanguageOption, flags: &[(&str, bool)]) -> Result<(), Usage> {
    match flags.iter().find(|(_, is_given)| *is_given && !language.has_option(option)) {
        Some((flag, _)) => Err(Usage(format!("{flag} means nothing to a {} program", language.name()))),
        None => Ok(()),
    }
}

/// Returns a wrong use if the library's error says that the request does not suit the program's language. Any other
/// error is left for the caller to report.
pub fn refuse_misuse(error: Option<&Error>) -> Result<(), Usage> {
    match error {
        Some(error) if error.is_misuse() => Err(Usage(error.to_string())),
        _ => Ok(()),
    }
}
