//! Caternary's instruction set for the stack machine.
//!
//! Caternary is not compiled. A *token* is a word or a bracket of tokens, and a *quotation* is a bracket, kept as a
//! list in the store. To run a quotation is to go through its tokens: a word that names an operator runs, and any other
//! token is pushed. `evaluator` does that, `operators` lists the operators, and [`value`] says how values are kept as
//! terms.

mod evaluator;
mod operators;
pub mod value;

pub use self::evaluator::{Evaluator, Frame};
pub use self::operators::{CustomOperator, OperatorStack};
