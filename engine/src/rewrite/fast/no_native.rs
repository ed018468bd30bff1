//! Stands in for the machine code in a build without the feature `jit`. It leaves everything to the interpreter.

use super::core::{Collection, Core, Cursor};
use super::interpreter::LoadedRules;
use super::rules::{Directive, State};
use crate::machine::Strategy;

pub struct Compiler;

impl Compiler {
    pub fn new(_: &Core, _: &Strategy) -> Self {
        Self
    }

    #[inline(always)]
    pub fn read(&mut self, core: &mut Core, _: &mut LoadedRules, _may_run: bool) -> State {
        core.cursor.read(&core.workspace.automaton)
    }

    pub fn follow(&mut self, _: &Core) {}

    pub fn keep_constants(&mut self, _: &mut Collection) {}

    pub fn is_sampling(&self) -> bool {
        false
    }

    pub fn interrupt_sample(&mut self) {}

    pub fn sample_search(&mut self, _: &mut Cursor) {}

    pub fn sample_action(&mut self, _: Directive, _depth: usize, _: &mut Cursor) {}

    pub fn compile_if_hot(&mut self, _: &mut Core, _: &mut LoadedRules) {}

    pub fn counters(&self) -> [(&'static str, u64); 2] {
        [("compiled_steps", 0), ("compilations", 0)]
    }
}
