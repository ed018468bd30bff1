//! Reads plain text into terms: words, lists in `( )`, and lambdas in `?( )`.
//!
//! This is here, and not in a frontend, because running programs read text too, from their input and from the words
//! that they join. A source file must balance its parentheses, while such text may not. The reader keeps its stack on
//! the heap, so it takes any depth of nesting.

use std::ops::Range;

use super::table::Store;
use super::term::Term;
use crate::base::{Guard, Source, Stop};

/// A word or a parenthesis of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lexeme<'a> {
    Word(&'a str),
    Open,
    /// The two characters `?(`, where the `?` is not the end of a longer word.
    OpenLambda,
    Close,
}

/// Returns true for white space and control characters. A byte-order mark counts too, since joining files leaves one in
/// the middle.
pub fn is_separator(character: char) -> bool {
    character.is_whitespace() || character.is_control() || character == '\u{feff}'
}

/// Yields each lexeme of a text, with its range of bytes.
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

/// A parenthesis that has been read, and not closed yet.
struct OpenParenthesis {
    /// The index of its first item, among the items read so far.
    start: usize,
    /// Its byte offset in the text.
    offset: usize,
    is_lambda: bool,
}

impl Store {
    /// Reads a file's items. An unmatched parenthesis is an error.
    pub fn read(&self, source: &Source, guard: &Guard) -> Result<Vec<Term>, Stop> {
        self.read_lexemes(source, lexemes(source.text()), guard)
    }

    /// Reads like [`Self::read`], for a language that has parentheses but splits its text into `lexemes` in its own
    /// way.
    pub fn read_lexemes<'a>(
        &self,
        source: &Source,
        lexemes: impl Iterator<Item = (Lexeme<'a>, Range<usize>)>,
        guard: &Guard,
    ) -> Result<Vec<Term>, Stop> {
        self.read_words_as(source, lexemes, guard, |word| Ok(self.word(word)))
    }

    /// Reads like [`Self::read_lexemes`], for a language in which a word may stand for another term. `term` gives the
    /// term for each word.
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

    /// Builds the terms of some lexemes. `unmatched` is called with the offset of each parenthesis that has no partner,
    /// and unless it fails, that parenthesis becomes a word.
    fn read_items<'a>(
        &self,
        lexemes: impl Iterator<Item = (Lexeme<'a>, Range<usize>)>,
        guard: &Guard,
        mut term: impl FnMut(&str) -> Result<Term, Stop>,
        unmatched: impl Fn(usize) -> Result<(), Stop>,
    ) -> Result<Vec<Term>, Stop> {
        let mut items = Vec::new();
        let mut open: Vec<OpenParenthesis> = Vec::new();
        for (count, (lexeme, span)) in lexemes.enumerate() {
            if count % 4096 == 4095 {
                guard.check()?;
                guard.room_for((size_of_val(&items[..]) + size_of_val(&open[..])) as u64)?;
            }
            match lexeme {
                Lexeme::Word(word) => items.push(term(word)?),
                Lexeme::Open | Lexeme::OpenLambda => {
                    let is_lambda = lexeme == Lexeme::OpenLambda;
                    open.push(OpenParenthesis { start: items.len(), offset: span.end - 1, is_lambda });
                }
                Lexeme::Close => {
                    let term = match open.pop() {
                        Some(OpenParenthesis { start, is_lambda: false, .. }) => self.list(items.drain(start..)),
                        Some(OpenParenthesis { start, is_lambda: true, .. }) => self.lambda(items.drain(start..)),
                        None => {
                            unmatched(span.start)?;
                            self.word(")")
                        }
                    };
                    items.push(term);
                }
            }
        }
        if open.is_empty() {
            return Ok(items);
        }
        // Each unclosed parenthesis becomes a word in its place. Working from the end keeps that linear.
        let mut backwards = Vec::new();
        for OpenParenthesis { start, offset, is_lambda } in open.into_iter().rev() {
            unmatched(offset)?;
            backwards.extend(items.drain(start..).rev());
            backwards.push(self.word("("));
            if is_lambda {
                backwards.push(self.word("?"));
            }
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
