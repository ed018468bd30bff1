//! Stands in for `native.rs`, the multiset machine's compiler to machine code, in a build without the feature `jit`.
//!
//! The methods are those of the real compiler, so the fast engine needs no conditions on the feature. [`Compiler::run`]
//! always returns false, which leaves every step to the interpreter.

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
