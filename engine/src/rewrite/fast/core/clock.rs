//! The step count of Modal's fast engine.
//!
//! The engine runs in *slices* of a few thousand steps, between which it checks the limits and collects garbage. The
//! clock says when the present slice ends, and never lets one pass the step limit.
//!
//! A step is either *performed* or *skipped*. A skip replaces an item by a result that the memo or a worker has
//! supplied, and stands for any number of steps, so skipped steps are counted in a big integer. Their sum is the count
//! that the reference engine would report.

use dashu_int::UBig;

use crate::machine::steps_allowed;

/// Counts the steps of one thread's term.
#[derive(Default)]
pub struct Clock {
    /// The steps performed, plus one for each skip. It moves on whenever the term changes, so an open list can tell by
    /// it whether it is still the list that was opened.
    now: u64,
    /// The value of `now` at which the slice ends.
    pause_at: u64,
    /// How many skips there have been.
    skips: u64,
    /// The steps that the skips stood for.
    skipped: UBig,
    /// No slice and no skip goes beyond this many steps in all.
    limit: Option<UBig>,
}

impl Clock {
    #[inline(always)]
    pub fn now(&self) -> u64 {
        self.now
    }

    /// Returns true if the slice has ended, so that no further step may be taken.
    #[inline(always)]
    pub fn is_paused(&self) -> bool {
        self.now == self.pause_at
    }

    #[inline(always)]
    pub fn tick(&mut self) {
        self.now += 1;
    }

    #[inline(always)]
    pub fn end_slice(&mut self) {
        self.pause_at = self.now;
    }

    /// Gives machine code the time, which it moves on by itself, and the time at which the slice ends.
    #[cfg(feature = "jit")]
    pub fn hands(&mut self) -> (&mut u64, u64) {
        (&mut self.now, self.pause_at)
    }

    pub fn performed(&self) -> u64 {
        self.now - self.skips
    }

    pub fn skipped(&self) -> &UBig {
        &self.skipped
    }

    /// Returns the steps performed and skipped, which is the reference engine's count.
    pub fn steps(&self) -> UBig {
        &self.skipped + self.performed()
    }

    pub fn set_limit(&mut self, limit: Option<&UBig>) {
        self.limit = limit.cloned();
    }

    /// Returns how many more steps the limit allows, but no more than `most`.
    pub fn allowed(&self, most: u64) -> u64 {
        steps_allowed(&self.steps(), self.limit.as_ref(), most)
    }

    /// Starts a slice of `most` steps, or fewer if the limit comes first.
    pub fn start_slice(&mut self, most: u64) {
        self.pause_at = self.now + self.allowed(most);
    }

    /// Counts steps that were performed away from the cursor, by the machine for calls. Such steps are quicker, so
    /// sixteen of them use up only one step of the slice.
    pub fn advance(&mut self, steps: u64) {
        let left = (self.pause_at - self.now).saturating_sub(1 + steps / 16);
        self.now += steps;
        self.start_slice(left);
    }

    /// Returns true if `steps` is not zero, and skipping so many would not pass the limit.
    pub fn can_skip(&self, steps: &UBig) -> bool {
        !steps.is_zero() && self.limit.as_ref().is_none_or(|limit| self.steps() + steps <= *limit)
    }

    /// Turns the latest tick into a skip of this many steps, and shortens the slice if the limit is now nearer.
    pub fn skip(&mut self, steps: &UBig) {
        self.skips += 1;
        self.skipped += steps;
        self.start_slice(self.pause_at - self.now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_skip_shortens_the_slice_so_that_the_limit_stays_exact() {
        let mut clock = Clock::default();
        clock.set_limit(Some(&100u8.into()));
        clock.start_slice(10);
        assert!(clock.can_skip(&100u8.into()) && !clock.can_skip(&101u8.into()));
        clock.tick();
        clock.skip(&99u8.into());
        assert!(!clock.is_paused());
        clock.tick();
        assert_eq!((clock.is_paused(), clock.steps(), clock.performed()), (true, 100u8.into(), 1));
    }
}
