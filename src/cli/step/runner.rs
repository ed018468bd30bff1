//! The thread that waits for the library's stepper, so that the keys never have to.

use burlap::{Count, Move, Observer, Progress, Snapshot, Stepper};
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender};

pub enum Update {
    /// The number says how many moves it answers.
    Arrived(Box<Snapshot>, usize),
    Progress(Count),
    /// A command may have written to the terminal.
    Damage,
}

struct Updates(Sender<Update>);

impl Observer for Updates {
    fn progress(&mut self, progress: &Progress) {
        drop(self.0.send(Update::Progress(progress.steps.clone())));
    }

    fn waiting(&mut self) {
        drop(self.0.send(Update::Damage));
    }
}

/// Makes moves until nobody asks for any more.
pub fn serve(mut stepper: Stepper, moves: &Receiver<Move>, updates: Sender<Update>, stop_flag: &AtomicBool) {
    let (mut updates, mut waiting) = (Updates(updates), VecDeque::from([Move::By(0)]));
    while let Some(mut next) = waiting.pop_front().or_else(|| moves.recv().ok()) {
        waiting.extend(moves.try_iter());
        let mut answered = 1;
        // A key that is held down makes one long move.
        while let (Move::By(sum), Some(Move::By(more))) = (&mut next, waiting.front())
            && more.signum() == sum.signum()
        {
            (*sum, answered) = (*sum + more, answered + 1);
            waiting.pop_front();
        }
        let snapshot = stepper.go_with(next, &mut updates);
        if stop_flag.swap(false, Relaxed) {
            answered += waiting.drain(..).chain(moves.try_iter()).count();
        }
        drop(updates.0.send(Update::Arrived(Box::new(snapshot), answered)));
    }
}
