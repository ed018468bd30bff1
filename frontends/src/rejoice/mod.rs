//! Rejoice, by Devine Lu Linvega: fractions applied to a bag.

mod primes;
mod resolve;
mod session;
mod syntax;

use std::sync::Arc;

use burlap_engine::explore::Space;
use burlap_engine::guard::Guard;
use burlap_engine::machine::Context;
use burlap_engine::multiset::fast::Fast;
use burlap_engine::multiset::net::Net;
use burlap_engine::multiset::reference::Reference;
use burlap_engine::multiset::space::Choices;
use burlap_engine::multiset::{Address, Control, FractionMachine, Frame, Noted, Program};
use burlap_engine::source::Source;
use burlap_engine::stop::Stop;
use burlap_engine::store::Bag;

use self::resolve::{Resolved, resolve, resolve_bag};
use self::session::RejoiceSession;
use crate::explore::Question;
use crate::language::{Feature, Frontend, Session, Settings};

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

    fn space(
        &self,
        source: &Source,
        settings: &Settings,
        question: &Question,
        context: &Context,
    ) -> Result<Box<dyn Space>, Stop> {
        let guard = &context.guard;
        let listing = Listing::read(source, guard)?;
        let goal = question.pattern().map(|pattern| resolve_bag(&pattern, &listing.resolved, guard)).transpose()?;
        let program = Arc::clone(&listing.resolved.program);
        if !question.free {
            return Ok(Box::new(Choices::new(program, goal, &settings.strategy, guard)?));
        } else if let Some((span, what)) = &listing.resolved.first_control {
            return Err(source
                .diagnose(span.clone(), format!("with --free a program is a Petri net, which has no {what}"))
                .into());
        }
        Ok(Box::new(Net::new(program, goal, |address| listing.instruction(address), guard)?))
    }

    fn load<'a>(
        &self,
        source: &'a Source,
        settings: &Settings,
        context: &Context,
    ) -> Result<Box<dyn Session + 'a>, Stop> {
        let listing = Listing::read(source, &context.guard)?;
        let (program, guard) = (Arc::clone(&listing.resolved.program), Arc::clone(&context.guard));
        let mut machine: Box<dyn FractionMachine> = if settings.strategy.reference {
            Box::new(Reference::new(program, settings.choice, guard))
        } else {
            Box::new(Fast::new(program, settings.choice, guard, &settings.strategy))
        };
        session::inherit(&mut *machine, &listing.resolved, &settings.legacy)?;
        Ok(Box::new(RejoiceSession { machine, listing, context: context.clone() }))
    }
}

pub fn compile(source: &Source, guard: &Guard) -> Result<Program, Stop> {
    Ok(Arc::unwrap_or_clone(resolve(source, guard)?.program))
}

/// A program together with its text.
struct Listing<'a> {
    resolved: Resolved,
    source: &'a Source,
}

impl<'a> Listing<'a> {
    fn read(source: &'a Source, guard: &Guard) -> Result<Self, Stop> {
        Ok(Self { resolved: resolve(source, guard)?, source })
    }

    /// As written, on one line.
    fn instruction(&self, address: Address) -> String {
        let lines = self.source.text()[self.resolved.spans[address].clone()].lines();
        lines.map(str::trim).collect::<Vec<_>>().join(" ")
    }

    fn rest_of_block(&self, address: Address) -> impl Iterator<Item = String> {
        (address..)
            .take_while(|address| self.resolved.program.code[*address].is_some())
            .map(|address| self.instruction(address))
    }

    fn noted(&self, noted: &Noted) -> Option<String> {
        let bag: Bag = noted.iter().cloned().collect();
        (!noted.is_empty()).then(|| format!("[{}]", self.resolved.program.bag_text(&bag, usize::MAX)))
    }

    /// The instructions that remain, in this block and then in its callers.
    fn remaining(&self, control: &Control) -> String {
        let callers = control.stack.iter().rev().flat_map(|frame| {
            let (calls, jumps, resume) = match frame {
                Frame::Resume(address) => (None, None, *address),
                Frame::Pending(pending) => (self.noted(&pending.calls), self.noted(&pending.jumps), pending.resume),
            };
            let resume = if jumps.is_some() { self.resolved.program.end() } else { resume };
            calls.into_iter().chain(jumps).chain(self.rest_of_block(resume))
        });
        let mut shown: Vec<_> = self.rest_of_block(control.at).chain(callers).take(SHOWN_INSTRUCTIONS + 1).collect();
        if let Some(excess) = shown.get_mut(SHOWN_INSTRUCTIONS) {
            *excess = "…".to_owned();
        }
        shown.join(" ")
    }
}
