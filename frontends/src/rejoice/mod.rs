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
use burlap_engine::multiset::free_space::FreeSpace;
use burlap_engine::multiset::reference::Reference;
use burlap_engine::multiset::space::Choices;
use burlap_engine::multiset::{FractionMachine, Policy, Program};
use burlap_engine::net::{Goal, Markings, Net};
use burlap_engine::store::Bag;

use self::listing::Listing;
use self::resolve::{resolve, resolve_bag};
use self::session::RejoiceSession;
use crate::explore::{Explorable, SpaceOptions, no_net};
use crate::step::{ReplState, Steppable, SteppedSession};

#[derive(Clone, Debug, Default)]
pub struct Rejoice {
    pub choice: Policy,
}

/// The program, and the bag to find in it.
fn read<'a>(source: &'a Source, options: &SpaceOptions, context: &Context) -> Result<(Listing<'a>, Option<Bag>), Stop> {
    let listing = Listing::read(source, context)?;
    let goal = options.pattern().map(|pattern| resolve_bag(&pattern, &listing.resolved, context)).transpose()?;
    Ok((listing, goal))
}

fn free_space(source: &Source, options: &SpaceOptions, context: &Context) -> Result<FreeSpace, Stop> {
    let (listing, goal) = read(source, options, context)?;
    if let Some((span, what)) = &listing.resolved.first_control {
        return Err(source
            .diagnose(span.clone(), format!("with --free a program is a Petri net, which has no {what}"))
            .into());
    }
    FreeSpace::new(Arc::clone(&listing.resolved.program), goal, |address| listing.instruction(address), &context.guard)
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
        if !options.free {
            let (listing, goal) = read(source, options, context)?;
            return Ok(Box::new(Choices::new(Arc::clone(&listing.resolved.program), goal, strategy, guard)?));
        }
        let space = free_space(source, options, context)?;
        Ok(match space.net() {
            Ok((net, goal)) if net.cannot_overflow() && options.checkpoint_version != Some(1) => {
                Box::new(Markings::new(net, goal, false, guard)?)
            }
            _ => Box::new(space),
        })
    }

    fn net(&self, source: &Source, options: &SpaceOptions, context: &Context) -> Result<(Net, Option<Goal>), Stop> {
        if options.free { free_space(source, options, context)?.net() } else { Err(no_net()) }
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
