//! One evaluation by the compiled calls, which can share its work with other threads by fork and join.
//!
//! The code knows nothing of threads, so a program with nothing to share pays nothing. Between two slices, if a thread is
//! idle, the evaluation *forks*: it copies an item that is waiting in one of its frames to a new evaluation, the *job*,
//! and marks that frame. This is heartbeat scheduling, by Acar, Charguéraud, Guatto, Rainey and Sieczkowski.
//!
//! A return to a marked frame stops the code, and the evaluation *joins*. If the search goes on to enter the forked item,
//! the job is stopped, and its frames are put on top of the evaluation's own, finished or not. Those are the very steps
//! that one thread would have taken next. In every other case the job is dropped unseen: if a rule discards the item, if
//! the steps would pass the step limit, or if the term goes back to the cursor. So no thread waits for another's result,
//! and a job that never ends or fails does no harm.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use super::machine::{CallMachine, SliceLimits};
use super::pace::Pace;
use super::program::{
    Configuration, ContinuationId, DemandId, Exit, FORKED, OUTERMOST, Program, Task, continuation_of,
    continuation_value,
};
use super::siblings::{Sibling, Start, oldest_sibling};
use super::spinning::keep_trying;
use super::state::CallState;
use super::value::Value;
use crate::base::Reservation;

/// Arguments of this many cells are always copied, however much they share their parts.
const SMALL_COPY: usize = 1024;
/// An evaluation has at most this many forks at a time.
const MOST_FORKS: usize = 64;
/// A job stops when it has traced for as long as this many steps of the cursor take, and one more for each of its steps.
const TRACE_WORK_PER_JOB: u64 = 100_000;

/// Who is running an evaluation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Runner {
    /// The thread that owns the run.
    Owner,
    /// Any other thread, or the owner while it takes another's turn.
    Worker,
}

pub struct Evaluation {
    pub state: CallState,
    forks: Vec<Fork>,
    pace: Pace,
}

/// An item of a frame that another thread is evaluating. The frame has [`FORKED`] in place of its continuation.
struct Fork {
    sibling: Sibling,
    /// The demand under which the job runs.
    demand: DemandId,
    /// How many cells were copied for the job.
    cells: usize,
    job: Arc<Job>,
}

/// A forked evaluation, which is shared between its fork and the thread that gives it turns.
struct Job {
    machine: Arc<CallMachine>,
    /// A thread holds this lock for the length of a slice. The content is None once it has been claimed.
    progress: Mutex<Option<(Evaluation, Reservation)>>,
    /// True once the job is to have no more turns.
    is_over: AtomicBool,
}

impl Job {
    /// Runs one slice, and returns whether the job can go further.
    fn take_turn(&self) -> bool {
        if self.is_over.load(Relaxed) {
            return false;
        }
        let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        let Some((evaluation, memory)) = &mut *progress else { return false };
        let limits = SliceLimits { steps: u64::MAX, trace_work: TRACE_WORK_PER_JOB + evaluation.state.counts.steps };
        let exit = evaluation.run_slice(&self.machine, limits, Runner::Worker);
        let allowance = &self.machine.allowance;
        if memory.bytes() != evaluation.state.bytes() as u64 {
            memory.set(evaluation.state.bytes());
            if allowance.is_short() {
                *progress = None;
                return false;
            }
        }
        let goes_on = exit == Exit::OutOfFuel && memory.bytes() <= allowance.worker_bytes();
        if !goes_on {
            evaluation.call_forks_off();
            self.is_over.store(true, Relaxed);
        }
        goes_on
    }

    /// Stops the job and takes what it has. That waits for no more than the end of a slice.
    fn claim(&self) -> Option<Evaluation> {
        self.is_over.store(true, Relaxed);
        // A thread that panicked may have left the progress half done, so a poisoned lock counts as no progress.
        keep_trying(|| self.progress.try_lock()).ok()?.take().map(|(evaluation, _)| evaluation)
    }

    fn has_begun(&self) -> bool {
        let has_run = |(evaluation, _): &(Evaluation, Reservation)| evaluation.state.counts.fuel > 0;
        self.is_over.load(Relaxed)
            || self.progress.lock().map_or(true, |progress| progress.as_ref().is_none_or(has_run))
    }
}

impl Evaluation {
    pub fn new(state: CallState, machine: &CallMachine) -> Self {
        Self { state, forks: Vec::new(), pace: Pace::new(&machine.strategy) }
    }

