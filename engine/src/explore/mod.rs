//! One breadth-first search for every language, over a [`Space`] of states and moves.
//!
//! A state is its canonical bytes: compact, compared exactly, and the same in every process.

mod analysis;
pub mod bytes;
mod checkpoint;
pub(crate) mod codec;
mod crew;
mod findings;
mod graph;
mod identity;
mod library;
mod ranks;
mod round;
mod sample;
mod search;
mod shard;

use std::sync::{Arc, Mutex, PoisonError};

pub use checkpoint::{Checkpoints, path_in as checkpoint_path};
pub use findings::{Analysis, Findings, Link, Outcome, Path, Picture};
pub use identity::Identity;
pub use ranks::{Hosts, Ranks};

use crate::guard::Guard;
use crate::machine::thread_pool;
use crate::stop::Stop;

pub trait Space: Sync {
    fn start(&self) -> &[u8];

    /// Each thread has its own, so that it can keep scratch space and caches.
    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_>;
}

pub trait Walker: Send {
    /// Offers every move from a state, in an order that depends on the state alone.
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop>;

    /// Whether it is what the search was asked to find.
    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop>;

    /// Its text is cut to `limit` bytes.
    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop>;
}

pub trait Moves {
    /// Whether to take a move, whose chance is in proportion to `weight`. If so, [`Self::lead_to`] comes next.
    fn wants(&mut self, weight: f64, label: &dyn Fn() -> String) -> bool;

    fn lead_to(&mut self, state: &[u8]);
}

/// A state as its language prints it, and all that was printed on the way to it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shown {
    pub text: String,
    pub output: String,
}

impl Shown {
    /// The output is cut to `limit` bytes.
    pub fn new(text: String, output: &[u8], limit: usize) -> Self {
        Self { text, output: String::from_utf8_lossy(&output[..output.len().min(limit)]).into_owned() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub max_states: Option<u64>,
    pub max_depth: Option<u64>,
    pub analyze: bool,
    /// Draw the whole graph if it has no more states than this, nor ten times as many moves; and else the paths.
    pub picture: Option<usize>,
    /// Make this many random runs, from this seed, instead of a search.
    pub samples: Option<(u64, u64)>,
    pub threads: usize,
    pub checkpoints: Option<Checkpoints>,
    /// The other processes of the search. Then there is no analysis, picture, sample or checkpoint.
    pub ranks: Option<Arc<Ranks>>,
}

/// How far a search has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub depth: u64,
    pub states: u64,
    pub frontier: u64,
}

pub fn explore(
    space: &dyn Space,
    request: &Request,
    guard: &Arc<Guard>,
    progress: &(dyn Fn(Progress) + Sync),
) -> Findings {
    let pool = match thread_pool(request.threads) {
        Ok(pool) => pool,
        Err(stop) => return Findings::refused(stop),
    };
    let walkers = Walkers::new(space, guard);
    pool.install(|| match request.samples {
        Some((samples, seed)) => sample::sample(&walkers, samples, seed, request, progress),
        None => search::Search::new(walkers, request).map_or_else(Findings::refused, |mut search| {
            let stop = search.run(progress).err();
            findings::report(&search, stop)
        }),
    })
}

/// The walkers that no thread is using.
struct Walkers<'a> {
    space: &'a dyn Space,
    guard: &'a Arc<Guard>,
    idle: Mutex<Vec<Box<dyn Walker + 'a>>>,
}

impl<'a> Walkers<'a> {
    fn new(space: &'a dyn Space, guard: &'a Arc<Guard>) -> Self {
        Self { space, guard, idle: Mutex::default() }
    }

    fn with<T>(&self, work: impl FnOnce(&mut dyn Walker) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = idle().pop();
        let mut walker = taken.unwrap_or_else(|| self.space.walker(self.guard));
        let result = work(&mut *walker);
        idle().push(walker);
        result
    }
}

/// Takes every move, and hands over its weight, its label if that is wanted, and where it leads.
struct EachMove<F> {
    labelled: bool,
    offered: (f64, String),
    take: F,
}

impl<F: FnMut(f64, String, &[u8])> Moves for EachMove<F> {
    fn wants(&mut self, weight: f64, label: &dyn Fn() -> String) -> bool {
        self.offered = (weight, if self.labelled { label() } else { String::new() });
        true
    }

    fn lead_to(&mut self, state: &[u8]) {
        let (weight, label) = std::mem::take(&mut self.offered);
        (self.take)(weight, label, state);
    }
}

fn each_move(
    walker: &mut dyn Walker,
    state: &[u8],
    labelled: bool,
    take: impl FnMut(f64, String, &[u8]),
) -> Result<(), Stop> {
    walker.expand(state, &mut EachMove { labelled, offered: Default::default(), take })
}
