//! Runs child processes so that each can be stopped together with all that it started.
//!
//! Each child leads a process group of its own, and a limit kills the whole group. A program's shell commands, the AWK
//! scripts in REC files, and the commands that `burlap bench` times are all run this way.

use std::io::{self, ErrorKind, Read, Write};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crossbeam_channel::bounded;

use crate::base::{Guard, Source, Stop, spawn};

/// Starts a child as the leader of a new process group. Ctrl-C no longer reaches it there, so the caller must watch for
/// that.
pub fn spawn_group(command: &mut Command) -> io::Result<Child> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    command.spawn()
}

/// Lowers this process's recorded peak of memory to what it now uses. On Linux a child starts out with the peak of its
/// parent, so this must come before starting a child whose peak is to be measured.
pub fn forget_peak_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: This is glibc's own signature, and the function only hands back free pages. Without it, up to 64 MiB stay.
        #[expect(unsafe_code)]
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
    if cfg!(target_os = "linux") {
        drop(std::fs::write("/proc/self/clear_refs", "5"));
    }
}

/// Kills the process with the id `leader`, and all of its group. A group that has already ended is no error.
#[cfg(unix)]
pub fn kill_group(leader: u32) {
    use rustix::process::{Pid, Signal, kill_process_group};
    if let Some(leader) = i32::try_from(leader).ok().and_then(Pid::from_raw) {
        let _ = kill_process_group(leader, Signal::KILL);
    }
}

#[cfg(not(unix))]
pub fn kill_group(leader: u32) {
    drop(Command::new("taskkill").args(["/T", "/F", "/PID", &leader.to_string()]).output());
}

/// Runs a command, with `input` as its standard input if there is any, and returns what it prints. At a limit or at
/// Ctrl-C the command is killed, with all that it started.
///
/// `fault` makes an error from a phrase such as "cannot start", which is worded to follow the command's name.
pub fn output_of(
    command: &mut Command,
    input: Option<String>,
    guard: &Guard,
    fault: impl Fn(String) -> Stop,
) -> Result<Source, Stop> {
    command.stdin(if input.is_some() { Stdio::piped() } else { Stdio::null() }).stdout(Stdio::piped());
    let mut child = spawn_group(command).map_err(|error| fault(format!("cannot start: {error}")))?;
    let leader = child.id();
    let room = guard.free_memory() / 2;
    let (outcome_sender, outcome) = bounded(1);
    if let Some((mut pipe, input)) = child.stdin.take().zip(input) {
        // A failed write is ignored, since a child that ends without reading all its input says why by its status.
        spawn(move || drop(pipe.write_all(input.as_bytes()))).inspect_err(|_| kill_group(leader))?;
    }
    // This thread is never joined, because a process that has left the group could hold the pipe open for ever.
    spawn(move || {
        let mut bytes = Vec::new();
        let read = child.stdout.take().map_or(Ok(0), |pipe| pipe.take(room).read_to_end(&mut bytes));
        let is_cut = bytes.len() as u64 == room;
        if is_cut {
            kill_group(leader);
        }
        let status = read
            .and(child.wait())
            .and_then(|status| if is_cut { Err(ErrorKind::OutOfMemory.into()) } else { Ok(status) });
        drop(outcome_sender.send(status.map(|status| (status, bytes))));
    })
    .inspect_err(|_| kill_group(leader))?;
    loop {
        match outcome.recv_timeout(Duration::from_millis(10)) {
            Ok(Ok((status, bytes))) if status.success() => {
                return Source::decode("", &bytes).map_err(|_| fault("printed bytes that are not UTF-8".to_owned()));
            }
            Ok(Ok((status, _))) => return Err(fault(format!("ended with {status}"))),
            Ok(Err(error)) if error.kind() == ErrorKind::OutOfMemory => return Err(guard.out_of_memory()),
            Ok(Err(error)) => return Err(fault(format!("failed: {error}"))),
            Err(_) => guard.check().inspect_err(|_| kill_group(leader))?,
        }
    }
}
