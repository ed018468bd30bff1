//! The interface of the two engines of Caternary's optimizer, the reference engine and the fast one.
//!
//! An engine holds a sequence of items and rewrites it by rules. Finding a rewrite is separate from applying it, so
//! that the frontend can pause between the two and show the step.

use super::rule::Splice;
use crate::base::Stop;
use crate::store::Term;

/// One application of a rule, which changes the sequence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rewrite {
    /// The index of the rule.
    pub rule: usize,
    /// The index of the first item that the rule matched.
    pub position: usize,
    pub splice: Splice,
}

pub trait Optimizer {
    /// Returns the leftmost match that changes the sequence, of the first rule that has one. None means that the
    /// optimizer is done.
    fn find(&mut self) -> Result<Option<Rewrite>, Stop>;

    /// Applies the rewrite that `find` has just returned. Returns true if the new sequence has been seen before, in
    /// which case the caller must stop, since the rules would go round for ever.
    fn apply(&mut self, rewrite: Rewrite) -> Result<bool, Stop>;

    /// Returns the sequence as it is now.
    fn terms(&mut self) -> &[Term];
}
