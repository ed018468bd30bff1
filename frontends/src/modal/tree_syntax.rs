//! Reading the tree dialect: it has numerals and comments, and no lambda.

use std::collections::BTreeMap;
use std::ops::Range;

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::rewrite::DEFINE;
use burlap_engine::rewrite::tree::disguise;
use burlap_engine::store::{self, Lexeme, Term};

/// The least memory that one list of a numeral takes.
const LIST_BYTES: u64 = 160;

/// The lexemes that count. A `?` before a parenthesis is a word.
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

/// Each `<>` that has fewer than two terms after it on its line, with those terms.
fn comments<'a>(text: &str, lexemes: impl Iterator<Item = (Lexeme<'a>, Range<usize>)>) -> Vec<Range<usize>> {
    // Where the latest definition starts, while it lacks a side, and how many it lacks.
    let (mut comments, mut open, mut depth, mut end) = (Vec::new(), None::<(usize, u8)>, 0usize, 0);
    for (lexeme, span) in lexemes {
        if depth == 0 {
            comments.extend(open.take_if(|_| text[end..span.start].contains('\n')).map(|(start, _)| start..end));
            open = match (open, lexeme) {
                // The reader must see this one, to refuse it.
                (_, Lexeme::Close) => None,
                (Some((start, lacking)), _) => (lacking > 1).then_some((start, 1)),
                (None, _) => (lexeme == Lexeme::Word(DEFINE)).then_some((span.start, 2)),
            };
        }
        (depth, end) =
            ((depth + usize::from(lexeme == Lexeme::Open)).saturating_sub((lexeme == Lexeme::Close).into()), span.end);
    }
    comments.extend(open.filter(|_| depth == 0).map(|(start, _)| start..end));
    comments
}

pub fn read(source: &Source, Context { store, guard }: &Context) -> Result<Vec<Term>, Stop> {
    // A numeral is built on the largest smaller one so far.
    let mut numerals = BTreeMap::from([(0, Term::integer(0))]);
    store.read_words_as(source, lexemes(source.text()), guard, |word| {
        if !word.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(disguise(word, store));
        }
        let number = word.parse().unwrap_or(u64::MAX);
        let (below, mut numeral) =
            numerals.range(..=number).next_back().map_or((0, Term::integer(0)), |(below, term)| (*below, term.clone()));
        guard.room_for(
            number
                .saturating_sub(numerals.last_key_value().map_or(0, |(largest, _)| *largest))
                .saturating_mul(LIST_BYTES),
        )?;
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
