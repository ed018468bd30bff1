//! Rules with run variables, tried in order at the top level of a sequence: Caternary's optimizer.

pub mod fast;
pub mod reference;
mod rule;
pub mod space;
mod tape;

pub use self::rule::{Found, Matcher, Piece, Rule, Variable};
use crate::stop::Stop;
use crate::store::Term;

/// A change to a sequence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rewrite {
    pub rule: usize,
    pub position: usize,
    pub found: Found,
}

pub trait Optimizer {
    /// The first match, of the first rule, that changes the sequence.
    fn find(&mut self) -> Result<Option<Rewrite>, Stop>;

    /// Makes the rewrite that was just found, and says whether it led to a sequence seen before.
    fn apply(&mut self, rewrite: Rewrite) -> Result<bool, Stop>;

    fn terms(&mut self) -> &[Term];
}
