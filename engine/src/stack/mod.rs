//! The stack machine of Caternary and Mogun: values, combinators, arithmetic and the run loop.
//!
//! Every value is a term of the store, and all that is left to do lies on a stack on the heap. An [`InstructionSet`] says what a
//! quotation is and how its items run.

mod arithmetic;
pub mod checked;
pub mod combinator;
mod machine;
mod recipe;
mod stacks;

pub use self::arithmetic::Arithmetic;
pub use self::machine::{InstructionSet, StackMachine};
pub use self::recipe::{Part, Recipe};
pub use self::stacks::{Stacks, Task};
