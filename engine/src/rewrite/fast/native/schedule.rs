//! When to compile the automaton: wait, sample what the interpreter does, compile, and wait again.
//!
//! Time is counted in the *directives* that the interpreter acts on, such as firing a rule or entering a list. The
//! shared [`CompileSchedule`] times the waits. This module adds the phase of sampling, and a budget. Machine code is
//! thrown away when the rules change, so beyond a first allowance, compiling gets only a fixed share of the time.

use crate::jit::{Backoff, CompileSchedule};

/// From the third round on, the wait doubles each time.
const BACKOFF: Backoff = Backoff { free_attempts: 1, most_doublings: 20 };
/// Compiling takes as long as this many directives, and [`DIRECTIVES_PER_INSTRUCTION`] for each of cranelift's instructions.
const DIRECTIVES_PER_COMPILATION: u64 = 30_000;
const DIRECTIVES_PER_INSTRUCTION: u64 = 150;
/// Compiling may take the time of this many directives from the start, which is some 15 ms.
const ALLOWANCE: u64 = 1_000_000;
/// Beyond the allowance, it takes this many interpreted directives to earn compiling the time of one.
const SHARE: u64 = 6;
/// Emitting code that is then not compiled costs this many times less than compiling it.
const EMITTING: u64 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum SamplingPhase {
    Waiting,
    Sampling,
}

/// What is to begin now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Due {
    Sampling,
    Compiling,
}

/// The phases and the budget of one thread's compiler.
pub struct SamplingSchedule {
    phase: SamplingPhase,
    /// This counts the interpreted directives, and times both phases.
    waits: CompileSchedule,
    /// What compiling has cost so far, in directives.
    spent: u64,
    /// What compiling is likely to cost the next time.
    price: u64,
}

impl SamplingSchedule {
    pub fn new() -> Self {
        Self { phase: SamplingPhase::Waiting, waits: CompileSchedule::new(BACKOFF), spent: 0, price: 0 }
    }

    #[inline(always)]
    pub fn count_directive(&mut self) {
        self.waits.count_work(1);
    }

    pub fn is_sampling(&self) -> bool {
        self.phase == SamplingPhase::Sampling
    }

    /// Starts the first wait again, for a new automaton. What was spent stays spent.
    pub fn restart(&mut self) {
        self.phase = SamplingPhase::Waiting;
        self.waits.forget_attempts();
    }

    /// Ends the present phase if it has lasted long enough, and says what begins. None if the phase goes on.
    /// Waiting lasts for `wait` directives, or longer in later rounds, and sampling lasts for `sample` directives.
    pub fn advance(&mut self, wait: u64, sample: u64) -> Option<Due> {
        match self.phase {
            SamplingPhase::Waiting if self.waits.is_due(wait) && self.can_pay() => {
                self.phase = SamplingPhase::Sampling;
                self.waits.begin_wait();
                Some(Due::Sampling)
            }
            SamplingPhase::Sampling if self.waits.waited() >= sample => {
                self.phase = SamplingPhase::Waiting;
                self.waits.note_attempt();
                Some(Due::Compiling)
            }
            SamplingPhase::Waiting | SamplingPhase::Sampling => None,
        }
    }

    fn can_pay(&self) -> bool {
        self.spent + self.price <= ALLOWANCE + self.waits.total_work() / SHARE
    }

    /// True if the budget covers compiling this many instructions. The price is remembered, and no sampling begins
    /// until the budget covers it.
    pub fn can_pay_for(&mut self, instructions: usize) -> bool {
        self.price = DIRECTIVES_PER_COMPILATION + DIRECTIVES_PER_INSTRUCTION * instructions as u64;
        self.can_pay()
    }

    /// Pays for instructions that have been emitted. Returns true if the budget also covers compiling them, which is
    /// then paid for too.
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
        let mut schedule = SamplingSchedule::new();
        let mut due = Vec::new();
        for directive in 1..=46 {
            schedule.count_directive();
            if let Some(what) = schedule.advance(10, 2) {
                due.push((directive, what == Due::Compiling));
            }
        }
        assert_eq!(due, [(10, false), (12, true), (22, false), (24, true), (44, false), (46, true)]);
    }

    #[test]
    fn code_that_is_always_thrown_away_takes_only_its_share() {
        let mut schedule = SamplingSchedule::new();
        let mut compilations = 0;
        for _ in 0..12_000_000 {
            schedule.count_directive();
            if schedule.advance(1000, 100) == Some(Due::Compiling) && schedule.pay(1800) {
                compilations += 1;
                schedule.restart();
            }
        }
        // Each compilation costs 300,000. The allowance pays for 3⅓ of them, and the share for 6⅔ just as the loop ends.
        assert_eq!(compilations, 9);
    }
}
