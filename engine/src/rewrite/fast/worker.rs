//! The workers of [`super::speculation`]. Each has a machine of its own, with no devices and a small share of memory.
//!
//! A job runs in bounded turns and then goes to the back of the queue, so an endless one starves no other.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use crossbeam_queue::SegQueue;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::alone::Run;
use super::cursor::Cursor;
use super::index::Index;
use super::memo::Table;
use super::{Fast, SLICE};
use crate::devices::NoDevices;
use crate::guard::{Guard, Limits};
use crate::machine::{Context, Pause, Strategy};
use crate::store::Term;

/// Steps in one turn, if other jobs are waiting.
const TURN: u64 = 1 << 20;
/// A job of fewer steps costs its owner more than it saves.
const SHORT_JOB: u64 = 1000;
/// For one worker. All together have at most an eighth of the memory limit.
const MOST_MEMORY: u64 = 64 << 20;

/// The threads of one run. They end when the machines that use them are gone.
pub struct Crew {
    pool: ThreadPool,
    /// One rayon task is spawned for each entry. Were the jobs the tasks, a worker would always prefer its own last one.
    queue: SegQueue<(Arc<Job>, bool)>,
    strategy: Strategy,
    context: Context,
    /// Jobs that have had no turn yet, and those that are having one.
    fresh: AtomicUsize,
    running: AtomicUsize,
    short_jobs: AtomicU64,
    long_jobs: AtomicU64,
    pub performed: AtomicU64,
}

/// The rules that a job runs under, and the memo that goes with them.
pub struct Setting {
    pub index: Arc<Index>,
    pub memo: Option<Arc<Table>>,
}

#[derive(Default)]
pub struct Progress {
    /// Valid at every point, so it can be taken at any time.
    pub run: Run,
    /// The steps that workers really performed for it.
    pub performed: u64,
    /// For lists inside the result.
    pub promises: Vec<(Term, Promise)>,
    turns: u64,
}

struct Job {
    /// Held by a worker for the length of a turn.
    progress: Mutex<Progress>,
    /// The owner has come for it, or has dropped it.
    is_called_off: AtomicBool,
    /// It ended too soon to be worth coming for.
    is_short: AtomicBool,
    setting: Setting,
}

/// The owner's hold on a job. Dropping it calls the job off.
pub struct Promise(Arc<Job>);

impl Drop for Promise {
    fn drop(&mut self) {
        self.0.is_called_off.store(true, Relaxed);
    }
}

