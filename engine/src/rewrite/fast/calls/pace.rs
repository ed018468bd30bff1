//! Decides how often an evaluation by the compiled calls tries to fork, and how much it may copy for that.
//!
//! A fork costs the evaluation a look through its stack and a copy of the job's arguments, and nobody knows in advance
//! whether the job will be long. So both costs are kept to a share of the *fuel* that the evaluation has used, which is
//! about its number of steps. The shares shrink while forks do not pay, so that a program with nothing to share out loses
//! next to nothing.

use crate::machine::Strategy;

/// An evaluation does not fork before it has used this much fuel, so that short ones start no thread.
const WARM_UP: u64 = 20_000;
/// A job must take this many steps to be worth forking, and [`STEPS_PER_CELL`] more for each cell that is copied.
const SHORT_JOB: u64 = 8_000;
const STEPS_PER_CELL: u64 = 6;
/// The fuel between two forks doubles up to this amount while forks do not pay.
const LONGEST_REST: u64 = 1 << 24;
/// After looking through the stack, an evaluation uses this much fuel for each frame before it looks again.
const FUEL_PER_FRAME: u64 = 400;
/// One cell may be copied for this much fuel at first, and for no more than [`MOST_FUEL_PER_CELL`] later.
const LEAST_FUEL_PER_CELL: u64 = 8;
const MOST_FUEL_PER_CELL: u64 = 4096;

pub struct Pace {
    /// The fuel that had been used at the last look through the stack, and how much must be used before the next.
    looked_at: u64,
    wait: u64,
    /// The least fuel between two looks.
    rest: u64,
    fuel_per_cell: u64,
    /// The cells that have been copied for forks that have not paid yet.
    copied: usize,
    /// The frames up to this index of the stack have arguments that were too large, and are passed over.
    too_large_until: usize,
    /// True if there is never any wait, as in tests.
    is_eager: bool,
}

impl Pace {
    pub fn new(strategy: &Strategy) -> Self {
        Self {
            looked_at: 0,
            wait: WARM_UP,
            rest: 0,
            fuel_per_cell: LEAST_FUEL_PER_CELL,
            copied: 0,
            too_large_until: 0,
            is_eager: strategy.eager,
        }
    }

    /// True if it is time to look for something to fork, when this much fuel has been used.
    pub fn is_due(&self, fuel: u64) -> bool {
        self.is_eager || fuel - self.looked_at >= self.wait
    }

    /// True if the frame whose top cell has this index may be forked from.
    pub fn may_try(&self, top: usize) -> bool {
        top > self.too_large_until
    }

    /// Notes a look through this many frames, and whether it has found something to fork.
    pub fn note_look(&mut self, fuel: u64, frames: usize, has_found: bool) {
        self.looked_at = fuel;
        self.wait = self.rest + FUEL_PER_FRAME * frames as u64;
        if !has_found && std::mem::take(&mut self.too_large_until) > 0 {
            // The large frames get another chance, but only when much more can be afforded.
            self.wait += fuel;
        }
    }

    /// How many cells may be copied for a fork, when this much fuel has been used.
    pub fn affordable_cells(&self, fuel: u64) -> usize {
        ((fuel / self.fuel_per_cell) as usize).saturating_sub(self.copied)
    }

    pub fn note_copy(&mut self, cells: usize) {
        self.copied += cells;
    }

    /// Notes that the arguments in the frame whose top cell has this index were too large to copy.
    pub fn note_too_large(&mut self, top: usize) {
        self.too_large_until = top;
        self.note_failure();
    }

    /// Notes the end of a fork, of whose job this many steps were used, and for which this many cells were copied.
    pub fn note_join(&mut self, steps: u64, cells: usize) {
        if steps < SHORT_JOB + STEPS_PER_CELL * cells as u64 {
            return self.note_failure();
        }
        self.wait -= self.rest.min(self.wait);
        self.rest = 0;
        self.fuel_per_cell = (self.fuel_per_cell / 4).max(LEAST_FUEL_PER_CELL);
        self.copied = self.copied.saturating_sub(cells);
        self.too_large_until = 0;
    }

    fn note_failure(&mut self) {
        self.rest = (2 * self.rest + SHORT_JOB / 4).min(LONGEST_REST);
        self.fuel_per_cell = (2 * self.fuel_per_cell).min(MOST_FUEL_PER_CELL);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Counts the forks in a hundred million units of fuel, if each job takes this many steps.
    fn forks(steps_per_job: u64) -> usize {
        let mut pace = Pace::new(&Strategy::default());
        let forks = (0..100_000_000).step_by(10_000).filter(|fuel| {
            let is_due = pace.is_due(*fuel);
            if is_due {
                pace.note_look(*fuel, 10, true);
                pace.note_join(steps_per_job, 10);
            }
            is_due
        });
        forks.count()
    }

    #[test]
    fn forks_that_do_not_pay_become_rare() {
        assert!(forks(100) < 30 && forks(100_000) > 9_000);
    }

    #[test]
    fn a_frame_that_was_too_large_is_passed_over_until_a_fork_has_paid() {
        let mut pace = Pace::new(&Strategy::default());
        let affordable = pace.affordable_cells(1 << 20);
        pace.note_too_large(7);
        assert!(!pace.may_try(7) && pace.may_try(9) && pace.affordable_cells(1 << 20) < affordable);
        pace.note_join(1 << 20, 100);
        assert!(pace.may_try(7) && pace.affordable_cells(1 << 20) == affordable);
    }
}
