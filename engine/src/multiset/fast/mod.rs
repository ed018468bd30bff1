//! The fast engine for Rejoice: flat code over dense counters, in slices. Whatever the flat code declines, and the last
//! few steps before a limit, go through the reference engine's step.

mod acceleration;
pub(super) mod code;
mod core;
mod counters;
mod cycle;
mod endless;
mod flat;
mod growth;
#[cfg_attr(not(feature = "jit"), path = "no_native.rs")]
mod native;
mod nests;

use std::sync::Arc;

use dashu_int::UBig;

pub use self::endless::Endless;

use self::acceleration::Accelerator;
use self::core::{Core, PLAIN_STEP_COST};
use self::flat::LONGEST_SLICE;
use self::native::Compiler;
use self::nests::Nests;
use super::choice::Policy;
use super::control::Control;
use super::machine::FractionMachine;
use super::program::Program;
use crate::base::{Guard, Reservation, Stop};
use crate::devices::Devices;
use crate::machine::{self, Machine, Pause, Strategy, steps_allowed};
use crate::store::Bag;

/// Steps between two looks at the limits.
const SLICE: u64 = 1 << 16;
/// Starting a slice and ending it with a leap takes about as long as this many steps.
const SLICE_COST: u64 = 512;

pub struct Fast {
    core: Core,
    accelerator: Accelerator,
    nests: Nests,
    compiler: Compiler,
    /// The most that flat code adds to a counter in one step; at least 1.
    largest_gain: u64,
    strategy: Strategy,
    memory: Reservation,
}

impl Fast {
    pub fn new(program: Arc<Program>, policy: Policy, guard: Arc<Guard>, strategy: &Strategy) -> Self {
        Self::of(Core::new(program, policy, None, guard), strategy)
    }

    /// One that stops at a proof that the run never ends. Where that is must not depend on the strategy, so it has its own.
    pub fn detecting(
        program: Arc<Program>,
        policy: Policy,
        endless: Endless,
        guard: Arc<Guard>,
        strategy: &Strategy,
    ) -> Self {
        Self::of(
            Core::new(program, policy, Some(endless), guard),
            &Strategy { accelerate: true, compile: false, ..strategy.clone() },
        )
    }

    fn of(core: Core, strategy: &Strategy) -> Self {
        let changes = core.code.iter().flat_map(|operation| &operation.changes);
        Self {
            largest_gain: changes.filter_map(|change| change.by.try_into().ok()).max().unwrap_or(1),
            accelerator: Accelerator::new(&core, strategy),
            nests: Nests::new(&core, strategy),
            compiler: Compiler::new(&core, strategy),
            strategy: strategy.clone(),
            memory: Reservation::new(&core.guard),
            core,
        }
    }

    /// Takes at least one step, and at most `allowed`, except that a last leap may go on to `until`.
    fn run_slice(&mut self, allowed: u64, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<(), Stop> {
        let core = &mut self.core;
        let headroom = core.counters.rebalance(&core.guard)?;
        // The code may run through a whole block before it next looks at the clock.
        core.slice.ceiling = allowed.min(headroom / self.largest_gain).saturating_sub(core.code.len() as u64);
        let length = self.strategy.threshold(SLICE + 16 * core.counters.words.len() as u64, 40);
        core.slice.pause_at = core.slice.ceiling.min(length);
        if core.slice.pause_at == 0 {
            return core.plain_steps(allowed.min(length / PLAIN_STEP_COST + 1), devices);
        }
        while core.slice.clock < core.slice.pause_at {
            if !self.compiler.run(core) {
                flat::run(
                    &mut core.code,
                    &mut core.shortcuts,
                    &mut core.counters.words,
                    &mut core.control,
                    &mut core.slice,
                );
            }
            if self.accelerator.take_long_shortcut(core, until)? {
                break;
            } else if core.slice.clock < core.slice.pause_at && core.program.code[core.control.at].is_some() {
                core.plain_step(devices)?;
            }
            core.slice.pause_at = core.slice.pause_at.saturating_sub(PLAIN_STEP_COST);
            if core.must_rebalance() || core.next_instruction()?.is_none() {
                break;
            }
        }
        Ok(())
    }
}

impl Machine for Fast {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        while self.core.next_instruction()?.is_some() {
            let allowed = steps_allowed(self.core.start_slice(), until, LONGEST_SLICE);
            if allowed == 0 {
                return Ok(Pause::AtStep);
            }
            self.memory.set(self.core.control.bytes() + self.core.counters.bytes());
            self.core.guard.check()?;
            devices.pulse(&self.core.total_steps())?;
            if self.nests.is_looking() {
                self.nests.look(&mut self.core, until, devices)?;
                continue;
            }
            let (skipped, plain_steps) = (self.core.shortcut_clock(), self.core.plain_steps_taken());
            let ran = self.run_slice(allowed, until, devices);
            let core = &mut self.core;
            self.compiler.hand_over_rounds(core);
            ran?;
            let performed = core.slice.clock - core.shortcut_clock().wrapping_sub(skipped);
            self.compiler.compile_if_hot(core, performed);
            if self.strategy.accelerate {
                let plain_cost = PLAIN_STEP_COST + core.counters.largest_set_bits as u64 / 16;
                let work = performed + (core.plain_steps_taken() - plain_steps) * plain_cost;
                self.accelerator.accelerate(core, work, until, devices)?;
                self.nests.wait(work + SLICE_COST);
            }
        }
        Ok(Pause::Done)
    }

    fn steps(&self) -> UBig {
        self.core.total_steps()
    }

    fn text_length(&mut self) -> u64 {
        self.core.program.bag_text_length(&self.bag())
    }

    fn text(&mut self, limit: usize) -> String {
        self.core.program.bag_text(&self.bag(), limit)
    }

    fn counters(&self) -> machine::Counters {
        let by_shortcuts: UBig =
            self.core.shortcuts.iter().map(|shortcut| UBig::from(shortcut.rounds) * shortcut.cycle.path.len()).sum();
        let skipped = self.accelerator.skipped_steps() + &self.nests.skipped + &by_shortcuts;
        let mut counters = vec![("steps_performed", self.steps() - &skipped), ("steps_skipped", skipped)];
        counters.extend(self.accelerator.counters());
        counters.extend(self.nests.counters());
        counters.push(("shortcut_steps", by_shortcuts));
        counters.extend(self.compiler.counters());
        counters.push(("general_steps", self.core.plain_steps_taken().into()));
        counters
    }
}

impl FractionMachine for Fast {
    fn restore(&mut self, bag: &Bag, control: Control) {
        self.core.counters.restore(bag);
        self.core.control = control;
        self.nests.forget();
    }

    fn bag(&self) -> Bag {
        self.core.counters.bag()
    }

    fn control(&self) -> &Control {
        &self.core.control
    }

    fn profile(&self) -> Vec<UBig> {
        let mut applied = self.accelerator.applied().to_vec();
        for (address, operation) in self.core.code.iter().enumerate() {
            applied[address] += operation.applied + self.compiler.applied(address);
        }
        applied.iter_mut().zip(&self.nests.applied).for_each(|(all, own)| *all += own);
        for shortcut in &self.core.shortcuts {
            let path = shortcut.cycle.path.iter();
            path.filter(|tried| tried.1).for_each(|(address, _)| applied[*address] += shortcut.rounds);
        }
        applied
    }
}
