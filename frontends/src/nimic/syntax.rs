//! Reads Nimic's text, which has only symbols and groups in parentheses: no strings, numbers or comments.

use std::ops::Range;

use burlap_engine::base::{Source, Stop};
use burlap_engine::expander;
use burlap_engine::machine::Context;
use burlap_engine::store::{Lexeme, Term};

/// Splits a text at white space and parentheses, and gives each lexeme with its span.
pub fn lexemes(text: &str) -> impl Iterator<Item = (Lexeme<'_>, Range<usize>)> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let end = rest.find(|next: char| next.is_whitespace() || next == '(' || next == ')').unwrap_or(rest.len());
        // A parenthesis is a lexeme of one byte, and at the end of the text there is none.
        let word = rest.get(..end.max(1))?;
        let start = text.len() - rest.len();
        rest = &rest[word.len()..];
        let lexeme = match word {
            "(" => Lexeme::Open,
            ")" => Lexeme::Close,
            _ => Lexeme::Word(word),
        };
        Some((lexeme, start..start + word.len()))
    })
}

/// Reads a source as one term: its only term, or else the group of all its terms.
pub fn read(source: &Source, context: &Context) -> Result<Term, Stop> {
    Ok(expander::pack(&context.store.read_lexemes(source, lexemes(source.text()), &context.guard)?, &context.store))
}
