//! The signs and numbers of FRACTRAN's text, and the space, comments and typesetting that may lie between them.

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

#[derive(Clone)]
pub struct Scanner<'a> {
    pub source: &'a Source,
    /// The offset of what has not been taken yet.
    pub at: usize,
    pub guard: &'a Guard,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source, guard: &'a Guard) -> Self {
        Self { source, at: 0, guard }
    }

    /// All that has not been taken yet, with any space before it.
    pub fn rest(&self) -> &'a str {
        &self.source.text()[self.at..]
    }

    /// Moves to the next character that means something, and returns it.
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

    /// Takes this sign or word, if it comes next.
    pub fn take(&mut self, sign: &str) -> bool {
        self.peek();
        let is_next = after_sign(self.rest(), sign).is_some();
        if is_next {
            self.at += sign.len();
        }
        is_next
    }

    pub fn take_any(&mut self, signs: &[&str]) -> bool {
        signs.iter().any(|sign| self.take(sign))
    }

    pub fn require(&mut self, sign: &str) -> Result<(), Stop> {
        if self.take(sign) { Ok(()) } else { Err(self.refuse(&format!("`{sign}`"))) }
    }

    /// An error that says what was wanted in place of the next character.
    pub fn refuse(&mut self, wanted: &str) -> Stop {
        let next = self.peek();
        let found = next.map_or("the end".to_owned(), |next| format!("`{next}`"));
        // The end is shown where the last word is, and not on a blank line after it.
        let at = next.map_or(self.source.text().trim_end().len(), |_| self.at);
        let span = at..at + next.map_or(0, char::len_utf8);
        self.source.diagnose(span, format!("expected {wanted}, and found {found}")).into()
    }

    /// Takes a whole number, but no more of it than `most_digits`.
    pub fn digits(&mut self, most_digits: usize) -> Result<UBig, Stop> {
        self.peek();
        self.guard.check()?;
        let length = self.rest().bytes().take(most_digits).take_while(u8::is_ascii_digit).count();
        let Ok(number) = self.rest()[..length].parse() else { return Err(self.refuse("a whole number")) };
        self.guard.check_digits(&number)?;
        self.at += length;
        Ok(number)
    }

    /// The same, for a number that must not be zero.
    pub fn positive(&mut self, most_digits: usize) -> Result<UBig, Stop> {
        let number = self.digits(most_digits)?;
        if number.is_zero() {
            let message = "0 has no factors, so FRACTRAN has no use for it";
            return Err(self.source.diagnose(self.at - 1..self.at, message).into());
        }
        Ok(number)
    }
}

/// What follows the sign at the start of the text. A word must not be just the start of a longer one.
fn after_sign<'t>(text: &'t str, sign: &str) -> Option<&'t str> {
    let is_letter = |character: char| character.is_ascii_alphabetic();
    text.strip_prefix(sign).filter(|after| !(sign.ends_with(is_letter) && after.starts_with(is_letter)))
}
