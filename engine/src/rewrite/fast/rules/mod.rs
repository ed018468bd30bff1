//! The live rules and their matcher. Nothing here looks at the term: it answers questions about classes of items.
//!
//! A rule is compiled to a [`pattern`] and a [`template`], filed in the [`index`], and matched by the [`automaton`].

mod automaton;
mod index;
mod pattern;
mod template;
mod verdict;

pub use automaton::{Automaton, COLUMNS, SMALL_INTEGERS};
pub use index::{Index, Node, Nodes};
pub use pattern::{Pattern, Test};
pub use template::{CompiledRule, Part};
pub use verdict::{Action, ItemStatus, RuleSlot, Shapes, State, Verdict};
