//! How much of a run's memory the optional parts of Modal's fast engine may use.
//!
//! The memo and the worker threads only save time, so they must never be the reason why a run exceeds its memory limit.
//! Both ask an [`Allowance`] before they copy terms to the shared store or keep them there.

use std::sync::Arc;

use crate::base::Guard;
use crate::machine::Strategy;

/// The shares of the memory limit that the memo and the workers may use.
#[derive(Clone)]
pub struct Allowance {
    /// The guard keeps the limits of the whole run, and the account of its memory. A worker has another guard for its
    /// own share.
    guard: Arc<Guard>,
    threads: usize,
}

impl Allowance {
    pub fn new(guard: &Arc<Guard>, strategy: &Strategy) -> Self {
        Self { guard: Arc::clone(guard), threads: strategy.threads }
    }

    /// True if so much memory is in use that the run should give up whatever it can do without.
    pub fn is_short(&self) -> bool {
        self.guard.used_memory() > self.guard.limits().memory / 3
    }

    /// The most bytes that the memo's table may hold.
    pub fn memo_bytes(&self) -> u64 {
        self.guard.limits().memory / 8
    }

    /// The most bytes that one thread besides the owner's may hold. All of them together get an eighth of the limit.
    pub fn worker_bytes(&self) -> u64 {
        const MOST_BYTES: u64 = 64 << 20;
        (self.guard.limits().memory / 8 / (self.threads as u64 - 1).max(1)).min(MOST_BYTES)
    }

    /// The most items that may go to the store at once, for the memo or for another thread.
    pub fn transferable_items(&self) -> usize {
        (self.guard.limits().memory / 1024) as usize / self.threads
    }
}
