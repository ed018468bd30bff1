//! Everything outside the program's state. One actor owns it all, and an evaluator reaches it by message only, so
//! effects keep program order whatever the evaluator does.

mod actor;
mod console;
mod display;
pub(crate) mod drawing;
mod events;
pub mod files;
mod input;
mod interface;
mod lines;
mod port;
pub mod process;
mod screen;
mod shell;
pub mod slow_source;
mod transcript;
#[cfg_attr(not(feature = "window"), path = "no_window.rs")]
mod window;

pub use actor::{Peripherals, Permissions, Served, serve, write_failure};
pub use console::{Console, Recorder};
pub use display::EventSource;
pub use drawing::Drawing;
pub use events::{Awaited, Event, Script};
pub use input::{Input, standard_line};
pub use interface::{Devices, NoDevices};
pub use screen::Screen;
pub use transcript::Transcript;
