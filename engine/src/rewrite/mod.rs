//! The machine of Modal, which rewrites a sequence of terms by ordered rules. REC is lowered onto it too.
//!
//! A term is a word, a list or a lambda. Each step takes the leftmost position where something applies, and the oldest
//! rule that matches there. Rules are part of the term: the step of `<> left right` adds one, and that of `>< left`
//! removes one.
//!
//! | Module | Job |
//! |---|---|
//! | `rule`, `definition` | Read rules, and match them in the plainest way |
//! | `write`, `alu` | Write a right side, with its input, output and arithmetic |
//! | [`tree`] | Lowers the rules of the tree dialect |
//! | [`paths`] | Says by which path the fast engine took a rule's steps, and why |
//! | `rewriter` | The trait that both engines implement |
//! | [`reference`](mod@reference) | The plain engine, which defines the right result |
//! | [`fast`] | The engine that must give the same result sooner |
//! | `fallback` | Lets the reference engine take over a run that the fast one declines |
//! | [`space`] | Offers all the orders of steps to the explorer |

mod alu;
mod definition;
mod fallback;
pub mod fast;
pub mod paths;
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
