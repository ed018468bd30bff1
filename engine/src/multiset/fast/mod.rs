//! The fast engine for Rejoice: flat code over dense counters, in slices. Whatever the flat code declines, and the last
//! few steps before a limit, go through the reference engine's step.

mod acceleration;
pub(super) mod code;
mod counters;
mod cycle;
mod flat;
mod growth;
mod native;

use std::sync::Arc;

use dashu_int::UBig;

use self::acceleration::Accelerator;
use self::code::Operation;
use self::counters::Counters;
use self::flat::Slice;
use self::native::Native;
use super::reference::{Counts, try_instruction};
use super::{Address, Chooser, Control, FractionMachine, Policy, Program};
use crate::devices::Devices;
use crate::guard::{Guard, Reservation};
use crate::machine::{self, Machine, Pause, Strategy, steps_allowed};
use crate::stop::Stop;
use crate::store::Bag;

/// The most steps in a slice. With 31 bits for a change, this gives the drift that [`counters`] allows for.
const LONGEST_SLICE: u64 = 1 << 25;
/// Steps between two looks at the limits.
const SLICE: u64 = 1 << 16;
/// A plain step takes about as long as this many in flat code.
const PLAIN_STEP_COST: u64 = 64;

pub struct Fast {
    program: Arc<Program>,
    code: Vec<Operation>,
    native: Option<Native>,
    /// How many more steps to interpret before compiling; none if there is nothing new to compile.
    compile_in: Option<u64>,
    native_steps: u64,
    /// The most that flat code adds to a counter in one step; at least 1.
    largest_gain: u64,
    counters: Counters,
    control: Control,
    chooser: Chooser,
    /// The steps before the present slice.
    earlier_steps: UBig,
    slice: Slice,
    accelerator: Accelerator,
    /// By address: what is not counted in the code or the shortcuts.
    applied: Vec<UBig>,
    compilations: u32,
    plain_steps: u64,
    strategy: Strategy,
    guard: Arc<Guard>,
    memory: Reservation,
}

impl Fast {
    pub fn new(program: Arc<Program>, policy: Policy, guard: Arc<Guard>, strategy: &Strategy) -> Self {
        let code = code::compile(&program);
        let gains = code.iter().flat_map(|operation| &operation.changes).filter_map(|change| change.by.try_into().ok());
        Self {
            largest_gain: gains.max().unwrap_or(1),
            native: None,
            compile_in: Native::cost(&code, strategy),
            native_steps: 0,
            applied: vec![UBig::ZERO; code.len()],
            code,
            counters: Counters::new(program.symbols.len()),
            program,
            control: Control::default(),
            chooser: Chooser::new(policy),
            earlier_steps: UBig::ZERO,
            slice: Slice::default(),
            accelerator: Accelerator::new(strategy),
            compilations: 0,
            plain_steps: 0,
            strategy: strategy.clone(),
            memory: Reservation::new(&guard),
            guard,
        }
    }

    fn next_instruction(&mut self) -> Result<Option<Address>, Stop> {
        self.chooser.next_instruction(&mut self.control, &self.program, &self.guard)
    }

    fn total_steps(&self) -> UBig {
        &self.earlier_steps + self.slice.clock
    }

    /// The steps that shortcuts have skipped. It wraps round, so it is good only for differences.
    fn shortcut_clock(&self) -> u64 {
        let shortcuts = self.accelerator.shortcuts.iter();
        shortcuts.fold(0, |steps, shortcut| {
            steps.wrapping_add(shortcut.rounds.wrapping_mul(shortcut.cycle.path.len() as u64))
        })
    }

