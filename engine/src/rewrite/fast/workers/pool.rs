//! The queue of jobs for Modal's worker threads, and the threads that serve it.
//!
//! A [`Job`] is a list that is evaluated early, before the *owner* of the run comes to it. Whoever submits a job gets a
//! [`Promise`], and can claim the job's progress with it at any time. What a worker does in its turn is up to the
//! [`Serve`] function that the pool was made with.
//!
//! A job runs in bounded turns and then goes to the back of the queue, so an endless job starves no other. With
//! [`Strategy::take_turns`] there are no threads: the owner serves the queue itself, in a fixed order.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use crossbeam_queue::SegQueue;

use crate::base::contain;
use crate::machine::{Context, Strategy};
use crate::rewrite::fast::calls::CallMachine;
use crate::rewrite::fast::interpreter::Run;
use crate::rewrite::fast::memo::MemoTable;
use crate::rewrite::fast::rules::RuleIndex;
use crate::rewrite::fast::threads::Threads;
use crate::store::Term;

/// Gives a job one turn, and returns whether it can go further.
pub type Serve = fn(&Arc<WorkerPool>, &Job) -> bool;

/// A job that waits for a turn.
struct QueuedJob {
    job: Arc<Job>,
    /// True if the job has had no turn yet.
    is_fresh: bool,
}

/// How many jobs were found, after their first turn, to be too short to pay, and how many were not.
#[derive(Clone, Copy, Default)]
pub struct JobCounts {
    pub short: u64,
    pub long: u64,
}

/// The workers of one run. Their threads end when the machines that use them are gone.
pub struct WorkerPool {
    threads: Arc<Threads>,
    /// One rayon task is spawned for each entry. Were the jobs the tasks, a worker would always prefer its own last one.
    queue: SegQueue<QueuedJob>,
    serve: Serve,
    strategy: Strategy,
    context: Context,
    /// How many jobs have had no turn yet.
    fresh: AtomicUsize,
    /// How many jobs are having a turn.
    running: AtomicUsize,
    short_jobs: AtomicU64,
    long_jobs: AtomicU64,
    /// The steps that all the workers have performed, whether or not their results were used.
    performed: AtomicU64,
}

/// How far a job has come.
#[derive(Default)]
pub struct JobProgress {
    /// The steps so far, and what the list has become. The run is valid after every turn, so it can be taken
    /// unfinished.
    pub run: Run,
    /// How many of the run's steps workers really performed. The memo skipped the rest.
    pub performed: u64,
    /// The jobs that a worker has offered in its turn, each with its list. Those lists lie inside the result.
    pub promises: Vec<(Term, Promise)>,
    pub turns: u64,
}

/// A list to evaluate, shared between the holder of its promise and the workers.
pub struct Job {
    /// A worker holds this lock for the length of a turn.
    progress: Mutex<JobProgress>,
    /// True once the promise has been claimed or dropped.
    is_called_off: AtomicBool,
    /// True if the job ended too soon to be worth claiming.
    is_short: AtomicBool,
    pub shared: SharedRules,
}

/// The rules that a job runs under, with all that the threads have learnt about them.
pub struct SharedRules {
    pub index: Arc<RuleIndex>,
    /// The memo's table. None if memoization is switched off.
    pub memo: Option<Arc<MemoTable>>,
    /// The compiled calls. None if the rules do not run as calls.
    pub calls: Option<Arc<CallMachine>>,
}

/// The hold on a job that its submitter has. Dropping the promise calls the job off.
pub struct Promise(Arc<Job>);

impl Drop for Promise {
    fn drop(&mut self) {
        self.0.is_called_off.store(true, Relaxed);
    }
}

impl Job {
    pub fn lock(&self) -> MutexGuard<'_, JobProgress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_called_off(&self) -> bool {
        self.is_called_off.load(Relaxed)
    }
}

impl Promise {
    /// True if the job has ended too soon to be worth claiming.
    pub fn is_short(&self) -> bool {
        self.0.is_short.load(Relaxed)
    }

    /// Stops the job and takes what it has. That waits for no more than the end of a worker's slice.
    pub fn claim(self) -> JobProgress {
        self.0.is_called_off.store(true, Relaxed);
        // A worker that panicked may have left the progress half done, so a poisoned lock counts as no progress.
        self.0.progress.lock().map(|mut progress| std::mem::take(&mut *progress)).unwrap_or_default()
    }
}

impl WorkerPool {
    /// Starts the workers on the run's `threads`. None if the system gives no threads.
    pub fn new(threads: &Arc<Threads>, strategy: &Strategy, context: &Context, serve: Serve) -> Option<Arc<Self>> {
        if !strategy.take_turns {
            threads.pool()?;
        }
        Some(Arc::new(Self {
            threads: Arc::clone(threads),
            serve,
            strategy: strategy.clone(),
            context: context.clone(),
            queue: SegQueue::new(),
            fresh: AtomicUsize::new(0),
            running: AtomicUsize::new(0),
            short_jobs: AtomicU64::new(0),
            long_jobs: AtomicU64::new(0),
            performed: AtomicU64::new(0),
        }))
    }

    pub fn strategy(&self) -> &Strategy {
        &self.strategy
    }

    /// The context of the run's owner.
    pub fn context(&self) -> &Context {
        &self.context
    }

