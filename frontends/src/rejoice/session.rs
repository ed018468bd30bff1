//! A loaded Rejoice program, as the trace, the profile, the stepper and the REPL see it.
//!
//! The state of a program is a *bag*, or multiset, of symbols, each of which has a prime number. In the REPL each
//! source starts with the text of the earlier entries, so that their names keep their primes and their functions can be
//! called. [`inherit`] skips that text, and restores the bag that it left.

use burlap_engine::UBig;
use burlap_engine::base::Stop;
use burlap_engine::machine::{Context, Machine};
use burlap_engine::multiset::reference::read_amount;
use burlap_engine::multiset::{Address, Control, FractionMachine, Role};
use burlap_engine::store::{Bag, SymbolId, Term};

use super::listing::Listing;
use super::resolve::Resolved;
use crate::run::{ProfileRow, Session, whole_text};
use crate::step::{ReplState, SteppedSession};
use crate::step_view::{Highlight, SHOWN, StepView, shorten};

/// Sets a new machine to start after the instructions that earlier entries of the REPL ran, on the bag that they left.
/// `earlier.state` has a prime and a count for each symbol of that bag.
pub fn inherit(machine: &mut dyn FractionMachine, resolved: &Resolved, earlier: &ReplState) -> Result<(), Stop> {
    let program = &resolved.program;
    let mut bag = Bag::default();
    let mut control = Control::default();
    let number = |term: &Term| term.word()?.parse::<UBig>().ok();
    for [prime, count] in earlier.state.as_chunks().0 {
        let symbol =
            number(prime).and_then(|prime| SymbolId::new(resolved.primes.binary_search(&prime.try_into().ok()?).ok()?));
        match symbol.zip(number(count)) {
            Some((symbol, count)) if program.symbol(symbol).role == Role::Counter => bag.set(symbol, count),
            _ => {
                return Err(Stop::fault(format!(
                    "the bag holds the symbol of the prime {prime:?}, so that can be no function, label or printing word"
                )));
            }
        }
    }
    while program.code[control.at].is_some() && resolved.spans[control.at].start < earlier.text.len() {
        control.at += 1;
    }
    machine.restore(&bag, control);
    Ok(())
}

pub struct RejoiceSession<'a> {
    pub machine: Box<dyn FractionMachine>,
    pub listing: Listing<'a>,
    pub context: Context,
}

impl RejoiceSession<'_> {
    /// Returns what the next instruction needs to find in the bag: its denominator, with the variable exponents read.
    fn needs(&self, bag: &Bag) -> Bag {
        let instruction = &self.listing.resolved.program.code[self.machine.control().at];
        instruction
            .iter()
            .flat_map(|instruction| &instruction.denominator)
            .map(|amount| read_amount(amount, bag))
            .collect()
    }
}

impl Session for RejoiceSession<'_> {
    fn machine(&mut self) -> &mut dyn Machine {
        &mut *self.machine
    }

    fn trace_before(&mut self) -> Result<Option<String>, Stop> {
        let bag = whole_text(&mut *self.machine, &self.context.guard)?;
        Ok(Some(format!("{bag:<19}  {}", self.listing.remaining(self.machine.control()))))
    }

    fn profile(&mut self) -> Vec<ProfileRow> {
        let Listing { resolved: Resolved { program, spans, .. }, source } = &self.listing;
        let line_of = source.line_finder();
        let mut counts: Vec<_> = self.machine.profile().into_iter().enumerate().collect();
        counts.retain(|(address, _)| program.code[*address].is_some());
        counts.sort_by_key(|(address, _)| spans[*address].start);
        let row = |(address, fired): (Address, _)| ProfileRow {
            text: self.listing.instruction(address),
            line: Some(line_of(spans[address].start)),
            fired,
        };
        counts.into_iter().map(row).collect()
    }
}

impl SteppedSession for RejoiceSession<'_> {
    fn rule_ahead(&mut self) -> Option<String> {
        let address = self.machine.control().at;
        let bag = self.machine.bag();
        bag.holds(&self.needs(&bag)).then(|| self.listing.instruction(address))
    }

    /// Shows the bag, the next instruction and those that remain. Each symbol of the denominator is highlighted as a
    /// register.
    fn view(&mut self) -> Result<StepView, Stop> {
        let bag = self.machine.bag();
        let program = &self.listing.resolved.program;
        let needs = self.needs(&bag);
        let needed: Vec<_> = needs.iter().take(SHOWN).collect();
        let mut state = Vec::new();
        for (place, (symbol, count)) in bag.iter().enumerate() {
            let highlight =
                needed.iter().position(|(needed, _)| *needed == symbol).map_or(Highlight::Plain, Highlight::Register);
            if place < SHOWN || highlight != Highlight::Plain {
                let text = shorten(|limit| program.bag_text(&Bag::from_iter([(symbol, count.clone())]), limit));
                state.extend([(highlight, text), (Highlight::Plain, " ".to_owned())]);
            }
        }
        let whole_instruction = self.listing.instruction(self.machine.control().at);
        let remaining = self.listing.remaining(self.machine.control());
        let instruction = shorten(|_| whole_instruction.clone());
        let rest = shorten(|_| remaining.strip_prefix(&whole_instruction).unwrap_or_default().to_owned());
        state.extend([
            (Highlight::Plain, "│ ".to_owned()),
            (Highlight::Matched, instruction.clone()),
            (Highlight::Plain, rest),
        ]);
        let register = |(symbol, count): &(SymbolId, &UBig)| {
            (program.symbol(*symbol).text().into_owned(), shorten(|_| format!("{}, needs {count}", bag.count(*symbol))))
        };
        let rule = vec![(Highlight::Plain, instruction + if bag.holds(&needs) { "" } else { "   (does not apply)" })];
        Ok(StepView { rule, state, registers: needed.iter().map(register).collect() })
    }

    /// Leaves the text and the bag. The bag is kept by primes, since more names can give a symbol another index.
    fn repl_state(&mut self) -> ReplState {
        let bag = self.machine.bag();
        let primes = &self.listing.resolved.primes;
        let entry = |(symbol, count): (SymbolId, &UBig)| {
            [primes[symbol.index()].into(), count.clone().into()].map(|number| self.context.store.number(number))
        };
        ReplState {
            text: self.listing.source.text().to_owned(),
            definitions: Vec::new(),
            state: bag.iter().flat_map(entry).collect(),
        }
    }
}
