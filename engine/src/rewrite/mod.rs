//! Ordered rules over sequences of terms: the machine of Modal.

mod alu;
mod definition;
mod fallback;
pub mod fast;
pub mod reference;
mod rewriter;
mod rule;
pub mod space;
#[cfg(test)]
mod testing;
pub mod tree;
mod write;

pub use alu::is_misspelled_operator;
pub use definition::definition;
pub use rewriter::{Profile, Rewriter, Step};
pub use rule::{Bindings, DEFINE, DEFINE_TERMS, Register, Rule, Rules, UNDEFINE, side};
pub use write::SPECIAL_REGISTERS;
