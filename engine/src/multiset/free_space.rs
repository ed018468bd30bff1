//! A fraction program as a [`Space`] in which its instructions may apply in any order, like the transitions of a Petri
//! net. The instructions without a denominator make the first bag, and each of the others is a move wherever it
//! applies.
//!
//! Most such programs are turned into a [`Net`] by [`FreeSpace::net`], and are searched as that. This space searches
//! the others, which have variable exponents or huge counts, and resumes checkpoints whose [`Space::encoding`] is 1.
//!
//! A state is a bag, in one of two forms:
//!
//! - While every count is below 16, the *small* form has half a byte for each symbol. A move changes it in place, by
//!   the tests and changes of the fast engine's flat code.
//! - Otherwise a state is one byte and then each count, which is always longer, so the length tells the forms apart. A
//!   move on it goes through the reference engine's step.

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

/// The largest count of the small form, which is also the mask of its four bits.
const SMALL: u8 = 15;

/// An instruction that is a move.
struct FreeTransition {
    address: Address,
    /// The instruction as tests and changes of counters, for the small form.
    operation: Operation,
    label: Label,
}

/// The bags that a program can reach, with all that the threads of a search share.
pub struct FreeSpace {
    program: Arc<Program>,
    transitions: Vec<FreeTransition>,
    /// The search looks for a bag that holds at least this one.
    goal: Option<Bag>,
    start: Vec<u8>,
}

/// A decoded state: the count of each symbol, by its id.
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

/// Returns one count of a small state.
#[inline]
fn nibble(state: &[u8], place: usize) -> u8 {
    state[place / 2] >> (place % 2 * 4) & SMALL
}

impl FreeSpace {
    /// Makes the space of a program, which must have no label, function or printing. `label` describes the move at an
    /// address.
    pub fn new(
        program: Arc<Program>,
        goal: Option<Bag>,
        label: impl Fn(Address) -> Label,
        guard: &Arc<Guard>,
    ) -> Result<Self, Stop> {
        let mut space = Self { program: Arc::clone(&program), transitions: Vec::new(), goal, start: Vec::new() };
        let mut marking = ExactCounts(vec![UBig::ZERO; program.symbols.len()]);
        for (address, operation) in code::compile(&program).into_iter().enumerate() {
            match &program.code[address] {
                Some(instruction) if instruction.denominator.is_empty() => {
                    space.fire(instruction, &mut marking, guard)?;
                }
                Some(_) => space.transitions.push(FreeTransition { address, operation, label: label(address) }),
                None => {}
            }
        }
        space.start = space.encode(&marking);
        Ok(space)
    }

    /// Returns the same program as a place/transition net, and its goal. Fails, and names the cause, if the program has
    /// a variable exponent or a count that such a net cannot have.
    pub fn net(&self) -> Result<(Net, Option<Goal>), Stop> {
        let refuse = |what: &str, text: &str| {
            Stop::fault(format!("a place/transition net cannot have {what}, as `{}` has", abridge(text)))
        };
        let fitting = |count: &UBig| u64::try_from(count).ok().filter(|count| *count <= MOST_TOKENS);
        let narrow = |count: &UBig, text: &str| fitting(count).ok_or_else(|| refuse("a count beyond 63 bits", text));
        let arcs = |amounts: &[Amount], text: &str| -> Result<Vec<Tokens>, Stop> {
            let mut sums = BTreeMap::<usize, UBig>::new();
            for amount in amounts.iter().filter(|amount| !amount.times.is_zero()) {
                if amount.per.is_some() {
                    return Err(refuse("a variable exponent", text));
                }
                *sums.entry(amount.symbol.index()).or_default() += &amount.times;
            }
            sums.into_iter().map(|(place, count)| Ok(Tokens { place, count: narrow(&count, text)? })).collect()
        };
        let mut net = Net::default();
        for (symbol, count) in self.program.symbols.iter().zip(self.decode(&self.start).0) {
            net.places.push(Place { tokens: narrow(&count, &symbol.text())?, name: symbol.text().into_owned() });
        }
        for FreeTransition { address, label, .. } in &self.transitions {
            let Some(Instruction { numerator, denominator }) = &self.program.code[*address] else { continue };
            net.transitions.push(net::Transition {
                name: label.text.clone(),
                line: label.line,
                inputs: arcs(denominator, &label.text)?,
                outputs: arcs(numerator, &label.text)?,
                inhibitors: Vec::new(),
            });
        }
        let tokens = |(symbol, count): (SymbolId, &UBig)| {
            Ok(Tokens { place: symbol.index(), count: fitting(count).ok_or(SettingFault::GoalTooLarge)? })
        };
        Ok((net, self.goal.as_ref().map(|goal| goal.iter().map(tokens).collect::<Result<_, Stop>>()).transpose()?))
    }

