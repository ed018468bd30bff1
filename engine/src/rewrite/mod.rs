//! Ordered rules over sequences of terms: the machine of Modal.

mod alu;
pub mod fast;
pub mod reference;
mod rewriter;
mod rule;
pub mod space;
#[cfg(test)]
mod testing;
mod write;

pub use rewriter::{Profile, Rewriter, Step};
pub use rule::{Bindings, DEFINE, Register, Rule, Rules, UNDEFINE, side};