impl Job {
    fn lock(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Promise {
    pub fn is_short(&self) -> bool {
        self.0.is_short.load(Relaxed)
    }

    /// Stops the job and takes what it has. Tests are `patient`, or their small programs would always get there first.
    pub fn claim(self, patient: bool) -> Progress {
        while patient && self.0.lock().turns == 0 {
            std::thread::yield_now();
        }
        self.0.is_called_off.store(true, Relaxed);
        std::mem::take(&mut self.0.lock())
    }
}

thread_local! {
    /// Kept between jobs for its automaton and its machine code.
    static MACHINE: RefCell<Option<Fast>> = const { RefCell::new(None) };
}

impl Crew {
    /// The machine that offers is a thread too, so there is one worker fewer.
    pub fn new(strategy: &Strategy, context: &Context) -> Option<Arc<Self>> {
        let pool = ThreadPoolBuilder::new().num_threads(strategy.threads - 1).build().ok()?;
        let (queue, fresh, running, short_jobs, long_jobs, performed) = Default::default();
        let (strategy, context) = (strategy.clone(), context.clone());
        Some(Arc::new(Self { pool, strategy, context, queue, fresh, running, short_jobs, long_jobs, performed }))
    }

    pub fn is_idle(&self) -> bool {
        self.running.load(Relaxed) == 0
    }

    /// The first machine keeps a job ready for each worker. A worker splits its own job only for one that is idle.
    pub fn wants_work(&self, is_worker: bool) -> bool {
        let workers = self.pool.current_num_threads();
        if is_worker {
            self.queue.len() + self.running.load(Relaxed) < workers
        } else {
            self.fresh.load(Relaxed) <= workers
        }
    }

    pub fn short_and_long_jobs(&self) -> (u64, u64) {
        (self.short_jobs.load(Relaxed), self.long_jobs.load(Relaxed))
    }

    pub fn submit(self: &Arc<Self>, item: Term, setting: Setting) -> Promise {
        let progress = Progress { run: Run { result: vec![item], ..Run::default() }, ..Progress::default() };
        let job = Arc::new(Job {
            progress: Mutex::new(progress),
            is_called_off: AtomicBool::new(false),
            is_short: AtomicBool::new(false),
            setting,
        });
        self.fresh.fetch_add(1, Relaxed);
        self.enqueue(Arc::clone(&job), true);
        Promise(job)
    }

    fn enqueue(self: &Arc<Self>, job: Arc<Job>, is_fresh: bool) {
        self.queue.push((job, is_fresh));
        let crew: Weak<Self> = Arc::downgrade(self);
        self.pool.spawn(move || {
            let Some(crew) = crew.upgrade() else { return };
            crew.running.fetch_add(1, Relaxed);
            if let Some((job, is_fresh)) = crew.queue.pop() {
                crew.fresh.fetch_sub(is_fresh.into(), Relaxed);
                crew.serve(job);
            }
            crew.running.fetch_sub(1, Relaxed);
        });
    }

    /// Gives the job a turn.
    fn serve(self: &Arc<Self>, job: Arc<Job>) {
        let goes_on = MACHINE.with_borrow_mut(|machine| {
            let mut progress = job.lock();
            progress.turns += 1;
            if job.is_called_off.load(Relaxed) {
                return false;
            }
            machine.take_if(|machine| !Arc::ptr_eq(machine.workspace.automaton.index(), &job.setting.index));
            let worker = machine.get_or_insert_with(|| self.machine(&job.setting));
            (worker.speculation.crew, worker.memo.table) = (Some(Arc::clone(self)), job.setting.memo.clone());
            let goes_on = worker.take_turn(&mut progress, &job, self);
            // A machine that kept its crew would keep its own thread alive.
            (worker.speculation.crew, worker.memo.table) = (None, None);
            machine.take_if(|_| goes_on.is_none());
            goes_on == Some(true)
        });
        if goes_on {
            self.enqueue(job, false);
        }
    }

    fn machine(&self, setting: &Setting) -> Fast {
        let limits = self.context.guard.limits();
        let memory = (limits.memory / 8 / self.pool.current_num_threads() as u64).min(MOST_MEMORY);
        let guard = Guard::new(Limits { memory, whole_process: false, time: None, ..limits.clone() });
        let context = Context { guard, store: Arc::clone(&self.context.store) };
        let mut machine = Fast::under(Arc::clone(&setting.index), context, &self.strategy);
        (machine.is_worker, machine.run_guard) = (true, Arc::clone(&self.context.guard));
        machine
    }
}

impl Fast {
    /// Runs the job's item further, and returns whether it can go further still.
    /// None if the turn is lost for lack of memory, and with it this machine.
    fn take_turn(&mut self, progress: &mut Progress, job: &Job, crew: &Crew) -> Option<bool> {
        self.upkeep().ok()?;
        let item = self.inheriting(std::mem::take(&mut progress.promises), |machine| {
            machine.workspace.import(&progress.run.result[0])
        });
        self.cursor = Cursor::new(&[item]);
        let (mark, performed, adopted) = (self.mark(), self.performed_steps(), self.speculation.adopted_steps);
        let turn_ends = self.clock + self.strategy.threshold(TURN, 20);
        self.begin_alone(None);
        let goes_on = loop {
            let before = self.performed_steps();
            self.pause_at = self.clock + self.strategy.threshold(SLICE, 7);
            self.update_attention();
            // A step with an effect or a fault is not taken, and is left for the owner to come to.
            let pause = self.run_slice(&mut NoDevices);
            crew.performed.fetch_add(self.performed_steps() - before, Relaxed);
            if pause != Ok(Pause::AtStep) {
                break false;
            }
            self.upkeep().ok().filter(|()| !self.is_short_of_memory())?;
            let is_over = self.clock >= turn_ends && (self.strategy.eager || !crew.queue.is_empty());
            if is_over || self.alone.is_empty() || job.is_called_off.load(Relaxed) {
                break true;
            }
        };
        self.unwind(1);
        self.cursor.retreat(1);

        let result: Vec<_> = self.cursor.all().collect();
        let mut affordable = self.transferable_items();
        for item in &result {
            affordable = affordable.checked_sub(1 + self.workspace.heap.unexported_size(*item, affordable)?)?;
        }
        let turn = self.run_since(&mark)?;
        progress.run.result = result.into_iter().map(|item| self.workspace.export(item)).collect();
        progress.run.steps += turn.steps;
        turn.tally.into_iter().for_each(|(rule, count)| *progress.run.tally.entry(rule).or_default() += count);
        progress.performed += self.performed_steps() - performed + self.speculation.adopted_steps - adopted;
        progress.promises = std::mem::take(&mut self.speculation.promises).into_values().collect();
        self.cursor = Cursor::new(&[]);
        if progress.turns == 1 {
            let is_short = !goes_on && progress.run.steps < self.strategy.threshold(SHORT_JOB, 1).into();
            job.is_short.store(is_short, Relaxed);
            let jobs = if is_short { &crew.short_jobs } else { &crew.long_jobs };
            jobs.fetch_add(1, Relaxed);
        }
        Some(goes_on)
    }
}
