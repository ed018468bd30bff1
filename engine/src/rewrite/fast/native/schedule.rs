//! When to compile: wait, sample what the interpreter does, compile, and wait again.
//!
//! Time is counted in interpreted directives. Beyond a first allowance, compiling gets a fixed share of them, however often
//! its code is thrown away.

/// Compiling takes as long as this many directives, and [`DIRECTIVES_PER_INSTRUCTION`] for each of cranelift's instructions.
const DIRECTIVES_PER_COMPILATION: u64 = 30_000;
const DIRECTIVES_PER_INSTRUCTION: u64 = 150;
/// This much may be spent at once. It is some 15 ms.
const ALLOWANCE: u64 = 1_000_000;
/// After that, it takes this many directives to earn the time of one.
const SHARE: u64 = 6;
/// Emitting code that is then not compiled takes this many times less.
const EMITTING: u64 = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Waiting,
    Sampling,
}

/// What is to begin now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Due {
    Sampling,
    Compiling,
}

#[derive(Default)]
pub struct CompileSchedule {
    phase: Phase,
    /// The directives that the interpreter has acted on, and how many they were when this phase began.
    directives: u64,
    since: u64,
    /// How often compiling has been due for this automaton.
    rounds: u32,
    /// What compiling has cost so far, and what it is likely to cost the next time.
    spent: u64,
    price: u64,
}

impl CompileSchedule {
    #[inline(always)]
    pub fn count_directive(&mut self) {
        self.directives += 1;
    }

    pub fn is_sampling(&self) -> bool {
        self.phase == Phase::Sampling
    }

    /// For a new automaton. What was spent stays spent.
    pub fn restart(&mut self) {
        (self.phase, self.since, self.rounds) = (Phase::Waiting, self.directives, 0);
    }

    /// The phases last `wait` and `sample` directives. From the third round on, the wait doubles each time.
    pub fn advance(&mut self, wait: u64, sample: u64) -> Option<Due> {
        let lasted = self.directives - self.since;
        let (phase, due) = match self.phase {
            Phase::Waiting if lasted >= wait << self.rounds.saturating_sub(1).min(20) && self.can_pay() => {
                (Phase::Sampling, Due::Sampling)
            }
            Phase::Sampling if lasted >= sample => (Phase::Waiting, Due::Compiling),
            Phase::Waiting | Phase::Sampling => return None,
        };
        (self.phase, self.since, self.rounds) =
            (phase, self.directives, self.rounds + u32::from(due == Due::Compiling));
        Some(due)
    }

    fn can_pay(&self) -> bool {
        self.spent + self.price <= ALLOWANCE + self.directives / SHARE
    }

    /// Whether it can pay for compiling this many instructions. If not, it waits until it can.
    pub fn can_pay_for(&mut self, instructions: usize) -> bool {
        self.price = DIRECTIVES_PER_COMPILATION + DIRECTIVES_PER_INSTRUCTION * instructions as u64;
        self.can_pay()
    }

    /// Pays for instructions that have been emitted and, if it can, for compiling them.
    pub fn pay(&mut self, instructions: usize) -> bool {
        let can_pay = self.can_pay_for(instructions);
        self.spent += if can_pay { self.price } else { self.price / EMITTING };
        can_pay
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sampling_comes_before_compiling_and_the_waits_grow() {
        let (mut schedule, mut due) = (CompileSchedule::default(), Vec::new());
        for directive in 1..=46 {
            schedule.count_directive();
            due.extend(schedule.advance(10, 2).map(|what| (directive, what == Due::Compiling)));
        }
        assert_eq!(due, [(10, false), (12, true), (22, false), (24, true), (44, false), (46, true)]);
    }

    #[test]
    fn code_that_is_always_thrown_away_takes_only_its_share() {
        let (mut schedule, mut compilations) = (CompileSchedule::default(), 0);
        for _ in 0..12_000_000 {
            schedule.count_directive();
            if schedule.advance(1000, 100) == Some(Due::Compiling) && schedule.pay(1800) {
                compilations += 1;
                schedule.restart();
            }
        }
        // Each costs 300,000. The allowance pays for 3⅓ of them, and the share for 6⅔ just as the loop ends.
        assert_eq!(compilations, 9);
    }
}