    pub fn has_waiting_jobs(&self) -> bool {
        !self.queue.is_empty()
    }

    pub fn performed_steps(&self) -> u64 {
        self.performed.load(Relaxed)
    }

    pub fn count_steps(&self, steps: u64) {
        self.performed.fetch_add(steps, Relaxed);
    }

    /// Tells the owner, after a job's first turn, whether it was worth offering.
    pub fn judge(&self, job: &Job, is_short: bool) {
        job.is_short.store(is_short, Relaxed);
        let count = if is_short { &self.short_jobs } else { &self.long_jobs };
        count.fetch_add(1, Relaxed);
    }

    pub fn is_idle(&self) -> bool {
        self.running.load(Relaxed) == 0
    }

    /// True if the caller should offer another job. The owner keeps `backlog` jobs ready for each worker, but a
    /// worker splits its own job only if another worker is idle.
    pub fn wants_work(&self, is_worker: bool, backlog: usize) -> bool {
        let workers = self.threads.count();
        if is_worker {
            self.queue.len() + self.running.load(Relaxed) < workers
        } else {
            self.fresh.load(Relaxed) <= backlog * workers
        }
    }

    pub fn job_counts(&self) -> JobCounts {
        JobCounts { short: self.short_jobs.load(Relaxed), long: self.long_jobs.load(Relaxed) }
    }

    /// Queues a job that evaluates `item` under the `shared` rules.
    pub fn submit(self: &Arc<Self>, item: Term, shared: SharedRules) -> Promise {
        let progress =
            Mutex::new(JobProgress { run: Run { result: vec![item], ..Run::default() }, ..JobProgress::default() });
        let job =
            Arc::new(Job { progress, is_called_off: AtomicBool::new(false), is_short: AtomicBool::new(false), shared });
        self.fresh.fetch_add(1, Relaxed);
        self.enqueue(Arc::clone(&job), true);
        Promise(job)
    }

    /// Under [`Strategy::wait_for_workers`], blocks until a worker's thread has had a turn at the job, or a thread has
    /// failed. Only the run's owner may call this: a worker might wait for its own thread.
    pub fn wait_if_testing(&self, promise: &Promise) {
        // A worker counts its turn only once it holds the lock, and it keeps the lock until the turn is over.
        self.threads.wait_if_testing(|| promise.0.lock().turns > 0);
    }

    fn enqueue(self: &Arc<Self>, job: Arc<Job>, is_fresh: bool) {
        self.queue.push(QueuedJob { job, is_fresh });
        if !self.strategy.take_turns {
            let pool: Weak<Self> = Arc::downgrade(self);
            self.threads.spawn(move || {
                if let Some(pool) = pool.upgrade() {
                    pool.serve_next();
                }
                false
            });
        }
    }

    /// Gives the job at the front of the queue one turn, and queues it again if it can go further.
    fn serve_next(self: &Arc<Self>) {
        self.running.fetch_add(1, Relaxed);
        if let Some(QueuedJob { job, is_fresh }) = self.queue.pop() {
            self.fresh.fetch_sub(is_fresh.into(), Relaxed);
            // rayon would abort the process at a panic.
            match contain(|| (self.serve)(self, &job)) {
                Ok(true) => self.enqueue(job, false),
                Ok(false) => {}
                Err(stop) => self.context.guard.cancel(stop),
            }
        }
        self.running.fetch_sub(1, Relaxed);
    }

    /// Where there are no threads, gives the next job a turn on the calling thread.
    pub fn take_turn(self: &Arc<Self>) {
        if self.strategy.take_turns {
            self.serve_next();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn new_pool(strategy: &Strategy, context: &Context, serve: Serve) -> Arc<WorkerPool> {
        WorkerPool::new(&Threads::new(&context.guard, strategy), strategy, context, serve).unwrap()
    }

    fn submit(pool: &Arc<WorkerPool>) -> Promise {
        pool.submit(Term::integer(0), SharedRules { index: Arc::new(RuleIndex::new()), memo: None, calls: None })
    }

    #[test]
    fn a_worker_that_panics_fails_its_run_and_no_more() {
        let serve: Serve = |_, job| {
            let mut progress = job.lock();
            progress.turns = 7;
            panic!("a slip")
        };
        let context = Context::default();
        let pool = new_pool(&Strategy { threads: 2, ..Strategy::default() }, &context, serve);
        let promise = submit(&pool);
        let stop = std::iter::repeat_with(|| context.guard.check().err()).flatten().next();
        assert_eq!((stop, promise.claim().turns), (Some(crate::base::Stop::fault("a thread panicked: a slip")), 0));
    }

    #[test]
    fn jobs_take_turns_until_they_end_or_are_called_off() {
        let serve: Serve = |_, job| {
            let mut progress = job.lock();
            progress.turns += 1;
            !job.is_called_off() && progress.turns < 3
        };
        let strategy = Strategy { threads: 2, take_turns: true, ..Strategy::default() };
        let pool = new_pool(&strategy, &Context::default(), serve);
        let [first, second] = [(); 2].map(|()| submit(&pool));
        for _ in 0..3 {
            pool.take_turn();
        }
        assert_eq!(second.claim().turns, 1);
        for _ in 0..9 {
            pool.take_turn();
        }
        assert_eq!((first.claim().turns, pool.has_waiting_jobs()), (3, false));
    }
}
