//! What every other part of the engine rests on. Nothing here knows of terms, rules or any language.
//!
//! - [`Diagnostic`] is a message that may point into a text, and [`Source`] is such a text, decoded.
//! - [`Stop`] says why a run ended early. It is the error type of the whole engine.
//! - [`Guard`] enforces the [`Limits`] of one run, and [`Capacity`] is what the system allows the whole process.
//! - [`spawn`], [`contain`] and [`interruptibly`] turn the troubles of threads into a [`Stop`].

mod capacity;
mod diagnostic;
mod guard;
mod interruptible;
mod source;
mod stop;
mod threads;
mod xml_encoding;

pub use capacity::{Capacity, cores};
pub use diagnostic::{Diagnostic, Remark, TextPlace, abridge, abridge_to};
pub use guard::{Guard, Limits, Reservation};
pub use humantime::format_duration;
pub use interruptible::interruptibly;
pub(crate) use interruptible::wait_for;
pub use source::Source;
pub use stop::{Limit, SettingFault, Stop};
pub use threads::{contain, no_thread, spawn};
