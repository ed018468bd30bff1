//! The versioned TOML files that users write: expectations and suites.

use burlap_engine::base::{Diagnostic, Source};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;

/// The version is judged first: a newer file may have keys that would otherwise be called mistakes.
pub fn parse<T: DeserializeOwned>(source: &Source, newest: i64) -> Result<T, Diagnostic> {
    #[derive(Deserialize)]
    struct Header {
        version: Option<Spanned<i64>>,
    }
    let locate = |error: toml::de::Error| {
        let span = error.span().filter(|span| source.text().get(span.clone()).is_some()).unwrap_or_default();
        source.diagnose(
            span,
            error.message().replace("unknown field", "unknown key").replace("missing field", "missing key"),
        )
    };
    match toml::from_str::<Header>(source.text()).map_err(locate)?.version {
        Some(version) if !(1..=newest).contains(version.get_ref()) => {
            let known = if newest == 1 { "version 1".to_owned() } else { format!("versions 1 to {newest}") };
            Err(source.diagnose(version.span(), format!("this burlap reads only {known} of this file")))
        }
        _ => toml::from_str(source.text()).map_err(locate),
    }
}
