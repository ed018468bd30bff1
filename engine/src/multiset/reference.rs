//! The reference engine of the fraction machine, which is the plain reading of Rejoice: it tries one instruction at a
//! time, on a bag of exact counts.
//!
//! An instruction is a fraction. It *applies* if the bag holds its denominator; that is then taken out, and the
//! numerator is added, printed, or noted as calls and jumps. This engine defines the result and the step count that the
//! fast engine must match. The fast engine and the explorer also call [`try_instruction`] for whatever they have no
//! quicker way to do.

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

/// A bag, however it is stored, so that [`try_instruction`] can work on each engine's own form of it.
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

/// Returns the symbol of an amount, and how many copies the amount stands for in this bag.
pub fn read_amount(amount: &Amount, bag: &impl SymbolCounts) -> (SymbolId, UBig) {
    (amount.symbol, amount.per.map_or(UBig::ONE, |per| bag.count(per)) * &amount.times)
}

/// Takes one step. Returns the calls and jumps that the instruction noted if it applied, and `None` if it did not.
/// Unless the instruction applies in full, without an error, the bag is left as it was.
pub fn try_instruction(
    instruction: &Instruction,
    bag: &mut impl SymbolCounts,
    program: &Program,
    guard: &Guard,
    devices: &mut dyn Devices,
) -> Result<Option<Sequel>, Stop> {
    // Every variable exponent is read before the bag changes.
    let read = |amount| read_amount(amount, bag);
    let denominator: SmallVec<[_; 4]> = instruction.denominator.iter().map(read).collect();
    let numerator: SmallVec<[_; 4]> = instruction.numerator.iter().map(read).collect();

    // Each count that is changed is logged here with its old value, so that the change can be undone.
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
        for (symbol, count) in earlier.into_iter().rev() {
            bag.set(symbol, count);
        }
    }
    outcome
}

/// Prints `copies` copies of a text, and looks at the limits on the way, since there may be vastly many.
fn print_repeatedly(text: &str, copies: UBig, guard: &Guard, devices: &mut dyn Devices) -> Result<(), Stop> {
    // No run could print more than `u128::MAX` copies, so a larger number is cut to that.
    let copies = if text.is_empty() { 0 } else { u128::try_from(copies).unwrap_or(u128::MAX) };
    for copy in 0..copies {
        if copy % 1024 == 1023 || text.len() > 256 {
            guard.check()?;
        }
        devices.print(text)?;
    }
    Ok(())
}

/// A run on the reference engine.
pub struct Reference {
    program: Arc<Program>,
    bag: Bag,
    control: Control,
    chooser: Chooser,
    steps: u64,
    /// How often each instruction has applied, by address.
    applied: Vec<UBig>,
    guard: Arc<Guard>,
    memory: Reservation,
}

impl Reference {
    pub fn new(program: Arc<Program>, policy: Policy, guard: Arc<Guard>) -> Self {
        Self {
            bag: Bag::default(),
            control: Control::default(),
            chooser: Chooser::new(policy),
            steps: 0,
            applied: vec![UBig::ZERO; program.code.len()],
            memory: Reservation::new(&guard),
            program,
            guard,
        }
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
        self.bag = bag.clone();
        self.control = control;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::devices::NoDevices;
    use crate::multiset::testing::{bag, guard, program};

    /// Tries one instruction, and checks whether it applies and which bag it leaves.
    fn check(instruction: &str, before: &str, applies: bool, after: &str) {
        let program = program(&[instruction]);
        let mut counts = bag(&program, before);
        let instruction = program.code[0].as_ref().unwrap();
        let sequel = try_instruction(instruction, &mut counts, &program, &guard(), &mut NoDevices).unwrap();
        assert_eq!(sequel.is_some(), applies);
        assert_eq!(counts, bag(&program, after));
    }

    #[test]
    fn a_denominator_is_taken_whole_or_not_at_all() {
        check("c / a b^2", "a b^3", true, "b c");
        check("c / a b^2", "a b", false, "a b");
    }

    #[test]
    fn a_variable_exponent_is_read_before_the_bag_changes() {
        check("b^a / a^a", "a^4", true, "b^4");
    }
}
