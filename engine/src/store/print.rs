//! Prints terms as plain text, with single spaces between items and none just inside parentheses, as in `a (b c)`.
//!
//! [`text_of`] prints terms of the store. Machines that keep their state in another form feed a [`Printer`] word by
//! word, so that every language is spaced alike.

use std::fmt::{self, Display, Write};
use std::ops::Range;

use super::term::{Term, View};
use super::walk::{Visit, Walk};

/// Collects text up to a limit, so that printing a vast term takes only as long as the part that is kept.
pub struct Printer {
    text: String,
    /// The finished text is cut to this many bytes. The text may run over until then.
    limit: usize,
    /// True if the next item must be separated from what was printed last.
    needs_space: bool,
}

impl Printer {
    pub fn new(limit: usize) -> Self {
        Self { text: String::new(), limit, needs_space: false }
    }

    /// Returns true once the limit is reached, so that the caller can stop.
    pub fn is_full(&self) -> bool {
        self.text.len() >= self.limit
    }

    /// Prints any value as one word.
    pub fn word(&mut self, word: impl Display) {
        self.separate(true);
        write!(self.text, "{word}").expect("a string takes any text");
    }

    /// Prints one term. This is meant for words and lambdas, and is quickest for a word that is no number.
    #[inline]
    pub fn leaf(&mut self, term: &Term) {
        match term.symbol() {
            Some(text) => self.text(text),
            None => self.terms(std::slice::from_ref(term)),
        }
    }

    /// Prints a string as one word, without the cost of formatting.
    #[inline]
    pub fn text(&mut self, text: &str) {
        self.separate(true);
        self.text.push_str(text);
    }

    /// Returns how many bytes have been printed.
    pub fn position(&self) -> usize {
        self.text.len()
    }

    /// Prints an item again, by copying this range of the text.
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

    /// Prints a space if one is due, and notes whether one will be due after what comes now.
    fn separate(&mut self, next_needs_space: bool) {
        if std::mem::replace(&mut self.needs_space, next_needs_space) {
            self.text.push(' ');
        }
    }

    /// Prints a sequence of terms, and stops when the limit is reached.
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

    /// Returns the text, cut to the limit at the start of a character.
    pub fn finish(mut self) -> String {
        self.text.truncate(self.text.floor_char_boundary(self.limit));
        self.text
    }
}

/// Returns the text of a sequence of terms, cut to `limit` bytes.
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
