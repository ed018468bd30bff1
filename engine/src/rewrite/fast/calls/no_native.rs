//! Stands in for `native/`, which turns the compiled calls into machine code, in a build without the feature `jit`.
//!
//! The methods are those of the real compiler, so the call machine needs no conditions on the feature. No machine code is
//! ever made, which leaves every step to the interpreter.

use std::ops::Deref;

use super::program::Program;
use super::state::CallState;
use crate::base::Guard;
use crate::machine::Strategy;

pub enum MachineCode {}

impl MachineCode {
    pub fn run(&self, _: &mut CallState) {}
}

pub struct CallCompiler;

impl CallCompiler {
    pub fn new(_: &Strategy) -> Self {
        Self
    }

    pub fn compile_if_hot<Lock: Deref<Target: AsRef<Program>>>(
        &self,
        _interpreted: u64,
        _lock: impl Fn() -> Lock,
        _: &Guard,
    ) -> Option<MachineCode> {
        None
    }
}
