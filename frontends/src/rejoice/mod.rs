//! Rejoice, by Devine Lu Linvega: fractions applied to a bag.

mod listing;
mod primes;
mod resolve;
mod session;
mod syntax;

use std::sync::Arc;

use burlap_engine::base::{Source, Stop};
use burlap_engine::explore::Space;
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::multiset::fast::Fast;
use burlap_engine::multiset::net::Net;
use burlap_engine::multiset::reference::Reference;
use burlap_engine::multiset::space::Choices;
use burlap_engine::multiset::{FractionMachine, Policy, Program};

use self::listing::Listing;
use self::resolve::{resolve, resolve_bag};
use self::session::RejoiceSession;
use crate::explore::{Explorable, SpaceOptions};
use crate::step::{ReplState, Steppable, SteppedSession};

#[derive(Clone, Debug, Default)]
pub struct Rejoice {
    pub choice: Policy,
}

impl Explorable for Rejoice {
    fn space(
        &self,
        source: &Source,
        options: &SpaceOptions,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn Space>, Stop> {
        let guard = &context.guard;
        let listing = Listing::read(source, context)?;
        let goal = options.pattern().map(|pattern| resolve_bag(&pattern, &listing.resolved, context)).transpose()?;
        let program = Arc::clone(&listing.resolved.program);
        if !options.free {
            return Ok(Box::new(Choices::new(program, goal, strategy, guard)?));
        } else if let Some((span, what)) = &listing.resolved.first_control {
            return Err(source
                .diagnose(span.clone(), format!("with --free a program is a Petri net, which has no {what}"))
                .into());
        }
        Ok(Box::new(Net::new(program, goal, |address| listing.instruction(address), guard)?))
    }
}

impl Steppable for Rejoice {
    fn load_after<'a>(
        &self,
        earlier: &ReplState,
        source: &'a Source,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn SteppedSession + 'a>, Stop> {
        let listing = Listing::read(source, context)?;
        let (program, guard) = (Arc::clone(&listing.resolved.program), Arc::clone(&context.guard));
        let mut machine: Box<dyn FractionMachine> = if strategy.reference {
            Box::new(Reference::new(program, self.choice, guard))
        } else {
            Box::new(Fast::new(program, self.choice, guard, strategy))
        };
        session::inherit(&mut *machine, &listing.resolved, earlier)?;
        Ok(Box::new(RejoiceSession { machine, listing, context: context.clone() }))
    }
}

/// The program alone, for tests that take its steps themselves.
pub fn compile(source: &Source, context: &Context) -> Result<Program, Stop> {
    Ok(Arc::unwrap_or_clone(resolve(source, context)?.program))
}
