//! The commands that a program runs.

use std::process::Command;

use super::process::output_of;
use crate::base::{Guard, Source, Stop, abridge};

/// Its standard output.
pub fn run(command: &str, is_allowed: bool, guard: &Guard) -> Result<Source, Stop> {
    let fault = |what: String| Stop::fault(format!("`bash` {what}, for the command `{}`", abridge(command.trim_end())));
    if !is_allowed {
        return Err(fault("is off; allow it with --allow-shell".to_owned()));
    }
    output_of(Command::new("bash").args(["-c", "--", command]), None, guard, fault)
}
