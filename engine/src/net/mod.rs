//! Place/transition nets (Petri nets): searching their markings one by one, and counting them all at once.
//!
//! A *marking* gives each place a number of tokens, and is a state of the net. The PNML and Rejoice frontends build a
//! [`Net`], and then use one of three entry points:
//!
//! | Entry point | What it does |
//! |---|---|
//! | [`Markings`] | Offers the markings to the explorer, which visits them one by one |
//! | [`count()`] | Computes exact [`Statistics`] on a decision diagram, without listing the markings |
//! | [`confluence`] | Tries to prove from the arcs alone that the order of firing does not matter |
//!
//! All three start from `structure.rs`, which drops the parts of the net that can never move.

mod conflicts;
mod count;
mod enabling;
mod layout;
mod markings;
mod model;
mod probe;
mod structure;
mod stubborn;
#[cfg(test)]
mod testing;

pub use self::conflicts::confluence;
pub use self::count::{Statistics, count};
pub use self::markings::Markings;
pub use self::model::{Goal, MOST_TOKENS, Net, Place, Tokens, Transition};
