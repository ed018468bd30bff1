//! The notations that a program can be converted to, for `Program::convert` and `burlap convert`.
//!
//! The result of a conversion is called a *twin*: a program that does the same job in another notation, usually so that
//! another tool can run it. The frontends do the converting; this module only gives the notations public names.

use burlap_frontends::convert::Notation;

/// A notation that [`Program::convert`](crate::Program::convert) can translate a program into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// A Modal program.
    Modal,
    /// A module and commands for the Maude system.
    Maude,
    /// A place/transition net in PNML.
    Pnml,
    /// A Rejoice program, to be explored as a net with [`Search::free`](crate::Search::free).
    Rejoice,
    /// A model for the SPIN model checker.
    Promela,
}

impl Format {
    /// Every format of this release.
    pub const ALL: &[Self] = &[Self::Modal, Self::Maude, Self::Pnml, Self::Rejoice, Self::Promela];

    /// The name of the format in lower case, as `burlap convert --to` takes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Modal => "modal",
            Self::Maude => "maude",
            Self::Pnml => "pnml",
            Self::Rejoice => "rejoice",
            Self::Promela => "promela",
        }
    }

    /// The format with this name in any letter case, or `None` if there is none.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|format| format.name().eq_ignore_ascii_case(name))
    }

    /// The frontends' name for this format.
    pub(crate) fn notation(self) -> Notation {
        match self {
            Self::Modal => Notation::Modal,
            Self::Maude => Notation::Maude,
            Self::Pnml => Notation::Pnml,
            Self::Rejoice => Notation::Rejoice,
            Self::Promela => Notation::Promela,
        }
    }
}
