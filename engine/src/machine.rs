//! What every evaluator offers to the code that drives it.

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

pub trait Machine {
    /// Runs until no step applies, or `until` steps have been taken in all. After a pause it can be called again.
    /// A step that fails is not counted and leaves the state as it was.
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop>;

    fn steps(&self) -> UBig;

    /// The length of the state's text in bytes, or a little more. Sharing can make it vast.
    fn text_length(&mut self) -> u64;

    /// The state on one line, cut to `limit` bytes.
    fn text(&mut self, limit: usize) -> String;

    fn counters(&self) -> Counters {
        Vec::new()
    }
}

/// An engine's own figures, by name.
pub type Counters = Vec<(&'static str, UBig)>;

/// How to compute. Nothing here may change a status, result, output or step count.
#[derive(Clone, Debug)]
pub struct Strategy {
    /// Use the plain reading of the specification.
    pub reference: bool,
    pub threads: usize,
    pub memoize: bool,
    pub accelerate: bool,
    /// Run the rules that are functions as calls, on a stack and a heap of their own.
    pub calls: bool,
    /// Turn hot rules into machine code.
    pub compile: bool,
    /// Count how often each rule or instruction fires.
    pub profile: bool,
    /// Drop every threshold to its floor, so that the small programs of a test take the paths of large ones.
    pub eager: bool,
    /// Start no thread: the actor and the workers take turns with the run's owner, so that a test does the same every time.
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
    /// The value of a threshold.
    pub fn threshold<T>(&self, usual: T, eager: T) -> T {
        if self.eager { eager } else { usual }
    }
}

/// What the threads of one run share.
#[derive(Clone, Debug)]
pub struct Context {
    pub guard: Arc<Guard>,
    pub store: Arc<Store>,
}

impl Context {
    pub fn new(guard: Arc<Guard>) -> Self {
        Self { store: Arc::new(Store::new(&guard)), guard }
    }

    /// Reclaims the store if that is due, and checks the limits.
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

pub fn thread_pool(threads: usize) -> Result<rayon::ThreadPool, Stop> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Stop::fault(format!("cannot start {threads} threads: {error}")))
}

/// How many more steps may be taken, capped at `most`.
pub fn steps_allowed(taken: &UBig, until: Option<&UBig>, most: u64) -> u64 {
    match until {
        Some(until) if until <= taken => 0,
        Some(until) => u64::try_from(until - taken).map_or(most, |left| left.min(most)),
        None => most,
    }
}
