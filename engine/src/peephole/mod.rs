//! Rules with run variables, tried in order at the top level of a sequence: Caternary's optimizer.

pub mod fast;
mod optimizer;
pub mod reference;
mod rule;
pub mod space;
mod tape;

pub use self::optimizer::{Optimizer, Rewrite};
pub use self::rule::{Found, Matcher, Piece, Rule, Variable};
