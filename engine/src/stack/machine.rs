//! The run loop of the stack machine, which Caternary and Mogun share.
//!
//! The loop does the task on top of the task stack until none is left. It pushes values itself, and leaves quotations
//! (values that hold code) and frames (code that is partly run) to the language's [`InstructionSet`]. It also counts
//! steps, pauses at the step that its caller asks for, and checks the limits of the run.

use dashu_int::UBig;

use super::stacks::{Stacks, Task};
use crate::base::{Reservation, Stop};
use crate::devices::Devices;
use crate::machine::{Context, Machine, Pause, steps_allowed};
use crate::store::Term;

/// How many tasks are done between two checks of the limits on time and memory.
const TASKS_PER_CHECK: u64 = 1024;

/// What a stack language adds to the run loop: how its code runs, and how its values print.
pub trait InstructionSet {
    /// The language's record of code that is partly run.
    type Frame;

    /// Starts a quotation, by pushing a frame for it if it needs one. The caller has checked that it is a quotation.
    fn enter(&mut self, quotation: Term, stacks: &mut Stacks<Self::Frame>);

    /// True if resuming this frame counts as a step of the program, and false if it is only bookkeeping.
    fn is_step(&self, frame: &Self::Frame) -> bool;

    /// Takes the frame on top of the tasks one action further. If that fails, the values are as they were.
    fn resume(&mut self, stacks: &mut Stacks<Self::Frame>, devices: &mut dyn Devices) -> Result<(), Stop>;

    /// Prints the values on one line, cut to `limit` bytes.
    fn text(&self, values: &[Term], limit: usize) -> String;

    /// Returns the length of a value's text in bytes, or a little more.
    fn text_length(&self, value: &Term) -> u64;

    /// Returns the length of the text of several values with spaces between them, or a little more.
    fn total_text_length(&self, values: &[Term]) -> u64 {
        values.iter().map(|value| self.text_length(value)).fold(values.len() as u64, u64::saturating_add)
    }

    /// Returns the memory that the instruction set holds outside the stacks and the store, for the memory limit.
    fn bytes(&self) -> usize;
}

/// A running program of the stack language `D`.
pub struct StackMachine<D: InstructionSet> {
    pub instructions: D,
    pub stacks: Stacks<D::Frame>,
    pub steps: u64,
    /// The tasks done since the limits were last checked. The count outlasts a pause, so that the limits also hold for
    /// a run that is taken one step at a time.
    tasks_since_check: u64,
    context: Context,
    /// The size of the stacks and the instruction set, as last reported to the memory limit.
    memory: Reservation,
}

impl<D: InstructionSet> StackMachine<D> {
    /// Makes a machine with these values on its stack and nothing to do. The caller pushes the first task.
    pub fn new(instructions: D, values: Vec<Term>, context: &Context) -> Self {
        let stacks = Stacks { values, tasks: Vec::new() };
        let memory = Reservation::new(&context.guard);
        Self { instructions, stacks, steps: 0, tasks_since_check: 0, context: context.clone(), memory }
    }
}

impl<D: InstructionSet> Machine for StackMachine<D> {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        let pause_at = self.steps.saturating_add(steps_allowed(&self.steps.into(), until, u64::MAX));
        let Self { instructions, stacks, .. } = self;
        loop {
            while self.tasks_since_check < TASKS_PER_CHECK {
                self.tasks_since_check += 1;
                if let Some(frame) = stacks.frame() {
                    let is_step = instructions.is_step(frame);
                    if is_step && self.steps == pause_at {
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
            self.tasks_since_check = 0;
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
