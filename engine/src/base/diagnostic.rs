//! Messages about a program's text, and the places in that text that they point to.
//!
//! A [`Diagnostic`] is the error of a parser or of a failed step. A [`Remark`] is a warning that does not change the
//! run. Both are plain data: the command line draws the excerpt and its underline.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// How many characters of a user's text a message quotes, and how many of a long line are kept on each side of a place.
pub(super) const KEPT_CHARACTERS: usize = 60;

/// Shortens a user's text for use in a message.
pub fn abridge(text: &str) -> String {
    abridge_to(text, KEPT_CHARACTERS)
}

/// Shortens a text to this many characters, and adds `…` if anything was cut.
pub fn abridge_to(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((offset, _)) => format!("{}…", &text[..offset]),
        None => text.to_owned(),
    }
}

/// A message about a fault. It displays as `file:line:column: message`, or without a place as the message alone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnostic {
    pub message: String,
    /// Where the fault is, or `None` if it belongs to no text or has not been located yet.
    pub place: Option<Box<TextPlace>>,
    /// True if more text could put the fault right, as with an open parenthesis. The REPL then reads another line.
    pub is_unfinished: bool,
    /// True if the fault is not in the text: the caller asked for something that the program's language does not have.
    pub is_misuse: bool,
}

/// A place in a text, with enough of its line to show it after the text itself is gone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TextPlace {
    pub file: String,
    /// The number of the line, from 1.
    pub line: usize,
    /// The position in the line, in characters, from 1.
    pub column: usize,
    /// The line, or the part of a long one that is near the place.
    pub excerpt: String,
    /// The offending bytes of `excerpt`.
    pub span: Range<usize>,
}

impl Diagnostic {
    /// Makes a diagnostic that has no place.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, is_unfinished: false, is_misuse: false }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(formatter, "{}:{}:{}: ", place.file, place.line, place.column)?;
        }
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Diagnostic {}

/// Something in a program that is allowed, but is probably a mistake. A run reports only its first remark, as a note.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remark {
    /// A remark that is already worded and has its place.
    Placed(Diagnostic),
    /// Modal's arithmetic unit (ALU) took `operand`, which is no number, for 0. Terms do not record where they were
    /// written, so the frontend has to look for the place.
    Operand { operand: String, operator: String },
    /// This word was sent to Modal's ALU with operands, but it is not an operator, so it was printed.
    Operator(String),
}

impl From<Remark> for Diagnostic {
    fn from(remark: Remark) -> Self {
        match remark {
            Remark::Placed(diagnostic) => diagnostic,
            Remark::Operand { operand, operator } => {
                Self::new(format!("`{}` is no number, so the ALU's `{operator}` takes it for 0", abridge(&operand)))
            }
            Remark::Operator(operator) => Self::new(format!(
                "the ALU has no operator `{}`, so that is printed and gives no result; it has + - * / % & | ^ = ! > <",
                abridge(&operator)
            )),
        }
    }
}
