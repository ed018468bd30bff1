//! Locks for the compiled calls that wait without putting the thread to sleep.
//!
//! The threads of the calls hold their locks for some microseconds at a time. Waking a thread that has gone to sleep can
//! take a hundred times as long, above all on a virtual machine, and a short run would lose more by that than its second
//! thread gains. So a waiting thread keeps trying, and only offers its core to others in between.
//!
//! A thread that panics with a lock fails the whole run, so what it leaves half done is never used for a result.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LockResult, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard, TryLockError, TryLockResult};

/// Tries to take a lock until that succeeds.
pub fn keep_trying<Guard>(mut try_lock: impl FnMut() -> TryLockResult<Guard>) -> LockResult<Guard> {
    loop {
        match try_lock() {
            Ok(guard) => return Ok(guard),
            Err(TryLockError::Poisoned(error)) => return Err(error),
            Err(TryLockError::WouldBlock) => std::thread::yield_now(),
        }
    }
}

/// A lock for many readers or one writer, in which a waiting writer goes first.
pub struct SpinningRwLock<T> {
    lock: RwLock<T>,
    waiting_writers: AtomicUsize,
}

impl<T> SpinningRwLock<T> {
    pub fn new(content: T) -> Self {
        Self { lock: RwLock::new(content), waiting_writers: AtomicUsize::new(0) }
    }

    /// True if a writer is waiting, so that a reader should let go soon.
    #[inline]
    pub fn is_wanted(&self) -> bool {
        self.waiting_writers.load(Relaxed) > 0
    }

    /// The calling thread must not hold the lock already, or it would wait for a writer that waits for it.
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        let try_read = || if self.is_wanted() { Err(TryLockError::WouldBlock) } else { self.lock.try_read() };
        keep_trying(try_read).unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.waiting_writers.fetch_add(1, Relaxed);
        let guard = keep_trying(|| self.lock.try_write()).unwrap_or_else(PoisonError::into_inner);
        self.waiting_writers.fetch_sub(1, Relaxed);
        guard
    }
}
