//! Sharing what memory the system allows among the programs that run at once.

use std::sync::{PoisonError, RwLock};

use burlap_engine::base::{Capacity, Limit, Stop};

use super::trial::Trial;
use crate::options::Options;

pub struct SharedMemory {
    share: u64,
    /// A program that has a share reads this, and one that needs more writes it.
    turn: RwLock<()>,
}

impl SharedMemory {
    pub fn new(jobs: usize) -> Self {
        Self { share: if jobs == 1 { u64::MAX } else { Capacity::get().safe / jobs as u64 }, turn: RwLock::new(()) }
    }

    /// A program that outgrows its share is tried again alone, so that its verdict does not depend on the number of jobs.
    pub fn lend(&self, options: &Options, attempt: impl Fn(&Options) -> Trial) -> Trial {
        if options.limits.memory <= self.share {
            return attempt(options);
        }
        let shared = self.turn.read().unwrap_or_else(PoisonError::into_inner);
        let trial = attempt(&options.clone().max_memory(self.share));
        let mut stops = trial.report.stop.iter().chain(trial.exploration.iter().flat_map(|found| &found.findings.stop));
        // No command may run twice.
        if options.permissions.shell || !stops.any(|stop| matches!(stop, Stop::Limit(Limit::Memory(_)))) {
            return trial;
        }
        drop((trial, shared));
        let _alone = self.turn.write().unwrap_or_else(PoisonError::into_inner);
        attempt(options)
    }
}
