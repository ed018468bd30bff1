//! The live rules of Modal's fast engine, and the matcher that is made from them.
//!
//! A rule's left side is compiled to a [`pattern`] and its right side to a [`template`]. The [`index`] files all the
//! left sides in tries, and the [`automaton`] is built from those tries as the run needs it. Rules that
//! differ only in some words can share one left side as a [`table`], for which [`headings`] finds the occasion.
//!
//! Nothing here walks the term that is being rewritten. The cursor, in `core`, gives the automaton the *class* of each
//! item that it reads, which is a number that stands for all that the rules can tell about the item. The automaton
//! answers with a [`directive`], such as "fire this rule" or "enter that list", and the interpreter carries that out.

mod automaton;
mod closure;
mod directive;
mod headings;
mod index;
mod pattern;
mod sparse;
mod table;
mod template;

pub use automaton::{Automaton, MOST_PARTIAL_MATCHES};
#[cfg(feature = "jit")]
pub use automaton::{COLUMNS, SMALL_INTEGERS};
pub use closure::{Closure, OpenLambda};
pub use directive::{Action, Directive, ItemStatus, RuleSlot, Shapes, State};
pub use headings::Headings;
pub use index::{Rank, RuleChange, RuleIndex, TrieNode, TrieNodes};
pub use pattern::{Pattern, PatternTest};
pub use table::{KeyWords, Table, hash_of};
pub use template::{CompiledRule, Glued, QuickWrite, TemplatePart};
