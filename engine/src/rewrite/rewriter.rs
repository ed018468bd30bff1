//! The interface that Modal's reference engine and fast engine share.
//!
//! Every [`Machine`] can advance and print itself. A [`Rewriter`] also shows its rules and its steps, which traces,
//! profiles and the stepper need.

use dashu_int::UBig;

use super::paths::Paths;
use super::rule::{Rule, Rules};
use crate::machine::Machine;
use crate::store::Term;

/// What one step did, or tried to do.
#[derive(Clone, Debug)]
pub enum Step {
    /// A `<>` added this rule, unless its left side is empty.
    Define(Rule),
    /// A `><` removed this rule. If no rule had that left side, the right side here is empty.
    Undefine(Rule),
    /// A lambda was erased and tried as this rule, whether or not it matched.
    Lambda(Rule),
    /// The rule with this number fired.
    Rule(u64, Rule),
}

/// How often each rule has fired.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Profile {
    /// Every rule that was ever defined, with the count of its steps. A rule's number is its index.
    pub rules: Vec<(Rule, UBig)>,
    /// The steps of all lambdas together.
    pub lambdas: UBig,
}

/// A machine that runs a Modal program.
pub trait Rewriter: Machine {
    /// Returns the latest step, which may have failed. The answer can be relied on only after a failure, or after
    /// advancing by exactly one step.
    fn last_step(&self) -> Option<Step>;

    /// Returns the live rules and the whole term. That takes time in proportion to both.
    fn snapshot(&mut self) -> (Rules, Vec<Term>);

    /// Returns the counts of steps by rule. They are empty unless the run's strategy asked for a profile.
    fn profile(&mut self) -> Profile;

    /// Returns the path by which each rule of the profile ran. It is empty for an engine that has only one path.
    fn paths(&mut self) -> Paths {
        Paths::default()
    }
}
