//! A net as text for other tools. Every twin has the same markings and the same moves between them.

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

fn twin(language: &dyn Explorable, source: &Source, notation: Notation, context: &Context) -> Result<String, Stop> {
    let options = SpaceOptions { free: true, ..SpaceOptions::default() };
    let net = || language.net(source, &options, context).map(|(net, _)| net);
    match notation {
        Notation::Pnml => Ok(pnml::write(&net()?)),
        Notation::Rejoice => rejoice::write(&net()?, &context.guard),
        Notation::Promela => promela::write(&net()?, &context.guard),
        Notation::Modal | Notation::Maude => Err(Stop::misuse("a net converts only to pnml, rejoice or promela")),
    }
}
