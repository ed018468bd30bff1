//! The *devices*: all that a running program can reach outside its own state, namely the console, standard input,
//! files, the shell, a screen and its events.
//!
//! The *evaluator*, which is whichever machine runs the program, sees them through the trait [`Devices`]. In an
//! ordinary run one *actor* owns them all, and the evaluator reaches it by message only, so effects keep program order
//! whatever the evaluator does. [`serve`] sets that up.
//!
//! | Part | Job |
//! |---|---|
//! | `interface` | The trait that evaluators call |
//! | `port`, `actor` | The evaluator's and the actor's ends of the channel |
//! | `transcript` | The devices of a state-space search, which needs no actor |
//! | `console` | Where printed text goes |
//! | `input`, `lines` | Lines of standard input |
//! | `files`, `shell`, `process`, `slow_source` | Files, child processes and pipes, for programs and for burlap itself |
//! | `screen`, `drawing` | The pixels, and the commands that colour them |
//! | `display`, `events`, `window` | Events from a file or a window, and when the window is redrawn |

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
pub use interface::{Devices, NoDevices, PrintableList};
pub use screen::Screen;
pub use transcript::Transcript;
