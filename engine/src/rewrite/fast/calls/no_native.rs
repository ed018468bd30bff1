//! Stands in for the functions' machine code in a build without the feature `jit`. It always declines.

use super::interpreter::Usage;
use super::program::Program;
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

    pub fn compile_if_hot(&mut self, _interpreted: u64, _: &Program, _: &[Usage], _: &Guard) {}
}
