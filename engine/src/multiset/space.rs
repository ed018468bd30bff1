//! Rejoice's choice of call and jump, as a space to explore. The fast engine runs the stretches between the choices.
//!
//! A state is the bag, the control and the output.

use std::collections::BTreeMap;
use std::sync::Arc;

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use super::choice::Policy;
use super::control::{Control, Frame, Next, Noted};
use super::fast::Fast;
use super::machine::FractionMachine;
use super::program::{Instruction, Program, Role};
use crate::base::{Guard, Limit, Stop};
use crate::devices::Transcript;
use crate::explore::bytes::{Reader, push_count, push_number};
use crate::explore::{Confluence, Label, Moves, Shown, Space, Walker};
use crate::machine::{Machine, Pause, Strategy};
use crate::store::{Bag, SymbolId};

pub struct Choices {
    program: Arc<Program>,
    goal: Option<Bag>,
    strategy: Strategy,
    /// The line of each instruction in the source.
    lines: Vec<usize>,
    start: Vec<u8>,
}

impl Choices {
    pub fn new(
        program: Arc<Program>,
        goal: Option<Bag>,
        lines: Vec<usize>,
        strategy: &Strategy,
        guard: &Arc<Guard>,
    ) -> Result<Self, Stop> {
        let strategy = Strategy { profile: false, ..strategy.clone() };
        let space = Self { program, goal, strategy, lines, start: Vec::new() };
        let start = space.choice_walker(guard).stretch(&Bag::default(), Control::default(), &[])?;
        Ok(Self { start, ..space })
    }

    /// A function or a label, with the line of its first instruction.
    fn label(&self, symbol: SymbolId) -> Label {
        let target = self.program.target(symbol);
        Label {
            text: self.program.symbol(symbol).text().into_owned(),
            line: self.program.code[target].as_ref().map(|_| self.lines[target]),
        }
    }

    fn choice_walker(&self, guard: &Arc<Guard>) -> ChoiceWalker<'_> {
        let machine = Fast::new(Arc::clone(&self.program), Policy::Pause, Arc::clone(guard), &self.strategy);
        ChoiceWalker { space: self, machine, guard: Arc::clone(guard) }
    }
}

/// A program in which no instruction names two functions, or two labels, runs in one way only.
pub fn confluence(program: &Program, lines: &[usize]) -> Confluence {
    let has_choice = |Instruction { numerator, .. }: &Instruction| {
        let kinds: [fn(&Role) -> bool; 2] =
            [|role| matches!(role, Role::Function(_)), |role| matches!(role, Role::Label(_))];
        kinds.into_iter().any(|is_kind| {
            let mut names =
                numerator.iter().map(|amount| amount.symbol).filter(|symbol| is_kind(&program.symbol(*symbol).role));
            names.next().is_some_and(|first| names.any(|other| other != first))
        })
    };
    match program.code.iter().position(|instruction| instruction.as_ref().is_some_and(has_choice)) {
        Some(address) => Confluence::Unproved(format!("The instruction on line {} can have a choice.", lines[address])),
        None => Confluence::Proved(
            "No instruction names two functions or two labels, so the program has no choice.".to_owned(),
        ),
    }
}

impl Space for Choices {
    fn start(&self) -> &[u8] {
        &self.start
    }

    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_> {
        Box::new(self.choice_walker(guard))
    }
}

/// The written order of calls and jumps means nothing when all orders are tried, so each name comes once, by its prime.
fn push_counts<'a>(bytes: &mut Vec<u8>, counts: impl Iterator<Item = (SymbolId, &'a UBig)>) {
    let mut merged: BTreeMap<SymbolId, UBig> = BTreeMap::new();
    counts.for_each(|(symbol, count)| *merged.entry(symbol).or_default() += count);
    push_number(bytes, merged.len() as u64);
    for (symbol, count) in merged {
        push_number(bytes, symbol.index() as u64);
        push_count(bytes, &count);
    }
}

fn read_counts(reader: &mut Reader) -> Noted {
    (0..reader.number()).map_while(|_| Some((SymbolId::new(reader.number() as usize)?, reader.count()))).collect()
}

