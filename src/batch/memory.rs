//! Shares the memory that the system allows among the programs that a batch runs at once.
//!
//! Each program first runs with an equal share as its limit. One that outgrows its share waits until no other is
//! running, and is tried again with its full limit, so that its verdict does not depend on the number of jobs.

use std::sync::{PoisonError, RwLock};

use burlap_engine::base::{Capacity, Limit, Stop};

use super::trial::Trial;
use crate::options::Options;

/// The memory of one batch, which all its threads share.
pub struct SharedMemory {
    /// How many bytes each program may use while others run.
    share: u64,
    /// A program that runs within its share holds this lock for reading, and one that runs alone holds it for writing.
    turn: RwLock<()>,
}

impl SharedMemory {
    /// Divides the memory among `jobs` programs that run at once.
    pub fn new(jobs: usize) -> Self {
        Self { share: if jobs == 1 { u64::MAX } else { Capacity::get().safe / jobs as u64 }, turn: RwLock::new(()) }
    }

    /// Calls `attempt` with the options' limit on memory lowered to a share. If the program reaches that limit, this
    /// calls `attempt` again, alone and with the options as they are.
    pub fn lend(&self, options: &Options, attempt: impl Fn(&Options) -> Trial) -> Trial {
        if options.limits.memory <= self.share {
            return attempt(options);
        }
        let shared = self.turn.read().unwrap_or_else(PoisonError::into_inner);
        let trial = attempt(&options.clone().max_memory(self.share));
        let mut stops = trial.report.stop.iter().chain(trial.exploration.iter().flat_map(|found| &found.findings.stop));
        // A program that may run shell commands is never tried again, since their effects would happen twice.
        if options.permissions.shell || !stops.any(|stop| matches!(stop, Stop::Limit(Limit::Memory(_)))) {
            return trial;
        }
        drop((trial, shared));
        let _alone = self.turn.write().unwrap_or_else(PoisonError::into_inner);
        attempt(options)
    }
}
