//! burlap runs programs in the rewriting languages Modal and Rejoice, quickly and exactly.
//!
//! Make a [`Program`], choose [`Options`], and read the [`Report`]:
//!
//! ```
//! use burlap::{Language, Options, Program, Status};
//!
//! let program = Program::new(Language::Modal, "<> (twice ?x) (?x ?x) twice hello");
//! let report = program.run(&Options::new().max_steps(1000));
//! assert_eq!(report.status(), Status::Done);
//! assert_eq!(report.result(), "hello hello");
//! assert_eq!(report.steps().to_u64(), Some(2));
//! ```
//!
//! A run never touches the process's standard streams, and has its own limits, so many can run side by side.

#![deny(missing_docs)]

mod options;
mod program;
mod report;

pub use options::{Choice, Engine, Options};
pub use program::{Language, Program};
pub use report::{Count, Error, Report, Status};
