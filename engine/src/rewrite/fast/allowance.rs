//! How much of a run's memory the parts that only save work may use.

use std::sync::Arc;

use crate::base::Guard;
use crate::machine::Strategy;

#[derive(Clone)]
pub struct Allowance {
    /// This is the guard of the whole run. A worker has another for its own share.
    guard: Arc<Guard>,
    threads: usize,
}

impl Allowance {
    pub fn new(guard: &Arc<Guard>, strategy: &Strategy) -> Self {
        Self { guard: Arc::clone(guard), threads: strategy.threads }
    }

    /// Whether the memory is too full for anything that the run can do without.
    pub fn is_short(&self) -> bool {
        self.guard.used_memory() > self.guard.limits().memory / 3
    }

    pub fn memo_bytes(&self) -> u64 {
        self.guard.limits().memory / 8
    }

    /// The most items that may go to the store at once, for the memo or for another thread.
    pub fn transferable_items(&self) -> usize {
        (self.guard.limits().memory / 1024) as usize / self.threads
    }
}
