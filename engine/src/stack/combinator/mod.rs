//! Quotations that are lists of tokens, and the operators that combine them: the machine of Caternary.

mod evaluator;
mod operators;
pub mod value;

pub use self::evaluator::{Evaluator, Frame};
pub use self::operators::{CustomOperator, OperatorStack};
