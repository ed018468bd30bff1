//! Everything outside the program's state. One actor owns it all, and an evaluator reaches it by message only, so
//! effects keep program order whatever the evaluator does.

mod actor;
mod console;
mod port;

use dashu_int::UBig;

pub use actor::{Peripherals, serve};
pub use console::{Console, Input, Recorder};

use crate::source::Source;
use crate::stop::Stop;

/// An evaluator's view of the world.
pub trait Devices {
    fn print(&mut self, text: &str) -> Result<(), Stop>;

    /// A line of the trace, kept in order with the output.
    fn trace(&mut self, line: &str) -> Result<(), Stop>;

    /// The next line of input, or none at its end.
    fn read_line(&mut self) -> Result<Option<String>, Stop>;

    /// A file's text, or none if there is no such file.
    fn import(&mut self, name: &str) -> Result<Option<Source>, Stop>;

    /// To be called every so often: it sends what has waited long enough, and hears whether the run must end.
    fn pulse(&mut self, steps: &UBig) -> Result<(), Stop>;
}
