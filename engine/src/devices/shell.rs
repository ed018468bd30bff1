//! Runs the shell commands that a Nimic program asks for with its built-in form `bash`.
//!
//! The machine that runs the program sends each command to the I/O actor (`actor.rs`), which carries out all of a run's
//! input and output in order. The actor calls [`run`].

use std::process::Command;

use super::process::output_of;
use crate::base::{Guard, SettingFault, Source, Stop, abridge};

/// Runs a command with bash, and returns its standard output, as a [`Source`] because the program reads it as code.
/// Fails unless the user has allowed the shell, and also if the command fails.
pub fn run(command: &str, is_allowed: bool, guard: &Guard) -> Result<Source, Stop> {
    let fault = |what: String| Stop::fault(format!("`bash` {what}, for the command `{}`", abridge(command.trim_end())));
    if !is_allowed {
        return Err(SettingFault::ShellForbidden { command: abridge(command.trim_end()) }.into());
    }
    output_of(Command::new("bash").args(["-c", "--", command]), None, guard, fault)
}
