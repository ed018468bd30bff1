//! Wrong uses of the command line.

use burlap::{Error, Language};

/// A wrong use of the command line, which ends with exit code 2.
pub struct Usage(pub String);

/// Refuses the options that belong to another language. Each comes with whether it was given.
pub fn require(language: Language, owner: Language, options: &[(&str, bool)]) -> Result<(), Usage> {
    match options.iter().find(|(_, given)| *given && language != owner) {
        Some((option, _)) => Err(Usage(format!("{option} means nothing to a {} program", language.name()))),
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
