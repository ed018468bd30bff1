//! Child processes that can be stopped together with all that they started.

use std::io;
use std::process::{Child, Command};

/// The child leads a group of its own. Ctrl-C no longer reaches it, so the caller must watch for that.
pub fn spawn_group(command: &mut Command) -> io::Result<Child> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    command.spawn()
}

/// A group that has already ended is no error.
#[cfg(unix)]
pub fn kill_group(leader: u32) {
    use rustix::process::{Pid, Signal, kill_process_group};
    i32::try_from(leader).ok().and_then(Pid::from_raw).map(|leader| kill_process_group(leader, Signal::KILL));
}

#[cfg(not(unix))]
pub fn kill_group(leader: u32) {
    drop(Command::new("taskkill").args(["/T", "/F", "/PID", &leader.to_string()]).output());
}
