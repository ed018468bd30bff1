//! The threads that help the owner of a run of Modal's fast engine. The workers that evaluate lists ahead of the cursor
//! and the forks of the compiled calls share them, so that together they never use more threads than the run was given.
//!
//! With [`Strategy::take_turns`] there are no threads, and the owner gives each task its turns, in a fixed order.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rayon::ThreadPool;

use crate::base::{Guard, contain};
use crate::machine::{Strategy, thread_pool};

/// A task takes one turn each time that it is called, and returns whether it wants another.
type Task = Box<dyn FnMut() -> bool + Send>;

pub struct Threads {
    /// The pool is started for the first task. It is None if the system gives no threads.
    pool: OnceLock<Option<ThreadPool>>,
    /// The tasks that wait for the owner to give them a turn.
    waiting: Mutex<Vec<Task>>,
    /// How many tasks have not ended.
    tasks: Arc<AtomicUsize>,
    guard: Arc<Guard>,
    strategy: Strategy,
}

impl Threads {
    pub fn new(guard: &Arc<Guard>, strategy: &Strategy) -> Arc<Self> {
        Arc::new(Self {
            pool: OnceLock::new(),
            waiting: Mutex::default(),
            tasks: Arc::default(),
            guard: Arc::clone(guard),
            strategy: strategy.clone(),
        })
    }

    /// How many threads there are besides the owner's.
    pub fn count(&self) -> usize {
        self.strategy.threads.saturating_sub(1)
    }

    /// Starts the threads if they are not running yet. None if the system refuses, or under [`Strategy::take_turns`].
    pub fn pool(&self) -> Option<&ThreadPool> {
        self.pool.get_or_init(|| if self.strategy.take_turns { None } else { thread_pool(self.count()).ok() }).as_ref()
    }

    /// True if a new task would have its first turn at once.
    pub fn has_idle(&self) -> bool {
        self.tasks.load(Relaxed) < self.count()
    }

    /// True if no thread but the owner's has anything to do.
    pub fn are_all_idle(&self) -> bool {
        self.tasks.load(Relaxed) == 0
    }

    /// Has a thread give the task turns until it wants no more. A panic in it fails the run. If the system gives no
    /// threads, the task is dropped, and counts as busy for good.
    pub fn spawn(&self, mut task: impl FnMut() -> bool + Send + 'static) {
        self.tasks.fetch_add(1, Relaxed);
        if self.strategy.take_turns {
            self.waiting.lock().unwrap_or_else(PoisonError::into_inner).push(Box::new(task));
        } else if let Some(pool) = self.pool() {
            let (tasks, guard) = (Arc::clone(&self.tasks), Arc::clone(&self.guard));
            pool.spawn(move || {
                // rayon would abort the process at a panic.
                if let Err(stop) = contain(|| while task() {}) {
                    guard.cancel(stop);
                }
                tasks.fetch_sub(1, Relaxed);
            });
        }
    }

    /// Under [`Strategy::take_turns`], gives each task one turn on the calling thread.
    pub fn give_turns(&self) {
        if self.strategy.take_turns {
            let waiting = || self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
            // A task may spawn another in its turn, so the list cannot stay locked.
            let tasks = std::mem::take(&mut *waiting());
            for mut task in tasks {
                if task() {
                    waiting().push(task);
                } else {
                    self.tasks.fetch_sub(1, Relaxed);
                }
            }
        }
    }

    /// Under [`Strategy::wait_for_workers`], blocks until a thread has made `has_begun` true, or the run has failed. Only
    /// the run's owner may call this, since another thread might wait for itself.
    pub fn wait_if_testing(&self, has_begun: impl Fn() -> bool) {
        if self.strategy.wait_for_workers && self.pool().is_some() {
            while !has_begun() && self.guard.check().is_ok() {
                std::thread::yield_now();
            }
        }
    }
}
