//! FRACTRAN, by John Conway. A program is a list of fractions, and a *move* multiplies a number by the first fraction
//! that leaves it whole. The program halts when no fraction does.
//!
//! FRACTRAN has no machine of its own. [`syntax`] and [`scanner`] read the fractions, [`factors`] factors their
//! numbers, and [`lowering`] turns them into a program for Rejoice's *fraction machine*, which holds the number as a
//! bag of its factors. This file runs that machine, and reports in FRACTRAN's terms. The `burlap` crate reaches it
//! through [`Fractran`].

mod factors;
mod lowering;
mod scanner;
mod syntax;

use std::sync::Arc;

use burlap_engine::UBig;
use burlap_engine::base::{Source, Stop};
use burlap_engine::devices::Devices;
use burlap_engine::machine::{Context, Counters, Machine, Pause, Strategy};
use burlap_engine::multiset::{Control, FractionMachine, Instruction, Policy};

use self::lowering::{LoweredFractran, lower};
use crate::convert::{Convertible, Notation};
use crate::rejoice::fraction_machine;
use crate::run::{ProfileRow, Runnable, Session, whole_text};

pub use self::syntax::listed;

/// The language FRACTRAN, with its options.
#[derive(Clone, Debug, Default)]
pub struct Fractran {
    /// The number to start from, which may be written as a product such as `2^100*3`. None stands for 2.
    pub start: Option<String>,
    /// True if a run is to stop once it is proved that it would never halt.
    pub detects_endless: bool,
}

impl Fractran {
    fn lower(&self, source: &Source, context: &Context) -> Result<LoweredFractran, Stop> {
        lower(source, self.start.as_deref().unwrap_or("2"), context)
    }
}

impl Runnable for Fractran {
    fn load<'a>(
        &self,
        source: &'a Source,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn Session + 'a>, Stop> {
        let lowered = self.lower(source, context)?;
        // A proof that the run is endless quotes the fractions of its loop.
        let texts = self.detects_endless.then(|| lowered.fractions.iter().map(ToString::to_string).collect());
        // The profile counts how often each fraction has applied, and the sum of that is the number of moves.
        let strategy = &Strategy { profile: true, ..strategy.clone() };
        let mut machine = fraction_machine(Arc::clone(&lowered.program), Policy::First, texts, strategy, context);
        machine.restore(&lowered.start, Control::default());
        Ok(Box::new(FractranSession { machine, lowered, source, context: context.clone() }))
    }
}

impl Convertible for Fractran {
    fn twin(&self, source: &Source, notation: Notation, context: &Context) -> Result<String, Stop> {
        match notation {
            Notation::Rejoice => Ok(self.lower(source, context)?.rejoice()),
            _ => Err(Stop::misuse("a FRACTRAN program converts only to rejoice")),
        }
    }
}

/// A run of a FRACTRAN program. The fraction machine counts a step for each *try* of a fraction, whether or not it
/// applies. FRACTRAN counts only moves, which are the tries that apply, so this wrapper converts between the two.
struct FractranSession<'a> {
    machine: Box<dyn FractionMachine>,
    lowered: LoweredFractran,
    source: &'a Source,
    context: Context,
}

impl FractranSession<'_> {
    /// Returns the index of the fraction that applies next, or None if the program has halted.
    fn next_fraction(&self) -> Option<usize> {
        let bag = self.machine.bag();
        let applies = |instruction: &Instruction| {
            instruction.denominator.iter().all(|amount| bag.count(amount.symbol) >= amount.times)
        };
        self.lowered.program.code.iter().flatten().position(applies)
    }
}

impl Machine for FractranSession<'_> {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        let Some(until) = until else { return self.machine.advance(None, devices) };
        // Each turn allows as many tries as there are moves left. A move takes at least one try, so this never goes too
        // far. It takes at most one try for each fraction, so each turn makes a fixed share of the moves that are left.
        while let moves = self.steps()
            && moves < *until
        {
            if self.machine.advance(Some(&(self.machine.steps() + (until - moves))), devices)? == Pause::Done {
                return Ok(Pause::Done);
            }
        }
        Ok(self.next_fraction().map_or(Pause::Done, |_| Pause::AtStep))
    }

    fn steps(&self) -> UBig {
        self.machine.profile().into_iter().sum()
    }

    fn text_length(&mut self) -> u64 {
        self.machine.text_length()
    }

    fn text(&mut self, limit: usize) -> String {
        if self.machine.bag().iter().next().is_none() {
            "1".to_owned()
        } else {
            self.machine.text(limit).replace(' ', "*")
        }
    }

    fn counters(&self) -> Counters {
        self.machine.counters()
    }
}

impl Session for FractranSession<'_> {
    fn machine(&mut self) -> &mut dyn Machine {
        self
    }

    fn trace_before(&mut self) -> Result<Option<String>, Stop> {
        let guard = Arc::clone(&self.context.guard);
        let state = whole_text(self, &guard)?;
        Ok(self.next_fraction().map(|index| format!("{state:<19}  {}", self.lowered.fractions[index])))
    }

    fn profile(&mut self) -> Vec<ProfileRow> {
        let line_of = self.source.line_finder();
        let fired = self.machine.profile().into_iter().zip(&self.lowered.fractions);
        fired
            .map(|(fired, fraction)| ProfileRow {
                text: fraction.to_string(),
                line: Some(line_of(fraction.start)),
                fired,
            })
            .collect()
    }
}
