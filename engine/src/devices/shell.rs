//! The commands that a program runs.

use std::process::Command;

use super::process::output_of;
use crate::base::{Guard, SettingFault, Source, Stop, abridge};

/// Its standard output.
pub fn run(command: &str, is_allowed: bool, guard: &Guard) -> Result<Source, Stop> {
    let fault = |what: String| Stop::fault(format!("`bash` {what}, for the command `{}`", abridge(command.trim_end())));
    if !is_allowed {
        return Err(SettingFault::ShellForbidden { command: abridge(command.trim_end()) }.into());
    }
    output_of(Command::new("bash").args(["-c", "--", command]), None, guard, fault)
}
