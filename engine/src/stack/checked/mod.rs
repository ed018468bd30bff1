//! Mogun's instruction set for the stack machine. Mogun is *checked*: each number has a class, which code can test.
//!
//! The frontend compiles a source to the flat code of [`code`], and `evaluator` runs that. [`classes`] decides which
//! numbers pass a check or a cast, and [`value`] says how numbers and quotations are kept as terms.

pub mod classes;
pub mod code;
mod evaluator;
pub mod value;

pub use self::evaluator::{Evaluator, Frame};
