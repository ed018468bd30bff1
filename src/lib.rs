//! burlap runs programs in the rewriting languages Modal and Rejoice, quickly and exactly. For comparison it also runs
//! Caternary, Nimic, Mogun, REC and FRACTRAN, and explores Petri nets in PNML.
//!
//! A rewriting program is a set of rules and a state. A *step* finds a part of the state that a rule matches, and replaces
//! it. A run is done when no step applies, and the state that is left is its *result*.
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
//! Most of the other jobs have a program in `examples/`:
//!
//! | Job | API | Example |
//! |---|---|---|
//! | Trace | [`Options::trace`], [`Program::run_with`], [`Observer`] | `trace` |
//! | Profile | [`Options::profile`], [`Report::profile`] | `profile` |
//! | Tell which limit ended a run | [`Report::error`], [`Error::limit`] | |
//! | Get what `--json` prints | [`Report::to_json`] | |
//! | Step, forwards and back | [`Stepper`] | `step` |
//! | Watch progress, and interrupt | [`Observer::progress`], [`Options::interrupt`] | `progress` |
//! | Save a search, and resume it | [`Search::checkpoint`], [`Search::resume`] | `checkpoint` |
//! | Switch the fast paths | [`Options::engine`], [`Options::memoize`], [`Options::accelerate`], [`Options::compile`] | `fast_paths` |
//!
//! A run has its own limits, so many can run side by side. It touches the standard streams of the process only after
//! [`Options::standard_input`] or [`Options::allow_shell`].
//!
//! # Features
//!
//! All four are on by default.
//!
//! | Feature | Adds | Without it |
//! |---|---|---|
//! | `jit` | Machine code, through cranelift | Everything is interpreted, with the same results |
//! | `window` | A window for Modal's screen | A program that waits for one fails with an error that names the feature |
//! | `cluster` | Searches over several machines | [`Search::cluster`] gives an error that names the feature |
//! | `cli` | The `burlap` command, and the modules `batch` and `bench` | They are not built |

#![deny(missing_docs)]

#[cfg(feature = "cli")]
pub mod batch;
#[cfg(feature = "cli")]
pub mod bench;
mod convert;
mod count;
mod error;
mod explore;
mod files;
mod json;
mod language;
mod limit;
mod observer;
mod operator;
mod options;
mod outlet;
mod program;
mod reading;
mod repl;
mod report;
mod report_json;
mod rule_path;
mod run;
mod source;
mod step;
#[cfg(feature = "cli")]
mod toml_file;
mod wording;

pub use convert::Format;
pub use count::Count;
pub use error::{Error, Status};
pub use explore::{Exploration, Figures, Link, Outcome, Search, SearchOption, Verdict};
pub use language::{Language, LanguageOption};
pub use limit::Limit;
pub use observer::{Observer, Progress, SearchProgress};
pub use operator::{Stack, Value};
pub use options::{Choice, Dialect, Engine, Options};
pub use outlet::Outlet;
pub use program::Program;
pub use repl::Repl;
pub use report::{ProfileRow, Report};
pub use rule_path::RulePath;
pub use source::Source;
pub use step::{Highlight, Move, Snapshot, Stepper};
