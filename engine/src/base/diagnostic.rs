//! Messages about a text, and the places that they point to.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// How many characters of a long line are kept on each side of a place.
pub(super) const CONTEXT: usize = 60;

/// Shortens a user's text for use in a message.
pub fn abridge(text: &str) -> String {
    abridge_to(text, CONTEXT)
}

pub fn abridge_to(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((offset, _)) => format!("{}…", &text[..offset]),
        None => text.to_owned(),
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnostic {
    pub message: String,
    pub place: Option<Box<Place>>,
    /// More text could put it right.
    pub is_unfinished: bool,
    /// The fault is not in the text: the caller asked for something that its language does not have.
    pub is_misuse: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    pub file: String,
    /// Lines count from 1.
    pub line: usize,
    /// Columns count characters, from 1.
    pub column: usize,
    /// The line, or the part of a long one that is near the place.
    pub excerpt: String,
    /// The offending bytes of `excerpt`.
    pub span: Range<usize>,
}

impl Diagnostic {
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

/// Something in a program that is allowed, but is probably a slip.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remark {
    Placed(Diagnostic),
    /// The ALU took this operand for 0. Terms have no places, so a frontend has to look for it.
    Operand {
        operand: String,
        operator: String,
    },
    /// This word came with operands, but the ALU does not know it, so it was printed.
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
