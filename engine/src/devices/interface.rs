//! What an evaluator can ask of the world.

use dashu_int::UBig;

use super::drawing::Drawing;
use super::events::{Awaited, Event};
use crate::base::{Source, Stop};

/// Refuses everything.
pub struct NoDevices;

impl Devices for NoDevices {
    fn permit_remark(&self) -> Result<(), Stop> {
        Err(self.refusal("?:", "an operand that is no number"))
    }
}

/// An evaluator's view of the world. A device that is not implemented is refused.
pub trait Devices {
    /// The error for a device that is not there, which Modal reaches through this register.
    fn refusal(&self, register: &str, device: &str) -> Stop {
        Stop::fault(format!("`{register}` cannot use {device} here"))
    }

    /// A step that is taken ahead of its time may never be needed, so it must be left to the run's owner.
    fn permit_remark(&self) -> Result<(), Stop> {
        Ok(())
    }

    fn print(&mut self, _text: &str) -> Result<(), Stop> {
        Err(self.refusal("?:", "the console"))
    }

    /// A line of the trace, kept in order with the output.
    fn trace(&mut self, _line: &str) -> Result<(), Stop> {
        Ok(())
    }

    /// The next line of input, or none at its end.
    fn read_line(&mut self) -> Result<Option<String>, Stop> {
        Err(self.refusal("?~", "standard input"))
    }

    /// A file's text, or none if there is no such file.
    fn import(&mut self, _name: &str) -> Result<Option<Source>, Stop> {
        Err(self.refusal("?_", "files"))
    }

    /// What a command prints.
    fn shell(&mut self, _command: &str) -> Result<Source, Stop> {
        Err(self.refusal("bash", "the shell"))
    }

    fn draw(&mut self, _drawing: Drawing) -> Result<(), Stop> {
        Err(self.refusal("?:", "the screen"))
    }

    /// Sees all earlier drawing.
    fn pixel(&mut self, _x: i32, _y: i32) -> Result<u32, Stop> {
        Err(self.refusal("?:", "the screen"))
    }

    fn size(&mut self) -> Result<(i32, i32), Stop> {
        Err(self.refusal("?:", "the screen"))
    }

    /// [`Stop::Quit`] if there are no more.
    fn event(&mut self, _awaited: Awaited) -> Result<Event, Stop> {
        Err(self.refusal("?~", "events"))
    }

    /// Whether the program has drawn, read a pixel or waited for an event.
    fn has_used_screen(&self) -> bool {
        false
    }

    /// To be called every so often: it sends what has waited long enough, and hears whether the run must end.
    fn pulse(&mut self, _steps: &UBig) -> Result<(), Stop> {
        Ok(())
    }

    /// Waits until the window is closed, if there is one.
    fn linger(&mut self) {}
}
