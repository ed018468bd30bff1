//! The lexical level of REC: lines without their comments, and the names and punctuation marks on one line.
//!
//! Every keyword, declaration, rule and term of REC stands on a line of its own. So the other modules split a file with
//! [`lines`], and read each line with a [`Scanner`], which also makes the errors that point into the line.

use std::ops::Range;

use burlap_engine::base::{Diagnostic, Source, abridge};
use burlap_engine::store::is_separator;

/// A range of byte offsets in the text of a source.
pub type Span = Range<usize>;

/// Returns the span of each line without its comment and the space around it. Lines that this leaves empty are skipped.
pub fn lines(source: &Source) -> impl Iterator<Item = Span> {
    source.trimmed_lines().filter_map(|(line, start)| {
        let code = &line[..line.bytes().position(|byte| byte == b'#' || byte == b'%').unwrap_or(line.len())];
        let code = code.trim_end_matches(is_separator);
        let end = start + code.len();
        let length = code.trim_start_matches(is_separator).len();
        (length > 0).then(|| end - length..end)
    })
}

/// True if the character can be part of a name.
pub fn is_in_names(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '\'' | '"')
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
    /// What is left of the line. It never starts with white space.
    rest: &'a str,
    /// The byte offset in the source at which the line ends.
    end: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source, line: &Span) -> Self {
        Self { source, rest: source.text()[line.clone()].trim_start_matches(is_separator), end: line.end }
    }

    pub fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

    /// Moves past this many bytes, and past the white space after them.
    fn skip(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start_matches(is_separator);
    }

    /// Takes the name that comes next, if one does.
    pub fn name(&mut self) -> Option<Name<'a>> {
        let length = self.rest.find(|next| !is_in_names(next)).unwrap_or(self.rest.len());
        let name = Name { text: &self.rest[..length], start: self.end - self.rest.len() };
        self.skip(length);
        (length > 0).then_some(name)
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
    #[inline]
    pub fn take(&mut self, mark: &str) -> bool {
        let is_next = self.rest.starts_with(mark);
        if is_next {
            self.skip(mark.len());
        }
        is_next
    }

    /// Takes a comma, or the semicolon that may stand for one, and returns whether there was one.
    pub fn take_comma(&mut self) -> bool {
        self.take(",") || self.take(";")
    }

    /// Takes this word if it comes next and is not just the start of a longer name. Returns whether it was taken.
    pub fn take_keyword(&mut self, word: &str) -> bool {
        self.rest.strip_prefix(word).is_some_and(|after| !after.starts_with(is_in_names)) && self.take(word)
    }

    /// Fails with the error of [`Self::expected`] unless `holds` is true.
    pub fn require(&self, holds: bool, wanted: &str) -> Result<(), Diagnostic> {
        if holds { Ok(()) } else { Err(self.expected(wanted)) }
    }

    /// Makes an error which says that `wanted` should come next, and quotes the name or character that does.
    pub fn expected(&self, wanted: &str) -> Diagnostic {
        let length = match self.rest.find(|next| !is_in_names(next)) {
            Some(0) => self.rest.ceil_char_boundary(1),
            length => length.unwrap_or(self.rest.len()),
        };
        let found =
            if length == 0 { "the line ends".to_owned() } else { format!("found `{}`", abridge(&self.rest[..length])) };
        let start = self.end - self.rest.len();
        self.source.diagnose(start..start + length, format!("expected {wanted}, but {found}"))
    }

    /// Makes an error that points at a name. The message is the name followed by `predicate`, such as "is a variable".
    pub fn refuse(&self, name: Name, predicate: &str) -> Diagnostic {
        self.source.diagnose(name.start..name.start + name.text.len(), format!("`{}` {predicate}", abridge(name.text)))
    }

    /// Makes the error for a name that none of `sections` declares. The error is marked as unfinished, which means that
    /// more text could mend it, because another file could declare the name.
    pub fn undeclared(&self, name: Name, sections: &str) -> Diagnostic {
        Diagnostic { is_unfinished: true, ..self.refuse(name, &format!("is not declared in {sections}")) }
    }
}
