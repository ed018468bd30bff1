//! Reads Modal's tree dialect into terms for the machine that runs the string dialect.
//!
//! The text differs from that of the string dialect in three ways. There are no lambdas, so `?(` is the word `?` and a
//! parenthesis. A `<>` with fewer than two terms after it on its line is a comment. And a word of digits is a
//! *numeral*, which stands for `0` inside that many lists: `3` is `(((0)))`. Every other word is disguised where the
//! machine would give it the meaning that it has in the string dialect.

use std::collections::BTreeMap;
use std::ops::Range;

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::rewrite::DEFINE;
use burlap_engine::rewrite::tree::disguise;
use burlap_engine::store::{self, Lexeme, Term};

/// The least memory that one list of a numeral takes.
const LIST_BYTES: u64 = 160;

/// Returns the lexemes of a text with their spans, leaving out those of comments.
pub fn lexemes(text: &str) -> impl Iterator<Item = (Lexeme<'_>, Range<usize>)> {
    let all = move || {
        store::lexemes(text)
            .flat_map(|(lexeme, span)| match lexeme {
                Lexeme::OpenLambda => [
                    Some((Lexeme::Word("?"), span.start..span.start + 1)),
                    Some((Lexeme::Open, span.start + 1..span.end)),
                ],
                _ => [Some((lexeme, span)), None],
            })
            .flatten()
    };
    let mut comments = comments(text, all()).into_iter().peekable();
    all().filter(move |(_, span)| {
        comments.next_if(|comment| comment.end <= span.start);
        comments.peek().is_none_or(|comment| span.start < comment.start)
    })
}

/// A top-level `<>` that has not yet got both of its sides.
#[derive(Clone, Copy)]
struct UnfinishedDefinition {
    /// The offset of the `<>`.
    start: usize,
    has_left_side: bool,
}

/// Returns the span of each comment: a top-level `<>` that has fewer than two terms after it on its line, with the term
/// that it has. A line break inside parentheses does not end a line.
fn comments<'a>(text: &str, lexemes: impl Iterator<Item = (Lexeme<'a>, Range<usize>)>) -> Vec<Range<usize>> {
    let mut comments = Vec::new();
    let mut unfinished: Option<UnfinishedDefinition> = None;
    let mut depth = 0usize;
    let mut previous_end = 0;
    for (lexeme, span) in lexemes {
        if depth == 0 {
            if let Some(definition) = unfinished
                && text[previous_end..span.start].contains('\n')
            {
                comments.push(definition.start..previous_end);
                unfinished = None;
            }
            unfinished = match (unfinished, lexeme) {
                // An unmatched `)` is never part of a comment, because the reader must see it to refuse it.
                (_, Lexeme::Close) => None,
                (Some(definition), _) if definition.has_left_side => None,
                (Some(definition), _) => Some(UnfinishedDefinition { has_left_side: true, ..definition }),
                (None, Lexeme::Word(DEFINE)) => Some(UnfinishedDefinition { start: span.start, has_left_side: false }),
                (None, _) => None,
            };
        }
        match lexeme {
            Lexeme::Open => depth += 1,
            Lexeme::Close => depth = depth.saturating_sub(1),
            _ => {}
        }
        previous_end = span.end;
    }
    if depth == 0
        && let Some(definition) = unfinished
    {
        comments.push(definition.start..previous_end);
    }
    comments
}

/// Reads a source as terms, with its numerals written out as lists.
pub fn read(source: &Source, Context { store, guard }: &Context) -> Result<Vec<Term>, Stop> {
    // Each numeral is built on the largest one so far that is not above it. Only levels above all of them take memory.
    let mut numerals = BTreeMap::from([(0, Term::integer(0))]);
    store.read_words_as(source, lexemes(source.text()), guard, |word| {
        if !word.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(disguise(word, store));
        }
        let number = word.parse().unwrap_or(u64::MAX);
        let (below, mut numeral) =
            numerals.range(..=number).next_back().map_or((0, Term::integer(0)), |(below, term)| (*below, term.clone()));
        let largest = numerals.last_key_value().map_or(0, |(largest, _)| *largest);
        guard.room_for(number.saturating_sub(largest).saturating_mul(LIST_BYTES))?;
        for level in below..number {
            if level % 4096 == 4095 {
                guard.check()?;
                numerals.insert(level, numeral.clone());
            }
            numeral = store.list([numeral]);
        }
        numerals.insert(number, numeral.clone());
        Ok(numeral)
    })
}
