//! The stack machine of Caternary and Mogun: values, combinators, arithmetic and the run loop.
//!
//! Every value is a term of the store, and all that is left to do lies on a stack on the heap. A [`Dialect`] says what a
//! quotation is and how its items run.

mod arithmetic;
mod recipe;

use dashu_int::UBig;

pub use self::arithmetic::Arithmetic;
pub use self::recipe::{Part, Recipe};
use crate::devices::Devices;
use crate::guard::Reservation;
use crate::machine::{Context, Machine, Pause, steps_allowed};
use crate::stop::Stop;
use crate::store::Term;

/// How many tasks are done between two looks at the limits.
const SLICE: u64 = 1024;

pub enum Task<F> {
    Push(Term),
    Run(Term),
    Frame(F),
}

pub struct Stacks<F> {
    pub values: Vec<Term>,
    /// The next is last.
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

pub trait Dialect {
    type Frame;

    fn enter(&mut self, quotation: Term, stacks: &mut Stacks<Self::Frame>);

    /// Whether going on with it is a step, rather than bookkeeping.
    fn is_step(&self, frame: &Self::Frame) -> bool;

    /// Goes on with the frame on top of the tasks. If that fails, the values are as they were.
    fn resume(&mut self, stacks: &mut Stacks<Self::Frame>, devices: &mut dyn Devices) -> Result<(), Stop>;

    fn text(&self, values: &[Term], limit: usize) -> String;

    /// The length of a value's text, or a little more.
    fn text_length(&self, value: &Term) -> u64;

    /// The same for several, with the spaces between them.
    fn total_text_length(&self, values: &[Term]) -> u64 {
        values.iter().map(|value| self.text_length(value)).fold(values.len() as u64, u64::saturating_add)
    }

    /// What it holds outside the stacks and the store.
    fn bytes(&self) -> usize;
}

pub struct StackMachine<D: Dialect> {
    pub dialect: D,
    pub stacks: Stacks<D::Frame>,
    pub steps: u64,
    /// Tasks done since the last look at the limits. It outlasts a pause, so single steps are looked at too.
    unchecked: u64,
    context: Context,
    memory: Reservation,
}

impl<D: Dialect> StackMachine<D> {
    pub fn new(dialect: D, values: Vec<Term>, context: &Context) -> Self {
        let (stacks, memory) = (Stacks { values, tasks: Vec::new() }, Reservation::new(&context.guard));
        Self { dialect, stacks, steps: 0, unchecked: 0, context: context.clone(), memory }
    }
}

impl<D: Dialect> Machine for StackMachine<D> {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        let last = self.steps.saturating_add(steps_allowed(&self.steps.into(), until, u64::MAX));
        let Self { dialect, stacks, .. } = self;
        loop {
            while self.unchecked < SLICE {
                self.unchecked += 1;
                if let Some(frame) = stacks.frame() {
                    let is_step = dialect.is_step(frame);
                    if is_step && self.steps == last {
                        return Ok(Pause::AtStep);
                    }
                    dialect.resume(stacks, devices)?;
                    self.steps += u64::from(is_step);
                    continue;
                }
                match stacks.tasks.pop() {
                    Some(Task::Push(value)) => stacks.values.push(value),
                    Some(Task::Run(quotation)) => dialect.enter(quotation, stacks),
                    _ => return Ok(Pause::Done),
                }
            }
            self.unchecked = 0;
            self.memory.set(size_of_val(&stacks.values[..]) + size_of_val(&stacks.tasks[..]) + dialect.bytes());
            self.context.poll()?;
            devices.pulse(&self.steps.into())?;
        }
    }

    fn steps(&self) -> UBig {
        self.steps.into()
    }

    fn text_length(&mut self) -> u64 {
        self.dialect.total_text_length(&self.stacks.values)
    }

    fn text(&mut self, limit: usize) -> String {
        self.dialect.text(&self.stacks.values, limit)
    }
}
