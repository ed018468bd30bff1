//! The state of a run on the fast fraction engine. The interpreter of flat code, the machine code and the parts that
//! leap over loops all work on this one [`Core`].
//!
//! *Flat code* is the program as tests and additions on machine words, and runs in *slices* between two looks at the
//! limits. This module also has the *plain step*, which is the reference engine's step on the same state. It is slow,
//! but takes any instruction, so the others fall back on it, and use it to watch a run step by step.

use std::sync::Arc;

use dashu_int::UBig;

use super::code::{self, Operation};
use super::counters::SplitCounters;
use super::cycle::CycleShortcut;
use super::endless::Endless;
use super::flat::Slice;
use crate::base::{Guard, Stop};
use crate::devices::Devices;
use crate::multiset::choice::{Chooser, Policy};
use crate::multiset::control::Control;
use crate::multiset::program::{Address, Program};
use crate::multiset::reference::try_instruction;

/// A plain step takes about as long as this many steps of flat code.
pub const PLAIN_STEP_COST: u64 = 64;

/// The program, the bag, the control and the step count of one run.
pub struct Core {
    pub program: Arc<Program>,
    /// The flat code, by address.
    pub code: Vec<Operation>,
    /// The loops whose rounds flat code skips. Each is also listed at the operation where it starts.
    pub shortcuts: Vec<CycleShortcut>,
    /// The bag.
    pub counters: SplitCounters,
    pub control: Control,
    pub slice: Slice,
    pub guard: Arc<Guard>,
    /// This is set if the run is to stop at a proof that it never ends.
    pub endless: Option<Endless>,
    chooser: Chooser,
    /// The steps that are not on the clock of the present slice: those of earlier slices, and those of leaps.
    earlier_steps: UBig,
    /// How many plain steps have been taken.
    plain_steps: u64,
}

impl Core {
    pub fn new(program: Arc<Program>, policy: Policy, endless: Option<Endless>, guard: Arc<Guard>) -> Self {
        Self {
            code: code::compile(&program),
            shortcuts: Vec::new(),
            counters: SplitCounters::new(&program),
            program,
            control: Control::default(),
            slice: Slice::default(),
            guard,
            endless,
            chooser: Chooser::new(policy),
            earlier_steps: UBig::ZERO,
            plain_steps: 0,
        }
    }

    /// Starts the clock of the slice again, and returns the steps so far.
    pub fn start_slice(&mut self) -> &UBig {
        self.earlier_steps += std::mem::take(&mut self.slice.clock);
        &self.earlier_steps
    }

    /// Counts steps that a leap has skipped.
    pub fn skip_steps(&mut self, steps: &UBig) {
        self.earlier_steps += steps;
    }

    /// Returns how many choices have been drawn at random.
    pub fn draws(&self) -> u64 {
        self.chooser.draws
    }

    pub fn plain_steps_taken(&self) -> u64 {
        self.plain_steps
    }

    /// Makes the calls, jumps and choices before the next instruction, and returns its address, or `None` if the run is
    /// done.
    pub fn next_instruction(&mut self) -> Result<Option<Address>, Stop> {
        self.chooser.next_instruction(&mut self.control, &self.program, &self.guard)
    }

    pub fn total_steps(&self) -> UBig {
        &self.earlier_steps + self.slice.clock
    }

    /// Returns how many steps the shortcuts have skipped. The number wraps round, so it is good only for differences.
    pub fn shortcut_clock(&self) -> u64 {
        let shortcuts = self.shortcuts.iter();
        shortcuts.fold(0, |steps, shortcut| {
            steps.wrapping_add(shortcut.rounds.wrapping_mul(shortcut.cycle.path.len() as u64))
        })
    }

    /// True if the slice must end, because a plain step has made a count that flat code could take past the limit on
    /// digits, or that is so large that steps on it are slow.
    pub fn must_rebalance(&self) -> bool {
        let bits = self.counters.largest_set_bits;
        self.counters.has_vast_count() || bits > 0 && SplitCounters::is_near_limit(bits, &self.guard)
    }

    /// Takes plain steps until the clock of the slice shows `count`, or the run is done.
    pub fn plain_steps(&mut self, count: u64, devices: &mut dyn Devices) -> Result<(), Stop> {
        while self.slice.clock < count && self.next_instruction()?.is_some() {
            self.plain_step(devices)?;
        }
        Ok(())
    }

    /// Tries the instruction that the control is at, and returns true if it applied.
    pub fn plain_step(&mut self, devices: &mut dyn Devices) -> Result<bool, Stop> {
        let Some(instruction) = &self.program.code[self.control.at] else { return Ok(false) };
        let sequel = try_instruction(instruction, &mut self.counters, &self.program, &self.guard, devices)?;
        let applied = sequel.is_some();
        self.code[self.control.at].applied += u64::from(applied);
        self.control.proceed(sequel.unwrap_or_default(), &self.program);
        self.slice.clock += 1;
        self.plain_steps += 1;
        Ok(applied)
    }
}
