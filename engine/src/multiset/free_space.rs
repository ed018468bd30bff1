//! A fraction program as a Petri net: instructions without a denominator make the first bag, and any other is a move.
//!
//! Most such programs are searched as a [`Net`]. This is for the others, with variable exponents or huge counts, and for
//! checkpoints of version 1.
//!
//! A state is half a byte for each symbol while every count is below 16. Otherwise it is a byte, and then each count,
//! which is always longer. The small form is changed in place; the other goes through the reference engine's step.

use std::collections::BTreeMap;
use std::sync::Arc;

use dashu_int::UBig;

use super::fast::code::{self, Operation, Then};
use super::program::{Address, Amount, Instruction, Program};
use super::reference::{SymbolCounts, try_instruction};
use crate::base::{Guard, SettingFault, Stop, abridge};
use crate::devices::NoDevices;
use crate::explore::bytes::{Reader, push_count};
use crate::explore::{Label, Moves, Shown, Space, Walker};
use crate::net::{self, Goal, MOST_TOKENS, Net, Place, Tokens};
use crate::store::{Bag, SymbolId};

const SMALL: u8 = 15;

/// An instruction, its flat code and its label.
type Transition = (Address, Operation, Label);

pub struct FreeSpace {
    program: Arc<Program>,
    transitions: Vec<Transition>,
    goal: Option<Bag>,
    start: Vec<u8>,
}

#[derive(Clone)]
struct ExactCounts(Vec<UBig>);

impl SymbolCounts for ExactCounts {
    fn count(&self, symbol: SymbolId) -> UBig {
        self.0[symbol.index()].clone()
    }

    fn set(&mut self, symbol: SymbolId, count: UBig) {
        self.0[symbol.index()] = count;
    }
}

#[inline]
fn nibble(state: &[u8], place: usize) -> u8 {
    state[place / 2] >> (place % 2 * 4) & SMALL
}

impl FreeSpace {
    /// The program must have no label, function or printing.
    pub fn new(
        program: Arc<Program>,
        goal: Option<Bag>,
        label: impl Fn(Address) -> Label,
        guard: &Arc<Guard>,
    ) -> Result<Self, Stop> {
        let mut net = Self { program: Arc::clone(&program), transitions: Vec::new(), goal, start: Vec::new() };
        let mut marking = ExactCounts(vec![UBig::ZERO; program.symbols.len()]);
        for (address, operation) in code::compile(&program).into_iter().enumerate() {
            match &program.code[address] {
                Some(instruction) if instruction.denominator.is_empty() => {
                    net.fire(instruction, &mut marking, guard)?;
                }
                Some(_) => net.transitions.push((address, operation, label(address))),
                None => {}
            }
        }
        net.start = net.encode(&marking);
        Ok(net)
    }

    /// The same as places and transitions, with the goal. The error says what such a net cannot have.
    pub fn net(&self) -> Result<(Net, Option<Goal>), Stop> {
        let refuse = |what: &str, text: &str| {
            Stop::fault(format!("a place/transition net cannot have {what}, as `{}` has", abridge(text)))
        };
        let fitting = |count: &UBig| u64::try_from(count).ok().filter(|count| *count <= MOST_TOKENS);
        let narrow = |count: &UBig, text: &str| fitting(count).ok_or_else(|| refuse("a count beyond 63 bits", text));
        let arcs = |amounts: &[Amount], text: &str| -> Result<Vec<Tokens>, Stop> {
            let mut sums = BTreeMap::<usize, UBig>::new();
            for amount in amounts.iter().filter(|amount| !amount.times.is_zero()) {
                amount.per.map_or(Ok(()), |_| Err(refuse("a variable exponent", text)))?;
                *sums.entry(amount.symbol.index()).or_default() += &amount.times;
            }
            sums.into_iter().map(|(place, count)| Ok(Tokens { place, count: narrow(&count, text)? })).collect()
        };
        let mut net = Net::default();
        for (symbol, count) in self.program.symbols.iter().zip(self.decode(&self.start).0) {
            net.places.push(Place { tokens: narrow(&count, &symbol.text())?, name: symbol.text().into_owned() });
        }
        for (address, _, Label { text: name, line }) in &self.transitions {
            let Some(Instruction { numerator, denominator }) = &self.program.code[*address] else { continue };
            let (inputs, outputs) = (arcs(denominator, name)?, arcs(numerator, name)?);
            net.transitions.push(net::Transition {
                name: name.clone(),
                line: *line,
                inputs,
                outputs,
                inhibitors: Vec::new(),
            });
        }
        let tokens = |(symbol, count): (SymbolId, &UBig)| {
            Ok(Tokens { place: symbol.index(), count: fitting(count).ok_or(SettingFault::GoalTooLarge)? })
        };
        Ok((net, self.goal.as_ref().map(|goal| goal.iter().map(tokens).collect::<Result<_, Stop>>()).transpose()?))
    }

