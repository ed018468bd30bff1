//! Wrong uses of the command line.

use burlap::{Error, Language, LanguageOption};

/// A wrong use of the command line, which ends with exit code 2.
pub struct Usage(pub String);

/// Refuses the first of `flags` that was given, unless the language has the `option` that they set. Each flag is its name
/// and whether it was given.
pub fn require(language: Language, option: LanguageOption, flags: &[(&str, bool)]) -> Result<(), Usage> {
    match flags.iter().find(|(_, is_given)| *is_given && !language.has_option(option)) {
        Some((flag, _)) => Err(Usage(format!("{flag} means nothing to a {} program", language.name()))),
        None => Ok(()),
    }
}

/// Makes a wrong use of an error by which the library says that the request does not suit the language.
pub fn refuse_misuse(error: Option<&Error>) -> Result<(), Usage> {
    match error {
        Some(error) if error.is_misuse() => Err(Usage(error.to_string())),
        _ => Ok(()),
    }
}
