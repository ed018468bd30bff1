//! Lines without their comments, and the names and marks on one line.

use std::ops::Range;

use burlap_engine::base::{Diagnostic, Source, abridge};
use burlap_engine::store::is_separator;

/// Bytes of a source.
pub type Span = Range<usize>;

/// Each line that says something, without its comment and the space around it.
pub fn lines(source: &Source) -> impl Iterator<Item = Span> {
    source.trimmed_lines().filter_map(|(line, start)| {
        let code = &line[..line.bytes().position(|byte| byte == b'#' || byte == b'%').unwrap_or(line.len())];
        let code = code.trim_end_matches(is_separator);
        let (end, length) = (start + code.len(), code.trim_start_matches(is_separator).len());
        (length > 0).then(|| end - length..end)
    })
}

pub fn is_in_names(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '\'' | '"')
}

/// A name, and where it stands.
#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub text: &'a str,
    pub start: usize,
}

pub struct Scanner<'a> {
    source: &'a Source,
    /// What is left of the line. It never starts with a separator.
    rest: &'a str,
    end: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source, line: &Span) -> Self {
        Self { source, rest: source.text()[line.clone()].trim_start_matches(is_separator), end: line.end }
    }

    pub fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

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
        std::iter::from_fn(|| self.name().inspect(|_| _ = self.take_comma())).collect()
    }

    /// Takes this mark, if it comes next.
    #[inline]
    pub fn take(&mut self, mark: &str) -> bool {
        let is_next = self.rest.starts_with(mark);
        if is_next {
            self.skip(mark.len());
        }
        is_next
    }

    pub fn take_comma(&mut self) -> bool {
        self.take(",") || self.take(";")
    }

    /// Takes this word, unless it is only the start of a longer one.
    pub fn take_keyword(&mut self, word: &str) -> bool {
        self.rest.strip_prefix(word).is_some_and(|after| !after.starts_with(is_in_names)) && self.take(word)
    }

    /// Refuses what comes next unless the condition holds.
    pub fn require(&self, holds: bool, wanted: &str) -> Result<(), Diagnostic> {
        if holds { Ok(()) } else { Err(self.expected(wanted)) }
    }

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

    /// An error whose message starts with the name.
    pub fn refuse(&self, name: Name, predicate: &str) -> Diagnostic {
        self.source.diagnose(name.start..name.start + name.text.len(), format!("`{}` {predicate}", abridge(name.text)))
    }

    /// It counts as unfinished, because another file could declare the name.
    pub fn undeclared(&self, name: Name, sections: &str) -> Diagnostic {
        Diagnostic { is_unfinished: true, ..self.refuse(name, &format!("is not declared in {sections}")) }
    }
}
