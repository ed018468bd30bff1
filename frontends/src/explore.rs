//! What a language provides so that every way in which a program can run can be visited.

use std::path::PathBuf;

use burlap_engine::base::{Source, Stop};
use burlap_engine::explore::{Confluence, Identity, Space};
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::net::{Goal, Net, Tokens};

/// What decides the states and moves of a program in any language, besides its text.
#[derive(Clone, Debug, Default)]
pub struct SpaceOptions {
    /// Drop the order of rules or instructions too.
    pub free: bool,
    /// A pattern to stop at, in the program's language.
    pub find: Option<String>,
    /// The folder that imports are relative to. Without one they are refused.
    pub imports: Option<PathBuf>,
    /// The states are passed through, as by random runs, and not kept.
    pub is_transient: bool,
    /// How the states are encoded in the checkpoint that the search goes on from.
    pub saved_encoding: Option<u32>,
}

impl SpaceOptions {
    pub fn pattern(&self) -> Option<Source> {
        self.find.as_ref().map(|pattern| Source::new("--find", pattern))
    }
}

pub fn no_net() -> Stop {
    Stop::misuse("--count needs a net: a PNML file, or Rejoice with --free")
}

/// A language, with its options.
pub trait Explorable: Sync {
    fn space(
        &self,
        source: &Source,
        options: &SpaceOptions,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn Space>, Stop>;

    /// The program as places and transitions, and what is to be found in it.
    fn net(&self, _: &Source, _: &SpaceOptions, _: &Context) -> Result<(Net, Option<Goal>), Stop> {
        Err(no_net())
    }

    fn is_net(&self, _: &SpaceOptions) -> bool {
        false
    }

    /// Whether its space knows how to leave out orders that cannot matter.
    fn can_reduce(&self, options: &SpaceOptions) -> bool {
        self.is_net(options)
    }

    /// What the rules alone say about whether the order matters.
    fn confluence(&self, _: &Source, _: &SpaceOptions, _: &Strategy, _: &Context) -> Result<Confluence, Stop> {
        Ok(Confluence::Unproved("There is no proof from the rules for this language.".to_owned()))
    }

    /// Where a search may not mean what its user thinks. `is_stuck` says that it found no move at all.
    fn notes(&self, _: &Source, _: &SpaceOptions, _is_stuck: bool, _: &Context) -> Vec<String> {
        Vec::new()
    }

    /// A word of the pattern to find that no state can hold, since the program neither starts with it nor writes it.
    /// This default serves the nets, whose words are places.
    fn impossible_word(
        &self,
        source: &Source,
        options: &SpaceOptions,
        _: &Strategy,
        context: &Context,
    ) -> Option<String> {
        let (net, goal) = self.net(source, options, context).ok()?;
        let mut may_be_marked = Vec::from_iter(net.places.iter().map(|place| place.tokens > 0));
        for output in net.transitions.iter().flat_map(|transition| &transition.outputs) {
            may_be_marked[output.place] = true;
        }
        let Tokens { place, .. } = goal?.into_iter().find(|wanted| !may_be_marked[wanted.place])?;
        Some(net.places[place].name.clone())
    }

    /// Adds those of its own options that decide the states and moves, for checkpoints and ranks to compare.
    fn identify(&self, identity: Identity) -> Identity {
        identity
    }
}
