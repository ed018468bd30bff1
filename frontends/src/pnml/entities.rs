//! A bound on what entities expand to, found before any of them is expanded.
//!
//! The parser limits how entities nest, but not how often a long one is used.

use burlap_engine::base::{Source, Stop};
use rustc_hash::FxHashMap;

/// How many bytes all uses of entities may add to a file.
const MOST_BYTES: u64 = 4 << 20;
/// The parser looks through all the declarations for each use.
const MOST_ENTITIES: usize = 1000;
/// The parser refuses entities that nest more deeply.
const MOST_DEPTH: usize = 10;

const KEYWORD: &str = "<!ENTITY";

pub fn check(source: &Source) -> Result<(), Stop> {
    let text = source.text();
    if let Some((offset, _)) = text.match_indices(KEYWORD).nth(MOST_ENTITIES) {
        let message = format!("the file declares more than {MOST_ENTITIES} entities");
        return Err(source.diagnose(offset..offset + KEYWORD.len(), message).into());
    }
    let declarations: Vec<_> = text.split(KEYWORD).skip(1).filter_map(declaration).collect();
    if declarations.is_empty() {
        return Ok(());
    }
    let mut sizes = FxHashMap::<&str, u64>::default();
    for _ in 0..=MOST_DEPTH {
        for (name, value) in &declarations {
            let size = value.map_or(u64::MAX, |value| {
                uses(value)
                    .filter_map(|(_, name)| sizes.get(name))
                    .fold(value.len() as u64, |sum, size| sum.saturating_add(*size))
            });
            let known = sizes.entry(name).or_default();
            *known = size.max(*known);
        }
    }
    let mut total = 0u64;
    for (offset, name) in uses(text) {
        total = total.saturating_add(sizes.get(name).copied().unwrap_or_default());
        if total > MOST_BYTES {
            let message = format!("entity expansion passes its limit of {} MiB with this entity", MOST_BYTES >> 20);
            return Err(source.diagnose(offset..offset + name.len() + 2, message).into());
        }
    }
    Ok(())
}

/// The name and value of an internal entity. There is no value if it runs into another keyword, and may have any size.
fn declaration(text: &str) -> Option<(&str, Option<&str>)> {
    let (name, rest) = text.trim_ascii_start().split_once([' ', '\t', '\n'])?;
    let rest = rest.trim_ascii_start();
    let quote = rest.chars().next().filter(|first| matches!(first, '"' | '\''))?;
    Some((name, rest[1..].split_once(quote).map(|(value, _)| value)))
}

/// The offset and the name of each `&name;`.
fn uses(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.match_indices('&').filter_map(|(offset, _)| {
        let rest = &text[offset + 1..];
        let (name, after) = rest.split_at(rest.find([';', '&'])?);
        after.starts_with(';').then_some((offset, name))
    })
}
