//! The interface between the evaluators of all the languages and the code that drives them.
//!
//! A [`Machine`] holds the state of one loaded program, and takes its steps. Most languages have two: a *reference*
//! machine, which follows the specification step by step, and a *fast* one, which has shortcuts called fast paths. The
//! [`Strategy`] chooses between them and switches the fast paths, and the [`Context`] is what the threads of a run
//! share.

use std::sync::Arc;

use dashu_int::UBig;

use crate::base::{Guard, Stop};
use crate::devices::Devices;
use crate::store::Store;

/// Why [`Machine::advance`] returned, if nothing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    /// No step applies.
    Done,
    /// The steps asked for have been taken, and another applies.
    AtStep,
}

/// A loaded program that can take steps and print its state.
pub trait Machine {
    /// Takes steps until none applies, or until `until` steps have been taken since the start of the run. After a pause
    /// it can be called again. A step that fails is not counted, and leaves the state as it was.
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop>;

    /// The steps taken since the start of the run, including those that a fast path skipped.
    fn steps(&self) -> UBig;

    /// The length of the state's text in bytes, or a little more. A small state can have a vast text, because its terms
    /// share their parts.
    fn text_length(&mut self) -> u64;

    /// Prints the state on one line, cut to `limit` bytes.
    fn text(&mut self, limit: usize) -> String;

    /// Figures on how the machine has worked so far, such as how often each fast path was taken.
    fn counters(&self) -> Counters {
        Vec::new()
    }
}

/// The name and the value of each figure that a machine keeps about its own work, such as `memo_hits`.
pub type Counters = Vec<(&'static str, UBig)>;

/// The switches that say how a machine computes. None of them may change a status, result, output or step count.
#[derive(Clone, Debug)]
pub struct Strategy {
    /// Use the reference machine, which follows the specification step by step, and not the fast one.
    pub reference: bool,
    /// How many threads may evaluate.
    pub threads: usize,
    /// Let Modal skip the steps of a subterm that it has evaluated before.
    pub memoize: bool,
    /// Let Rejoice and FRACTRAN apply many rounds of a loop at once.
    pub accelerate: bool,
    /// Compile the rules into calls, which have a stack and a heap of their own.
    pub calls: bool,
    /// Turn hot rules into machine code.
    pub compile: bool,
    /// Count how often each rule or instruction fires.
    pub profile: bool,
    /// Drop every threshold to its floor, so that the small programs of a test take the paths of large ones.
    pub eager: bool,
    /// Start no thread. The code that serves the devices, and the workers that evaluate ahead, then take turns with the
    /// thread that owns the run. A test uses this to do the same every time, and a batch to save starting threads.
    pub take_turns: bool,
    /// Make the run's owner wait until a worker's thread has had a turn at each job that the owner offers. A test can then
    /// count on real threads to contribute, however they are scheduled.
    pub wait_for_workers: bool,
}

impl Default for Strategy {
    fn default() -> Self {
        let threads = crate::base::cores();
        Self {
            reference: false,
            threads,
            memoize: true,
            accelerate: true,
            calls: true,
            compile: true,
            profile: false,
            eager: false,
            take_turns: false,
            wait_for_workers: false,
        }
    }
}

impl Strategy {
    /// Chooses the value of a fast path's threshold: `eager` if [`Self::eager`] is set, and else `usual`.
    pub fn threshold<T>(&self, usual: T, eager: T) -> T {
        if self.eager { eager } else { usual }
    }
}

/// What the threads of one run share.
#[derive(Clone, Debug)]
pub struct Context {
    /// The limits of the run.
    pub guard: Arc<Guard>,
    /// The terms of the run.
    pub store: Arc<Store>,
}

impl Context {
    pub fn new(guard: Arc<Guard>) -> Self {
        Self { store: Arc::new(Store::new(&guard)), guard }
    }

    /// Frees the store's unused terms if that is due, and checks the limits. Machines call this now and then.
    pub fn poll(&self) -> Result<(), Stop> {
        self.store.tidy();
        self.guard.check()
    }
}

impl Default for Context {
    fn default() -> Self {
        Self::new(Guard::new(Default::default()))
    }
}

/// Starts a pool of this many threads, or returns a fault if the system refuses.
pub fn thread_pool(threads: usize) -> Result<rayon::ThreadPool, Stop> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Stop::fault(format!("cannot start {threads} threads: {error}")))
}

/// How many more steps a machine that has `taken` some may take before it pauses at `until`, but no more than `most`.
pub fn steps_allowed(taken: &UBig, until: Option<&UBig>, most: u64) -> u64 {
    match until {
        Some(until) if until <= taken => 0,
        Some(until) => u64::try_from(until - taken).map_or(most, |left| left.min(most)),
        None => most,
    }
}
