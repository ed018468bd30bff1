//! The live rules and their matcher. Nothing here looks at the term: it answers questions about classes of items.
//!
//! A rule is compiled to a [`pattern`] and a [`template`], filed in the [`index`], and matched by the [`automaton`].

mod automaton;
mod closure;
mod directive;
mod index;
mod pattern;
mod sparse;
mod template;

pub use automaton::{Automaton, MOST_PARTIAL_MATCHES};
#[cfg(feature = "jit")]
pub use automaton::{COLUMNS, SMALL_INTEGERS};
pub use closure::{Closure, OpenLambda};
pub use directive::{Action, Directive, ItemStatus, RuleSlot, Shapes, State};
pub use index::{RuleChange, RuleIndex, TrieNode, TrieNodes};
pub use pattern::{Pattern, PatternTest};
pub use template::{CompiledRule, Glued, QuickWrite, TemplatePart};
