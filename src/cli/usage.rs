//! Wrong uses of the command line.

use burlap::Language;

/// A wrong use of the command line, which ends with exit code 2.
pub struct Usage(pub String);

/// Refuses the options that belong to another language. Each comes with whether it was given.
pub fn require(language: Language, owner: Language, options: &[(&str, bool)]) -> Result<(), Usage> {
    match options.iter().find(|(_, given)| *given && language != owner) {
        Some((option, _)) => Err(Usage(format!("{option} means nothing to a {} program", language.name()))),
        None => Ok(()),
    }
}
