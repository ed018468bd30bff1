//! The interface that the reference engine and the fast engine of the fraction machine share. The Rejoice and FRACTRAN
//! frontends use it to show and set the state of a run, whichever engine makes that run.

use dashu_int::UBig;

use super::control::Control;
use crate::machine::Machine;
use crate::store::Bag;

/// A machine whose state is a bag of symbols and a [`Control`].
pub trait FractionMachine: Machine {
    /// Returns where the program is, and the calls and jumps that it still has to make.
    fn control(&self) -> &Control;

    fn bag(&self) -> Bag;

    /// Makes the run go on from another state. The machine keeps its step count, and all that it has learnt and
    /// compiled.
    fn restore(&mut self, bag: &Bag, control: Control);

    /// Returns how often each instruction has applied, by address.
    fn profile(&self) -> Vec<UBig>;
}
