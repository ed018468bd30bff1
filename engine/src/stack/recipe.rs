//! Recipes, which describe the stack shuffles and the simple combinators of Caternary and Mogun as data.
//!
//! Both kinds of word take some values off the stack, and then push them or run them as quotations (values that hold
//! code) in a fixed order. For example, `x q DIP` has the inputs 0 = `x` and 1 = `q`, and the parts `[Run(1),
//! Push(0)]`: run `q`, and then push `x` back. One function, [`Stacks::follow`], therefore carries out all of them.

use smallvec::SmallVec;

use self::RecipePart::{Push, Run};
use super::stacks::{Stacks, Task};
use crate::base::Stop;
use crate::store::Term;

/// What a recipe does with one of its inputs. The inputs are numbered from 0, starting at the deepest.
#[derive(Clone, Copy, Debug)]
pub enum RecipePart {
    Push(usize),
    Run(usize),
}

/// The effect of a word on the stack.
#[derive(Clone, Copy, Debug)]
pub struct Recipe<'a> {
    /// How many values the word takes off the stack.
    pub inputs: usize,
    /// What the word then does with those values, in order.
    pub parts: &'a [RecipePart],
}

impl<'a> Recipe<'a> {
    pub const DUPLICATE: Self = Self::new(1, &[Push(0), Push(0)]);
    pub const DROP: Self = Self::new(1, &[]);
    pub const DROP_TWO: Self = Self::new(2, &[]);
    pub const SWAP: Self = Self::new(2, &[Push(1), Push(0)]);
    pub const CALL: Self = Self::new(1, &[Run(0)]);
    /// `x q`: runs `q` without `x`, and then pushes `x`.
    pub const DIP: Self = Self::new(2, &[Run(1), Push(0)]);
    /// `x q`: runs `q` on `x`, and then pushes `x` again.
    pub const KEEP: Self = Self::new(2, &[Push(0), Run(1), Push(0)]);
    /// `x p q`: runs `p` on `x`, and then `q` on `x`.
    pub const BI: Self = Self::new(3, &[Push(0), Run(1), Push(0), Run(2)]);
    /// `x y p q`: runs `p` on `x`, and then `q` on `y`.
    pub const BI_SPREAD: Self = Self::new(4, &[Push(0), Run(2), Push(1), Run(3)]);
    /// `x y q`: runs `q` on `x`, and then on `y`.
    pub const BI_APPLY: Self = Self::new(3, &[Push(0), Run(2), Push(1), Run(2)]);

    pub const fn new(inputs: usize, parts: &'a [RecipePart]) -> Self {
        Self { inputs, parts }
    }

    /// True if the recipe only rearranges values, and runs none.
    pub fn is_shuffle(&self) -> bool {
        self.parts.iter().all(|part| matches!(part, Push(_)))
    }
}

impl<F> Stacks<F> {
    /// Carries out the recipe of the word `name`. The values that come before the first `Run` are pushed at once, and
    /// the other parts become tasks.
    ///
    /// The stacks stay as they were if there are too few values, or if `check_quotation` refuses an input that is to
    /// run.
    #[inline]
    pub fn follow(
        &mut self,
        recipe: Recipe,
        name: &str,
        check_quotation: impl Fn(&Term) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let inputs = self.top(recipe.inputs, name)?;
        for part in recipe.parts {
            if let Run(input) = part {
                check_quotation(&inputs[*input])?;
            }
        }
        let inputs: SmallVec<[Term; 4]> = self.values.drain(self.values.len() - recipe.inputs..).collect();
        let mut parts = recipe.parts;
        while let [Push(input), rest @ ..] = parts {
            self.values.push(inputs[*input].clone());
            parts = rest;
        }
        self.tasks.extend(parts.iter().rev().map(|part| match *part {
            Push(input) => Task::Push(inputs[input].clone()),
            Run(input) => Task::Run(inputs[input].clone()),
        }));
        Ok(())
    }
}
