//! The interpreter of flat code.

use super::code::{Operation, Then};
use super::cycle::CycleShortcut;
use crate::multiset::control::{Control, Frame};

/// The most steps in a slice. With 31 bits for a change, this gives the drift that [`super::counters`] allows for.
pub const LONGEST_SLICE: u64 = 1 << 25;

/// The clock of one slice, which starts at 0.
#[derive(Default)]
pub struct Slice {
    pub clock: u64,
    /// No new move starts at or after this time. Skipped steps are no work, so they put it off.
    pub pause_at: u64,
    /// But never beyond this, where a limit or an overflow could come within reach.
    pub ceiling: u64,
}

impl Slice {
    /// Takes this many rounds of a shortcut, if they fit.
    fn skip(&mut self, shortcut: &mut CycleShortcut, rounds: u64, words: &mut [i64]) -> bool {
        let steps = rounds.saturating_mul(shortcut.cycle.path.len() as u64);
        if self.clock.saturating_add(steps) >= self.ceiling {
            return false;
        }
        self.clock += steps;
        self.pause_at = self.ceiling.min(self.pause_at + steps);
        shortcut.bounds.iter().for_each(|(counter, bound)| words[*counter as usize] += bound.change * rounds as i64);
        shortcut.rounds += rounds;
        true
    }
}

/// Runs until the slice ends, or until an instruction or a return is not for flat code.
pub fn run(
    code: &mut [Operation],
    shortcuts: &mut [CycleShortcut],
    words: &mut [i64],
    control: &mut Control,
    slice: &mut Slice,
) {
    // Local copies stay in registers.
    let (stack, mut at, mut slice, shared) = (&mut control.stack, control.at, std::mem::take(slice), slice);
    'moves: while slice.clock < slice.pause_at {
        let from = at;
        let operation = loop {
            let operation = &mut code[at];
            if words[operation.first.counter as usize] < operation.first.least.into() {
                // Most have none, and a predicted branch is quicker than waiting for the number.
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
    (control.at, *shared) = (at, slice);
}