    fn fire(&self, instruction: &Instruction, marking: &mut ExactCounts, guard: &Guard) -> Result<bool, Stop> {
        Ok(try_instruction(instruction, marking, &self.program, guard, &mut NoDevices)?.is_some())
    }

    fn is_small(&self, state: &[u8]) -> bool {
        state.len() == self.program.symbols.len().div_ceil(2)
    }

    fn encode(&self, marking: &ExactCounts) -> Vec<u8> {
        let small: Option<Vec<u8>> =
            marking.0.iter().map(|count| u8::try_from(count).ok().filter(|count| *count <= SMALL)).collect();
        if let Some(small) = small {
            return small.chunks(2).map(|pair| pair.iter().rev().fold(0, |byte, count| byte << 4 | count)).collect();
        }
        let mut bytes = vec![0];
        marking.0.iter().for_each(|count| push_count(&mut bytes, count));
        bytes
    }

    fn decode(&self, state: &[u8]) -> ExactCounts {
        let mut reader = Reader(state.get(1..).unwrap_or_default());
        let count = |place| if self.is_small(state) { nibble(state, place).into() } else { reader.count() };
        ExactCounts((0..self.program.symbols.len()).map(count).collect())
    }

    fn bag(&self, state: &[u8]) -> Bag {
        self.program.symbol_ids().zip(self.decode(state).0).collect()
    }
}

impl Space for FreeSpace {
    fn start(&self) -> &[u8] {
        &self.start
    }

    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_> {
        let largest = if guard.limits().digits > 1 { SMALL.into() } else { 9 };
        Box::new(FreeWalker { net: self, guard: Arc::clone(guard), largest, words: Vec::new() })
    }
}

struct FreeWalker<'a> {
    net: &'a FreeSpace,
    guard: Arc<Guard>,
    /// The largest count that is small, and within the digit limit.
    largest: i64,
    /// A small state, in whole words: reading a word just after writing a part of it would stall the processor.
    words: Vec<[u8; 8]>,
}

impl FreeWalker<'_> {
    #[inline]
    fn count(&self, place: u32) -> i64 {
        (u64::from_le_bytes(self.words[place as usize / 16]) >> (place % 16 * 4)) as i64 & i64::from(SMALL)
    }

    #[inline]
    fn add(&mut self, operation: &Operation, sign: i64) {
        for change in &operation.changes {
            let word = &mut self.words[change.counter as usize / 16];
            let by = (sign * i64::from(change.by)) << (change.counter % 16 * 4);
            *word = u64::from_le_bytes(*word).wrapping_add_signed(by).to_le_bytes();
        }
    }

    /// A bit for each transition whose tests pass. Which do is hard to predict, so there is no branch on it.
    #[inline]
    fn enabled(&self, transitions: &[Transition]) -> u64 {
        let passes = |test: &code::CounterTest| self.count(test.counter) >= test.least.into();
        transitions.iter().rev().fold(0, |bits, (_, operation, _)| {
            bits << 1
                | u64::from(operation.others.iter().fold(passes(&operation.first), |all, test| all & passes(test)))
        })
    }

    #[inline]
    fn stays_small(&self, operation: &Operation) -> bool {
        !matches!(operation.then, Then::Decline)
            && operation.changes.iter().all(|change| self.count(change.counter) + i64::from(change.by) <= self.largest)
    }

    fn offer_exactly(
        &self,
        mut marking: ExactCounts,
        transition: &Transition,
        moves: &mut dyn Moves,
    ) -> Result<(), Stop> {
        let (net, (address, _, label)) = (self.net, transition);
        if let Some(instruction) = &net.program.code[*address]
            && net.fire(instruction, &mut marking, &self.guard)?
            && moves.wants(1.0, &|_| label.clone())
        {
            moves.lead_to(&net.encode(&marking));
        }
        Ok(())
    }
}

impl Walker for FreeWalker<'_> {
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop> {
        let net = self.net;
        if !net.is_small(state) {
            let marking = net.decode(state);
            return net
                .transitions
                .iter()
                .try_for_each(|transition| self.offer_exactly(marking.clone(), transition, moves));
        }
        self.words.resize(state.len() / 8 + 1, [0; 8]);
        self.words.as_flattened_mut()[..state.len()].copy_from_slice(state);
        for transitions in net.transitions.chunks(64) {
            let mut enabled = self.enabled(transitions);
            while enabled != 0 {
                let transition @ (_, operation, label) = &transitions[enabled.trailing_zeros() as usize];
                enabled &= enabled - 1;
                if !self.stays_small(operation) {
                    self.offer_exactly(net.decode(state), transition, moves)?;
                } else if moves.wants(1.0, &|_| label.clone()) {
                    self.add(operation, 1);
                    moves.lead_to(&self.words.as_flattened()[..state.len()]);
                    self.add(operation, -1);
                }
            }
        }
        Ok(())
    }

    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop> {
        Ok(self.net.goal.as_ref().is_some_and(|goal| self.net.bag(state).holds(goal)))
    }

    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop> {
        Ok(Shown::new(self.net.program.bag_text(&self.net.bag(state), limit), &[], limit))
    }
}
