//! What both engines of the fraction machine offer.

use dashu_int::UBig;

use super::control::Control;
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
