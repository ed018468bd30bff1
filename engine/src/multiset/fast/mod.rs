//! The fast engine of the fraction machine, which runs Rejoice and FRACTRAN. It gives the same result, output and step
//! count as the reference engine.
//!
//! The bag is an array of machine words (`counters.rs`), and each instruction is compiled to *flat code*: some tests
//! and additions on those words (`code.rs`). Flat code is interpreted (`flat.rs`), and becomes machine code once it is
//! hot (`native.rs`). It runs in *slices*, between which the limits are checked. Whatever flat code declines, and the
//! last few steps before a limit, go through the reference engine's step, which is called the *plain step* here
//! (`core.rs`).
//!
//! Between slices the engine looks for loops, so as to *leap*: to apply many rounds of a loop at once.
//!
//! | Part | Job |
//! |---|---|
//! | `acceleration.rs` | Finds the loop that the run is in |
//! | `cycle.rs` | Leaps over a loop whose rounds each add the same amounts. Flat code can keep such a loop as a *shortcut* |
//! | `growth.rs` | Leaps over a loop whose round is a linear map, such as doubling |
//! | `nests/` | Leaps over loops inside loops |
//! | `endless.rs` | Reports a loop that is proved never to end |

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

/// A slice performs about this many steps, and then the limits are looked at.
const SLICE: u64 = 1 << 16;
/// Starting a slice and ending it with a leap takes about as long as this many steps.
const SLICE_COST: u64 = 512;

/// A run on the fast engine.
pub struct Fast {
    core: Core,
    accelerator: Accelerator,
    nests: Nests,
    compiler: Compiler,
    /// The most that flat code adds to a counter in one step, or 1 if it never adds. This bounds how many steps are
    /// sure to stay within the limit on digits.
    largest_gain: u64,
    strategy: Strategy,
    memory: Reservation,
}

impl Fast {
    pub fn new(program: Arc<Program>, policy: Policy, guard: Arc<Guard>, strategy: &Strategy) -> Self {
        Self::of(Core::new(program, policy, None, guard), strategy)
    }

    /// Makes an engine that stops as soon as it has proved that the run never ends. The step at which it does so must
    /// not depend on the user's strategy, so this engine always accelerates and never compiles.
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

    /// Runs one slice. It takes at least one step and at most `allowed`, except that a last leap may go on to the step
    /// `until`.
    fn run_slice(&mut self, allowed: u64, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<(), Stop> {
        let core = &mut self.core;
        let headroom = core.counters.rebalance(&core.guard)?;
        // Flat code may run through a whole block before it next looks at the clock, so that much is kept in hand.
        core.slice.ceiling = allowed.min(headroom / self.largest_gain).saturating_sub(core.code.len() as u64);
        let length = self.strategy.threshold(SLICE + 16 * core.counters.words.len() as u64, 40);
        core.slice.pause_at = core.slice.ceiling.min(length);
        // A limit is too near for flat code.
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
            // Flat code has stopped at the end of the slice, at a shortcut that is too long for the slice, at an
            // instruction that it declines, or at a return that only the control can make.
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
            let skipped = self.core.shortcut_clock();
            let plain_steps = self.core.plain_steps_taken();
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
        for (all, in_nests) in applied.iter_mut().zip(&self.nests.applied) {
            *all += in_nests;
        }
        for shortcut in &self.core.shortcuts {
            for (address, _) in shortcut.cycle.path.iter().filter(|(_, has_applied)| *has_applied) {
                applied[*address] += shortcut.rounds;
            }
        }
        applied
    }
}
