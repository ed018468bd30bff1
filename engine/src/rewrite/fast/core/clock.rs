//! The count of steps, and where the present slice of them ends.

use dashu_int::UBig;

use crate::machine::steps_allowed;

#[derive(Default)]
pub struct Clock {
    /// The steps performed, and one for each of the `skips`: open lists tell by it that they have changed.
    now: u64,
    pause_at: u64,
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

    /// Whether the slice has ended, so that no further step may be taken.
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

    /// For machine code: the time, which it moves on, and the end of the slice.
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

    /// The steps of the plain reading.
    pub fn steps(&self) -> UBig {
        &self.skipped + self.performed()
    }

    pub fn set_limit(&mut self, limit: Option<&UBig>) {
        self.limit = limit.cloned();
    }

    /// How many more steps the limit allows, capped at `most`.
    pub fn allowed(&self, most: u64) -> u64 {
        steps_allowed(&self.steps(), self.limit.as_ref(), most)
    }

    pub fn start_slice(&mut self, most: u64) {
        self.pause_at = self.now + self.allowed(most);
    }

    /// Counts steps that were performed away from the cursor. They are quicker, so they take less of the slice.
    pub fn advance(&mut self, steps: u64) {
        let left = (self.pause_at - self.now).saturating_sub(1 + steps / 16);
        self.now += steps;
        self.start_slice(left);
    }

    pub fn can_skip(&self, steps: &UBig) -> bool {
        !steps.is_zero() && self.limit.as_ref().is_none_or(|limit| self.steps() + steps <= *limit)
    }

    /// Lets the latest tick stand for this many steps.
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
