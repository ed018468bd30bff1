//! Rejoice, by Devine Lu Linvega: fractions applied to a bag.

mod primes;
mod resolve;
mod syntax;

use std::sync::Arc;

use burlap_engine::guard::Guard;
use burlap_engine::machine::{Context, Machine};
use burlap_engine::multiset::fast::Fast;
use burlap_engine::multiset::reference::Reference;
use burlap_engine::multiset::{Address, Control, FractionMachine, Frame, Noted, Program};
use burlap_engine::source::Source;
use burlap_engine::stop::Stop;
use burlap_engine::store::Bag;

use self::resolve::{Resolved, resolve};
use self::syntax::Span;
use crate::language::{Feature, Frontend, ProfileRow, Session, Settings};
use crate::run::whole_text;

/// How many of the instructions that remain a line of the trace shows.
const SHOWN_INSTRUCTIONS: usize = 100;

#[derive(Debug)]
pub struct Rejoice;

impl Frontend for Rejoice {
    fn name(&self) -> &'static str {
        "rejoice"
    }

    fn features(&self) -> &'static [Feature] {
        &[Feature::Choice]
    }

    fn load<'a>(
        &self,
        source: &'a Source,
        settings: &Settings,
        context: &Context,
    ) -> Result<Box<dyn Session + 'a>, Stop> {
        let listing = Listing::read(source, &context.guard)?;
        let (program, guard) = (Arc::clone(&listing.program), Arc::clone(&context.guard));
        let machine: Box<dyn FractionMachine> = if settings.strategy.reference {
            Box::new(Reference::new(program, settings.choice, guard))
        } else {
            Box::new(Fast::new(program, settings.choice, guard, &settings.strategy))
        };
        Ok(Box::new(RejoiceSession { machine, listing, guard: Arc::clone(&context.guard) }))
    }
}

/// A program together with its text.
struct Listing<'a> {
    program: Arc<Program>,
    spans: Vec<Span>,
    source: &'a Source,
}

impl<'a> Listing<'a> {
    fn read(source: &'a Source, guard: &Guard) -> Result<Self, Stop> {
        let Resolved { program, spans } = resolve(source, guard)?;
        Ok(Self { program: Arc::new(program), spans, source })
    }

    /// As written, on one line.
    fn instruction(&self, address: Address) -> String {
        let lines = self.source.text()[self.spans[address].clone()].lines();
        lines.map(str::trim).collect::<Vec<_>>().join(" ")
    }

    fn rest_of_block(&self, address: Address) -> impl Iterator<Item = String> {
        (address..).take_while(|address| self.program.code[*address].is_some()).map(|address| self.instruction(address))
    }

    fn noted(&self, noted: &Noted) -> Option<String> {
        let bag: Bag = noted.iter().cloned().collect();
        (!noted.is_empty()).then(|| format!("[{}]", self.program.bag_text(&bag, usize::MAX)))
    }

    /// The instructions that remain, in this block and then in its callers.
    fn remaining(&self, control: &Control) -> String {
        let callers = control.stack.iter().rev().flat_map(|frame| {
            let (calls, jumps, resume) = match frame {
                Frame::Resume(address) => (None, None, *address),
                Frame::Pending(pending) => (self.noted(&pending.calls), self.noted(&pending.jumps), pending.resume),
            };
            let resume = if jumps.is_some() { self.program.end() } else { resume };
            calls.into_iter().chain(jumps).chain(self.rest_of_block(resume))
        });
        let mut shown: Vec<_> = self.rest_of_block(control.at).chain(callers).take(SHOWN_INSTRUCTIONS + 1).collect();
        if let Some(excess) = shown.get_mut(SHOWN_INSTRUCTIONS) {
            *excess = "…".to_owned();
        }
        shown.join(" ")
    }
}

struct RejoiceSession<'a> {
    machine: Box<dyn FractionMachine>,
    listing: Listing<'a>,
    guard: Arc<Guard>,
}

impl Session for RejoiceSession<'_> {
    fn machine(&mut self) -> &mut dyn Machine {
        &mut *self.machine
    }

    fn trace_before(&mut self) -> Result<Option<String>, Stop> {
        let bag = whole_text(&mut *self.machine, &self.guard)?;
        Ok(Some(format!("{bag:<19}  {}", self.listing.remaining(self.machine.control()))))
    }

    fn profile(&mut self) -> Vec<ProfileRow> {
        let Listing { program, spans, source } = &self.listing;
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
