//! The commands that a program runs.

use std::io::{ErrorKind, Read};
use std::process::{Command, Stdio};
use std::time::Duration;

use crossbeam_channel::bounded;

use super::process::{kill_group, spawn_group};
use crate::base::{Guard, Source, Stop, abridge};

/// Its standard output. At a limit or at Ctrl-C it is killed, with all that it started.
pub fn run(command: &str, is_allowed: bool, guard: &Guard) -> Result<Source, Stop> {
    let fault = |what: String| Stop::fault(format!("`bash` {what}, for the command `{}`", abridge(command.trim_end())));
    if !is_allowed {
        return Err(fault("is off; allow it with --allow-shell".to_owned()));
    }
    let mut shell = Command::new("bash");
    shell.args(["-c", "--", command]).stdin(Stdio::null()).stdout(Stdio::piped());
    let mut child = spawn_group(&mut shell).map_err(|error| fault(format!("cannot start: {error}")))?;
    let (leader, room, (ended, ending)) = (child.id(), guard.free_memory() / 2, bounded(1));
    // Not joined: a process that has left the group could hold the pipe open for ever.
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        let read = child.stdout.take().map_or(Ok(0), |pipe| pipe.take(room).read_to_end(&mut bytes));
        let is_cut = bytes.len() as u64 == room;
        if is_cut {
            kill_group(leader);
        }
        let status = read
            .and(child.wait())
            .and_then(|status| if is_cut { Err(ErrorKind::OutOfMemory.into()) } else { Ok(status) });
        drop(ended.send(status.map(|status| (status, bytes))));
    });
    loop {
        match ending.recv_timeout(Duration::from_millis(10)) {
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
