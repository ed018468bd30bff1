//! Shuffles and combinators are one thing: take some values, then push or run them in some order.

use smallvec::SmallVec;

use self::Part::{Push, Run};
use super::stacks::{Stacks, Task};
use crate::base::Stop;
use crate::store::Term;

/// Inputs are numbered from the deepest.
#[derive(Clone, Copy, Debug)]
pub enum Part {
    Push(usize),
    Run(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Recipe<'a> {
    pub inputs: usize,
    pub parts: &'a [Part],
}

impl<'a> Recipe<'a> {
    pub const DUPLICATE: Self = Self::new(1, &[Push(0), Push(0)]);
    pub const DROP: Self = Self::new(1, &[]);
    pub const DROP_TWO: Self = Self::new(2, &[]);
    pub const SWAP: Self = Self::new(2, &[Push(1), Push(0)]);
    pub const CALL: Self = Self::new(1, &[Run(0)]);
    pub const DIP: Self = Self::new(2, &[Run(1), Push(0)]);
    pub const KEEP: Self = Self::new(2, &[Push(0), Run(1), Push(0)]);
    /// It applies two quotations to one value.
    pub const BI: Self = Self::new(3, &[Push(0), Run(1), Push(0), Run(2)]);
    /// It applies two quotations to a value each.
    pub const BI_SPREAD: Self = Self::new(4, &[Push(0), Run(2), Push(1), Run(3)]);
    /// It applies one quotation to two values.
    pub const BI_APPLY: Self = Self::new(3, &[Push(0), Run(2), Push(1), Run(2)]);

    pub const fn new(inputs: usize, parts: &'a [Part]) -> Self {
        Self { inputs, parts }
    }

    pub fn is_shuffle(&self) -> bool {
        self.parts.iter().all(|part| matches!(part, Push(_)))
    }
}

impl<F> Stacks<F> {
    /// Does nothing unless all is well. What is pushed before the first run is pushed at once.
    #[inline]
    pub fn follow(
        &mut self,
        recipe: Recipe,
        name: &str,
        check_quotation: impl Fn(&Term) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let inputs = self.top(recipe.inputs, name)?;
        recipe
            .parts
            .iter()
            .try_for_each(|part| if let Run(input) = part { check_quotation(&inputs[*input]) } else { Ok(()) })?;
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
