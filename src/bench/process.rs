//! Runs one command for `burlap bench`, and measures its wall-clock time and its peak memory, from its start to its
//! exit.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use burlap_engine::devices::process::{forget_peak_memory, kill_group, spawn_group};
use wait4::Wait4;

/// A process that prints more bytes than this to one stream is stopped.
const MOST_OUTPUT: u64 = 256 << 20;

/// What a process did, and what that cost.
pub struct Timed {
    pub status: ExitStatus,
    pub elapsed: Duration,
    /// The largest resident size of the process, in bytes.
    pub peak_memory: u64,
    /// What the process wrote to its standard output.
    pub output: String,
    /// What the process wrote to its standard error.
    pub errors: String,
}

/// Runs a command to its end, with nothing on its standard input. Fails with [`ErrorKind::TimedOut`] if it takes longer
/// than `timeout`, and with [`ErrorKind::Interrupted`] if `interrupt` is set. All that it started is killed in any
/// case.
pub fn time(command: &mut Command, timeout: Duration, interrupt: &AtomicBool) -> io::Result<Timed> {
    // The output goes to files, since those, unlike pipes, need no reader that would compete for a core.
    let streams = [tempfile::tempfile()?, tempfile::tempfile()?];
    command.stdin(Stdio::null()).stdout(streams[0].try_clone()?).stderr(streams[1].try_clone()?);
    forget_peak_memory();
    let started = Instant::now();
    let child = spawn_group(command)?;
    let leader = child.id();
    // A second thread waits for the child, so that the time of its exit is exact although this one only polls.
    let (ended, ending) = mpsc::channel();
    let (usage, elapsed) = std::thread::scope(|scope| {
        let wait = move || ended.send(child.wait4().map(|usage| (usage, started.elapsed())));
        std::thread::Builder::new()
            .spawn_scoped(scope, wait)
            .map_err(|error| io::Error::other(format!("cannot start a thread: {error}")))
            .inspect_err(|_| kill_group(leader))?;
        let outcome = loop {
            match ending.recv_timeout(Duration::from_millis(50)) {
                Ok(outcome) => break outcome,
                _ if interrupt.load(Relaxed) => break Err(ErrorKind::Interrupted.into()),
                _ if started.elapsed() > timeout => break Err(ErrorKind::TimedOut.into()),
                _ if streams.iter().any(|stream| stream.metadata().is_ok_and(|stream| stream.len() > MOST_OUTPUT)) => {
                    break Err(io::Error::other("it printed more than 256 MiB"));
                }
                _ => {}
            }
        };
        // Any process that the command has left running would disturb the next run.
        kill_group(leader);
        outcome
    })?;
    if elapsed > timeout {
        return Err(ErrorKind::TimedOut.into());
    }
    let [output, errors] = streams.map(text_of);
    Ok(Timed { status: usage.status, elapsed, peak_memory: usage.rusage.maxrss, output: output?, errors: errors? })
}

/// Reads a file from its start, up to [`MOST_OUTPUT`] bytes. Bytes that are not UTF-8 are replaced.
pub fn text_of(mut file: File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(MOST_OUTPUT).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
