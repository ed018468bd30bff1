//! A worker's turn at a job. Each worker has a machine of its own, with no devices and a small share of the memory.

use std::cell::Cell;
use std::sync::Arc;

use super::allowance::Allowance;
use super::evaluator::Evaluator;
use super::interpreter::Interpreter;
use super::workers::{Job, JobProgress, WorkerPool};
use crate::base::{Guard, Limits};
use crate::devices::NoDevices;
use crate::machine::{Context, Pause};

/// Steps in one turn, if other jobs are waiting.
const TURN: u64 = 1 << 20;
/// A job of fewer steps costs its owner more than it saves.
const SHORT_JOB: u64 = 1000;
/// One worker has at most this much. All together have at most an eighth of the memory limit.
const MOST_MEMORY: u64 = 64 << 20;

thread_local! {
    /// It is kept between jobs for its automaton and its machine code.
    static MACHINE: Cell<Option<Box<Evaluator>>> = const { Cell::new(None) };
}

/// Gives the job a turn, and returns whether it can go further.
pub fn serve(pool: &Arc<WorkerPool>, job: &Job) -> bool {
    let mut progress = job.lock();
    progress.turns += 1;
    if job.is_called_off() {
        return false;
    }
    // It is taken out for the turn, so that a panic does not leave it behind half done.
    let kept =
        MACHINE.take().filter(|machine| Arc::ptr_eq(machine.interpreter.core.workspace.automaton.index(), &job.index));
    let mut worker = kept.unwrap_or_else(|| Box::new(new_machine(pool, job)));
    worker.interpreter.core.workspace.context.guard.listen_for_remark(pool.context().guard.wants_remark());
    worker.speculation.use_pool(Some(Arc::clone(pool)));
    worker.memo.use_table(job.memo.clone());
    let goes_on = take_turn(&mut worker, &mut progress, job, pool);
    // A machine that kept its pool would keep its own thread alive.
    worker.speculation.use_pool(None);
    worker.memo.use_table(None);
    MACHINE.set(goes_on.map(|_| worker));
    goes_on == Some(true)
}

fn new_machine(pool: &WorkerPool, job: &Job) -> Evaluator {
    let limits = pool.context().guard.limits();
    let memory = (limits.memory / 8 / pool.workers() as u64).min(MOST_MEMORY);
    let guard = Guard::new(Limits { memory, whole_process: false, time: None, ..limits.clone() });
    let context = Context { guard, store: Arc::clone(&pool.context().store) };
    Evaluator::for_worker(Arc::clone(&job.index), context, pool, serve)
}

/// Runs the job's item further, and returns whether it can go further still.
/// None if the turn is lost for lack of memory, and with it this machine.
fn take_turn(machine: &mut Evaluator, progress: &mut JobProgress, job: &Job, pool: &WorkerPool) -> Option<bool> {
    let (strategy, allowance) = (pool.strategy(), Allowance::new(&pool.context().guard, pool.strategy()));
    let performed = |machine: &Evaluator| machine.interpreter.core.clock.performed();
    machine.upkeep().ok()?;
    let load = |interpreter: &mut Interpreter| interpreter.core.load(&progress.run.result);
    machine.speculation.inherit(&mut machine.interpreter, std::mem::take(&mut progress.promises), load);
    let (start, performed_before) =
        (machine.interpreter.start_run(), performed(machine) + machine.speculation.adopted_steps());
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
        machine.upkeep().ok().filter(|()| !allowance.is_short())?;
        let may_yield = strategy.eager || strategy.take_turns || pool.has_waiting_jobs();
        let is_over = may_yield && machine.interpreter.core.clock.now() >= turn_ends;
        if is_over || !machine.interpreter.is_running_alone() || job.is_called_off() {
            break true;
        }
    };
    machine.finish_calls();
    machine.interpreter.rewind();

    let turn = machine.interpreter.run_since(&start)?;
    let core = &mut machine.interpreter.core;
    let result: Vec<_> = core.cursor.all().collect();
    let mut affordable = allowance.transferable_items();
    for item in &result {
        affordable = affordable.checked_sub(1 + core.workspace.heap.unexported_size(*item, affordable)?)?;
    }
    progress.run.result = result.into_iter().map(|item| core.workspace.export(item)).collect();
    core.load(&[]);
    progress.run.steps += turn.steps;
    turn.tally.into_iter().for_each(|(rule, count)| *progress.run.tally.entry(rule).or_default() += count);
    progress.performed += performed(machine) + machine.speculation.adopted_steps() - performed_before;
    progress.promises = machine.speculation.take_promises();
    if progress.turns == 1 {
        pool.judge(job, !goes_on && progress.run.steps < strategy.threshold(SHORT_JOB, 1).into());
    }
    Some(goes_on)
}
