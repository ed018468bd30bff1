//! The state of the stack machine that runs Caternary and Mogun: a stack of values, and a stack of the work that
//! remains.
//!
//! The second stack takes the place of recursion, so a program may nest its calls as deeply as memory allows. The type
//! parameter `F` is the language's own record of code that is partly run.

use crate::base::Stop;
use crate::store::Term;

/// One piece of work that remains.
pub enum Task<F> {
    /// Push this value, as `DIP` does with the value that it set aside.
    Push(Term),
    /// Start this quotation, which is a value that holds code.
    Run(Term),
    /// Go on with code that has been started.
    Frame(F),
}

pub struct Stacks<F> {
    /// The values that the program works on, with the top one last.
    pub values: Vec<Term>,
    /// The work that remains, with the next task last.
    pub tasks: Vec<Task<F>>,
}

impl<F> Stacks<F> {
    /// Returns the top `count` values, deepest first. If there are too few, the error blames the word `name`.
    #[inline]
    pub fn top(&self, count: usize, name: &str) -> Result<&[Term], Stop> {
        let start = self.values.len().checked_sub(count).ok_or_else(|| underflow(name, count, self.values.len()))?;
        Ok(&self.values[start..])
    }

    /// Replaces the top `count` values, which must exist, with one result.
    #[inline]
    pub fn replace_top(&mut self, count: usize, value: Term) {
        self.values.truncate(self.values.len() - count);
        self.values.push(value);
    }

    /// Returns the frame that is to run next, or None if the next task is of another kind or there is none.
    pub fn frame(&self) -> Option<&F> {
        if let Some(Task::Frame(frame)) = self.tasks.last() { Some(frame) } else { None }
    }
}

#[cold]
fn underflow(name: &str, needed: usize, found: usize) -> Stop {
    let values = if needed == 1 { "value" } else { "values" };
    Stop::fault(format!("stack underflow: `{name}` needs {needed} {values}, and the stack has {found}"))
}
