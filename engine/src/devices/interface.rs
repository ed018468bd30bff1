//! [`Devices`], the trait through which a machine that evaluates a program does all its input and output.
//!
//! An ordinary run implements it with messages to the I/O actor (`port.rs`), and a state-space search with a
//! `Transcript`. A Modal program reaches the devices through special *registers*, which are its pattern variables: `?:`
//! prints and draws, `?~` reads lines and events, and `?_` imports a file.

use dashu_int::UBig;

use super::drawing::Drawing;
use super::events::{Awaited, Event};
use crate::base::{Source, Stop};
use crate::store::{ListStyle, unescape};

/// A list that a program prints. Its text may take many megabytes, so it is made piece by piece.
pub trait PrintableList {
    /// Passes the text to `take` in one or more pieces, none of which ends inside a word. In the style
    /// [`ListStyle::Parenthesized`] the list's own parentheses are left out. A text that would not fit in the run's
    /// memory is refused before its first piece.
    fn write(&self, style: ListStyle, take: &mut dyn FnMut(&str) -> Result<(), Stop>) -> Result<(), Stop>;
}

/// Devices that refuse every effect, for steps that must have none. For instance, a step that a worker thread takes
/// ahead of its time fails if it has an effect, and is left to the thread that owns the run.
pub struct NoDevices;

impl Devices for NoDevices {
    fn permit_remark(&self) -> Result<(), Stop> {
        Err(self.refusal("?:", "an operand that is no number"))
    }
}

/// An evaluator's view of the world. By default, the methods that would use a device refuse with an error.
pub trait Devices {
    /// Makes the error for a device that is not there. `register` is how a Modal program reaches the device.
    fn refusal(&self, register: &str, device: &str) -> Stop {
        Stop::fault(format!("`{register}` cannot use {device} here"))
    }

    /// Succeeds if the current step may leave a *remark*, which is a hint to the user about a likely slip in the
    /// program. A step that is taken ahead of its time may never be needed, so it fails here and is left to the run's
    /// owner.
    fn permit_remark(&self) -> Result<(), Stop> {
        Ok(())
    }

    fn print(&mut self, _text: &str) -> Result<(), Stop> {
        Err(self.refusal("?:", "the console"))
    }

    /// Prints the items of a list, with their escapes applied.
    fn print_list(&mut self, list: &dyn PrintableList) -> Result<(), Stop> {
        list.write(ListStyle::Parenthesized, &mut |piece| {
            if piece.contains('\\') { self.print(&unescape(piece.to_owned())) } else { self.print(piece) }
        })
    }

    /// Writes a line of the trace, in order with the output. The line has no line end.
    fn trace(&mut self, _line: &str) -> Result<(), Stop> {
        Ok(())
    }

    /// Returns the next line of input, or None at the end of the input.
    fn read_line(&mut self) -> Result<Option<String>, Stop> {
        Err(self.refusal("?~", "standard input"))
    }

    /// Returns the text of a file, or None if there is no such file.
    fn import(&mut self, _name: &str) -> Result<Option<Source>, Stop> {
        Err(self.refusal("?_", "files"))
    }

    /// Runs a shell command, and returns what it prints.
    fn shell(&mut self, _command: &str) -> Result<Source, Stop> {
        Err(self.refusal("bash", "the shell"))
    }

    fn draw(&mut self, _drawing: Drawing) -> Result<(), Stop> {
        Err(self.refusal("?:", "the screen"))
    }

    /// Returns the colour of a pixel as `0xrrggbb`, after all earlier drawing.
    fn pixel(&mut self, _x: i32, _y: i32) -> Result<u32, Stop> {
        Err(self.refusal("?:", "the screen"))
    }

    /// Returns the width and the height of the screen.
    fn size(&mut self) -> Result<(i32, i32), Stop> {
        Err(self.refusal("?:", "the screen"))
    }

    /// Waits for the next event of this kind. Fails with [`Stop::Quit`] if no more will come.
    fn event(&mut self, _awaited: Awaited) -> Result<Event, Stop> {
        Err(self.refusal("?~", "events"))
    }

    /// True if the program has drawn, read a pixel or waited for an event.
    fn has_used_screen(&self) -> bool {
        false
    }

    /// The evaluator calls this every so often, with the steps taken so far. It sends off the output that has waited
    /// long enough, reports progress, and fails if a device has ended the run.
    fn pulse(&mut self, _steps: &UBig) -> Result<(), Stop> {
        Ok(())
    }

    /// Waits until the window is closed, if there is one.
    fn linger(&mut self) {}
}
