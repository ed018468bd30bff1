//! Prints terms as plain text, with single spaces between items and none just inside parentheses, as in `a (b c)`.
//!
//! [`text_of`] prints terms of the store. Machines that keep their state in another form feed a [`Printer`] word by
//! word, so that every language is spaced alike.

use std::fmt::{self, Display, Write};
use std::ops::Range;

use super::term::{Term, View};
use super::walk::{Visit, Walk};

/// A character that comes between two items.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
enum Mark {
    Space = b' ',
    Comma = b',',
    /// This follows the head of an application.
    Parenthesis = b'(',
}

/// A way to write a list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ListStyle {
    /// The list is written as in `(f a (g b))`.
    Parenthesized,
    /// The list is written as in `f(a,g(b))`. It must have a word at its head, and at least one more item.
    Application,
}

/// Collects text up to a limit, so that printing a vast term takes only as long as the part that is kept.
pub struct Printer {
    text: String,
    /// The finished text is cut to this many bytes. The text may run over until then.
    limit: usize,
    /// The character that must separate the next item from what was printed last, or None if the item follows directly.
    due: Option<Mark>,
    /// The character that will be due after the next item.
    due_next: Mark,
    /// The character between two items of a list.
    separator: Mark,
}

impl Printer {
    pub fn new(limit: usize) -> Self {
        Self::with_style(ListStyle::Parenthesized, limit)
    }

    /// Makes a printer whose lists, if they are begun by [`Self::open_list`], have this style.
    pub fn with_style(style: ListStyle, limit: usize) -> Self {
        let separator = match style {
            ListStyle::Parenthesized => Mark::Space,
            ListStyle::Application => Mark::Comma,
        };
        Self { text: String::new(), limit, due: None, due_next: separator, separator }
    }

    /// Returns the text so far, which may run over the limit.
    pub fn printed(&self) -> &str {
        &self.text
    }

    /// Forgets the text so far. The printing goes on from where it was, at the position 0.
    pub fn clear(&mut self) {
        self.text.clear();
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

    /// Begins a list in the printer's style, and returns the position at which its text starts.
    #[inline]
    pub fn open_list(&mut self) -> usize {
        self.separate(false);
        let start = self.position();
        if self.separator == Mark::Comma {
            self.due_next = Mark::Parenthesis;
        } else {
            self.text.push('(');
        }
        start
    }

    #[inline]
    pub fn close(&mut self, bracket: char) {
        self.text.push(bracket);
        self.due = Some(self.separator);
    }

    /// Prints the mark that is due, if any. Another will be due after what comes now if that `is_whole_item`.
    #[inline]
    fn separate(&mut self, is_whole_item: bool) {
        if let Some(mark) = self.due.take() {
            self.text.push(char::from(mark as u8));
        }
        if is_whole_item {
            self.due = Some(std::mem::replace(&mut self.due_next, self.separator));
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
