//! Caternary's operators: the table of the built-in ones, and the interface for those that a user of the library adds.
//!
//! `evaluator.rs` carries them out. In the comments here, `p` and `q` are quotations (code in brackets), and the
//! operands are written in the order in which a program pushes them.

use std::fmt;
use std::sync::Arc;

use crate::stack::arithmetic::Arithmetic;
use crate::stack::recipe::Recipe;
use crate::stack::recipe::RecipePart::Push;
use crate::store::{Store, Term};

/// The operators that run a quotation on each element. They differ in what they do with the value that a run leaves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LoopKind {
    /// Collects the values in a sequence.
    Map,
    /// Collects the elements for which the value is true.
    Filter,
    /// Expects no value.
    Each,
    /// Leaves the value on the stack for the next run.
    Fold,
}

/// What a word does.
#[derive(Clone)]
pub enum Operator {
    /// A shuffle or a simple combinator, which pushes or runs its inputs in a fixed order.
    Recipe(Recipe<'static>),
    Arithmetic(Arithmetic),
    /// Tests whether two integers are in this order.
    Compare(std::cmp::Ordering),
    Even,
    Equal,
    If,
    /// `c q`: runs `q` if the truth of `c` is this bool. `WHEN` has true, and `UNLESS` has false.
    When(bool),
    /// `x q`: runs each bracket in `q` on `x`.
    Cleave,
    /// `x1 .. xn q`: runs each of the n brackets in `q` on its own `x`.
    Spread,
    /// `p q`: makes one quotation of the tokens of both.
    Compose,
    /// `x q`: makes a quotation of `x` followed by the tokens of `q`.
    Curry,
    Loop(LoopKind),
    Custom(CustomOperator),
}

impl Operator {
    /// Returns how many values the operator is sure to need. `SPREAD` and custom operators find out the rest as they
    /// run.
    pub fn inputs(&self) -> usize {
        match self {
            Self::Recipe(recipe) => recipe.inputs,
            Self::Custom(_) => 0,
            Self::Even | Self::Spread => 1,
            Self::If | Self::Loop(LoopKind::Fold) => 3,
            _ => 2,
        }
    }
}

/// The built-in operators, by the words that name them.
pub const BUILT_IN: &[(&str, Operator)] = &[
    ("DUP", Operator::Recipe(Recipe::DUPLICATE)),
    ("DROP", Operator::Recipe(Recipe::DROP)),
    ("SWAP", Operator::Recipe(Recipe::SWAP)),
    ("OVER", Operator::Recipe(Recipe::new(2, &[Push(0), Push(1), Push(0)]))),
    ("ROT", Operator::Recipe(Recipe::new(3, &[Push(1), Push(2), Push(0)]))),
    ("NIP", Operator::Recipe(Recipe::new(2, &[Push(1)]))),
    ("TUCK", Operator::Recipe(Recipe::new(2, &[Push(1), Push(0), Push(1)]))),
    ("2DUP", Operator::Recipe(Recipe::new(2, &[Push(0), Push(1), Push(0), Push(1)]))),
    ("2DROP", Operator::Recipe(Recipe::DROP_TWO)),
    ("2SWAP", Operator::Recipe(Recipe::new(4, &[Push(2), Push(3), Push(0), Push(1)]))),
    ("2OVER", Operator::Recipe(Recipe::new(4, &[Push(0), Push(1), Push(2), Push(3), Push(0), Push(1)]))),
    ("CALL", Operator::Recipe(Recipe::CALL)),
    ("DIP", Operator::Recipe(Recipe::DIP)),
    ("KEEP", Operator::Recipe(Recipe::KEEP)),
    ("BI", Operator::Recipe(Recipe::BI)),
    ("BI*", Operator::Recipe(Recipe::BI_SPREAD)),
    ("BI@", Operator::Recipe(Recipe::BI_APPLY)),
    ("CLEAVE", Operator::Cleave),
    ("SPREAD", Operator::Spread),
    ("COMPOSE", Operator::Compose),
    ("CURRY", Operator::Curry),
    ("IF", Operator::If),
    ("WHEN", Operator::When(true)),
    ("UNLESS", Operator::When(false)),
    ("MAP", Operator::Loop(LoopKind::Map)),
    ("FILTER", Operator::Loop(LoopKind::Filter)),
    ("EACH", Operator::Loop(LoopKind::Each)),
    ("FOLD", Operator::Loop(LoopKind::Fold)),
    ("ADD", Operator::Arithmetic(Arithmetic::Add)),
    ("SUB", Operator::Arithmetic(Arithmetic::Subtract)),
    ("MUL", Operator::Arithmetic(Arithmetic::Multiply)),
    ("DIV", Operator::Arithmetic(Arithmetic::Divide)),
    ("MOD", Operator::Arithmetic(Arithmetic::Remainder)),
    ("LT", Operator::Compare(std::cmp::Ordering::Less)),
    ("GT", Operator::Compare(std::cmp::Ordering::Greater)),
    ("EVEN", Operator::Even),
    ("EQ", Operator::Equal),
];

/// The stack as a custom operator sees it. Nothing takes effect unless the operator succeeds.
pub struct OperatorStack<'a> {
    /// The values of the machine's stack that the operator has not popped.
    pub kept: &'a [Term],
    /// The values that the operator has pushed on top of `kept`.
    pub pushed: Vec<Term>,
    /// The quotations to run, in order, after the operator returns.
    pub runs: Vec<Term>,
    pub store: &'a Store,
}

/// The code of a custom operator. Its error is the cause that the run's error message gives.
type OperatorFunction = dyn Fn(&mut OperatorStack) -> Result<(), String> + Send + Sync;

/// An operator that a user of the library has added.
#[derive(Clone)]
pub struct CustomOperator(pub Arc<OperatorFunction>);

impl fmt::Debug for CustomOperator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("CustomOperator")
    }
}
