//! Letting many threads take turns on a few cores, until one of them wins.
//!
//! The threads are the *racers* of `count/mod.rs`, which each build a decision diagram in another order. They stand in
//! a line, and only the first few may run. A racer whose turn is over goes to the end of the line and blocks. Each is a
//! thread so that it keeps its own stack, and can wait in the middle of a recursion.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

struct WaitingLine {
    /// Each racer's number, with the bytes that it held at the end of its last turn. The first few have a core.
    racers: VecDeque<(usize, usize)>,
    winner: Option<usize>,
}

/// The line of racers, which all their threads share.
pub struct Turns {
    line: Mutex<WaitingLine>,
    /// Wakes the waiting racers when the line has moved or the race is won.
    moved: Condvar,
    /// How many racers may run at a time.
    cores: usize,
}

impl Turns {
    pub fn new(racers: usize, cores: usize) -> Self {
        let line = Mutex::new(WaitingLine { racers: (0..racers).map(|racer| (racer, 0)).collect(), winner: None });
        Self { line, moved: Condvar::new(), cores: cores.max(1) }
    }

    fn line(&self) -> MutexGuard<'_, WaitingLine> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Blocks until the racer has a core or the race is won. Returns false if another racer has won.
    pub fn wait(&self, racer: usize) -> bool {
        let must_wait = |line: &mut WaitingLine| {
            line.winner.is_none() && !line.racers.iter().take(self.cores).any(|(number, _)| *number == racer)
        };
        let line = self.moved.wait_while(self.line(), must_wait).unwrap_or_else(PoisonError::into_inner);
        line.winner.is_none_or(|winner| winner == racer)
    }

    /// Sends the racer to the end of the line, and records how many bytes it holds.
    pub fn pass(&self, racer: usize, bytes: usize) {
        let mut line = self.line();
        line.racers.retain(|(number, _)| *number != racer);
        line.racers.push_back((racer, bytes));
        self.moved.notify_all();
    }

    /// Takes the racer out of the line for good.
    pub fn leave(&self, racer: usize) {
        self.line().racers.retain(|(number, _)| *number != racer);
        self.moved.notify_all();
    }

    /// Takes the racer out of the line if there are others, and none of them holds more than `bytes`. Returns true if
    /// it did.
    pub fn leave_if_largest(&self, racer: usize, bytes: usize) -> bool {
        let mut line = self.line();
        let others = line.racers.iter().filter(|(number, _)| *number != racer);
        let leaves = others.map(|(_, bytes)| *bytes).max().is_some_and(|most| most <= bytes);
        if leaves {
            line.racers.retain(|(number, _)| *number != racer);
        }
        leaves
    }

    /// Ends the race with this racer as the winner. Returns false if another racer has already won.
    pub fn win(&self, racer: usize) -> bool {
        let has_won = *self.line().winner.get_or_insert(racer) == racer;
        self.moved.notify_all();
        has_won
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_core_passes_down_the_line_until_a_racer_wins() {
        let turns = Turns::new(3, 1);
        assert!(turns.wait(0));
        turns.pass(0, 100);
        assert!(turns.wait(1));
        assert!(!turns.leave_if_largest(1, 99));
        assert!(turns.leave_if_largest(1, 101));
        assert!(turns.wait(2));
        assert!(turns.win(2));
        assert!(!turns.wait(0));
        assert!(!turns.win(0));
    }
}