    pub fn has_forks(&self) -> bool {
        !self.forks.is_empty()
    }

    /// Drops every job, and gives the frames their own continuations back.
    pub fn call_forks_off(&mut self) {
        for Fork { sibling, .. } in self.forks.drain(..) {
            self.state.stack[sibling.top] = continuation_value(sibling.continuation);
        }
    }

    /// Runs one slice, and then forks if that is due. A join counts as a slice. See [`CallMachine::run_slice`].
    pub fn run_slice(&mut self, machine: &Arc<CallMachine>, limits: SliceLimits, runner: Runner) -> Exit {
        let steps_before = self.state.counts.steps;
        let mut exit = machine.run_slice(&mut self.state, limits);
        if exit == Exit::Join {
            let steps_left = limits.steps - (self.state.counts.steps - steps_before);
            self.state.counts.fuel += 1;
            exit = self.join(machine, steps_left).err().unwrap_or(Exit::OutOfFuel);
        }
        if exit == Exit::OutOfFuel && machine.strategy.threads > 1 {
            if self.pace.is_due(self.state.counts.fuel) && self.forks.len() < MOST_FORKS && machine.threads.has_idle() {
                self.fork(machine, runner);
            }
            if runner == Runner::Owner {
                machine.threads.give_turns();
            }
        }
        exit
    }

    /// The continuation of the frame whose top cell has this index, also if the frame is marked.
    fn continuation_at(&self, top: usize) -> ContinuationId {
        let fork = || self.forks.iter().find(|fork| fork.sibling.top == top);
        match continuation_of(self.state.stack[top]) {
            FORKED if let Some(fork) = fork() => fork.sibling.continuation,
            own => own,
        }
    }

    /// Gives the best waiting item, if there is one, to an idle thread.
    fn fork(&mut self, machine: &Arc<CallMachine>, runner: Runner) {
        let now = self.state.counts.fuel;
        let is_same = |one: Sibling, other: Sibling| (one.top, one.index) == (other.top, other.index);
        let stack = &self.state.stack[..self.state.height];
        let code = machine.code();
        // A block that resumes the frame on top has looked at its continuation already, and would miss a mark.
        let is_resuming = matches!(code.program.blocks.get(self.state.block).form.task, Task::Resume(_));
        let is_free = |sibling: Sibling| {
            let is_forked = self.forks.iter().any(|fork| is_same(fork.sibling, sibling));
            self.pace.may_try(sibling.top) && !is_forked && (!is_resuming || sibling.top < stack.len() - 1)
        };
        let (sibling, frames) = oldest_sibling(stack, &code.program, |top| self.continuation_at(top), is_free);
        drop(code);
        self.pace.note_look(now, frames, sibling.is_some());
        let Some(sibling) = sibling.filter(|_| !machine.allowance.is_short()) else { return };

        let Start { block, mut arguments, demand } =
            sibling.start(stack, &mut machine.code_mut().program, &machine.book);
        let most_cells = self.pace.affordable_cells(now).min(machine.allowance.worker_bytes() as usize / 32);
        let small = machine.strategy.threshold(SMALL_COPY, 24);
        let most_cells = if self.state.heap.is_small_tree(&arguments, most_cells) { usize::MAX } else { small };
        let mut state = machine.new_state();
        let Some(cells) = state.heap.copy_from(&mut self.state.heap, &mut arguments, most_cells) else {
            self.pace.note_too_large(sibling.top);
            return machine.recycle(state);
        };
        self.pace.note_copy(cells);
        state.begin(block, &arguments);
        let progress = Mutex::new(Some((Self::new(state, machine), Reservation::new(&machine.context.guard))));
        let job = Arc::new(Job { machine: Arc::clone(machine), progress, is_over: AtomicBool::new(false) });
        // The thread holds the job only during a turn, so dropping the fork ends it.
        let weak = Arc::downgrade(&job);
        machine.threads.spawn(move || weak.upgrade().is_some_and(|job| job.take_turn()));
        if runner == Runner::Owner {
            machine.threads.wait_if_testing(|| job.has_begun());
        }
        self.state.stack[sibling.top] = continuation_value(FORKED);
        self.state.counts.forks += 1;
        self.forks.push(Fork { sibling, demand, cells, job });
    }

