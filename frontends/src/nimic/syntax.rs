//! Nimic's text: symbols and groups, and nothing else.

use std::ops::Range;

use burlap_engine::base::{Source, Stop};
use burlap_engine::expander;
use burlap_engine::machine::Context;
use burlap_engine::store::{Lexeme, Term};

pub fn lexemes(text: &str) -> impl Iterator<Item = (Lexeme<'_>, Range<usize>)> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let end = rest.find(|next: char| next.is_whitespace() || next == '(' || next == ')').unwrap_or(rest.len());
        let (word, start) = (rest.get(..end.max(1))?, text.len() - rest.len());
        rest = &rest[word.len()..];
        let lexeme = match word {
            "(" => Lexeme::Open,
            ")" => Lexeme::Close,
            _ => Lexeme::Word(word),
        };
        Some((lexeme, start..start + word.len()))
    })
}

/// A file's terms, packed.
pub fn read(source: &Source, context: &Context) -> Result<Term, Stop> {
    Ok(expander::pack(&context.store.read_lexemes(source, lexemes(source.text()), &context.guard)?, &context.store))
}
