//! Parses the TOML files that users write: the expectations of a batch, and the suites of a benchmark.
//!
//! Each may have a key `version`. Errors point to their place in the file, and are reworded where the parser's own
//! would mislead.

use burlap_engine::base::{Diagnostic, Source};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;

/// Parses a file whose version may be from 1 to `newest`. The version is checked first, because a newer file may have
/// keys that would otherwise be called mistakes.
pub fn parse<T: DeserializeOwned>(source: &Source, newest: i64) -> Result<T, Diagnostic> {
    #[derive(Deserialize)]
    struct VersionOnly {
        version: Option<Spanned<i64>>,
    }
    let locate = |error: toml::de::Error| {
        let span = error.span().filter(|span| source.text().get(span.clone()).is_some()).unwrap_or_default();
        let message = error.message().replace("unknown field", "unknown key").replace("missing field", "missing key");
        let message = pasting_mistake(source.text(), span.start).unwrap_or(message);
        source.diagnose(span, message)
    };
    match toml::from_str::<VersionOnly>(source.text()).map_err(locate)?.version {
        Some(version) if !(1..=newest).contains(version.get_ref()) => {
            let known = if newest == 1 { "version 1".to_owned() } else { format!("versions 1 to {newest}") };
            Err(source.diagnose(version.span(), format!("this burlap reads only {known} of this file")))
        }
        _ => toml::from_str(source.text()).map_err(locate),
    }
}

/// Describes what copying from a web page has left at the `offset` of an error, such as a curly quote, or returns
/// `None` if there is no such thing. The parser would blame something else.
fn pasting_mistake(text: &str, offset: usize) -> Option<String> {
    let (before, after) = text.split_at(offset);
    if before.rsplit('\n').next()?.starts_with("```") || after.starts_with("```") {
        return Some("this line is a fence of Markdown, and no TOML; delete it".to_owned());
    }
    match after.chars().next()? {
        '“' | '”' | '‘' | '’' => Some("this is a curly quote; TOML needs straight ones".to_owned()),
        space if space.is_whitespace() && !space.is_ascii() => {
            Some(format!("this is the special space U+{:04X}; TOML needs an ordinary one", u32::from(space)))
        }
        _ => None,
    }
}
