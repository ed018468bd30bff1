//! Reading the plain text of terms. It is here, not in a frontend, because running programs read text too.

use std::ops::Range;

use super::table::Store;
use super::term::Term;
use crate::base::{Guard, Source, Stop};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lexeme<'a> {
    Word(&'a str),
    Open,
    OpenLambda,
    Close,
}

/// A byte-order mark counts too: joining files leaves one in the middle.
pub fn is_separator(character: char) -> bool {
    character.is_whitespace() || character.is_control() || character == '\u{feff}'
}

/// Each lexeme with its place in the text.
pub fn lexemes(text: &str) -> impl Iterator<Item = (Lexeme<'_>, Range<usize>)> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(is_separator);
        let (lexeme, length) = match rest.as_bytes() {
            [] => return None,
            [b'(', ..] => (Lexeme::Open, 1),
            [b')', ..] => (Lexeme::Close, 1),
            [b'?', b'(', ..] => (Lexeme::OpenLambda, 2),
            _ => {
                let length = rest.find(|next| is_separator(next) || next == '(' || next == ')').unwrap_or(rest.len());
                (Lexeme::Word(&rest[..length]), length)
            }
        };
        let start = text.len() - rest.len();
        rest = &rest[length..];
        Some((lexeme, start..start + length))
    })
}

impl Store {
    /// Reads a file's items. An unmatched parenthesis is an error.
    pub fn read(&self, source: &Source, guard: &Guard) -> Result<Vec<Term>, Stop> {
        self.read_lexemes(source, lexemes(source.text()), guard)
    }

    /// The same, for a language that has parentheses but splits its words otherwise.
    pub fn read_lexemes<'a>(
        &self,
        source: &Source,
        lexemes: impl Iterator<Item = (Lexeme<'a>, Range<usize>)>,
        guard: &Guard,
    ) -> Result<Vec<Term>, Stop> {
        self.read_words_as(source, lexemes, guard, |word| Ok(self.word(word)))
    }

    /// The same, for a language in which a word may stand for another term.
    pub fn read_words_as<'a>(
        &self,
        source: &Source,
        lexemes: impl Iterator<Item = (Lexeme<'a>, Range<usize>)>,
        guard: &Guard,
        term: impl FnMut(&str) -> Result<Term, Stop>,
    ) -> Result<Vec<Term>, Stop> {
        self.read_items(lexemes, guard, term, |offset| {
            Err(Stop::Fault(match source.text()[offset..].starts_with('(') {
                true => source.unclosed(offset..offset + 1, "this `(` is never closed"),
                false => source.diagnose(offset..offset + 1, "this `)` closes nothing"),
            }))
        })
    }

    /// Reads text that a program made or was given. An unmatched parenthesis becomes a word.
    pub fn read_leniently(&self, text: &str, guard: &Guard) -> Result<Vec<Term>, Stop> {
        self.read_items(lexemes(text), guard, |word| Ok(self.word(word)), |_| Ok(()))
    }

    fn read_items<'a>(
        &self,
        lexemes: impl Iterator<Item = (Lexeme<'a>, Range<usize>)>,
        guard: &Guard,
        mut term: impl FnMut(&str) -> Result<Term, Stop>,
        unmatched: impl Fn(usize) -> Result<(), Stop>,
    ) -> Result<Vec<Term>, Stop> {
        let mut items = Vec::new();
        // For each open parenthesis: where its items start, its offset, and whether it opens a lambda.
        let mut open: Vec<(usize, usize, bool)> = Vec::new();
        for (count, (lexeme, span)) in lexemes.enumerate() {
            if count % 4096 == 4095 {
                guard.check()?;
                guard.room_for((size_of_val(&items[..]) + size_of_val(&open[..])) as u64)?;
            }
            match lexeme {
                Lexeme::Word(word) => items.push(term(word)?),
                Lexeme::Open | Lexeme::OpenLambda => open.push((items.len(), span.end - 1, lexeme != Lexeme::Open)),
                Lexeme::Close => {
                    let term = match open.pop() {
                        Some((start, _, false)) => self.list(items.drain(start..)),
                        Some((start, _, true)) => self.lambda(items.drain(start..)),
                        None => unmatched(span.start).map(|()| self.word(")"))?,
                    };
                    items.push(term);
                }
            }
        }
        if open.is_empty() {
            return Ok(items);
        }
        let mut backwards = Vec::new();
        for (start, offset, is_lambda) in open.into_iter().rev() {
            unmatched(offset)?;
            backwards.extend(items.drain(start..).rev());
            backwards.push(self.word("("));
            backwards.extend(is_lambda.then(|| self.word("?")));
        }
        items.extend(backwards.into_iter().rev());
        Ok(items)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::print::text_of;
    use crate::store::term::text_length;

    fn reread(text: &str) -> String {
        let guard = Guard::new(Default::default());
        let store = Store::new(&guard);
        let terms = store.read_leniently(text, &guard).unwrap();
        let text = text_of(&terms, usize::MAX);
        assert_eq!(text_length(&terms), text.len() as u64);
        text
    }

    #[test]
    fn a_lambda_needs_its_question_mark_alone_and_adjacent() {
        assert_eq!(reread("?(a)b?(c)\u{a0}? (d\0-10)"), "?(a) b? (c) ? (d -10)");
    }

    #[test]
    fn unmatched_parentheses_become_words_in_their_place() {
        assert_eq!(reread(")a(b(c)?(d"), ") a ( b (c) ? ( d");
    }
}
