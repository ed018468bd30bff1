//! The TCP connection to another *rank* (process of the search), wrapped for the crate `timely`.
//!
//! timely panics when a connection fails. So this wrapper never reports an error to it. Instead it records the failure
//! in the shared [`Health`], where the search finds it, and parks timely's thread for ever. Healthy ranks send
//! heartbeats, so a long silence counts as a failure too.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use timely::communication::allocator::zero_copy::stream::Stream;

use crate::base::{Guard, SettingFault, Stop};

/// What all the connections of a rank have in common.
#[derive(Debug)]
pub struct Health {
    /// The first failure of any connection. Later ones are dropped, since they mostly follow from the first.
    pub failure: OnceLock<Stop>,
    pub sent_bytes: AtomicU64,
    /// The search's guard. A failure cancels it, since this rank may be in a move that would never end.
    pub guard: Arc<Guard>,
}

impl Health {
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self { failure: OnceLock::new(), sent_bytes: AtomicU64::new(0), guard: Arc::clone(guard) }
    }
}

/// One connection to another rank.
pub struct Socket {
    stream: TcpStream,
    /// What an error message calls the other rank.
    peer: String,
    /// How long the other rank may be silent.
    patience: Duration,
    health: Arc<Health>,
}

/// Makes the fault that ends a search whose ranks can no longer all reach each other.
pub fn abandoned(cause: &str) -> Stop {
    Stop::fault(format!("{cause}, so the search is abandoned"))
}

/// Returns true if the error only says that nothing came in time, or that a signal interrupted the wait.
pub fn is_silence(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

impl Socket {
    pub fn new(stream: TcpStream, peer: String, patience: Duration, health: &Arc<Health>) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(patience))?;
        Ok(Self { stream, peer, patience, health: Arc::clone(health) })
    }

    /// Reads or writes with `transfer`, and returns the number of bytes. If the connection fails, this never returns.
    fn attempt(&mut self, mut transfer: impl FnMut(&mut TcpStream) -> io::Result<usize>) -> usize {
        let failure = loop {
            match transfer(&mut self.stream) {
                Ok(count @ 1..) => return count,
                Ok(_) => break abandoned(&format!("{} has gone", self.peer)),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if is_silence(&error) => {
                    break SettingFault::RankSilent { rank: self.peer.clone(), patience: self.patience }.into();
                }
                Err(error) => break abandoned(&format!("{} has gone ({error})", self.peer)),
            }
        };
        self.health.failure.get_or_init(|| failure);
        self.health.guard.cancel(Stop::Interrupted);
        loop {
            std::thread::park();
        }
    }
}

impl Read for Socket {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        Ok(self.attempt(|stream| stream.read(bytes)))
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = if bytes.is_empty() { 0 } else { self.attempt(|stream| stream.write(bytes)) };
        self.health.sent_bytes.fetch_add(count as u64, Relaxed);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Socket {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Self {
            stream: self.stream.try_clone()?,
            peer: self.peer.clone(),
            patience: self.patience,
            health: Arc::clone(&self.health),
        })
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.stream.set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.stream.shutdown(how)
    }
}