    /// Takes at least one step, and at most `allowed`, except that a last leap may go on to `until`.
    fn run_slice(&mut self, allowed: u64, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<(), Stop> {
        let headroom = self.counters.rebalance(&self.guard)?;
        // The code may run through a whole block before it next looks at the clock.
        self.slice.ceiling = allowed.min(headroom / self.largest_gain).saturating_sub(self.code.len() as u64);
        let length = self.strategy.threshold(SLICE + 16 * self.counters.words.len() as u64, 40);
        self.slice.pause_at = self.slice.ceiling.min(length);
        if self.slice.pause_at == 0 {
            return self.plain_steps(allowed.min(length / PLAIN_STEP_COST + 1), devices);
        }
        while self.slice.clock < self.slice.pause_at {
            match &mut self.native {
                Some(native) => {
                    let before = self.slice.clock;
                    native.run(&mut self.counters, &mut self.control, &mut self.slice);
                    self.native_steps += self.slice.clock - before;
                }
                None => self.run_flat_code(),
            }
            if self.take_long_shortcut(until)? {
                break;
            } else if self.slice.clock < self.slice.pause_at && self.program.code[self.control.at].is_some() {
                self.plain_step(devices)?;
            }
            self.slice.pause_at = self.slice.pause_at.saturating_sub(PLAIN_STEP_COST);
            if self.must_rebalance() || self.next_instruction()?.is_none() {
                break;
            }
        }
        Ok(())
    }

    /// Whether a plain step made a count that flat code may take past the digit limit, or that makes steps slow.
    fn must_rebalance(&self) -> bool {
        let bits = self.counters.largest_set_bits;
        self.counters.has_vast_count() || bits > 0 && Counters::is_near_limit(bits, &self.guard)
    }

    fn plain_steps(&mut self, count: u64, devices: &mut dyn Devices) -> Result<(), Stop> {
        while self.slice.clock < count && self.next_instruction()?.is_some() {
            self.plain_step(devices)?;
        }
        Ok(())
    }

    /// Tries the instruction that the control is at, and returns whether it applied.
    fn plain_step(&mut self, devices: &mut dyn Devices) -> Result<bool, Stop> {
        let Some(instruction) = &self.program.code[self.control.at] else { return Ok(false) };
        let sequel = try_instruction(instruction, &mut self.counters, &self.program, &self.guard, devices)?;
        let applied = sequel.is_some();
        self.code[self.control.at].applied += u64::from(applied);
        self.control.proceed(sequel.unwrap_or_default(), &self.program);
        self.slice.clock += 1;
        self.plain_steps += 1;
        Ok(applied)
    }

    fn compile_if_hot(&mut self, performed: u64) {
        self.compile_in = self.compile_in.map(|steps| steps.saturating_sub(performed));
        if self.compile_in.take_if(|steps| *steps == 0).is_some() {
            let counted = self.native.iter().flat_map(|native| &native.applied);
            self.applied.iter_mut().zip(counted).for_each(|(applied, more)| *applied += more);
            self.native =
                Native::compile(&self.code, &self.accelerator.shortcuts, &self.counters, self.strategy.profile);
            self.compilations += 1;
        }
    }

    /// There is something new to compile. Each time waits twice as long.
    fn plan_compilation(&mut self) {
        self.compile_in =
            self.compile_in.or(Native::cost(&self.code, &self.strategy).map(|cost| cost << self.compilations.min(16)));
    }
}

impl Machine for Fast {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        while self.next_instruction()?.is_some() {
            self.earlier_steps += std::mem::take(&mut self.slice.clock);
            let allowed = steps_allowed(&self.earlier_steps, until, LONGEST_SLICE);
            if allowed == 0 {
                return Ok(Pause::AtStep);
            }
            self.memory.set(self.control.bytes() + self.counters.bytes());
            self.guard.check()?;
            devices.pulse(&self.earlier_steps)?;
            let (skipped, plain_steps) = (self.shortcut_clock(), self.plain_steps);
            let ran = self.run_slice(allowed, until, devices);
            let rounds = self.native.iter_mut().flat_map(|native| &mut native.rounds);
            self.accelerator
                .shortcuts
                .iter_mut()
                .zip(rounds)
                .for_each(|(shortcut, rounds)| shortcut.rounds += std::mem::take(rounds));
            ran?;
            let performed = self.slice.clock - self.shortcut_clock().wrapping_sub(skipped);
            self.compile_if_hot(performed);
            if self.strategy.accelerate {
                let plain_cost = PLAIN_STEP_COST + self.counters.largest_set_bits as u64 / 16;
                self.accelerate(performed + (self.plain_steps - plain_steps) * plain_cost, until, devices)?;
            }
        }
        Ok(Pause::Done)
    }

    fn steps(&self) -> UBig {
        self.total_steps()
    }

    fn text_length(&mut self) -> u64 {
        self.program.bag_text_length(&self.bag())
    }

    fn text(&mut self, limit: usize) -> String {
        self.program.bag_text(&self.bag(), limit)
    }

    fn counters(&self) -> machine::Counters {
        let Accelerator { shortcuts, leaps, growth_leaps, skipped, .. } = &self.accelerator;
        let by_shortcuts: UBig =
            shortcuts.iter().map(|shortcut| UBig::from(shortcut.rounds) * shortcut.cycle.path.len()).sum();
        vec![
            ("steps_performed", self.steps() - skipped - &by_shortcuts),
            ("steps_skipped", skipped + &by_shortcuts),
            ("leaps", (*leaps).into()),
            ("growth_leaps", (*growth_leaps).into()),
            ("shortcut_steps", by_shortcuts),
            ("compiled_steps", self.native_steps.into()),
            ("compilations", self.compilations.into()),
            ("general_steps", self.plain_steps.into()),
        ]
    }
}

impl FractionMachine for Fast {
    fn restore(&mut self, bag: &Bag, control: Control) {
        self.program.symbol_ids().for_each(|symbol| self.counters.set(symbol, bag.count(symbol)));
        self.control = control;
    }

    fn bag(&self) -> Bag {
        self.program.symbol_ids().map(|symbol| (symbol, self.counters.count(symbol))).collect()
    }

    fn control(&self) -> &Control {
        &self.control
    }

    fn profile(&self) -> Vec<UBig> {
        let mut applied = self.applied.clone();
        for (address, operation) in self.code.iter().enumerate() {
            applied[address] += operation.applied + self.native.as_ref().map_or(0, |native| native.applied[address]);
        }
        for shortcut in &self.accelerator.shortcuts {
            shortcut
                .cycle
                .path
                .iter()
                .filter(|tried| tried.1)
                .for_each(|(address, _)| applied[*address] += shortcut.rounds);
        }
        applied
    }
}
