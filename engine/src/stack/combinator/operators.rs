//! The operators by name: the built-in ones, and those of a library user.

use std::fmt;
use std::sync::Arc;

use crate::stack::arithmetic::Arithmetic;
use crate::stack::recipe::Part::Push;
use crate::stack::recipe::Recipe;
use crate::store::{Store, Term};

/// What a loop does with each run of its quotation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Loop {
    Map,
    Filter,
    Each,
    Fold,
}

#[derive(Clone)]
pub enum Operator {
    Recipe(Recipe<'static>),
    Arithmetic(Arithmetic),
    Compare(std::cmp::Ordering),
    Even,
    Equal,
    If,
    /// Runs its quotation if the condition is this.
    When(bool),
    Cleave,
    Spread,
    Compose,
    Curry,
    Loop(Loop),
    Custom(CustomOperator),
}

impl Operator {
    pub fn inputs(&self) -> usize {
        match self {
            Self::Recipe(recipe) => recipe.inputs,
            Self::Custom(_) => 0,
            Self::Even | Self::Spread => 1,
            Self::If | Self::Loop(Loop::Fold) => 3,
            _ => 2,
        }
    }
}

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
    ("MAP", Operator::Loop(Loop::Map)),
    ("FILTER", Operator::Loop(Loop::Filter)),
    ("EACH", Operator::Loop(Loop::Each)),
    ("FOLD", Operator::Loop(Loop::Fold)),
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
    /// What it has not popped.
    pub kept: &'a [Term],
    pub pushed: Vec<Term>,
    /// Quotations to run afterwards, in order.
    pub runs: Vec<Term>,
    pub store: &'a Store,
}

type Action = dyn Fn(&mut OperatorStack) -> Result<(), String> + Send + Sync;

#[derive(Clone)]
pub struct CustomOperator(pub Arc<Action>);

impl fmt::Debug for CustomOperator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("CustomOperator")
    }
}
