//! Fractions applied to a bag: the machine of Rejoice.

mod choice;
mod control;
pub mod fast;
pub mod net;
mod program;
pub mod reference;
pub mod space;

use dashu_int::UBig;

pub use choice::{Chooser, Policy};
pub use control::{Control, Frame, Next, Noted, Sequel};
pub use program::{Address, Amount, Instruction, Program, Role, Symbol};

use crate::machine::Machine;
use crate::store::Bag;

pub trait FractionMachine: Machine {
    fn control(&self) -> &Control;

    fn bag(&self) -> Bag;

    /// Goes on from another state, with all that it has learnt and compiled.
    fn restore(&mut self, bag: &Bag, control: Control);

    /// How often each instruction applied, by address.
    fn profile(&self) -> Vec<UBig>;
}
