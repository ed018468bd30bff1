//! The fast engine for Rejoice: flat code over dense counters, in slices. Whatever the flat code declines, and the last
//! few steps before a limit, go through the reference engine's step.

mod code;
mod counters;
mod native;

use std::sync::Arc;

use dashu_int::UBig;

use self::code::{Operation, Then};
use self::counters::Counters;
use self::native::Native;
use super::reference::{Counts, try_instruction};
use super::{Address, Chooser, Control, FractionMachine, Frame, Policy, Program};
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
    /// The steps of the present slice.
    clock: u64,
    /// No new move starts at or after this time.
    pause_at: u64,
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
            code,
            counters: Counters::new(program.symbols.len()),
            program,
            control: Control::default(),
            chooser: Chooser::new(policy),
            earlier_steps: UBig::ZERO,
            clock: 0,
            pause_at: 0,
            plain_steps: 0,
            strategy: strategy.clone(),
            memory: Reservation::new(&guard),
            guard,
        }
    }

    fn next_instruction(&mut self) -> Result<Option<Address>, Stop> {
        self.chooser.next_instruction(&mut self.control, &self.program, &self.guard)
    }

    /// Takes at least one step, and at most `allowed`.
    fn run_slice(&mut self, allowed: u64, devices: &mut dyn Devices) -> Result<(), Stop> {
        let headroom = self.counters.rebalance(&self.guard)?;
        // The code may run through a whole block before it next looks at the clock.
        let ceiling = allowed.min(headroom / self.largest_gain).saturating_sub(self.code.len() as u64);
        let length = self.strategy.threshold(SLICE + 16 * self.counters.words.len() as u64, 40);
        self.pause_at = ceiling.min(length);
        if self.pause_at == 0 {
            return self.plain_steps(allowed.min(length / PLAIN_STEP_COST + 1), devices);
        }
        while self.clock < self.pause_at {
            match &mut self.native {
                Some(native) => {
                    let before = self.clock;
                    native.run(&mut self.counters, &mut self.control, &mut self.clock, self.pause_at);
                    self.native_steps += self.clock - before;
                }
                None => self.run_flat_code(),
            }
            if self.clock < self.pause_at && self.program.code[self.control.at].is_some() {
                self.plain_step(devices)?;
            }
            self.pause_at = self.pause_at.saturating_sub(PLAIN_STEP_COST);
            if self.must_rebalance() || self.next_instruction()?.is_none() {
                break;
            }
        }
        Ok(())
    }

    /// Whether a plain step made a count that flat code may take past the digit limit, or that makes steps slow.
    fn must_rebalance(&self) -> bool {
        let bits = self.counters.largest_set_bits;
        bits > 1 << 16 || bits > 0 && Counters::is_near_limit(bits, &self.guard)
    }

    /// Runs until the slice ends, or until an instruction or a return is not for flat code.
    fn run_flat_code(&mut self) {
        let (code, words, stack) = (&mut self.code[..], &mut self.counters.words[..], &mut self.control.stack);
        let (mut at, mut clock) = (self.control.at, self.clock);
        while clock < self.pause_at {
            let from = at;
            let operation = loop {
                let operation = &mut code[at];
                if words[operation.first.counter as usize] < operation.first.least.into() {
                    // Most have none, and a predicted branch is quicker than waiting for the number.
                    if operation.also_failing != 0 {
                        std::hint::cold_path();
                        at += operation.also_failing as usize;
                    }
                } else if operation.others.iter().all(|test| words[test.counter as usize] >= test.least.into()) {
                    break operation;
                }
                at += 1;
            };
            clock += (at - from) as u64;
            at = match (operation.then, stack.last()) {
                (Then::Go(next), _) => next,
                (Then::Call { function, resume }, _) => {
                    stack.push(Frame::Resume(resume));
                    function
                }
                (Then::Return, Some(&Frame::Resume(resume))) => {
                    stack.pop();
                    at = resume;
                    continue;
                }
                (Then::Return | Then::Decline, _) => break,
            };
            for change in &operation.changes {
                words[change.counter as usize] += i64::from(change.by);
            }
            operation.applied += 1;
            clock += 1;
        }
        (self.control.at, self.clock) = (at, clock);
    }

    fn plain_steps(&mut self, count: u64, devices: &mut dyn Devices) -> Result<(), Stop> {
        while self.clock < count && self.next_instruction()?.is_some() {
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
        self.clock += 1;
        self.plain_steps += 1;
        Ok(applied)
    }

    fn compile_if_hot(&mut self) {
        self.compile_in = self.compile_in.map(|steps| steps.saturating_sub(self.clock));
        if self.compile_in.take_if(|steps| *steps == 0).is_some() {
            self.native = Native::compile(&self.code, &self.counters, self.strategy.profile);
        }
    }

    fn bag(&self) -> Bag {
        self.program.symbol_ids().map(|symbol| (symbol, self.counters.count(symbol))).collect()
    }
}

impl Machine for Fast {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        while self.next_instruction()?.is_some() {
            self.earlier_steps += std::mem::take(&mut self.clock);
            let allowed = steps_allowed(&self.earlier_steps, until, LONGEST_SLICE);
            if allowed == 0 {
                return Ok(Pause::AtStep);
            }
            self.memory.set(self.control.bytes() + self.counters.bytes());
            self.guard.check()?;
            devices.pulse(&self.earlier_steps)?;
            self.run_slice(allowed, devices)?;
            self.compile_if_hot();
        }
        Ok(Pause::Done)
    }

    fn steps(&self) -> UBig {
        &self.earlier_steps + self.clock
    }

    fn text_length(&mut self) -> u64 {
        self.program.bag_text_length(&self.bag())
    }

    fn text(&mut self, limit: usize) -> String {
        self.program.bag_text(&self.bag(), limit)
    }

    fn counters(&self) -> machine::Counters {
        vec![
            ("steps_performed", self.steps()),
            ("compiled_steps", self.native_steps.into()),
            ("general_steps", self.plain_steps.into()),
        ]
    }
}

impl FractionMachine for Fast {
    fn control(&self) -> &Control {
        &self.control
    }

    fn profile(&self) -> Vec<UBig> {
        let native = |address: Address| self.native.as_ref().map_or(0, |native| native.applied[address]);
        self.code.iter().enumerate().map(|(address, operation)| (operation.applied + native(address)).into()).collect()
    }
}
