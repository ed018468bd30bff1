//! Instructions as flat code over dense counters, one operation for each address.

use dashu_int::UBig;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::multiset::program::{Address, Amount, Instruction, Program, Role};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct CounterTest {
    pub counter: u32,
    pub least: i32,
}

#[derive(Clone, Copy)]
pub struct CounterChange {
    pub counter: u32,
    pub by: i32,
}

/// What follows when the tests pass.
#[derive(Clone, Copy)]
pub enum Then {
    /// A call in last place is a jump too.
    Go(Address),
    Call {
        function: Address,
        resume: Address,
    },
    /// The instruction prints, chooses, or has a variable or vast exponent: the plain step must try it.
    Decline,
    /// The block ends here.
    Return,
}

pub struct Operation {
    pub first: CounterTest,
    /// How many of the following instructions must fail too, if the first test does.
    pub also_failing: u32,
    pub others: Box<[CounterTest]>,
    pub changes: Box<[CounterChange]>,
    pub then: Then,
    pub applied: u64,
    /// The cycles that start here, as indices of the accelerator's shortcuts.
    pub shortcuts: Vec<usize>,
}

const ALWAYS: CounterTest = CounterTest { counter: 0, least: 0 };

pub fn compile(program: &Program) -> Vec<Operation> {
    let mut code: Vec<Operation> =
        program.code.iter().enumerate().map(|(address, _)| operation(address, program)).collect();
    for address in (1..code.len()).rev() {
        let (own, next) = (code[address - 1].first, &code[address]);
        let is_implied = |test: &CounterTest| own != ALWAYS && test.counter == own.counter && test.least >= own.least;
        code[address - 1].also_failing = match next.others.iter().any(is_implied) {
            _ if is_implied(&next.first) => next.also_failing.saturating_add(1),
            is_implied => is_implied.into(),
        };
    }
    code
}

type ConstantAmounts = IndexMap<u32, UBig, FxBuildHasher>;

/// The constant amounts of each symbol, in written order.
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
            // Even for an instruction that is declined, these must pass.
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

fn effect(instruction: &Instruction, address: Address, program: &Program) -> Option<(Vec<CounterChange>, Then)> {
    if instruction.numerator.iter().chain(&instruction.denominator).any(|amount| amount.per.is_some()) {
        return None;
    }
    let mut changes: IndexMap<u32, i32, FxBuildHasher> = IndexMap::default();
    for (counter, taken) in totals(instruction.denominator.iter()) {
        changes.insert(counter, -i32::try_from(taken).ok()?);
    }
    let (mut call, mut jump) = (None, None);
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
