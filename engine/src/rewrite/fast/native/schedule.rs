//! When to compile: wait, sample what the interpreter does, compile, and wait again.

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
    /// The verdicts that the interpreter has acted on in this phase.
    verdicts: u64,
    /// How often compiling has been due.
    rounds: u32,
}

impl CompileSchedule {
    #[inline(always)]
    pub fn count_verdict(&mut self) {
        self.verdicts += 1;
    }

    pub fn is_sampling(&self) -> bool {
        self.phase == Phase::Sampling
    }

    /// The phases last `wait` and `sample` verdicts. From the third round on, the wait doubles each time.
    pub fn advance(&mut self, wait: u64, sample: u64) -> Option<Due> {
        let (phase, due) = match self.phase {
            Phase::Waiting if self.verdicts >= wait << self.rounds.saturating_sub(1).min(20) => {
                (Phase::Sampling, Due::Sampling)
            }
            Phase::Sampling if self.verdicts >= sample => (Phase::Waiting, Due::Compiling),
            Phase::Waiting | Phase::Sampling => return None,
        };
        *self = Self { phase, verdicts: 0, rounds: self.rounds + u32::from(due == Due::Compiling) };
        Some(due)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sampling_comes_before_compiling_and_the_waits_grow() {
        let (mut schedule, mut due) = (CompileSchedule::default(), Vec::new());
        for verdict in 1..=46 {
            schedule.count_verdict();
            due.extend(schedule.advance(10, 2).map(|what| (verdict, what == Due::Compiling)));
        }
        assert_eq!(due, [(10, false), (12, true), (22, false), (24, true), (44, false), (46, true)]);
    }
}
