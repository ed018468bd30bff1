//! Lending walkers to threads, so that each keeps its caches from round to round.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Reduction, Space, Walker};
use crate::base::Guard;

/// The walkers that no thread is using.
pub struct Walkers<'a> {
    pub space: &'a dyn Space,
    pub guard: &'a Arc<Guard>,
    reduction: Option<Reduction>,
    idle: Mutex<Vec<Box<dyn Walker + 'a>>>,
}

impl<'a> Walkers<'a> {
    pub fn new(space: &'a dyn Space, guard: &'a Arc<Guard>, reduction: Option<Reduction>) -> Self {
        Self { space, guard, reduction, idle: Mutex::default() }
    }

    /// A new one that offers the same moves, within other limits.
    pub fn within(&self, guard: &Arc<Guard>) -> Box<dyn Walker + 'a> {
        match self.reduction {
            Some(reduction) => self.space.reduced_walker(guard, reduction),
            None => self.space.walker(guard),
        }
    }

    /// True if any walker has skipped a rule. None may be in use.
    pub fn has_skipped_rule(&self) -> bool {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).iter().any(|walker| walker.has_skipped_rule())
    }

    pub fn with<T>(&self, work: impl FnOnce(&mut dyn Walker) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = idle().pop();
        let mut walker = taken.unwrap_or_else(|| self.within(self.guard));
        let result = work(&mut *walker);
        idle().push(walker);
        result
    }
}