    /// Tries an instruction by the reference engine's step, and returns true if it applied.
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
        for count in &marking.0 {
            push_count(&mut bytes, count);
        }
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
        Box::new(FreeWalker { space: self, guard: Arc::clone(guard), largest, words: Vec::new() })
    }
}

/// Expands states for one thread.
struct FreeWalker<'a> {
    space: &'a FreeSpace,
    guard: Arc<Guard>,
    /// The largest count that both fits the small form and is within the limit on digits.
    largest: i64,
    /// The small state being expanded, in whole words: reading a word just after writing a part of it would stall the
    /// processor.
    words: Vec<[u8; 8]>,
}

impl FreeWalker<'_> {
    #[inline]
    fn count(&self, place: u32) -> i64 {
        (u64::from_le_bytes(self.words[place as usize / 16]) >> (place % 16 * 4)) as i64 & i64::from(SMALL)
    }

    /// Makes an operation's changes in `words` if `sign` is 1, and undoes them if it is -1.
    #[inline]
    fn add(&mut self, operation: &Operation, sign: i64) {
        for change in &operation.changes {
            let word = &mut self.words[change.counter as usize / 16];
            let by = (sign * i64::from(change.by)) << (change.counter % 16 * 4);
            *word = u64::from_le_bytes(*word).wrapping_add_signed(by).to_le_bytes();
        }
    }

    /// Returns a bit for each of up to 64 transitions, which is set if its constant tests pass. Which of them pass is
    /// hard to predict, so there is no branch on it.
    #[inline]
    fn enabled(&self, transitions: &[FreeTransition]) -> u64 {
        let passes = |test: &code::CounterTest| self.count(test.counter) >= test.least.into();
        transitions.iter().rev().fold(0, |bits, FreeTransition { operation, .. }| {
            let all_pass = operation.others.iter().fold(passes(&operation.first), |all, test| all & passes(test));
            bits << 1 | u64::from(all_pass)
        })
    }

    /// True if flat code can do all that the operation does, and the result is small too.
    #[inline]
    fn stays_small(&self, operation: &Operation) -> bool {
        !matches!(operation.then, Then::Decline)
            && operation.changes.iter().all(|change| self.count(change.counter) + i64::from(change.by) <= self.largest)
    }

    /// Offers the move of a transition, if it applies, by the reference engine's step on exact counts.
    fn offer_exactly(
        &self,
        mut marking: ExactCounts,
        transition: &FreeTransition,
        moves: &mut dyn Moves,
    ) -> Result<(), Stop> {
        let space = self.space;
        let FreeTransition { address, label, .. } = transition;
        if let Some(instruction) = &space.program.code[*address]
            && space.fire(instruction, &mut marking, &self.guard)?
            && moves.wants(1.0, &|_| label.clone())
        {
            moves.lead_to(&space.encode(&marking));
        }
        Ok(())
    }
}

impl Walker for FreeWalker<'_> {
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop> {
        let space = self.space;
        if !space.is_small(state) {
            let marking = space.decode(state);
            for transition in &space.transitions {
                self.offer_exactly(marking.clone(), transition, moves)?;
            }
            return Ok(());
        }
        self.words.resize(state.len() / 8 + 1, [0; 8]);
        self.words.as_flattened_mut()[..state.len()].copy_from_slice(state);
        for transitions in space.transitions.chunks(64) {
            let mut enabled = self.enabled(transitions);
            while enabled != 0 {
                let transition = &transitions[enabled.trailing_zeros() as usize];
                let FreeTransition { operation, label, .. } = transition;
                enabled &= enabled - 1;
                if !self.stays_small(operation) {
                    self.offer_exactly(space.decode(state), transition, moves)?;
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
        Ok(self.space.goal.as_ref().is_some_and(|goal| self.space.bag(state).holds(goal)))
    }

    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop> {
        Ok(Shown::new(self.space.program.bag_text(&self.space.bag(state), limit), &[], limit))
    }
}
