//! What both engines of the optimizer offer.

use super::rule::Found;
use crate::base::Stop;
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
