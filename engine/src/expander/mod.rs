//! One term, rewritten by macros until it is stuck: the machine of Nimic.

mod compile;
mod index;
mod machine;
mod operators;
mod term;

pub use self::compile::{Action, Macro};
pub use self::machine::Expander;
pub use self::operators::pack;
pub use self::term::text;
