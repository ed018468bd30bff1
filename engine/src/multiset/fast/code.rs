//! Compiling a fraction program to *flat code*: one [`Operation`] for each address, which tests and changes an array of
//! machine words with one counter for each symbol. `flat.rs` interprets it, and `native.rs` turns it into machine code.
//!
//! For example, `[b^3 a Loop]/a^2` becomes the test `a >= 2`, the changes `a -= 1` and `b += 3`, and a jump to `Loop`.
//! An instruction that does more than flat code can is *declined*, and is left to the reference engine's step.

use dashu_int::UBig;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::multiset::program::{Address, Amount, Instruction, Program, Role};

/// Passes if the counter with this index is at least `least`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct CounterTest {
    pub counter: u32,
    pub least: i32,
}

/// Adds `by`, which may be negative, to the counter with this index.
#[derive(Clone, Copy)]
pub struct CounterChange {
    pub counter: u32,
    pub by: i32,
}

/// Where an operation leads when its tests pass.
#[derive(Clone, Copy)]
pub enum Then {
    /// The program goes on at this address: the next instruction, a label, or a function that is called in tail
    /// position.
    Go(Address),
    /// The program calls `function`, which returns to `resume`.
    Call { function: Address, resume: Address },
    /// The instruction prints, has a choice or several calls, or has a variable or vast exponent. The reference
    /// engine's step must try it.
    Decline,
    /// This address is the end of a block, and has no instruction.
    Return,
}

/// One instruction as flat code.
pub struct Operation {
    /// The first test, which is kept inline because most tries fail on it.
    pub first: CounterTest,
    /// How many of the following instructions must fail too if the first test does, so that they can be skipped.
    pub also_failing: u32,
    /// The rest of the tests.
    pub others: Box<[CounterTest]>,
    /// The net change of each counter, if the instruction applies.
    pub changes: Box<[CounterChange]>,
    pub then: Then,
    /// How often the interpreter or the reference engine's step has applied the instruction, for the profile.
    pub applied: u64,
    /// The known loops that start here, as indices into `Core::shortcuts`.
    pub shortcuts: Vec<usize>,
}

/// The first test of an operation that needs nothing. No count is negative, so it passes.
const ALWAYS: CounterTest = CounterTest { counter: 0, least: 0 };

/// Returns the operation of each address.
pub fn compile(program: &Program) -> Vec<Operation> {
    let mut code: Vec<Operation> =
        program.code.iter().enumerate().map(|(address, _)| operation(address, program)).collect();
    for address in (1..code.len()).rev() {
        let test = code[address - 1].first;
        let next = &code[address];
        let fails_too =
            |other: &CounterTest| test != ALWAYS && other.counter == test.counter && other.least >= test.least;
        // What the next operation's first test rules out is ruled out here too, but only if that very test fails.
        code[address - 1].also_failing = if fails_too(&next.first) {
            next.also_failing.saturating_add(1)
        } else {
            next.others.iter().any(fails_too).into()
        };
    }
    code
}

/// How many copies there are of each symbol, by its index, in written order.
type ConstantAmounts = IndexMap<u32, UBig, FxBuildHasher>;

/// Adds up the amounts of each symbol, leaving out those with a variable exponent.
fn totals<'a>(amounts: impl Iterator<Item = &'a Amount>) -> ConstantAmounts {
    let mut totals = ConstantAmounts::default();
    for amount in amounts.filter(|amount| amount.per.is_none() && !amount.times.is_zero()) {
        *totals.entry(amount.symbol.index() as u32).or_default() += &amount.times;
    }
    totals
}

fn operation(address: Address, program: &Program) -> Operation {
    let (tests, (changes, then)) = match &program.code[address] {
        None => (Vec::new(), (Vec::new(), Then::Return)),
        Some(instruction) => {
            // A declined instruction has these tests too, so that flat code can pass over it while they fail.
            let test =
                |(counter, least): (u32, UBig)| CounterTest { counter, least: least.try_into().unwrap_or(i32::MAX) };
            let tests = totals(instruction.denominator.iter()).into_iter().map(test).collect();
            (tests, effect(instruction, address, program).unwrap_or((Vec::new(), Then::Decline)))
        }
    };
    let (first, others) = tests.split_first().unwrap_or((&ALWAYS, &[]));
    Operation {
        first: *first,
        also_failing: 0,
        others: others.into(),
        changes: changes.into(),
        then,
        applied: 0,
        shortcuts: Vec::new(),
    }
}

/// Returns what an instruction does when it applies, or `None` if flat code must decline it.
fn effect(instruction: &Instruction, address: Address, program: &Program) -> Option<(Vec<CounterChange>, Then)> {
    if instruction.numerator.iter().chain(&instruction.denominator).any(|amount| amount.per.is_some()) {
        return None;
    }
    let mut changes: IndexMap<u32, i32, FxBuildHasher> = IndexMap::default();
    for (counter, taken) in totals(instruction.denominator.iter()) {
        changes.insert(counter, -i32::try_from(taken).ok()?);
    }
    let mut call = None;
    let mut jump = None;
    for (symbol, copies) in totals(instruction.numerator.iter()) {
        match program.symbols[symbol as usize].role {
            Role::Counter => *changes.entry(symbol).or_default() += i32::try_from(copies).ok()?,
            Role::Function(function) if call.is_none() && copies == UBig::ONE => call = Some(function),
            Role::Label(label) if jump.is_none() => jump = Some(label),
            _ => return None,
        }
    }
    let resume = jump.unwrap_or(address + 1);
    let then = match call {
        Some(function) if program.code[resume].is_some() => Then::Call { function, resume },
        _ => Then::Go(call.unwrap_or(resume)),
    };
    Some((
        changes.into_iter().filter(|(_, by)| *by != 0).map(|(counter, by)| CounterChange { counter, by }).collect(),
        then,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::multiset::testing::program;

    #[test]
    fn an_instruction_tests_its_whole_denominator_but_makes_only_the_net_changes() {
        // The counters are numbered b = 0, a = 1, key = 2.
        let code = compile(&program(&["b^3 a key / a^2 key"]));
        let tests = [code[0].first, code[0].others[0]].map(|test| (test.counter, test.least));
        assert_eq!(tests, [(1, 2), (2, 1)]);
        assert_eq!(Vec::from_iter(code[0].changes.iter().map(|change| (change.counter, change.by))), [(1, -1), (0, 3)]);
    }

    #[test]
    fn a_failed_test_skips_the_instructions_that_need_as_much() {
        let code = compile(&program(&["x / a", "x / a^2", "x / b a^2", "x / b", "x / a"]));
        assert_eq!(Vec::from_iter(code.iter().map(|operation| operation.also_failing)), [2, 1, 1, 0, 0, 0]);
    }

    #[test]
    fn a_call_returns_to_its_jump_and_a_tail_call_is_a_jump() {
        let code = compile(&program(&["@L x", "F L", "F", "", ":F x"]));
        assert!(matches!(code[0].then, Then::Go(1)));
        assert!(matches!(code[1].then, Then::Call { function: 4, resume: 0 }));
        assert!(matches!(code[2].then, Then::Go(4)));
        assert!(matches!(code[3].then, Then::Return));
    }

    #[test]
    fn what_flat_code_cannot_do_is_declined() {
        for instruction in [".hello", "x^n", "x^3000000000", "F^2", "F G"] {
            let code = compile(&program(&[instruction, "", ":F x", "", ":G x"]));
            assert!(matches!(code[0].then, Then::Decline), "{instruction}");
        }
    }
}
