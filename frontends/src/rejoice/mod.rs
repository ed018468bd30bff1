//! The frontend of Rejoice, by Devine Lu Linvega (`docs/rejoice.md`).
//!
//! The state of a Rejoice program is a *bag*, or multiset, of symbols. Each instruction is a fraction: `cake/[egg^2
//! flour]` takes its denominator out of the bag, if that is there, and puts its numerator in. A function or label in a
//! numerator is a call or a jump.
//!
//! `syntax` parses the text, `resolve` turns it into a program for the engine's fraction machine, and `listing` keeps
//! that program with its text. `session` and `definitions` serve the trace, the stepper and the REPL.
//!
//! A search has two modes. Normally it follows the program's order, and branches only where an instruction has several
//! calls or jumps. In a *free* search any instruction may fire at any time, so that the program is a Petri net.

mod definitions;
mod listing;
mod resolve;
mod session;
mod syntax;

use std::sync::Arc;

use burlap_engine::base::{Source, Stop, abridge};
use burlap_engine::explore::{Confluence, Label, Space};
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::multiset::fast::{Endless, Fast};
use burlap_engine::multiset::free_space::FreeSpace;
use burlap_engine::multiset::reference::Reference;
use burlap_engine::multiset::space::{self, Choices};
use burlap_engine::multiset::{FractionMachine, Policy, Program};
use burlap_engine::net::{self, Goal, Markings, Net};
use burlap_engine::store::Bag;
use rustc_hash::FxHashSet;

use self::listing::Listing;
use self::resolve::{resolve, resolve_bag};
use self::session::RejoiceSession;
use crate::explore::{Explorable, SpaceOptions, no_net};
use crate::step::{ReplState, Steppable, SteppedSession};

/// The language Rejoice, with its options.
#[derive(Clone, Debug, Default)]
pub struct Rejoice {
    /// How a run chooses among several calls or jumps of one instruction.
    pub choice: Policy,
    /// If true, a run stops when it has proved that it would never end.
    pub detects_endless: bool,
}

/// Makes the engine for a program of Rejoice or FRACTRAN. `texts` is Some to detect an endless run, and then has the
/// text of each instruction for the report. Only the fast engine can detect that; otherwise the strategy chooses.
pub(crate) fn fraction_machine(
    program: Arc<Program>,
    choice: Policy,
    texts: Option<Vec<String>>,
    strategy: &Strategy,
    context: &Context,
) -> Box<dyn FractionMachine> {
    let guard = Arc::clone(&context.guard);
    match texts {
        Some(texts) => Box::new(Fast::detecting(program, choice, Endless(texts), guard, strategy)),
        None if strategy.reference => Box::new(Reference::new(program, choice, guard)),
        None => Box::new(Fast::new(program, choice, guard, strategy)),
    }
}

/// Reads a program for a search, with the bag that the search is to find, if there is one.
fn read<'a>(source: &'a Source, options: &SpaceOptions, context: &Context) -> Result<(Listing<'a>, Option<Bag>), Stop> {
    let listing = Listing::read(source, context)?;
    let goal = options.pattern().map(|pattern| resolve_bag(&pattern, &listing.resolved, context)).transpose()?;
    Ok((listing, goal))
}

