//! The thread of `burlap step` that calls the library's [`Stepper`].
//!
//! A move can take long, so it is made here, and the thread that reads keys and draws never has to wait. That thread
//! sends [`Move`]s, and gets [`Update`]s back.

use burlap::{Count, Move, Observer, Progress, Snapshot, Stepper};
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender};

/// What the runner tells the thread that draws.
pub enum Update {
    /// The stepper has arrived at `snapshot`. That settles `answered` of the moves asked for, since moves may be merged or
    /// dropped.
    Arrived { snapshot: Box<Snapshot>, answered: usize },
    /// A long move has reached this step.
    Progress(Count),
    /// A shell command may have written to the terminal, so all of it has to be drawn again.
    Damage,
}

/// The observer that passes the stepper's progress on as updates.
struct UpdateSender(Sender<Update>);

impl Observer for UpdateSender {
    fn progress(&mut self, progress: &Progress) {
        drop(self.0.send(Update::Progress(progress.steps.clone())));
    }

    fn waiting(&mut self) {
        drop(self.0.send(Update::Damage));
    }
}

/// Makes each move that comes, until the sender of `moves` is dropped. If `stop_flag` was set during a move, this
/// clears it and drops the moves that are still waiting.
pub fn serve(mut stepper: Stepper, moves: &Receiver<Move>, updates: Sender<Update>, stop_flag: &AtomicBool) {
    let mut updates = UpdateSender(updates);
    // The first move goes nowhere, and only fetches the snapshot of the start.
    let mut waiting = VecDeque::from([Move::By(0)]);
    while let Some(mut next) = waiting.pop_front().or_else(|| moves.recv().ok()) {
        waiting.extend(moves.try_iter());
        let mut answered = 1;
        // A key that is held down makes one long move.
        while let (Move::By(sum), Some(Move::By(more))) = (&mut next, waiting.front())
            && more.signum() == sum.signum()
        {
            *sum += more;
            answered += 1;
            waiting.pop_front();
        }
        let snapshot = stepper.go_with(next, &mut updates);
        if stop_flag.swap(false, Relaxed) {
            answered += waiting.drain(..).chain(moves.try_iter()).count();
        }
        drop(updates.0.send(Update::Arrived { snapshot: Box::new(snapshot), answered }));
    }
}
