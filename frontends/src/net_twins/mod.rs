//! Writes a Petri net as a *twin*: the same net in another tool's notation, with the same markings and the same moves
//! between them. `burlap convert` prints twins, so that burlap's answers and times can be compared with those of other
//! tools.
//!
//! The net comes from a PNML file, or from a Rejoice program whose fractions are taken to fire in any order. [`pnml`],
//! [`rejoice`] and [`promela`] each write one notation, and [`bounds`] finds small types for Promela's variables.

mod bounds;
mod pnml;
mod promela;
mod rejoice;

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;

use crate::convert::{Convertible, Notation};
use crate::explore::{Explorable, SpaceOptions};
use crate::pnml::Pnml;
use crate::rejoice::Rejoice;

impl Convertible for Pnml {
    fn twin(&self, source: &Source, notation: Notation, context: &Context) -> Result<String, Stop> {
        twin(self, source, notation, context)
    }
}

impl Convertible for Rejoice {
    fn twin(&self, source: &Source, notation: Notation, context: &Context) -> Result<String, Stop> {
        twin(self, source, notation, context)
    }
}

/// Reads a source as a net, and writes the net in this notation.
fn twin(language: &dyn Explorable, source: &Source, notation: Notation, context: &Context) -> Result<String, Stop> {
    // With `free`, the fractions of a Rejoice program may fire in any order, as the transitions of a net do.
    let options = SpaceOptions { free: true, ..SpaceOptions::default() };
    let net = || language.net(source, &options, context).map(|(net, _)| net);
    match notation {
        Notation::Pnml => Ok(pnml::write(&net()?)),
        Notation::Rejoice => rejoice::write(&net()?, &context.guard),
        Notation::Promela => promela::write(&net()?, &context.guard),
        Notation::Modal | Notation::Maude => Err(Stop::misuse("a net converts only to pnml, rejoice or promela")),
    }
}
