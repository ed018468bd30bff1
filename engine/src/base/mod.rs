//! What every other part rests on: diagnostics, then stop reasons, then limits, then source text.

mod capacity;
mod diagnostic;
mod guard;
mod interruptible;
mod source;
mod stop;
mod threads;
mod xml_encoding;

pub use capacity::{Capacity, cores};
pub use diagnostic::{Diagnostic, Place, Remark, abridge, abridge_to};
pub use guard::{Guard, Limits, Reservation};
pub use humantime::format_duration;
pub use interruptible::interruptibly;
pub(crate) use interruptible::wait_for;
pub use source::Source;
pub use stop::{Limit, SettingFault, Stop};
pub use threads::{contain, no_thread, spawn};
