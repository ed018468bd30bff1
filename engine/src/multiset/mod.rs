//! The fraction machine, which runs Rejoice and FRACTRAN.
//!
//! Its state is a *bag*, a multiset of symbols. An instruction is a *fraction* such as `[b^3 Loop]/a`: if the bag holds
//! the denominator, the instruction *applies*, which takes the denominator out and puts the numerator in. A symbol of
//! the numerator may instead print, call a function or jump to a label. Each *try* of an instruction is one step,
//! whether or not it applies.
//!
//! | Part | Job |
//! |---|---|
//! | `program.rs` | The instructions, as the frontends lower them |
//! | `control.rs`, `choice.rs`, `urn.rs` | The call stack, and the choice between several calls or jumps |
//! | [`mod@reference`] | The plain engine, which defines what a run means |
//! | [`fast`] | An engine that gives the same results and step counts, and skips over loops |
//! | [`space`], [`free_space`] | The program as a space for the explorer: with every choice, or with the instructions in any order |

mod choice;
mod control;
pub mod fast;
pub mod free_space;
mod machine;
mod program;
pub mod reference;
pub mod space;
#[cfg(test)]
mod testing;
mod urn;

pub use choice::{Chooser, Policy};
pub use control::{Control, Frame, Next, Noted, Sequel};
pub use machine::FractionMachine;
pub use program::{Address, Amount, Instruction, Program, Role, Symbol};
