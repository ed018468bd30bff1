//! burlap runs programs in the rewriting languages Modal and Rejoice, quickly and exactly; and, for comparison, in
//! Caternary, Nimic and Mogun.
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
//! [`Program::explore`] visits every way that a program can run:
//!
//! ```
//! use burlap::{Language, Options, Program, Search};
//!
//! let program = Program::new(Language::Modal, "<> (tea milk) chai <> (milk rice) pudding tea milk rice");
//! let exploration = program.explore(&Options::new(), &Search::new().analyze());
//! let outcomes: Vec<_> = exploration.outcomes().map(|outcome| (outcome.result(), outcome.probability())).collect();
//! assert_eq!(outcomes, [("chai rice", Some(0.5)), ("tea pudding", Some(0.5))]);
//! assert_eq!(exploration.fork(), Some("tea milk rice"));
//! ```
//!
//! A run never touches the process's standard streams, and has its own limits, so many can run side by side.

#![deny(missing_docs)]

mod exploration;
mod operator;
mod options;
mod program;
mod report;

pub use exploration::{Exploration, Outcome, Search};
pub use operator::{Stack, Value};
pub use options::{Choice, Engine, Options};
pub use program::{Language, Program};
pub use report::{Count, Error, Report, Status};
