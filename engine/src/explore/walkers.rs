//! Lending walkers to threads, so that each keeps its caches from round to round.

use std::sync::{Arc, Mutex, PoisonError};

use super::space::{Space, Walker};
use crate::base::Guard;

/// The walkers that no thread is using.
pub struct Walkers<'a> {
    pub space: &'a dyn Space,
    pub guard: &'a Arc<Guard>,
    idle: Mutex<Vec<Box<dyn Walker + 'a>>>,
}

impl<'a> Walkers<'a> {
    pub fn new(space: &'a dyn Space, guard: &'a Arc<Guard>) -> Self {
        Self { space, guard, idle: Mutex::default() }
    }

    pub fn with<T>(&self, work: impl FnOnce(&mut dyn Walker) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = idle().pop();
        let mut walker = taken.unwrap_or_else(|| self.space.walker(self.guard));
        let result = work(&mut *walker);
        idle().push(walker);
        result
    }
}
