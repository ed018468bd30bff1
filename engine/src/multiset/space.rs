//! A Rejoice program as a [`Space`] for the explorer, which then tries every way in which the program's choices can go.
//!
//! A *choice* arises when one instruction names several functions, which may be called in any order, or several labels,
//! of which one is jumped to. A move takes one option, and lets the fast engine run on to the next choice or the end;
//! that run is a *stretch*. So only choices and ends are states, however many steps lie between them, unless a stretch
//! meets the *goal*, the bag that the user asked to find.
//!
//! A state's bytes hold the bag, the control (the next address and the call stack), and then all that has been printed.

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

/// The states of one program, with all that the threads of a search share.
pub struct Choices {
    program: Arc<Program>,
    /// The search looks for a bag that holds at least this one.
    goal: Option<Bag>,
    strategy: Strategy,
    /// The line of each instruction in the source, by address.
    lines: Vec<usize>,
    start: Vec<u8>,
}

impl Choices {
    /// Runs the program up to its first choice, which is the first state.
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

    /// Describes a move to a function or a label, by its name and the line of its first instruction.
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

/// Proves that a program runs in one way only, if no instruction names two different functions or two different labels.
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

/// Writes a bag, or some calls or jumps. Their written order means nothing when all orders are tried, so each symbol
/// comes once, in the order of the ids, and equal states get equal bytes.
fn push_counts<'a>(bytes: &mut Vec<u8>, counts: impl Iterator<Item = (SymbolId, &'a UBig)>) {
    let mut merged: BTreeMap<SymbolId, UBig> = BTreeMap::new();
    for (symbol, count) in counts {
        *merged.entry(symbol).or_default() += count;
    }
    push_number(bytes, merged.len() as u64);
    for (symbol, count) in merged {
        push_number(bytes, symbol.index() as u64);
        push_count(bytes, &count);
    }
}

/// Reads what [`push_counts`] wrote.
fn read_counts(reader: &mut Reader) -> Noted {
    (0..reader.number()).map_while(|_| Some((SymbolId::new(reader.number() as usize)?, reader.count()))).collect()
}

/// Writes all of a state but its output.
fn encode(bag: &Bag, control: &Control, program: &Program) -> Vec<u8> {
    let mut bytes = Vec::new();
    // All ends of blocks behave alike, so each is written as address 0, and the others count from 1. The lowest bit is
    // the tag, which is 1 for a pending frame.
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
                // A frame that has a jump never resumes, so its address must not tell states apart.
                push_address(&mut bytes, if pending.jumps.is_empty() { pending.resume } else { program.end() }, 1);
                for noted in [&pending.calls, &pending.jumps] {
                    push_counts(&mut bytes, noted.iter().map(|(symbol, count)| (*symbol, count)));
                }
            }
        }
    }
    bytes
}

/// Returns the bag, the control and the output of a state.
fn decode<'a>(state: &'a [u8], program: &Program) -> (Bag, Control, &'a [u8]) {
    let reader = &mut Reader(state);
    let address = |number: u64| (number as usize / 2).checked_sub(1).unwrap_or(program.end());
    let bag = read_counts(reader).into_iter().collect();
    let mut control = Control::default();
    control.at = address(reader.number());
    for _ in 0..reader.number() {
        match reader.number() {
            number if number % 2 == 0 => control.stack.push(Frame::Resume(address(number))),
            number => control.push_pending(read_counts(reader), read_counts(reader), address(number)),
        }
    }
    (bag, control, reader.0)
}

/// Expands states for one thread. It keeps one machine, so that compiled code and known loops serve every stretch.
struct ChoiceWalker<'a> {
    space: &'a Choices,
    machine: Fast,
    guard: Arc<Guard>,
}

impl ChoiceWalker<'_> {
    /// Runs from a state to the next choice or the end, and returns the state there. If there is a goal, the run
    /// goes step by step and also stops where the goal is held. The limit on steps applies to each stretch by itself.
    fn stretch(&mut self, bag: &Bag, control: Control, output: &[u8]) -> Result<Vec<u8>, Stop> {
        let machine = &mut self.machine;
        let mut transcript = Transcript::new(None, &self.guard);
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
