//! The run loop of the stack machine.

use dashu_int::UBig;

use super::stacks::{Stacks, Task};
use crate::base::{Reservation, Stop};
use crate::devices::Devices;
use crate::machine::{Context, Machine, Pause, steps_allowed};
use crate::store::Term;

/// How many tasks are done between two looks at the limits.
const SLICE: u64 = 1024;

pub trait InstructionSet {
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

pub struct StackMachine<D: InstructionSet> {
    pub instructions: D,
    pub stacks: Stacks<D::Frame>,
    pub steps: u64,
    /// Tasks done since the last look at the limits. It outlasts a pause, so single steps are looked at too.
    unchecked: u64,
    context: Context,
    memory: Reservation,
}

impl<D: InstructionSet> StackMachine<D> {
    pub fn new(instructions: D, values: Vec<Term>, context: &Context) -> Self {
        let (stacks, memory) = (Stacks { values, tasks: Vec::new() }, Reservation::new(&context.guard));
        Self { instructions, stacks, steps: 0, unchecked: 0, context: context.clone(), memory }
    }
}

impl<D: InstructionSet> Machine for StackMachine<D> {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        let last = self.steps.saturating_add(steps_allowed(&self.steps.into(), until, u64::MAX));
        let Self { instructions, stacks, .. } = self;
        loop {
            while self.unchecked < SLICE {
                self.unchecked += 1;
                if let Some(frame) = stacks.frame() {
                    let is_step = instructions.is_step(frame);
                    if is_step && self.steps == last {
                        return Ok(Pause::AtStep);
                    }
                    instructions.resume(stacks, devices)?;
                    self.steps += u64::from(is_step);
                    continue;
                }
                match stacks.tasks.pop() {
                    Some(Task::Push(value)) => stacks.values.push(value),
                    Some(Task::Run(quotation)) => instructions.enter(quotation, stacks),
                    _ => return Ok(Pause::Done),
                }
            }
            self.unchecked = 0;
            self.memory.set(size_of_val(&stacks.values[..]) + size_of_val(&stacks.tasks[..]) + instructions.bytes());
            self.context.poll()?;
            devices.pulse(&self.steps.into())?;
        }
    }

    fn steps(&self) -> UBig {
        self.steps.into()
    }

    fn text_length(&mut self) -> u64 {
        self.instructions.total_text_length(&self.stacks.values)
    }

    fn text(&mut self, limit: usize) -> String {
        self.instructions.text(&self.stacks.values, limit)
    }
}
