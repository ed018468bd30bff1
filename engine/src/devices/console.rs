//! [`Console`], the trait through which the I/O actor (`actor.rs`) hands over a program's output, its trace and its
//! progress.
//!
//! Whoever starts a run supplies the console, and so decides where the text goes. [`Recorder`] is one that keeps the
//! output in a string.

use std::io;
use std::sync::Arc;

use dashu_int::UBig;

use crate::base::{Guard, Reservation};

/// Where a program's text goes.
pub trait Console {
    fn print(&mut self, text: &str) -> io::Result<()>;

    /// Takes whole lines of the trace, each with its line end.
    fn trace(&mut self, _lines: &str) -> io::Result<()> {
        Ok(())
    }

    /// Is told the number of steps so far, several times a second during a long run.
    fn progress(&mut self, _steps: &UBig) {}

    /// Is told that the program may be waiting for its user, as for a line of input, so that no sign of progress should
    /// show.
    fn waiting(&mut self) {}

    /// Called if the program draws but no window can show it. The run goes on. The reason is a clause for a message.
    fn warn_no_window(&mut self, _reason: &str) {}
}

/// A console that keeps the output, which counts towards the run's limit on memory.
pub struct Recorder {
    output: String,
    memory: Reservation,
}

impl Recorder {
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self { output: String::new(), memory: Reservation::new(guard) }
    }

    pub fn into_output(self) -> String {
        self.output
    }
}

impl Console for Recorder {
    fn print(&mut self, text: &str) -> io::Result<()> {
        self.output.push_str(text);
        self.memory.set(self.output.len());
        Ok(())
    }
}
