//! Bounds the text that the XML entities of a file expand to, before [`super::xml`] lets the parser expand any of them.
//!
//! The parser limits how deeply entities nest, but not how often a long one is used, so a small file could fill the
//! memory. This check scans the raw text. It may overestimate, since it also counts what stands in comments.

use burlap_engine::base::{Source, Stop};
use rustc_hash::FxHashMap;

/// How many bytes all uses of entities may add to a file.
const MOST_BYTES: u64 = 4 << 20;
/// How many entities a file may declare. The parser looks through all the declarations for each use.
const MOST_ENTITIES: usize = 1000;
/// How deeply the parser lets entities nest.
const MOST_DEPTH: usize = 10;

const KEYWORD: &str = "<!ENTITY";

/// Fails if the source declares too many entities, or if their uses would add too many bytes.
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
    // Each pass takes one more level of nesting into the expanded size of each entity.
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

/// Returns the name and the value of an entity, given the text between its `<!ENTITY` and the next one. The result is
/// None unless this declares an internal entity. The value is None if its closing quote does not come before the next
/// keyword, in which case it may have any size.
fn declaration(text: &str) -> Option<(&str, Option<&str>)> {
    let (name, rest) = text.trim_ascii_start().split_once([' ', '\t', '\n'])?;
    let rest = rest.trim_ascii_start();
    let quote = rest.chars().next().filter(|first| matches!(first, '"' | '\''))?;
    Some((name, rest[1..].split_once(quote).map(|(value, _)| value)))
}

/// Returns the offset and the name of each `&name;` in a text.
fn uses(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.match_indices('&').filter_map(|(offset, _)| {
        let rest = &text[offset + 1..];
        let (name, after) = rest.split_at(rest.find([';', '&'])?);
        after.starts_with(';').then_some((offset, name))
    })
}
