//! The values, and all that is left to do.

use crate::base::Stop;
use crate::store::Term;

pub enum Task<F> {
    Push(Term),
    Run(Term),
    Frame(F),
}

pub struct Stacks<F> {
    pub values: Vec<Term>,
    /// The next task is last.
    pub tasks: Vec<Task<F>>,
}

impl<F> Stacks<F> {
    /// The top values, which the word `name` needs.
    #[inline]
    pub fn top(&self, count: usize, name: &str) -> Result<&[Term], Stop> {
        let start = self.values.len().checked_sub(count).ok_or_else(|| underflow(name, count, self.values.len()))?;
        Ok(&self.values[start..])
    }

    #[inline]
    pub fn replace_top(&mut self, count: usize, value: Term) {
        self.values.truncate(self.values.len() - count);
        self.values.push(value);
    }

    pub fn frame(&self) -> Option<&F> {
        if let Some(Task::Frame(frame)) = self.tasks.last() { Some(frame) } else { None }
    }
}

#[cold]
fn underflow(name: &str, needed: usize, found: usize) -> Stop {
    let values = if needed == 1 { "value" } else { "values" };
    Stop::fault(format!("stack underflow: `{name}` needs {needed} {values}, and the stack has {found}"))
}
