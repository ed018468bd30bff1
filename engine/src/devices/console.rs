//! Where the actor puts a program's text.

use std::io;
use std::sync::Arc;

use dashu_int::UBig;

use crate::base::{Guard, Reservation};

/// Where a program's text goes.
pub trait Console {
    fn print(&mut self, text: &str) -> io::Result<()>;

    fn trace(&mut self, _lines: &str) -> io::Result<()> {
        Ok(())
    }

    /// Called a few times a second during long work.
    fn progress(&mut self, _steps: &UBig) {}

    /// Called when the program starts to wait for its user.
    fn waiting(&mut self) {}

    /// Called if the program draws but no window can show it. The run goes on. The reason is a clause for a message.
    fn warn_no_window(&mut self, _reason: &str) {}
}

/// A console that keeps the output, at the cost of the run's memory.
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
