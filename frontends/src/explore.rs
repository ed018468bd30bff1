//! What a language provides so that every way in which a program can run can be visited.

use std::path::PathBuf;

use burlap_engine::base::{Source, Stop};
use burlap_engine::explore::{Identity, Space};
use burlap_engine::machine::{Context, Strategy};

/// What decides the states and moves of a program in any language, besides its text.
#[derive(Clone, Debug, Default)]
pub struct SpaceOptions {
    /// Drop the order of rules or instructions too.
    pub free: bool,
    /// A pattern to stop at, in the program's language.
    pub find: Option<String>,
    /// The folder that imports are relative to. Without one they are refused.
    pub imports: Option<PathBuf>,
}

impl SpaceOptions {
    pub fn pattern(&self) -> Option<Source> {
        self.find.as_ref().map(|pattern| Source::new("--find", pattern))
    }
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

    /// Adds those of its own options that decide the states and moves, for checkpoints and ranks to compare.
    fn identify(&self, identity: Identity) -> Identity {
        identity
    }
}
