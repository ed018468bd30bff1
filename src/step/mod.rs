//! The [`Stepper`], which goes through a run forwards and back. `burlap step` is a terminal interface to it.
//!
//! Machines only go forwards, so going back means running the program again from its start, up to the step that is
//! wanted. The program lives on a thread of its own, which gets [`Move`]s and answers each with a [`Snapshot`].
//!
//! - `navigator` is that thread. It decides how to reach a step, and keeps recent snapshots.
//! - `replay` is one run from the start.
//! - `journal` records imports and commands, so that every replay is the same.

mod journal;
mod navigator;
mod replay;
mod snapshot;

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use burlap_engine::base::{Guard, Limits, spawn};
use burlap_engine::machine::Context;

use self::journal::News;
use self::navigator::Navigator;
use crate::error::Error;
use crate::observer::Observer;
use crate::options::Options;
use crate::program::Program;

pub use self::navigator::Move;
pub use self::snapshot::{Highlight, Snapshot};

/// Goes through a run, forwards and back. No file is read twice, and no command runs twice.
#[derive(Debug)]
pub struct Stepper {
    moves: Sender<Move>,
    news: Receiver<News>,
}

impl Stepper {
    /// Loads a program, and pauses it before its first step. No window is opened. The time limit holds afresh for each
    /// move. An interrupt stops the move in progress; clear its flag before the next.
    ///
    /// # Errors
    /// If the program or its events are malformed.
    pub fn new(program: &Program, options: &Options) -> Result<Self, Error> {
        let program = program.clone();
        let options = options.clone().no_window("the stepper opens no window");
        let guard = Guard::new(Limits { whole_process: false, ..options.limits.clone() });
        // The program and its events are read once here, only so that an error in them is returned at once.
        navigator::load(&program, &options, &Context::new(Arc::clone(&guard))).map_err(Error::of)?;
        options.script().map_err(Error::of)?;
        let (moves, inbox) = mpsc::channel();
        let (outbox, news) = mpsc::channel();
        // A loaded program borrows its source and its devices, so it lives on a thread of its own between two moves.
        spawn(move || Navigator::serve(&program, &options, guard, inbox, &outbox)).map_err(Error::of)?;
        Ok(Self { moves, news })
    }

    /// Makes a move, and returns a snapshot of the program after it. `Move::By(0)` gives a snapshot without moving.
    pub fn go(&mut self, to: Move) -> Snapshot {
        self.go_with(to, &mut ())
    }

    /// Like [`Self::go`], and tells an observer of the progress.
    pub fn go_with(&mut self, to: Move, observer: &mut dyn Observer) -> Snapshot {
        drop(self.moves.send(to));
        for news in &self.news {
            match news {
                News::Arrived(snapshot) => return *snapshot,
                News::Progress(progress) => observer.progress(&progress),
                News::RanCommand => observer.waiting(),
            }
        }
        Snapshot { ending: Some("stopped".to_owned()), ..Snapshot::default() }
    }
}
