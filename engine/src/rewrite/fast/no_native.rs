//! Stands in for `native/`, which compiles Modal's automaton to machine code, in a build without the feature `jit`.
//!
//! The methods are those of the real compiler, so the evaluator needs no conditions on the feature. This compiler never
//! samples and never compiles, which leaves every step to the interpreter.

use super::core::{Collection, Core, Cursor};
use super::interpreter::LoadedRules;
use super::rules::{Directive, State};
use crate::machine::Strategy;

pub struct Compiler;

impl Compiler {
    pub fn new(_: &Core, _: &Strategy) -> Self {
        Self
    }

    /// Reads on to the next thing that the interpreter must do, and returns the automaton's state there.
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

    pub fn counters(&self, _compiled_call_steps: u64) -> [(&'static str, u64); 2] {
        [("compiled_steps", 0), ("compilations", 0)]
    }
}
