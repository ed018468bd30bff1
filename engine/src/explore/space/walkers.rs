//! A pool that lends walkers to threads.
//!
//! A [`Walker`] lists the moves of states for one thread, and builds up caches as it goes. The search's work comes in
//! many short tasks, so each task borrows a walker and gives it back, and the caches last for the whole search.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Reduction, Space, Walker};
use crate::base::Guard;

/// The walkers of one space. New ones are made when all are in use.
pub struct Walkers<'a> {
    pub space: &'a dyn Space,
    pub guard: &'a Arc<Guard>,
    /// Which orders of moves the walkers may leave out. With None they offer every move.
    reduction: Option<Reduction>,
    /// The walkers that no thread is using.
    idle: Mutex<Vec<Box<dyn Walker + 'a>>>,
}

impl<'a> Walkers<'a> {
    pub fn new(space: &'a dyn Space, guard: &'a Arc<Guard>, reduction: Option<Reduction>) -> Self {
        Self { space, guard, reduction, idle: Mutex::default() }
    }

    /// Makes a walker outside the pool that offers the same moves, but works within the limits of another `guard`.
    pub fn within(&self, guard: &Arc<Guard>) -> Box<dyn Walker + 'a> {
        match self.reduction {
            Some(reduction) => self.space.reduced_walker(guard, reduction),
            None => self.space.walker(guard),
        }
    }

    /// Returns true if any walker has [skipped a rule](Walker::has_skipped_rule). A walker that is lent out is not
    /// asked, so call this only when the work is done.
    pub fn has_skipped_rule(&self) -> bool {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).iter().any(|walker| walker.has_skipped_rule())
    }

    /// Lends a walker to `work`, and takes it back afterwards.
    pub fn with<T>(&self, work: impl FnOnce(&mut dyn Walker) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = idle().pop();
        let mut walker = taken.unwrap_or_else(|| self.within(self.guard));
        let result = work(&mut *walker);
        idle().push(walker);
        result
    }
}
