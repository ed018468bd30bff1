//! What every other part rests on: diagnostics, then stop reasons, then limits, then source text.

mod diagnostic;
mod guard;
mod source;
mod stop;
mod xml_encoding;

pub use diagnostic::{Diagnostic, Place, abridge, abridge_to};
pub use guard::{Guard, Limits, Reservation};
pub use source::Source;
pub use stop::{Limit, Stop};
