//! FRACTRAN, by John Conway: multiply a number by the first fraction that leaves it whole, again and again.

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

use self::lowering::{Lowered, lower};
use crate::convert::{Convertible, Notation};
use crate::rejoice::fraction_machine;
use crate::run::{ProfileRow, Runnable, Session, whole_text};

pub use self::syntax::listed;

#[derive(Clone, Debug, Default)]
pub struct Fractran {
    /// A number or a product; by default 2.
    pub start: Option<String>,
    pub detects_endless: bool,
}

impl Fractran {
    fn lower(&self, source: &Source, context: &Context) -> Result<Lowered, Stop> {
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
        let texts = self.detects_endless.then(|| lowered.fractions.iter().map(ToString::to_string).collect());
        // The moves are counted by the profile.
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

/// A step of the fraction machine is a try, and one of FRACTRAN is a try that applies.
struct FractranSession<'a> {
    machine: Box<dyn FractionMachine>,
    lowered: Lowered,
    source: &'a Source,
    context: Context,
}

impl FractranSession<'_> {
    /// The index of the fraction that applies next.
    fn next_fraction(&self) -> Option<usize> {
        let bag = self.machine.bag();
        let applies = |own: &Instruction| own.denominator.iter().all(|amount| bag.count(amount.symbol) >= amount.times);
        self.lowered.program.code.iter().flatten().position(applies)
    }
}

impl Machine for FractranSession<'_> {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        let Some(until) = until else { return self.machine.advance(None, devices) };
        // No more moves than tries are made, so this never goes too far; and each turn makes a fixed share of those left.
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
