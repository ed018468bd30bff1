//! What the JSON forms of all the reports share: exact integers, and the way that a report becomes one line of text.
//!
//! Each report has a struct that borrows its texts and derives `Serialize`, so that writing a large result copies nothing.
//! The `serde` crate is a direct dependency only with the feature `cli`, so these structs use the engine's re-export.

use std::io::{self, Write};

use burlap_engine::serde::ser::Error;
use burlap_engine::serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::count::Count;

/// A count that is written as a JSON integer with all its digits, however many there are.
pub(crate) struct Exact(pub Count);

impl Serialize for Exact {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_string(self.0.to_string()).map_err(S::Error::custom)?.serialize(serializer)
    }
}

/// Returns a report as one line of JSON, without a line end.
pub(crate) fn to_string(report: &impl Serialize) -> String {
    serde_json::to_string(report).expect("a report has only strings for keys")
}

/// Writes the text of [`to_string`] piece by piece, without ever holding all of it.
pub(crate) fn write(report: &impl Serialize, writer: impl Write) -> io::Result<()> {
    Ok(serde_json::to_writer(writer, report)?)
}
