//! The lexical level of REC: lines without their comments, and the names and punctuation marks on one line.
//!
//! Every keyword, declaration, rule and term of REC stands on a line of its own. So the other modules split a file with
//! [`lines`], and read each line with a [`Scanner`], which also makes the errors that point into the line.

use std::ops::Range;

use burlap_engine::base::{Diagnostic, Source, abridge};
use burlap_engine::store::is_separator;
use memchr::{memchr, memchr3};

/// A range of byte offsets in the text of a source.
pub type Span = Range<usize>;

/// Returns the span of each line without its comment and the space around it. Lines that this leaves empty are skipped.
pub fn lines(source: &Source) -> impl Iterator<Item = Span> {
    let text = source.text();
    let mut next_line = 0;
    std::iter::from_fn(move || {
        loop {
            let start = next_line;
            let rest = text.as_bytes().get(start..)?;
            let length = memchr3(b'\n', b'#', b'%', rest).unwrap_or(rest.len());
            next_line += length + memchr(b'\n', &rest[length..]).unwrap_or(rest.len() - length) + 1;
            let code = text[start..start + length].trim_end_matches(is_separator);
            let indent = code.len() - code.trim_start_matches(is_separator).len();
            if !code.is_empty() {
                return Some(start + indent..start + code.len());
            }
        }
    })
}

/// True if the character can be part of a name.
pub fn is_in_names(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '\'' | '"')
}

/// True for each byte that is a character of ASCII and can be part of a name.
const IS_IN_ASCII_NAMES: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte.is_ascii() {
        table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'\'' | b'"');
        byte += 1;
    }
    table
};

/// Returns the offset in `text` at which the characters from `start` on no longer satisfy `holds`. `holds_in_ascii` is
/// the same test for a byte, and is false beyond ASCII. Characters are decoded only once such a byte is met.
#[inline(always)]
fn end_of_run(text: &str, start: usize, holds_in_ascii: impl Fn(u8) -> bool, holds: fn(char) -> bool) -> usize {
    #[cold]
    fn decoding(text: &str, start: usize, holds: fn(char) -> bool) -> usize {
        text.len() - text[start..].trim_start_matches(holds).len()
    }
    let mut end = start;
    while let Some(&byte) = text.as_bytes().get(end) {
        if !holds_in_ascii(byte) {
            return if byte.is_ascii() { end } else { decoding(text, end, holds) };
        }
        end += 1;
    }
    end
}

/// A name as it stands in the text.
#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub text: &'a str,
    /// The byte offset of the name in its source.
    pub start: usize,
}

/// Reads one line from left to right.
pub struct Scanner<'a> {
    source: &'a Source,
    /// The text of the source, up to the end of the line.
    text: &'a str,
    /// The byte offset of what is left of the line. That never starts with white space.
    position: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source, line: &Span) -> Self {
        let mut scanner = Self { source, text: &source.text()[..line.end], position: line.start };
        scanner.skip_to(line.start);
        scanner
    }

    pub fn is_at_end(&self) -> bool {
        self.position == self.text.len()
    }

    /// Returns what is left of the line.
    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// Moves to this offset, and past the white space there.
    #[inline(always)]
    fn skip_to(&mut self, offset: usize) {
        self.position = end_of_run(self.text, offset, |byte| byte <= b' ' || byte == 0x7f, is_separator);
    }

    /// Takes the name that comes next, if one does.
    #[inline(always)]
    pub fn name(&mut self) -> Option<Name<'a>> {
        let start = self.position;
        let end = end_of_run(self.text, start, |byte| IS_IN_ASCII_NAMES[usize::from(byte)], is_in_names);
        self.skip_to(end);
        (end > start).then(|| Name { text: &self.text[start..end], start })
    }

    /// Takes names for as long as they come, with or without commas between them.
    pub fn names(&mut self) -> Vec<Name<'a>> {
        let mut names = Vec::new();
        while let Some(name) = self.name() {
            names.push(name);
            self.take_comma();
        }
        names
    }

    /// Takes this punctuation mark if it comes next, and returns whether it did.
    #[inline(always)]
    pub fn take(&mut self, mark: &str) -> bool {
        let is_next = self.text.as_bytes().get(self.position..self.position + mark.len()) == Some(mark.as_bytes());
        if is_next {
            self.skip_to(self.position + mark.len());
        }
        is_next
    }

    /// Takes a comma, or the semicolon that may stand for one, and returns whether there was one.
    #[inline(always)]
    pub fn take_comma(&mut self) -> bool {
        self.take(",") || self.take(";")
    }

    /// Takes this word if it comes next and is not just the start of a longer name. Returns whether it was taken.
    pub fn take_keyword(&mut self, word: &str) -> bool {
        self.rest().strip_prefix(word).is_some_and(|after| !after.starts_with(is_in_names)) && self.take(word)
    }

    /// Fails with the error of [`Self::expected`] unless `holds` is true.
    pub fn require(&self, holds: bool, wanted: &str) -> Result<(), Diagnostic> {
        if holds { Ok(()) } else { Err(self.expected(wanted)) }
    }

    /// Makes an error which says that `wanted` should come next, and quotes the name or character that does.
    #[cold]
    pub fn expected(&self, wanted: &str) -> Diagnostic {
        let length = match self.rest().find(|next| !is_in_names(next)) {
            Some(0) => self.rest().ceil_char_boundary(1),
            length => length.unwrap_or(self.rest().len()),
        };
        let found = if length == 0 {
            "the line ends".to_owned()
        } else {
            format!("found `{}`", abridge(&self.rest()[..length]))
        };
        let start = self.position;
        self.source.diagnose(start..start + length, format!("expected {wanted}, but {found}"))
    }

    /// Makes an error that points at a name. The message is the name followed by `predicate`, such as "is a variable".
    #[cold]
    pub fn refuse(&self, name: Name, predicate: &str) -> Diagnostic {
        self.source.diagnose(name.start..name.start + name.text.len(), format!("`{}` {predicate}", abridge(name.text)))
    }

    /// Makes the error for a name that none of `sections` declares. The error is marked as unfinished, which means that
    /// more text could mend it, because another file could declare the name.
    pub fn undeclared(&self, name: Name, sections: &str) -> Diagnostic {
        Diagnostic { is_unfinished: true, ..self.refuse(name, &format!("is not declared in {sections}")) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_are_classed_as_their_characters_are() {
        for character in ('\0'..='\u{17f}').chain(['\u{2003}', '\u{feff}', '語']).filter(|next| *next != '\r') {
            let source = Source::new("f", &format!("a{character}{character}b"));
            let mut scanner = Scanner::new(&source, &(0..source.text().len()));
            let first = scanner.name().unwrap();
            assert_eq!(first.text.len() > 1, is_in_names(character), "{character:?}");
            assert_eq!(scanner.name().is_some(), is_separator(character), "{character:?}");
        }
    }
}
