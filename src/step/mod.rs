//! Going through a run, forwards and back.

mod journal;
mod navigator;
mod replay;
mod snapshot;

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use burlap_engine::base::{Guard, Limits, spawn};
use burlap_engine::machine::Context;
use burlap_frontends::step::ReplState;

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
    /// It starts before the first step, and opens no window. The time limit holds afresh for each move. An interrupt stops
    /// the move in progress; lower its flag before the next.
    ///
    /// # Errors
    /// If the program or its events are malformed.
    pub fn new(program: &Program, options: &Options) -> Result<Self, Error> {
        let (program, options) = (program.clone(), options.clone().no_window("the stepper opens no window"));
        let guard = Guard::new(Limits { whole_process: false, ..options.limits.clone() });
        let check = || {
            let frontend = options.frontends.steppable(program.language)?;
            frontend.load_after(
                &ReplState::default(),
                &program.source.0,
                &options.strategy,
                &Context::new(Arc::clone(&guard)),
            )?;
            options.script()
        };
        check().map_err(Error::of)?;
        let ((moves, inbox), (outbox, news)) = (mpsc::channel(), mpsc::channel());
        // A session borrows its source and its devices, so it lives on a thread of its own between two moves.
        let spawned = spawn(move || Navigator::serve(&program, &options, guard, inbox, &outbox));
        spawned.map(|_| Self { moves, news }).map_err(Error::of)
    }

    /// Makes a move, and returns the program as it then is. `Move::By(0)` stays where it is.
    pub fn go(&mut self, to: Move) -> Snapshot {
        self.go_with(to, &mut ())
    }

    /// The same, and tells an observer of the progress.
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
