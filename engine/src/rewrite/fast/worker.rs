//! What a worker thread does with a job, in Modal's fast engine.
//!
//! A *job* is a list that the thread that owns the run has not come to yet. The worker runs the list *alone*, that is,
//! for as long as its steps do not depend on its surroundings. The pool in [`super::workers`] calls [`serve`] for one
//! *turn* at a time. Each turn loads what the list has become so far, takes more steps, and stores the result in the
//! job, where the owner can claim it.
//!
//! Each worker has an [`Evaluator`] of its own, with no devices and a small share of the memory. A worker may in turn
//! offer parts of its list to other workers; its holds on those jobs are called *promises*.

use std::cell::Cell;
use std::sync::Arc;

use super::allowance::Allowance;
use super::core::Core;
use super::evaluator::Evaluator;
use super::interpreter::Interpreter;
use super::workers::{Job, JobProgress, WorkerPool};
use crate::base::{Guard, Limits};
use crate::devices::NoDevices;
use crate::machine::{Context, Pause};
use crate::store::Term;

/// A turn ends after this many steps, if other jobs are waiting.
const TURN: u64 = 1 << 20;
/// A job of fewer steps costs its owner more than it saves.
const SHORT_JOB: u64 = 1000;

thread_local! {
    /// The thread's evaluator is kept between jobs, so that its automaton and its machine code need not be made again.
    static MACHINE: Cell<Option<Box<Evaluator>>> = const { Cell::new(None) };
}

/// Gives the job a turn, and returns whether it can go further.
pub fn serve(pool: &Arc<WorkerPool>, job: &Job) -> bool {
    let mut progress = job.lock();
    progress.turns += 1;
    if job.is_called_off() {
        return false;
    }
    // The evaluator is taken out for the turn, so that a panic does not leave it behind half done.
    let kept = MACHINE
        .take()
        .filter(|machine| Arc::ptr_eq(machine.interpreter.core.workspace.automaton.index(), &job.shared.index));
    let mut worker = kept.unwrap_or_else(|| Box::new(new_machine(pool, job)));
    worker.interpreter.core.workspace.context.guard.listen_for_remark(pool.context().guard.wants_remark());
    worker.speculation.use_pool(Some(Arc::clone(pool)));
    worker.memo.use_table(job.shared.memo.clone());
    worker.calls.use_machine(job.shared.calls.clone());
    let goes_on = take_turn(&mut worker, &mut progress, job, pool);
    // A machine that kept its pool would keep its own thread alive.
    worker.speculation.use_pool(None);
    worker.memo.use_table(None);
    worker.calls.use_machine(None);
    if goes_on.is_some() {
        MACHINE.set(Some(worker));
    }
    goes_on == Some(true)
}

/// Makes an evaluator for the job's rules. It has no time limit, because the owner calls the job off when the time is
/// up.
fn new_machine(pool: &WorkerPool, job: &Job) -> Evaluator {
    let limits = pool.context().guard.limits();
    let memory = Allowance::new(&pool.context().guard, pool.strategy()).worker_bytes();
    let guard = Guard::new(Limits { memory, whole_process: false, time: None, ..limits.clone() });
    let context = Context { guard, store: Arc::clone(&pool.context().store) };
    Evaluator::for_worker(Arc::clone(&job.shared.index), context, pool, serve)
}

/// Runs the job's item further, and returns whether it can go further still.
/// None if the turn is lost for lack of memory, and with it this machine.
fn take_turn(machine: &mut Evaluator, progress: &mut JobProgress, job: &Job, pool: &WorkerPool) -> Option<bool> {
    let strategy = pool.strategy();
    let allowance = Allowance::new(&pool.context().guard, strategy);
    let performed = |machine: &Evaluator| machine.interpreter.core.clock.performed();
    machine.upkeep().ok()?;
    let load = |interpreter: &mut Interpreter| interpreter.core.load(&progress.run.result);
    machine.speculation.inherit(&mut machine.interpreter, std::mem::take(&mut progress.promises), load);
    let start = machine.interpreter.start_run();
    let performed_before = performed(machine) + machine.speculation.adopted_steps();
    let turn_ends = machine.interpreter.core.clock.now() + strategy.threshold(TURN, 20);
    machine.interpreter.begin_alone(None);
    let goes_on = loop {
        let before = performed(machine);
        // A step with an effect or a fault is not taken, and is left for the owner to come to.
        let pause = machine.run_slice(&mut NoDevices);
        pool.count_steps(performed(machine) - before);
        if machine.interpreter.has_declined() {
            return None;
        } else if pause != Ok(Pause::AtStep) {
            break false;
        }
        if machine.upkeep().is_err() || allowance.is_short() {
            return None;
        }
        let may_yield = strategy.eager || strategy.take_turns || pool.has_waiting_jobs();
        let is_over = may_yield && machine.interpreter.core.clock.now() >= turn_ends;
        if is_over || !machine.interpreter.is_running_alone() || job.is_called_off() {
            break true;
        }
    };
    machine.finish_calls();
    machine.interpreter.rewind();

    let turn = machine.interpreter.run_since(&start)?;
    progress.run.result = export_term(&mut machine.interpreter.core, allowance.transferable_items())?;
    progress.run.steps += turn.steps;
    for (rule, count) in turn.tally {
        *progress.run.tally.entry(rule).or_default() += count;
    }
    progress.performed += performed(machine) + machine.speculation.adopted_steps() - performed_before;
    progress.promises = machine.speculation.take_promises();
    if progress.turns == 1 {
        pool.judge(job, !goes_on && progress.run.steps < strategy.threshold(SHORT_JOB, 1).into());
    }
    Some(goes_on)
}

/// Moves the whole term to the shared store, and leaves the core empty. None, with nothing moved, if the term has more than
/// `affordable` items that the store does not have yet.
fn export_term(core: &mut Core, mut affordable: usize) -> Option<Vec<Term>> {
    let items: Vec<_> = core.cursor.all().collect();
    for item in &items {
        let size = core.workspace.heap.unexported_size(*item, affordable)?;
        affordable = affordable.checked_sub(1 + size)?;
    }
    let terms = items.into_iter().map(|item| core.workspace.export(item)).collect();
    core.load(&[]);
    Some(terms)
}
