//! The plain text of terms: single spaces between items, and none inside parentheses.

use std::fmt::{self, Display, Write};
use std::ops::Range;

use super::term::{Term, View};
use super::walk::{Visit, Walk};

/// Collects text up to a limit, so that printing a vast term takes only as long as the part that is kept.
pub struct Printer {
    text: String,
    limit: usize,
    needs_space: bool,
}

impl Printer {
    pub fn new(limit: usize) -> Self {
        Self { text: String::new(), limit, needs_space: false }
    }

    pub fn is_full(&self) -> bool {
        self.text.len() >= self.limit
    }

    pub fn word(&mut self, word: impl Display) {
        self.separate(true);
        write!(self.text, "{word}").expect("a string takes any text");
    }

    /// A word or lambda.
    #[inline]
    pub fn leaf(&mut self, term: &Term) {
        match term.symbol() {
            Some(text) => self.text(text),
            None => self.terms(std::slice::from_ref(term)),
        }
    }

    #[inline]
    pub fn text(&mut self, text: &str) {
        self.separate(true);
        self.text.push_str(text);
    }

    /// How many bytes it has.
    pub fn position(&self) -> usize {
        self.text.len()
    }

    /// Prints an item again.
    pub fn repeat(&mut self, bytes: Range<usize>) {
        self.separate(true);
        self.text.extend_from_within(bytes);
    }

    #[inline]
    pub fn open(&mut self, bracket: &str) {
        self.separate(false);
        self.text.push_str(bracket);
    }

    pub fn close(&mut self, bracket: char) {
        self.text.push(bracket);
        self.needs_space = true;
    }

    fn separate(&mut self, next_needs_space: bool) {
        if std::mem::replace(&mut self.needs_space, next_needs_space) {
            self.text.push(' ');
        }
    }

    pub fn terms(&mut self, terms: &[Term]) {
        for visit in Walk::new(terms) {
            match visit {
                _ if self.is_full() => return,
                Visit::Close(_) => self.close(')'),
                Visit::Word(term) | Visit::Open(term) => match term.view() {
                    View::Integer(value) => self.word(value),
                    View::Big(value) => self.word(value),
                    View::Symbol(_) => self.leaf(term),
                    View::List(_) => self.open("("),
                    View::Lambda(_) => self.open("?("),
                },
            }
        }
    }

    pub fn finish(mut self) -> String {
        self.text.truncate(self.text.floor_char_boundary(self.limit));
        self.text
    }
}

/// The text of a sequence, cut to `limit` bytes.
pub fn text_of(terms: &[Term], limit: usize) -> String {
    let mut printer = Printer::new(limit);
    printer.terms(terms);
    printer.finish()
}

/// Applies the escapes of printed text: `\n`, `\t`, `\s` and `\\`. Any other backslash is itself.
pub fn unescape(text: String) -> String {
    if !text.contains('\\') {
        return text;
    }
    let mut plain = String::with_capacity(text.len());
    let mut rest = text.as_str();
    while let Some((before, after)) = rest.split_once('\\') {
        let (character, length) = match after.as_bytes().first() {
            Some(b'n') => ('\n', 1),
            Some(b't') => ('\t', 1),
            Some(b's') => (' ', 1),
            Some(b'\\') => ('\\', 1),
            _ => ('\\', 0),
        };
        plain.push_str(before);
        plain.push(character);
        rest = &after[length..];
    }
    plain + rest
}

impl fmt::Debug for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&text_of(std::slice::from_ref(self), 1000))
    }
}
