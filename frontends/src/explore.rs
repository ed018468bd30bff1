//! [`Explorable`], the trait that a language implements so that every way in which a program can run can be visited.
//!
//! Its main job is to turn a program's text into a [`Space`]: a start state, and the moves from any state. The engine
//! searches that space without knowing the language. The other methods have defaults, and let a language offer cheaper
//! answers or better advice. The `burlap` crate calls all of them. A *net* is a Petri net, whose states are counts of
//! tokens in places.

use std::path::PathBuf;

use burlap_engine::base::{Source, Stop};
use burlap_engine::explore::{Confluence, Identity, Space};
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::net::{Goal, Net, Tokens};

/// What decides the states and moves of a program in any language, besides its text.
#[derive(Clone, Debug, Default)]
pub struct SpaceOptions {
    /// True if the order of the rules or instructions is dropped too, so that any one that applies is a move.
    pub free: bool,
    /// A pattern to stop at, in the program's language.
    pub find: Option<String>,
    /// The folder that imports are relative to. With None, imports are refused.
    pub imports: Option<PathBuf>,
    /// True if the states are only passed through, as by random runs or a replay, and are not kept.
    pub is_transient: bool,
    /// The [encoding](Space::encoding) of the states in the checkpoint that the search goes on from, if there is one.
    pub saved_encoding: Option<u32>,
}

impl SpaceOptions {
    /// Returns the pattern to find as a text of its own, so that a fault in it is reported under the name `--find`.
    pub fn pattern(&self) -> Option<Source> {
        self.find.as_ref().map(|pattern| Source::new("--find", pattern))
    }
}

/// Returns the fault for a question that only a net can answer, when the program is not one.
pub fn no_net() -> Stop {
    Stop::misuse("--count needs a net: a PNML file, or Rejoice with --free")
}

/// A language whose programs can be explored. The implementing value holds the options that only this language has.
pub trait Explorable: Sync {
    /// Reads a program, and returns its states and moves.
    fn space(
        &self,
        source: &Source,
        options: &SpaceOptions,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn Space>, Stop>;

    /// Reads a program as a net. Also returns the tokens that a state must hold to match the pattern to find, if there
    /// is one.
    fn net(&self, _: &Source, _: &SpaceOptions, _: &Context) -> Result<(Net, Option<Goal>), Stop> {
        Err(no_net())
    }

    /// Returns true if programs are nets under these options, so that [`Self::net`] applies.
    fn is_net(&self, _: &SpaceOptions) -> bool {
        false
    }

    /// Returns true if a search under these options can leave out orders of moves that cannot matter.
    fn can_reduce(&self, options: &SpaceOptions) -> bool {
        self.is_net(options)
    }

    /// Tries to prove from the rules alone, without visiting any state, that the order of the moves does not matter.
    fn confluence(&self, _: &Source, _: &SpaceOptions, _: &Strategy, _: &Context) -> Result<Confluence, Stop> {
        Ok(Confluence::Unproved("There is no proof from the rules for this language.".to_owned()))
    }

    /// Returns warnings about ways in which a search may not mean what its user thinks. `is_stuck` says that the search
    /// ended without making any move.
    fn notes(&self, _: &Source, _: &SpaceOptions, _is_stuck: bool, _: &Context) -> Vec<String> {
        Vec::new()
    }

    /// Returns a word of the pattern to find that no state can hold, since the program neither starts with it nor
    /// writes it. This default serves the nets, whose words are places.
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

    /// Adds those of the language's own options that decide the states and moves. A checkpoint, or another process of
    /// the same search, is refused if its identity differs.
    fn identify(&self, identity: Identity) -> Identity {
        identity
    }
}
