//! Fractions applied to a bag: the machine of Rejoice.

mod choice;
mod control;
pub mod fast;
pub mod free_space;
mod machine;
mod program;
pub mod reference;
pub mod space;
mod urn;

pub use choice::{Chooser, Policy};
pub use control::{Control, Frame, Next, Noted, Sequel};
pub use machine::FractionMachine;
pub use program::{Address, Amount, Instruction, Program, Role, Symbol};
