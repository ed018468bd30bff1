//! Stands in for `native/`, which compiles the rules that run as functions to machine code, in a build without the
//! feature `jit`.
//!
//! The methods are those of the real compiler, so the call machine needs no conditions on the feature.
//! [`CallCompiler::run`] always returns false, which leaves every step to the interpreter.

use super::interpreter::InstructionProfile;
use super::program::CallProgram;
use super::state::CallState;
use crate::base::Guard;
use crate::machine::Strategy;

pub struct CallCompiler;

impl CallCompiler {
    pub fn new(_: &Strategy) -> Self {
        Self
    }

    pub fn run(&self, _: &mut CallState) -> bool {
        false
    }

    pub fn compile_if_hot(&mut self, _interpreted: u64, _: &CallProgram, _: &[InstructionProfile], _: &Guard) {}
}
