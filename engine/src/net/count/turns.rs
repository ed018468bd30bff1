//! Letting many threads take turns on a few cores. Each keeps its own stack, so it can wait in the middle of a recursion.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

struct WaitingLine {
    /// Each racer, with the bytes that it holds. The first few have a core.
    racers: VecDeque<(usize, usize)>,
    winner: Option<usize>,
}

pub struct Turns {
    line: Mutex<WaitingLine>,
    moved: Condvar,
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

    /// Returns false if another has won.
    pub fn wait(&self, racer: usize) -> bool {
        let must_wait = |line: &mut WaitingLine| {
            line.winner.is_none() && !line.racers.iter().take(self.cores).any(|(own, _)| *own == racer)
        };
        let line = self.moved.wait_while(self.line(), must_wait).unwrap_or_else(PoisonError::into_inner);
        line.winner.is_none_or(|winner| winner == racer)
    }

    /// Goes to the end of the line.
    pub fn pass(&self, racer: usize, bytes: usize) {
        let mut line = self.line();
        line.racers.retain(|(own, _)| *own != racer);
        line.racers.push_back((racer, bytes));
        self.moved.notify_all();
    }

    pub fn leave(&self, racer: usize) {
        self.line().racers.retain(|(own, _)| *own != racer);
        self.moved.notify_all();
    }

    /// Leaves if there are others, and none of them holds more. Returns whether it did.
    pub fn leave_if_largest(&self, racer: usize, bytes: usize) -> bool {
        let mut line = self.line();
        let leaves = line
            .racers
            .iter()
            .filter(|(own, _)| *own != racer)
            .map(|(_, bytes)| *bytes)
            .max()
            .is_some_and(|most| most <= bytes);
        line.racers.retain(|(own, _)| !leaves || *own != racer);
        leaves
    }

    /// Ends the race. Returns false if another has done so.
    pub fn win(&self, racer: usize) -> bool {
        let has_won = *self.line().winner.get_or_insert(racer) == racer;
        self.moved.notify_all();
        has_won
    }
}