/// Reads a program for a free search. Functions, labels and printing are refused, since a net has none.
fn free_space(source: &Source, options: &SpaceOptions, context: &Context) -> Result<FreeSpace, Stop> {
    let (listing, goal) = read(source, options, context)?;
    if let Some((span, what)) = &listing.resolved.first_control {
        return Err(source
            .diagnose(span.clone(), format!("with --free a program is a Petri net, which has no {what}"))
            .into());
    }
    let lines = listing.lines();
    let label = |address| Label { text: listing.instruction(address), line: Some(lines[address]) };
    FreeSpace::new(Arc::clone(&listing.resolved.program), goal, label, &context.guard)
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
            return Ok(Box::new(Choices::new(
                Arc::clone(&listing.resolved.program),
                goal,
                listing.lines(),
                strategy,
                guard,
            )?));
        }
        let space = free_space(source, options, context)?;
        // The search of nets is used where it can be: not for variable exponents or vast counts, nor to go on from a
        // checkpoint whose states are in the first encoding.
        Ok(match space.net() {
            Ok((net, goal)) if net.cannot_overflow() && options.saved_encoding != Some(1) => {
                Box::new(Markings::new(net, goal, guard)?)
            }
            _ => Box::new(space),
        })
    }

    fn net(&self, source: &Source, options: &SpaceOptions, context: &Context) -> Result<(Net, Option<Goal>), Stop> {
        if options.free { free_space(source, options, context)?.net() } else { Err(no_net()) }
    }

    fn is_net(&self, options: &SpaceOptions) -> bool {
        options.free
    }

    fn confluence(
        &self,
        source: &Source,
        options: &SpaceOptions,
        _: &Strategy,
        context: &Context,
    ) -> Result<Confluence, Stop> {
        if !options.free {
            let listing = Listing::read(source, context)?;
            return Ok(space::confluence(&listing.resolved.program, &listing.lines()));
        }
        Ok(match free_space(source, options, context)?.net() {
            Ok((net, _)) => net::confluence(&net),
            Err(_) => {
                Confluence::Unproved("It has variable exponents or vast counts, so its arcs prove nothing.".to_owned())
            }
        })
    }

    fn notes(&self, source: &Source, options: &SpaceOptions, is_stuck: bool, context: &Context) -> Vec<String> {
        if !options.free {
            let note = "the program meets no choice between calls or jumps, so this says nothing about other orders; \
                        --free lets the instructions fire in any order, as a Petri net";
            return if is_stuck { vec![note.to_owned()] } else { Vec::new() };
        }
        let Ok(listing) = Listing::read(source, context) else { return Vec::new() };
        let note = |address| {
            let (text, line) = (abridge(&listing.instruction(address)), listing.lines()[address]);
            format!("`{text}` on line {line} takes nothing, so it was read as part of the first bag, and is no move")
        };
        let mut notes = Vec::from_iter(listing.resolved.first_empty_denominator.map(note));
        if listing.resolved.program.code.iter().flatten().all(|instruction| !instruction.denominator.is_empty()) {
            let note = "the first bag is empty, so this says nothing about other bags; \
                        an instruction without a denominator puts tokens in it";
            notes.push(note.to_owned());
        }
        notes
    }

    fn impossible_word(
        &self,
        source: &Source,
        options: &SpaceOptions,
        _: &Strategy,
        context: &Context,
    ) -> Option<String> {
        let (listing, goal) = read(source, options, context).ok()?;
        let program = &listing.resolved.program;
        let amounts = program.code.iter().flatten().flat_map(|instruction| &instruction.numerator);
        let written = FxHashSet::from_iter(amounts.map(|amount| amount.symbol));
        let (symbol, _) = goal.as_ref()?.iter().find(|(symbol, _)| !written.contains(symbol))?;
        Some(program.symbol(symbol).text().into_owned())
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
        let texts = self
            .detects_endless
            .then(|| (0..listing.resolved.spans.len()).map(|address| listing.instruction(address)).collect());
        let mut machine =
            fraction_machine(Arc::clone(&listing.resolved.program), self.choice, texts, strategy, context);
        session::inherit(&mut *machine, &listing.resolved, earlier)?;
        Ok(Box::new(RejoiceSession { machine, listing, context: context.clone() }))
    }

    fn definitions(&self, state: &ReplState, context: &Context) -> Result<Vec<String>, Stop> {
        definitions::list(&Source::new("<repl>", &state.text), &context.guard)
    }
}

/// Compiles a source to the engine's program, for tests that take its steps themselves.
pub fn compile(source: &Source, context: &Context) -> Result<Program, Stop> {
    Ok(Arc::unwrap_or_clone(resolve(source, context)?.program))
}
