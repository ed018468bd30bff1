//! Stands in for the machine code in a build without the feature `jit`. It always declines.

use super::core::Core;
use crate::machine::{Counters, Strategy};
use crate::multiset::program::Address;

pub struct Compiler;

impl Compiler {
    pub fn new(_: &Core, _: &Strategy) -> Self {
        Self
    }

    pub fn run(&mut self, _: &mut Core) -> bool {
        false
    }

    pub fn hand_over_rounds(&mut self, _: &mut Core) {}

    pub fn compile_if_hot(&mut self, _: &mut Core, _performed: u64) {}

    pub fn applied(&self, _: Address) -> u64 {
        0
    }

    pub fn counters(&self) -> Counters {
        vec![("compiled_steps", 0u8.into()), ("compilations", 0u8.into())]
    }
}
