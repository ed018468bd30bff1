//! The queue of jobs, and the threads that serve it.
//!
//! A job runs in bounded turns and then goes to the back of the queue, so an endless one starves no other. With
//! [`Strategy::take_turns`] there are no threads: the owner of the run serves the queue itself, in a fixed order.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use crossbeam_queue::SegQueue;
use rayon::ThreadPool;

use crate::base::contain;
use crate::machine::{Context, Strategy, thread_pool};
use crate::rewrite::fast::interpreter::Run;
use crate::rewrite::fast::memo::MemoTable;
use crate::rewrite::fast::rules::RuleIndex;
use crate::store::Term;

/// Gives a job one turn, and returns whether it can go further.
pub type Serve = fn(&Arc<WorkerPool>, &Job) -> bool;

/// The workers of one run. Their threads end when the machines that use them are gone.
pub struct WorkerPool {
    threads: Option<ThreadPool>,
    /// One rayon task is spawned for each entry. Were the jobs the tasks, a worker would always prefer its own last one.
    queue: SegQueue<(Arc<Job>, bool)>,
    serve: Serve,
    strategy: Strategy,
    context: Context,
    /// How many jobs have had no turn yet, and how many are having one.
    fresh: AtomicUsize,
    running: AtomicUsize,
    short_jobs: AtomicU64,
    long_jobs: AtomicU64,
    performed: AtomicU64,
}

#[derive(Default)]
pub struct JobProgress {
    /// It is valid at every point, so it can be taken at any time.
    pub run: Run,
    /// The steps that workers really performed for it.
    pub performed: u64,
    /// These are for lists inside the result.
    pub promises: Vec<(Term, Promise)>,
    pub turns: u64,
}

pub struct Job {
    /// A worker holds it for the length of a turn.
    progress: Mutex<JobProgress>,
    /// The owner has come for it, or has dropped it.
    is_called_off: AtomicBool,
    /// It ended too soon to be worth coming for.
    is_short: AtomicBool,
    /// The rules that it runs under, and the memo that goes with them.
    pub index: Arc<RuleIndex>,
    pub memo: Option<Arc<MemoTable>>,
}

/// The owner's hold on a job. Dropping it calls the job off.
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
    pub fn is_short(&self) -> bool {
        self.0.is_short.load(Relaxed)
    }

    /// Stops the job and takes what it has. That waits for no more than the end of a worker's slice.
    pub fn claim(self) -> JobProgress {
        self.0.is_called_off.store(true, Relaxed);
        // A worker that panicked may have left it half done.
        self.0.progress.lock().map(|mut progress| std::mem::take(&mut *progress)).unwrap_or_default()
    }
}

impl WorkerPool {
    /// The machine that offers is a thread too, so there is one worker fewer. None if the system gives no threads.
    pub fn new(strategy: &Strategy, context: &Context, serve: Serve) -> Option<Arc<Self>> {
        let threads = (!strategy.take_turns).then(|| thread_pool(strategy.threads - 1)).transpose().ok()?;
        let (queue, fresh, running, short_jobs, long_jobs, performed) = Default::default();
        let (strategy, context) = (strategy.clone(), context.clone());
        Some(Arc::new(Self {
            threads,
            serve,
            strategy,
            context,
            queue,
            fresh,
            running,
            short_jobs,
            long_jobs,
            performed,
        }))
    }

    pub fn strategy(&self) -> &Strategy {
        &self.strategy
    }

    /// The context of the run's owner.
    pub fn context(&self) -> &Context {
        &self.context
    }

    pub fn workers(&self) -> usize {
        self.strategy.threads - 1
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
        (if is_short { &self.short_jobs } else { &self.long_jobs }).fetch_add(1, Relaxed);
    }

    pub fn is_idle(&self) -> bool {
        self.running.load(Relaxed) == 0
    }

    /// The first machine keeps a job ready for each worker. A worker splits its own job only for one that is idle.
    pub fn wants_work(&self, is_worker: bool) -> bool {
        let workers = self.workers();
        if is_worker {
            self.queue.len() + self.running.load(Relaxed) < workers
        } else {
            self.fresh.load(Relaxed) <= workers
        }
    }

    pub fn short_and_long_jobs(&self) -> (u64, u64) {
        (self.short_jobs.load(Relaxed), self.long_jobs.load(Relaxed))
    }

    pub fn submit(self: &Arc<Self>, item: Term, index: Arc<RuleIndex>, memo: Option<Arc<MemoTable>>) -> Promise {
        let progress =
            Mutex::new(JobProgress { run: Run { result: vec![item], ..Run::default() }, ..JobProgress::default() });
        let (is_called_off, is_short) = Default::default();
        let job = Arc::new(Job { progress, is_called_off, is_short, index, memo });
        self.fresh.fetch_add(1, Relaxed);
        self.enqueue(Arc::clone(&job), true);
        Promise(job)
    }

    /// Under [`Strategy::wait_for_workers`], blocks until a worker's thread has had a turn at the job, or a thread has
    /// failed. Only the run's owner may call this: a worker might wait for its own thread.
    pub fn wait_if_testing(&self, promise: &Promise) {
        if self.strategy.wait_for_workers && self.threads.is_some() {
            // A worker counts its turn only once it holds the lock, and it keeps the lock until the turn is over.
            while promise.0.lock().turns == 0 && self.context.guard.check().is_ok() {
                std::thread::yield_now();
            }
        }
    }

    fn enqueue(self: &Arc<Self>, job: Arc<Job>, is_fresh: bool) {
        self.queue.push((job, is_fresh));
        if let Some(threads) = &self.threads {
            let pool: Weak<Self> = Arc::downgrade(self);
            threads.spawn(move || pool.upgrade().iter().for_each(Self::serve_next));
        }
    }

    fn serve_next(self: &Arc<Self>) {
        self.running.fetch_add(1, Relaxed);
        if let Some((job, is_fresh)) = self.queue.pop() {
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
        if self.threads.is_none() {
            self.serve_next();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_worker_that_panics_fails_its_run_and_no_more() {
        let serve: Serve = |_, job| {
            let mut progress = job.lock();
            progress.turns = 7;
            panic!("a slip")
        };
        let context = Context::default();
        let pool = WorkerPool::new(&Strategy { threads: 2, ..Strategy::default() }, &context, serve).unwrap();
        let promise = pool.submit(Term::integer(0), Arc::new(RuleIndex::new()), None);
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
        let pool = WorkerPool::new(&strategy, &Context::default(), serve).unwrap();
        let [first, second] = [(); 2].map(|()| pool.submit(Term::integer(0), Arc::new(RuleIndex::new()), None));
        (0..3).for_each(|_| pool.take_turn());
        assert_eq!(second.claim().turns, 1);
        (0..9).for_each(|_| pool.take_turn());
        assert_eq!((first.claim().turns, pool.has_waiting_jobs()), (3, false));
    }
}
