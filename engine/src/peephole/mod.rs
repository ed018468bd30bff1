//! Caternary's optimizer, which rewrites a program by peephole rules before it runs.
//!
//! A program is a *sequence* of items, each a word or a bracket of items. A rule such as `"[$*body] CALL" -> "$*body"`
//! replaces a few neighbouring items at the top level of the sequence. The rules are tried in order, each at every
//! position from the left, and the first match that changes the sequence is applied. The optimizer stops when no match
//! changes anything, or when it comes to a sequence that it has seen before.
//!
//! `rule` matches one rule at one position. [`mod@reference`] and [`fast`] are two engines with the same results,
//! behind the trait [`Optimizer`]. [`space`] lets the explorer apply the rules in every order.

pub mod fast;
mod optimizer;
pub mod reference;
mod rule;
pub mod space;
mod tape;

pub use self::optimizer::{Optimizer, Rewrite};
pub use self::rule::{Matcher, Rule, RuleToken, Splice, Variable};