fn encode(bag: &Bag, control: &Control, program: &Program) -> Vec<u8> {
    let mut bytes = Vec::new();
    // All ends of blocks are alike.
    let push_address = |bytes: &mut Vec<u8>, address: usize, tag: u64| {
        push_number(bytes, 2 * if program.code[address].is_some() { address as u64 + 1 } else { 0 } + tag);
    };
    push_counts(&mut bytes, bag.iter());
    push_address(&mut bytes, control.at, 0);
    push_number(&mut bytes, control.stack.len() as u64);
    for frame in &control.stack {
        match frame {
            Frame::Resume(address) => push_address(&mut bytes, *address, 0),
            Frame::Pending(pending) => {
                push_address(&mut bytes, if pending.jumps.is_empty() { pending.resume } else { program.end() }, 1);
                for noted in [&pending.calls, &pending.jumps] {
                    push_counts(&mut bytes, noted.iter().map(|(symbol, count)| (*symbol, count)));
                }
            }
        }
    }
    bytes
}

fn decode<'a>(state: &'a [u8], program: &Program) -> (Bag, Control, &'a [u8]) {
    let reader = &mut Reader(state);
    let address = |number: u64| (number as usize / 2).checked_sub(1).unwrap_or(program.end());
    let (bag, mut control) = (read_counts(reader).into_iter().collect(), Control::default());
    control.at = address(reader.number());
    for _ in 0..reader.number() {
        match reader.number() {
            number if number % 2 == 0 => control.stack.push(Frame::Resume(address(number))),
            number => control.push_pending(read_counts(reader), read_counts(reader), address(number)),
        }
    }
    (bag, control, reader.0)
}

struct ChoiceWalker<'a> {
    space: &'a Choices,
    machine: Fast,
    guard: Arc<Guard>,
}

impl ChoiceWalker<'_> {
    /// Runs to the next choice or the end. When a bag is looked for, it goes step by step and stops where that is held.
    fn stretch(&mut self, bag: &Bag, control: Control, output: &[u8]) -> Result<Vec<u8>, Stop> {
        let (machine, mut transcript) = (&mut self.machine, Transcript::new(None, &self.guard));
        machine.restore(bag, control);
        let allowed = self.guard.limits().steps.as_ref();
        let limit = allowed.map(|steps| steps + machine.steps());
        loop {
            let until = if self.space.goal.is_some() {
                Some(machine.steps() + 1u8).into_iter().chain(limit.clone()).min()
            } else {
                limit.clone()
            };
            let pause = machine.advance(until.as_ref(), &mut transcript)?;
            if pause == Pause::Done || self.space.goal.as_ref().is_some_and(|goal| machine.bag().holds(goal)) {
                let state = encode(&machine.bag(), machine.control(), &self.space.program);
                return Ok([&state, output, transcript.output.as_bytes()].concat());
            } else if until == limit {
                return Err(Limit::Steps(allowed.cloned().unwrap_or_default()).into());
            }
        }
    }
}

impl Walker for ChoiceWalker<'_> {
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop> {
        let program = &self.space.program;
        let (bag, mut control, output) = decode(state, program);
        let Next::Choose(options) = control.settle(program) else { return Ok(()) };
        let options = options.clone();
        // Counts beyond the range of a float still have proportions within it.
        let excess = options.iter().map(|(_, copies)| copies.bit_len()).max().unwrap_or_default().saturating_sub(512);
        for (option, (symbol, copies)) in options.iter().enumerate() {
            let weight = (copies >> excess).to_f64().value().max(f64::MIN_POSITIVE.sqrt());
            if moves.wants(weight, &|_| self.space.label(*symbol)) {
                let mut control = control.clone();
                control.choose(option, false, program);
                moves.lead_to(&self.stretch(&bag, control, output)?);
            }
        }
        Ok(())
    }

    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop> {
        Ok(self.space.goal.as_ref().is_some_and(|goal| decode(state, &self.space.program).0.holds(goal)))
    }

    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop> {
        let (bag, _, output) = decode(state, &self.space.program);
        Ok(Shown::new(self.space.program.bag_text(&bag, limit), output, limit))
    }
}
