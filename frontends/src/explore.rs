//! What a language provides so that every way in which a program can run can be visited.

use std::path::PathBuf;

use burlap_engine::base::{Source, Stop};
use burlap_engine::explore::{Identity, Space};
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::net::{Goal, Net};

/// What decides the states and moves of a program in any language, besides its text.
#[derive(Clone, Debug, Default)]
pub struct SpaceOptions {
    /// Drop the order of rules or instructions too.
    pub free: bool,
    /// A pattern to stop at, in the program's language.
    pub find: Option<String>,
    /// The folder that imports are relative to. Without one they are refused.
    pub imports: Option<PathBuf>,
    /// Leave out orders of moves that cannot matter. Only nets are asked to.
    pub reduce: bool,
    /// The version of the checkpoint that the search goes on from.
    pub checkpoint_version: Option<u32>,
}

impl SpaceOptions {
    pub fn pattern(&self) -> Option<Source> {
        self.find.as_ref().map(|pattern| Source::new("--find", pattern))
    }
}

pub fn no_net() -> Stop {
    Stop::fault("--count and --reduce need a net: a PNML file, or Rejoice with --free")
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

    /// Adds those of its own options that decide the states and moves, for checkpoints and ranks to compare.
    fn identify(&self, identity: Identity) -> Identity {
        identity
    }
}
