//! The interpreter of *flat code*, which is a fraction program as tests and additions on machine words (`code.rs`).
//! This is the inner loop of the fast engine until the program has been compiled to machine code.
//!
//! The engine calls [`run`] for one *slice*, a bounded number of steps between two looks at the limits. Every
//! instruction that is tried is one step. A *move* of the loop passes over the instructions that fail, and applies the
//! first that does not. If a known loop starts there, a *shortcut* takes all of its rounds at once instead.

use super::code::{Operation, Then};
use super::cycle::CycleShortcut;
use crate::multiset::control::{Control, Frame};

/// The most steps in a slice. A step changes a word by at most 2³¹, so a slice cannot overflow it:
/// [`super::counters`] leaves that much room in each word.
pub const LONGEST_SLICE: u64 = 1 << 25;

/// The clock of one slice, and the times at which it must end.
#[derive(Default)]
pub struct Slice {
    /// The steps that have been taken or skipped in this slice.
    pub clock: u64,
    /// No new move starts at or after this time. The steps that a shortcut skips are no work, so they put it off.
    pub pause_at: u64,
    /// The pause is never put off beyond this time, after which a limit or an overflow could come within reach.
    pub ceiling: u64,
}

impl Slice {
    /// Takes this many rounds of a shortcut and returns true, or returns false if they do not fit below the ceiling.
    fn skip(&mut self, shortcut: &mut CycleShortcut, rounds: u64, words: &mut [i64]) -> bool {
        let steps = rounds.saturating_mul(shortcut.cycle.path.len() as u64);
        if self.clock.saturating_add(steps) >= self.ceiling {
            return false;
        }
        self.clock += steps;
        self.pause_at = self.ceiling.min(self.pause_at + steps);
        for (counter, bound) in &shortcut.bounds {
            words[*counter as usize] += bound.change * rounds as i64;
        }
        shortcut.rounds += rounds;
        true
    }
}

/// Runs flat code until the slice ends, or up to something that flat code cannot do: a declined instruction, a shortcut
/// that is too long for the slice, or a return that finds no plain address on the stack.
pub fn run(
    code: &mut [Operation],
    shortcuts: &mut [CycleShortcut],
    words: &mut [i64],
    control: &mut Control,
    slice: &mut Slice,
) {
    // Local copies stay in registers.
    let mut at = control.at;
    let shared = slice;
    let mut slice = std::mem::take(shared);
    let stack = &mut control.stack;
    'moves: while slice.clock < slice.pause_at {
        let from = at;
        // The end of a block has a test that always passes, so this loop cannot run off the code.
        let operation = loop {
            let operation = &mut code[at];
            if words[operation.first.counter as usize] < operation.first.least.into() {
                // Most operations skip nothing, and a predicted branch is quicker than waiting for the number.
                if operation.also_failing != 0 {
                    std::hint::cold_path();
                    at += operation.also_failing as usize;
                }
            } else if operation.others.iter().all(|test| words[test.counter as usize] >= test.least.into()) {
                break operation;
            }
            at += 1;
        };
        slice.clock += (at - from) as u64;
        for &index in &operation.shortcuts {
            let shortcut = &mut shortcuts[index];
            match shortcut.rounds_from(words) {
                0 => {}
                rounds if slice.skip(shortcut, rounds, words) => continue 'moves,
                _ => break 'moves,
            }
        }
        at = match (operation.then, stack.last()) {
            (Then::Go(next), _) => next,
            (Then::Call { function, resume }, _) => {
                stack.push(Frame::Resume(resume));
                function
            }
            (Then::Return, Some(&Frame::Resume(resume))) => {
                stack.pop();
                at = resume;
                continue;
            }
            (Then::Return | Then::Decline, _) => break,
        };
        for change in &operation.changes {
            words[change.counter as usize] += i64::from(change.by);
        }
        operation.applied += 1;
        slice.clock += 1;
    }
    control.at = at;
    *shared = slice;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::multiset::fast::code::compile;
    use crate::multiset::testing::program;

    /// Runs a program from its start, and returns the address at which it stops and the steps that it has taken.
    fn run_on(instructions: &[&str], words: &mut [i64], pause_at: u64) -> (usize, u64) {
        let mut control = Control::default();
        let mut slice = Slice { clock: 0, pause_at, ceiling: pause_at };
        run(&mut compile(&program(instructions)), &mut [], words, &mut control, &mut slice);
        (control.at, slice.clock)
    }

    #[test]
    fn a_failed_try_is_a_step_and_a_return_is_not() {
        // The words are those of b, L, a, F and c. The loop applies three times and fails once, and three steps follow.
        let mut words = [0, 0, 3, 0, 0];
        assert_eq!(run_on(&["@L b^2 L / a", "F", "c / b", "", ":F c"], &mut words, 100), (3, 7));
        assert_eq!(words, [5, 0, 0, 0, 2]);
    }

    #[test]
    fn it_stops_at_the_pause_and_before_a_declined_instruction() {
        assert_eq!(run_on(&["@L a L"], &mut [0; 2], 10), (0, 10));
        assert_eq!(run_on(&["a", ".hello / a^2", ".hello / a"], &mut [0; 2], 10), (2, 2));
    }
}