    /// Returns to the marked frame on top of the stack, and goes on until the search enters one of the frame's items.
    /// If that item has a job of at most `most_steps` steps, the job is adopted.
    fn join(&mut self, machine: &CallMachine, most_steps: u64) -> Result<(), Exit> {
        let top = self.state.height - 1;
        let continuation = self.continuation_at(top);
        let forks: Vec<_> = self.forks.extract_if(.., |fork| fork.sibling.top == top).collect();
        self.state.stack[top] = continuation_value(continuation);
        let (base, keeps_indices) = {
            let program = &mut machine.code_mut().program;
            retask(&mut self.state, Task::ResumeUntilEntry(continuation), program);
            (
                self.state.height - program.frame_size(continuation),
                program.blocks.get(self.state.block).form.items.len() == 1,
            )
        };
        machine.run_one_block(&mut self.state)?;

        // The frame has been pushed again, with another hole, if the search has entered an item of its list.
        let top = self.state.height - 1;
        let continuation = continuation_of(self.state.stack[top]);
        let hole = (top >= base && keeps_indices)
            .then(|| machine.code().program.continuations.get(continuation).form.before.len());
        let mut entered = None;
        for mut fork in forks {
            if hole == Some(fork.sibling.index) {
                entered = Some(fork);
            } else if hole.is_some_and(|hole| hole < fork.sibling.index) {
                fork.sibling = Sibling { top, continuation, ..fork.sibling };
                self.state.stack[top] = continuation_value(FORKED);
                self.forks.push(fork);
            } else {
                self.pace.note_join(0, fork.cells);
            }
        }
        if let Some(fork) = entered {
            let (steps, cells) = self.adopt(&fork, machine, most_steps).unwrap_or_default();
            self.pace.note_join(steps, fork.cells + cells);
        }
        Ok(())
    }

    /// Takes over a job, in place of the item that the evaluation has just entered. Returns the job's steps and the
    /// cells that were copied back, or None if the job cannot be used.
    fn adopt(&mut self, fork: &Fork, machine: &CallMachine, most_steps: u64) -> Option<(u64, usize)> {
        let Evaluation { state: mut theirs, forks, .. } = fork.job.claim()?;
        let steps = theirs.counts.steps;
        let mut code = machine.code_mut();
        let program = &mut code.program;
        if steps == 0 || steps > most_steps || !self.is_within_demand(fork.demand, program, machine) {
            machine.recycle(theirs);
            return None;
        } else if program.blocks.get(theirs.block).form.task == Task::Resume(OUTERMOST) {
            retask(&mut theirs, Task::Return, program);
        }
        let arity = program.arity(theirs.block);
        drop(code);

        // The job's outermost frame gives way to the frame on top of this stack.
        let mut roots: Vec<Value> = [&theirs.registers[..arity], &theirs.stack[1..theirs.height]].concat();
        let cells = self.state.heap.copy_from(&mut theirs.heap, &mut roots, usize::MAX).unwrap_or_default();
        let shift = self.state.height - 1;
        self.state.push(&roots[arity..]);
        self.state.go_to(theirs.block, &roots[..arity]);
        for mut inherited in forks {
            inherited.sibling.top += shift;
            self.forks.push(inherited);
        }
        let CallState { counts, jumps, .. } = &mut self.state;
        theirs.counts.joins += 1;
        theirs.counts.joined_steps = steps;
        counts.add(&theirs.counts);
        jumps.resize(jumps.len().max(theirs.jumps.len()), 0);
        jumps.iter_mut().zip(&theirs.jumps).for_each(|(ours, theirs)| *ours += theirs);
        machine.recycle(theirs);
        Some((steps, cells + roots.len()))
    }

    /// True if a job under the demand `assumed` stops wherever the block that the evaluation is at would.
    fn is_within_demand(&self, assumed: DemandId, program: &Program, machine: &CallMachine) -> bool {
        let Task::Evaluate(real) = program.blocks.get(self.state.block).form.task else { return false };
        let assumed = program.shapes(assumed);
        program.shapes(real).iter().all(|shape| assumed.contains(&machine.book.shapes.facts(*shape).outline))
    }
}

/// Moves an evaluation to the block that has the same items and arguments, but another task.
fn retask(state: &mut CallState, task: Task, program: &mut Program) {
    let version = program.blocks.get(state.block);
    let (items, are_plain) = (version.form.items.clone(), version.are_plain.clone());
    state.block = program.block(Configuration { items, task }, are_plain);
}
