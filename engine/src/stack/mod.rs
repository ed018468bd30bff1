//! The stack machine that runs the two stack languages, Caternary and Mogun.
//!
//! A program works on a stack of *values*, each of which is a hash-consed [`Term`](crate::store::Term). A *word* is a
//! named operation, and a *shuffle* is a word that only copies, drops or reorders values. A *quotation* is a piece of
//! code that is itself a value, such as `[DUP MUL]`, and a *combinator* is a word that runs quotations. All the work
//! that remains lies on a second stack, of [`Task`]s, so the machine never recurses and can pause before any step.
//!
//! This module has what the languages share: the two stacks, the run loop, arithmetic, and the [`Recipe`]s that
//! describe shuffles and simple combinators. Each language adds an [`InstructionSet`], which says what a quotation is
//! and how its code runs: [`combinator`] for Caternary, and [`checked`] for Mogun.

mod arithmetic;
pub mod checked;
pub mod combinator;
mod machine;
mod recipe;
mod stacks;

pub use self::arithmetic::Arithmetic;
pub use self::machine::{InstructionSet, StackMachine};
pub use self::recipe::{Recipe, RecipePart};
pub use self::stacks::{Stacks, Task};
