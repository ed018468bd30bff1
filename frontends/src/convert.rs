//! What a language provides so that its programs can be written for other tools.

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;

/// The notation of a twin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Modal,
    Maude,
    Pnml,
    Rejoice,
    Promela,
}

/// A language, with its options.
pub trait Convertible: Sync {
    /// The text of a program that does the same job.
    fn twin(&self, source: &Source, notation: Notation, context: &Context) -> Result<String, Stop>;
}
