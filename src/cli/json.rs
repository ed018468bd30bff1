//! Printing the JSON of a report, for the subcommands that have `--json`.

use std::io::{self, BufWriter, Write};

use super::streams::Stream;

/// Prints what `write_json` writes as one line on standard output.
pub fn print_line(write_json: impl FnOnce(&mut BufWriter<Stream>) -> io::Result<()>) -> io::Result<()> {
    let mut output = BufWriter::with_capacity(64 << 10, Stream::Output);
    write_json(&mut output)?;
    writeln!(output)?;
    output.flush()
}
