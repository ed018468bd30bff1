//! The plain reading of Rejoice: one instruction at a time, on a bag of exact counts.

use std::sync::Arc;

use dashu_int::UBig;
use smallvec::SmallVec;

use super::choice::{Chooser, Policy};
use super::control::{Control, Sequel};
use super::machine::FractionMachine;
use super::program::{Amount, Instruction, Program, Role};
use crate::base::{Guard, Reservation, Stop};
use crate::devices::Devices;
use crate::machine::{Machine, Pause};
use crate::store::{Bag, SymbolId};

/// A bag, however it is kept.
pub trait SymbolCounts {
    fn count(&self, symbol: SymbolId) -> UBig;
    fn set(&mut self, symbol: SymbolId, count: UBig);
}

impl SymbolCounts for Bag {
    fn count(&self, symbol: SymbolId) -> UBig {
        self.count(symbol)
    }

    fn set(&mut self, symbol: SymbolId, count: UBig) {
        self.set(symbol, count);
    }
}

/// The symbol, and how many of it the amount is in this bag.
pub fn read_amount(amount: &Amount, bag: &impl SymbolCounts) -> (SymbolId, UBig) {
    (amount.symbol, amount.per.map_or(UBig::ONE, |per| bag.count(per)) * &amount.times)
}

/// One step. Unless the instruction applies in full, the bag is left as it was.
pub fn try_instruction(
    instruction: &Instruction,
    bag: &mut impl SymbolCounts,
    program: &Program,
    guard: &Guard,
    devices: &mut dyn Devices,
) -> Result<Option<Sequel>, Stop> {
    let read = |amount| read_amount(amount, bag);
    let denominator: SmallVec<[_; 4]> = instruction.denominator.iter().map(read).collect();
    let numerator: SmallVec<[_; 4]> = instruction.numerator.iter().map(read).collect();

    let mut earlier: SmallVec<[(SymbolId, UBig); 8]> = SmallVec::new();
    let apply = || {
        for (symbol, wanted) in denominator {
            let count = bag.count(symbol);
            if count < wanted {
                return Ok(None);
            }
            bag.set(symbol, &count - wanted);
            earlier.push((symbol, count));
        }
        let mut sequel = Sequel::default();
        for (symbol, copies) in numerator.into_iter().filter(|(_, copies)| !copies.is_zero()) {
            match &program.symbol(symbol).role {
                Role::Print(text) => print_repeatedly(text, copies, guard, devices)?,
                Role::PrintCount(counted) => {
                    let count = counted.map(|counted| bag.count(counted)).unwrap_or_default();
                    print_repeatedly(&count.to_string(), copies, guard, devices)?;
                }
                Role::Function(_) => sequel.calls.push((symbol, copies)),
                Role::Label(_) => sequel.jumps.push((symbol, copies)),
                Role::Counter => {
                    let count = bag.count(symbol);
                    let sum = &count + copies;
                    guard.check_digits(&sum)?;
                    bag.set(symbol, sum);
                    earlier.push((symbol, count));
                }
            }
        }
        Ok(Some(sequel))
    };
    let outcome = apply();
    if !matches!(outcome, Ok(Some(_))) {
        earlier.into_iter().rev().for_each(|(symbol, count)| bag.set(symbol, count));
    }
    outcome
}

fn print_repeatedly(text: &str, copies: UBig, guard: &Guard, devices: &mut dyn Devices) -> Result<(), Stop> {
    // More copies than this could never be printed.
    let copies = if text.is_empty() { 0 } else { u128::try_from(copies).unwrap_or(u128::MAX) };
    for copy in 0..copies {
        if copy % 1024 == 1023 || text.len() > 256 {
            guard.check()?;
        }
        devices.print(text)?;
    }
    Ok(())
}

pub struct Reference {
    program: Arc<Program>,
    bag: Bag,
    control: Control,
    chooser: Chooser,
    steps: u64,
    applied: Vec<UBig>,
    guard: Arc<Guard>,
    memory: Reservation,
}

impl Reference {
    pub fn new(program: Arc<Program>, policy: Policy, guard: Arc<Guard>) -> Self {
        let (bag, control, applied) = (Bag::default(), Control::default(), vec![UBig::ZERO; program.code.len()]);
        let (chooser, memory) = (Chooser::new(policy), Reservation::new(&guard));
        Self { program, bag, control, chooser, steps: 0, applied, guard, memory }
    }
}

impl Machine for Reference {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        let Self { program, bag, control, guard, .. } = self;
        while let Some(address) = self.chooser.next_instruction(control, program, guard)? {
            if until.is_some_and(|until| *until <= self.steps.into()) {
                return Ok(Pause::AtStep);
            }
            if self.steps.is_multiple_of(64) {
                self.memory.set(control.bytes() + program.bag_text_length(bag) as usize);
                guard.check()?;
                devices.pulse(&self.steps.into())?;
            }
            let Some(instruction) = &program.code[address] else { continue };
            let sequel = try_instruction(instruction, bag, program, guard, devices)?;
            self.steps += 1;
            self.applied[address] += u8::from(sequel.is_some());
            control.proceed(sequel.unwrap_or_default(), program);
        }
        Ok(Pause::Done)
    }

    fn steps(&self) -> UBig {
        self.steps.into()
    }

    fn text_length(&mut self) -> u64 {
        self.program.bag_text_length(&self.bag)
    }

    fn text(&mut self, limit: usize) -> String {
        self.program.bag_text(&self.bag, limit)
    }
}

impl FractionMachine for Reference {
    fn restore(&mut self, bag: &Bag, control: Control) {
        (self.bag, self.control) = (bag.clone(), control);
    }

    fn bag(&self) -> Bag {
        self.bag.clone()
    }

    fn control(&self) -> &Control {
        &self.control
    }

    fn profile(&self) -> Vec<UBig> {
        self.applied.clone()
    }
}
