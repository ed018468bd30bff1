//! Deciding when compiling is due. Every compiler to machine code in the engine keeps a [`CompileSchedule`].
//!
//! Nobody knows how much longer a program will run. So a compiler waits until interpreting has taken about as long as
//! compiling would: a short program then never pays for compiling, and a long one loses only that wait. Time is counted
//! as *work*, in whatever unit the interpreter has (steps or directives), so the schedule is the same on every run.
//!
//! A program that keeps needing new code should not be compiled again and again, so the wait can double with each
//! attempt. At a cost of 10, with [`Backoff::free_attempts`] at 1, the waits are 10, 10, 20, 40 and so on.

/// How the wait grows with the attempts to compile. By default it does not grow.
#[derive(Clone, Copy, Default)]
pub struct Backoff {
    /// This many attempts leave the wait as it is. Each later one doubles it.
    pub free_attempts: u32,
    pub most_doublings: u32,
}

/// Counts an interpreter's work, and says whether the present wait has lasted long enough.
pub struct CompileSchedule {
    backoff: Backoff,
    /// All the work that has been interpreted.
    work: u64,
    /// The value of `work` when the present wait began.
    wait_began: u64,
    attempts: u32,
}

impl CompileSchedule {
    pub fn new(backoff: Backoff) -> Self {
        Self { backoff, work: 0, wait_began: 0, attempts: 0 }
    }

    #[inline(always)]
    pub fn count_work(&mut self, work: u64) {
        self.work += work;
    }

    /// All the work that has been counted, in this wait and in earlier ones.
    pub fn total_work(&self) -> u64 {
        self.work
    }

    /// The work that has been counted since the present wait began.
    pub fn waited(&self) -> u64 {
        self.work - self.wait_began
    }

    /// True if the present wait has lasted for the `cost` of compiling, doubled as often as the backoff demands.
    pub fn is_due(&self, cost: u64) -> bool {
        let doublings = self.attempts.saturating_sub(self.backoff.free_attempts).min(self.backoff.most_doublings);
        self.waited() >= cost << doublings
    }

    /// Begins a new wait, towards which the earlier work does not count.
    pub fn begin_wait(&mut self) {
        self.wait_began = self.work;
    }

    /// Counts an attempt to compile, successful or not, and begins the wait for the next one.
    pub fn note_attempt(&mut self) {
        self.attempts += 1;
        self.begin_wait();
    }

    /// Begins a wait as short as the first one, because there is a different program to compile.
    pub fn forget_attempts(&mut self) {
        self.attempts = 0;
        self.begin_wait();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lengths of the next five waits, at a cost of 10.
    fn waits(schedule: &mut CompileSchedule) -> [u64; 5] {
        [(); 5].map(|()| {
            while !schedule.is_due(10) {
                schedule.count_work(1);
            }
            let waited = schedule.waited();
            schedule.note_attempt();
            waited
        })
    }

    #[test]
    fn the_waits_double_after_the_free_attempts_and_up_to_a_bound() {
        let waits_with = |backoff| waits(&mut CompileSchedule::new(backoff));
        assert_eq!(waits_with(Backoff::default()), [10; 5]);
        assert_eq!(waits_with(Backoff { free_attempts: 0, most_doublings: 2 }), [10, 20, 40, 40, 40]);
        assert_eq!(waits_with(Backoff { free_attempts: 1, most_doublings: 20 }), [10, 10, 20, 40, 80]);
    }

    #[test]
    fn forgetting_the_attempts_shortens_the_waits_and_keeps_the_total() {
        let mut schedule = CompileSchedule::new(Backoff { free_attempts: 0, most_doublings: 20 });
        let first_waits = waits(&mut schedule);
        schedule.count_work(5);
        schedule.forget_attempts();
        assert_eq!(waits(&mut schedule), first_waits);
        assert_eq!(schedule.total_work(), 310 + 5 + 310);
    }

    #[test]
    fn work_before_a_wait_does_not_count_towards_it() {
        let mut schedule = CompileSchedule::new(Backoff::default());
        schedule.count_work(100);
        schedule.begin_wait();
        assert!(!schedule.is_due(1));
    }
}
