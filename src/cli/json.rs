//! Printing the JSON of a report, for the subcommands that have `--json`.

use std::io::{self, BufWriter, Write};

use burlap::Count;
use serde::{Serialize, Serializer, ser::Error};
use serde_json::value::RawValue;

use super::streams::Stream;

/// An integer that is exact at any size.
pub struct Exact(pub Count);

impl Serialize for Exact {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_string(self.0.to_string()).map_err(S::Error::custom)?.serialize(serializer)
    }
}

/// Prints a report as one line on standard output.
pub fn print(report: &impl Serialize) -> io::Result<()> {
    print_line(|output| Ok(serde_json::to_writer(output, report)?))
}

/// Prints what `write_json` writes as one line on standard output.
pub fn print_line(write_json: impl FnOnce(&mut BufWriter<Stream>) -> io::Result<()>) -> io::Result<()> {
    let mut output = BufWriter::with_capacity(64 << 10, Stream::Output);
    write_json(&mut output)?;
    writeln!(output)?;
    output.flush()
}
