//! What a language provides so that `burlap convert` can write its programs for other tools.
//!
//! The result is a *twin*: a program in another notation that does the same job, so that two tools can be compared on
//! it.

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;

/// The notations that a twin can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Modal,
    Maude,
    Pnml,
    Rejoice,
    Promela,
}

/// A language, with its options, whose programs can be written in other notations.
pub trait Convertible: Sync {
    /// Returns the text of the program in `notation`. It is an error if the language cannot be written in that one.
    fn twin(&self, source: &Source, notation: Notation, context: &Context) -> Result<String, Stop>;
}
