//! Bodies of flat code, with guarded branches, and numbers that have classes: the machine of Mogun.

pub mod classes;
pub mod code;
mod evaluator;
pub mod value;

pub use self::evaluator::{Evaluator, Frame};
