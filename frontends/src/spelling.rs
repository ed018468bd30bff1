//! How a name is written in a bag, which is a multiset of names such as `egg^2 "plain flour"`.
//!
//! The states of Rejoice programs and of Petri nets both print as bags. A net's places can have any names, so the
//! frontends and the writers of nets use these functions to quote names, keep them on one line, and keep them apart.

use burlap_engine::store::is_separator;
use rustc_hash::FxHashMap;

/// True for a character that ends a word of Rejoice, unless it is quoted.
pub fn ends_word(character: char) -> bool {
    is_separator(character) || "[]/^()".contains(character)
}

/// Returns a name as it prints: quoted if it would not read back as itself, and always on one line. A `"` in it is
/// doubled.
pub fn spelling(text: &str) -> String {
    let is_special = text.starts_with(['.', '@', '\'']) || matches!(text, ":" | ";") || text.contains('"');
    if is_special || text.contains(ends_word) || text.bytes().all(|byte| byte.is_ascii_digit()) {
        format!("\"{}\"", text.replace('\n', "\\n").replace('"', "\"\""))
    } else {
        text.to_owned()
    }
}

/// Returns the name that has this spelling, by undoing the quoting of [`spelling`]. A `\n` stays as it is.
pub fn unquoted(spelling: &str) -> String {
    let inner = spelling.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.map_or_else(|| spelling.to_owned(), |inner| inner.replace("\"\"", "\""))
}

/// Returns the words of a text with single spaces between them, and no control characters.
pub fn one_line(text: &str) -> String {
    text.split(is_separator).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// Adds a number to each name that repeats an earlier one, so that no two places of a net merge: `p`, `p~2`, `p~3`.
pub fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut uses = FxHashMap::<String, usize>::default();
    let rename = |mut name: String| loop {
        let count = uses.entry(name.clone()).or_default();
        *count += 1;
        if *count == 1 {
            return name;
        }
        name = format!("{name}~{count}");
    };
    names.map(rename).collect()
}
