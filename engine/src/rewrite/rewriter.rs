//! What both engines of the rewriting machine offer.

use dashu_int::UBig;

use super::rule::{Rule, Rules};
use crate::machine::Machine;
use crate::store::Term;

/// What one step did, or tried to do.
#[derive(Clone, Debug)]
pub enum Step {
    Define(Rule),
    /// The rule that was removed. Where there was none, its right side is empty.
    Undefine(Rule),
    Lambda(Rule),
    Rule(u64, Rule),
}

/// How often each kind of step was taken.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Profile {
    /// Every rule ever defined, by number.
    pub rules: Vec<(Rule, UBig)>,
    pub lambdas: UBig,
}

pub trait Rewriter: Machine {
    /// The latest step, which may have failed. Known after a failure, and after advancing by exactly one step.
    fn last_step(&self) -> Option<Step>;

    /// The live rules and the whole term. It takes time in proportion to both.
    fn snapshot(&mut self) -> (Rules, Vec<Term>);

    /// Empty unless the strategy asked for it.
    fn profile(&mut self) -> Profile;
}
