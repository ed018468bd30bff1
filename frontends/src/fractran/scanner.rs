//! The lexical level of FRACTRAN's text, on which [`super::syntax`] builds its parser.
//!
//! The scanner takes numbers and *signs*, which are fixed strings such as `/` or `\frac`. It skips the white space and
//! comments between them, and also LaTeX's commands for layout, because programs are often copied from papers.

use burlap_engine::UBig;
use burlap_engine::base::{Guard, Source, Stop};
use burlap_engine::store::is_separator;

/// Each of these starts a comment that runs to the end of its line.
pub const COMMENT_SIGNS: [&str; 3] = ["#", "//", "%"];

/// The parts of LaTeX that only set the size or the position of what follows.
#[rustfmt::skip]
const TYPESETTING: &[&str] = &[
    "$", "~", "&", r"\\", r"\,", r"\;", r"\:", r"\!", r"\ ", "\\\n", r"\[", r"\]", r"\(", r"\)", r"\quad", r"\qquad",
    r"\displaystyle", r"\textstyle", r"\left", r"\right", r"\big", r"\bigl", r"\bigr", r"\Big", r"\Bigl", r"\Bigr",
    r"\bigg", r"\biggl", r"\biggr", r"\Bigg", r"\Biggl", r"\Biggr",
];

/// A position in a source. The parser looks ahead by trying something on a clone.
#[derive(Clone)]
pub struct Scanner<'a> {
    pub source: &'a Source,
    /// The byte offset of what has not been taken yet.
    pub at: usize,
    /// The limits of the run, which bound the time and the digits of a number.
    pub guard: &'a Guard,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source, guard: &'a Guard) -> Self {
        Self { source, at: 0, guard }
    }

    /// Returns all that has not been taken yet, with any space before it.
    pub fn rest(&self) -> &'a str {
        &self.source.text()[self.at..]
    }

    /// Skips white space, comments and layout, and returns the next character without taking it. None is the end of the
    /// text.
    pub fn peek(&mut self) -> Option<char> {
        let mut rest = self.rest().trim_start_matches(is_separator);
        while !rest.starts_with(|next: char| next.is_ascii_digit()) {
            if COMMENT_SIGNS.iter().any(|sign| rest.starts_with(sign)) {
                rest = rest.trim_start_matches(|next| next != '\n');
            } else if let Some(after) = TYPESETTING.iter().find_map(|sign| after_sign(rest, sign)) {
                rest = after;
            } else {
                break;
            }
            rest = rest.trim_start_matches(is_separator);
        }
        self.at = self.source.text().len() - rest.len();
        rest.chars().next()
    }

    /// Takes this sign or word if it comes next, and returns whether it did.
    pub fn take(&mut self, sign: &str) -> bool {
        self.peek();
        let is_next = after_sign(self.rest(), sign).is_some();
        if is_next {
            self.at += sign.len();
        }
        is_next
    }

    /// Takes the first of these signs that comes next, and returns whether there was one.
    pub fn take_any(&mut self, signs: &[&str]) -> bool {
        signs.iter().any(|sign| self.take(sign))
    }

    /// Takes this sign, or fails if something else comes next.
    pub fn require(&mut self, sign: &str) -> Result<(), Stop> {
        if self.take(sign) { Ok(()) } else { Err(self.refuse(&format!("`{sign}`"))) }
    }

    /// Makes an error that says what was wanted in place of the next character.
    pub fn refuse(&mut self, wanted: &str) -> Stop {
        let next = self.peek();
        let found = next.map_or("the end".to_owned(), |next| format!("`{next}`"));
        // The end is shown where the last word is, and not on a blank line after it.
        let at = next.map_or(self.source.text().trim_end().len(), |_| self.at);
        let span = at..at + next.map_or(0, char::len_utf8);
        self.source.diagnose(span, format!("expected {wanted}, and found {found}")).into()
    }

    /// Takes a whole number, but no more than the first `most_digits` digits of it.
    pub fn digits(&mut self, most_digits: usize) -> Result<UBig, Stop> {
        self.peek();
        self.guard.check()?;
        let length = self.rest().bytes().take(most_digits).take_while(u8::is_ascii_digit).count();
        let Ok(number) = self.rest()[..length].parse() else { return Err(self.refuse("a whole number")) };
        self.guard.check_digits(&number)?;
        self.at += length;
        Ok(number)
    }

    /// Takes a whole number as [`Self::digits`] does, and refuses zero.
    pub fn positive(&mut self, most_digits: usize) -> Result<UBig, Stop> {
        let number = self.digits(most_digits)?;
        if number.is_zero() {
            let message = "0 has no factors, so FRACTRAN has no use for it";
            return Err(self.source.diagnose(self.at - 1..self.at, message).into());
        }
        Ok(number)
    }
}

/// Returns what follows `sign` if the text starts with it. A sign that ends in a letter does not match the start of a
/// longer word, so `\big` is not found in `\bigl`.
fn after_sign<'t>(text: &'t str, sign: &str) -> Option<&'t str> {
    let is_letter = |character: char| character.is_ascii_alphabetic();
    text.strip_prefix(sign).filter(|after| !(sign.ends_with(is_letter) && after.starts_with(is_letter)))
}
