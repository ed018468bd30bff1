//! The notations that a program can be converted to.

use burlap_frontends::convert::Notation;

/// The notation of a twin, for [`Program::convert`](crate::Program::convert).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// A Modal program.
    Modal,
    /// A module and commands for the Maude system.
    Maude,
}

impl Format {
    /// Every format of this release.
    pub const ALL: &[Self] = &[Self::Modal, Self::Maude];

    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Modal => "modal",
            Self::Maude => "maude",
        }
    }

    /// The format with this name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|format| format.name().eq_ignore_ascii_case(name))
    }

    pub(crate) fn notation(self) -> Notation {
        match self {
            Self::Modal => Notation::Modal,
            Self::Maude => Notation::Maude,
        }
    }
}
