//! Enforces the limits of one run, and keeps the account of its memory.
//!
//! All the threads of a run share one [`Guard`]. Nothing stops them from outside: each calls [`Guard::check`] now and
//! then, and gives up when that returns an error.
//!
//! Each large structure holds a [`Reservation`], which adds the structure's size to the account, so runs that share a
//! process have separate limits. A run that has the process to itself also samples the resident size, which catches
//! whatever the account misses.
//!
//! For example, under a limit of 1000 bytes, a table that has grown calls `reservation.set(1001)`. The next `check`
//! returns `Limit::Memory(1000)`. Once the table and its reservation are dropped, `check` succeeds again.
//!
//! Because it reaches every part of a run, the guard also carries the run's warnings: its one [`Remark`], and its
//! notes.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use super::capacity::Capacity;
use super::diagnostic::{Diagnostic, Remark};
use super::stop::{Limit, Stop};

/// The least time between two readings of the resident size by [`Guard::check`], since each asks the system.
const SAMPLE_INTERVAL: Duration = Duration::from_millis(5);

/// The limits that the caller sets for one run.
#[derive(Clone, Debug)]
pub struct Limits {
    /// The most steps to take, or `None` for no limit. The guard does not count steps: whoever drives the machine does.
    pub steps: Option<UBig>,
    /// The longest that the run may take, or `None` for no limit.
    pub time: Option<Duration>,
    /// The most bytes that the run may hold.
    pub memory: u64,
    /// The most decimal digits that one integer or count may have. It is at least 1.
    pub digits: u64,
    /// Whether this is the only run of its process. Then `memory` also bounds the resident size.
    pub whole_process: bool,
    /// The caller sets this flag to end the run.
    pub interrupt: Arc<AtomicBool>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            steps: None,
            time: None,
            memory: Capacity::get().safe.min(4 << 30),
            digits: 1_000_000,
            whole_process: false,
            interrupt: Arc::default(),
        }
    }
}

/// The limits of one run, and how much of them it has used.
#[derive(Debug)]
pub struct Guard {
    limits: Limits,
    /// The time limit that messages name. It is the user's, also in a guard that [`Self::with_grace`] gave another.
    named_time: Option<Duration>,
    /// The memory limit that messages name, which is likewise the user's.
    named_memory: u64,
    started: Instant,
    /// When the time limit last began, in microseconds after `started`.
    restarted: AtomicU64,
    /// The bytes of all the reservations together.
    reserved: AtomicU64,
    /// The resident size of the process at the last sample. It stays 0 unless the run has the whole process.
    resident: AtomicU64,
    /// The value of [`Self::peak_memory`].
    peak: AtomicU64,
    /// When to sample the memory next, in microseconds after `started`.
    next_sample: AtomicU64,
    /// The value of [`Self::largest_number`], once it has been needed.
    largest_number: OnceLock<UBig>,
    /// False if the run has never been cancelled, so that [`Self::check`] need not lock `cancellation`.
    is_cancelled: AtomicBool,
    /// The reason that was given to [`Self::cancel`], or `None` if the run may go on.
    cancellation: Mutex<Option<Stop>>,
    /// True while steps should look for something to remark on. Steps read this without locking `remark`.
    wants_remark: AtomicBool,
    /// The first remark of the run, until it is taken.
    remark: Mutex<Option<Remark>>,
    /// The notes that were made while the program was read.
    notes: Mutex<Vec<Diagnostic>>,
}

impl Guard {
    /// Makes the guard of a run, and starts its clock.
    pub fn new(limits: Limits) -> Arc<Self> {
        Arc::new(Self::of(limits))
    }

    fn of(limits: Limits) -> Self {
        Self {
            named_time: limits.time,
            named_memory: limits.memory,
            limits,
            started: Instant::now(),
            restarted: AtomicU64::new(0),
            reserved: AtomicU64::new(0),
            resident: AtomicU64::new(0),
            peak: AtomicU64::new(0),
            next_sample: AtomicU64::new(SAMPLE_INTERVAL.as_micros() as u64),
            largest_number: OnceLock::new(),
            is_cancelled: AtomicBool::new(false),
            cancellation: Mutex::default(),
            wants_remark: AtomicBool::new(false),
            remark: Mutex::default(),
            notes: Mutex::default(),
        }
    }

    /// Makes a guard for writing the report of a search, which may have used up the limits of this guard. The new guard
    /// has all the time and memory that are left, and a little more. After an interrupt it allows a few seconds.
    pub fn with_grace(&self) -> Arc<Self> {
        /// The extra time is a tenth of the time limit, but at least this.
        const LEAST_TIME: Duration = Duration::from_millis(400);
        /// How long a report may take after Ctrl-C.
        const PATIENCE: Duration = Duration::from_secs(5);
        let Limits { time, memory, interrupt, .. } = &self.limits;
        let is_interrupted = interrupt.load(Relaxed);
        let grace = time.map(|time| (time / 10).max(LEAST_TIME));
        let left = self.time_left().zip(grace).map(|(left, grace)| left.saturating_add(grace));
        let mut guard = Self::of(Limits {
            time: left.into_iter().chain(is_interrupted.then_some(PATIENCE)).min(),
            memory: self.free_memory().saturating_add((memory / 16).max(1 << 20)),
            whole_process: false,
            interrupt: if is_interrupted { Arc::default() } else { Arc::clone(interrupt) },
            ..self.limits.clone()
        });
        guard.named_time = *time;
        guard.named_memory = *memory;
        Arc::new(guard)
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The time since the guard was made. [`Self::restart`] does not reset it.
    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// The time until the limit is reached, or `None` if there is no time limit.
    pub fn time_left(&self) -> Option<Duration> {
        let used = self.elapsed().saturating_sub(Duration::from_micros(self.restarted.load(Relaxed)));
        self.limits.time.map(|time| time.saturating_sub(used))
    }

    /// Gives the whole time limit again and forgets any cancellation, for the next entry of a REPL or move of a
    /// stepper.
    pub fn restart(&self) {
        self.restarted.store(self.elapsed().as_micros() as u64, Relaxed);
        *self.cancellation.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }

    /// Ends the run from another thread: every later [`Self::check`] fails. Only the first reason is kept.
    pub fn cancel(&self, stop: Stop) {
        self.cancellation.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(stop);
        self.is_cancelled.store(true, Relaxed);
    }

    /// Sets whether steps should look for something to remark on. The first remark switches that off.
    pub fn listen_for_remark(&self, listens: bool) {
        self.wants_remark.store(listens, Relaxed);
    }

    /// Whether steps should look for something to remark on. Looking costs time, so they ask first.
    #[inline]
    pub fn wants_remark(&self) -> bool {
        self.wants_remark.load(Relaxed)
    }

    /// Keeps the remark that the closure makes, unless the run has one already.
    pub fn remark(&self, remark: impl FnOnce() -> Remark) {
        self.listen_for_remark(false);
        self.remark.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_with(remark);
    }

    /// Removes the run's remark, if it has one, and returns it.
    pub fn take_remark(&self) -> Option<Remark> {
        self.remark.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    /// Keeps a note that was made while the program was read. A program may be read twice, so repeats are dropped.
    pub fn note(&self, note: Diagnostic) {
        let mut notes = self.notes.lock().unwrap_or_else(PoisonError::into_inner);
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// The notes from reading the program, in the order in which they were made.
    pub fn notes(&self) -> Vec<String> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).iter().map(Diagnostic::to_string).collect()
    }

    /// Fails if the run was interrupted or cancelled, or is over its limit of time or memory. A call usually costs one
    /// reading of the clock.
    pub fn check(&self) -> Result<(), Stop> {
        if self.limits.interrupt.load(Relaxed) {
            return Err(Stop::Interrupted);
        }
        if self.is_cancelled.load(Relaxed)
            && let Some(stop) = self.cancellation.lock().unwrap_or_else(PoisonError::into_inner).clone()
        {
            return Err(stop);
        }
        let elapsed = self.elapsed();
        if let Some(time) = self.limits.time
            && elapsed.saturating_sub(time).as_micros() as u64 > self.restarted.load(Relaxed)
        {
            return Err(Limit::Time(self.named_time.unwrap_or(time)).into());
        }
        if elapsed.as_micros() as u64 >= self.next_sample.load(Relaxed) {
            self.next_sample.store((elapsed + SAMPLE_INTERVAL).as_micros() as u64, Relaxed);
            self.sample();
        }
        self.room_for(0)
    }

    /// Reads the resident size, if this run has the process to itself.
    fn sample(&self) {
        if self.limits.whole_process
            && let Some(usage) = memory_stats::memory_stats()
        {
            self.resident.store(usage.physical_mem as u64, Relaxed);
            self.peak.fetch_max(usage.physical_mem as u64, Relaxed);
        }
    }

    /// The bytes that count against the limit: the reservations or the resident size, whichever is larger.
    pub fn used_memory(&self) -> u64 {
        self.reserved.load(Relaxed).max(self.resident.load(Relaxed))
    }

    pub fn free_memory(&self) -> u64 {
        self.limits.memory.saturating_sub(self.used_memory())
    }

    /// The largest resident size seen or, where the process is shared, the largest reservation.
    pub fn peak_memory(&self) -> u64 {
        self.sample();
        self.peak.load(Relaxed)
    }

    /// Fails unless this many more bytes fit within the limit. Call it before an allocation whose size the program
    /// controls. It reserves nothing.
    pub fn room_for(&self, bytes: u64) -> Result<(), Stop> {
        let used = self.used_memory();
        if !self.limits.whole_process && used > self.peak.load(Relaxed) {
            self.peak.fetch_max(used, Relaxed);
        }
        if used.saturating_add(bytes) > self.limits.memory { Err(self.out_of_memory()) } else { Ok(()) }
    }

    /// The error that says that the memory limit was reached.
    pub fn out_of_memory(&self) -> Stop {
        Limit::Memory(self.named_memory).into()
    }

    /// Adds bytes to the account without a [`Reservation`]. The caller gives them back with [`Self::refund`].
    pub(crate) fn charge(&self, bytes: u64) {
        self.reserved.fetch_add(bytes, Relaxed);
    }

    /// Takes bytes that were charged off the account.
    pub(crate) fn refund(&self, bytes: u64) {
        self.reserved.fetch_sub(bytes, Relaxed);
    }

    /// A number of this many bits is surely within the digit limit.
    pub fn safe_bits(&self) -> u64 {
        // The factor 3.3219 is just under the binary logarithm of ten.
        (u128::from(self.limits.digits) * 33_219 / 10_000).try_into().unwrap_or(u64::MAX)
    }

    /// The largest number within the digit limit. It is slow to work out the first time, and fails if it would not fit
    /// in memory, so callers compare with [`Self::safe_bits`] first.
    pub fn largest_number(&self) -> Result<&UBig, Stop> {
        if self.largest_number.get().is_none() {
            self.room_for(self.limits.digits.saturating_mul(4))?;
        }
        Ok(self.largest_number.get_or_init(|| UBig::from(10u8).pow(self.limits.digits as usize) - UBig::ONE))
    }

    /// Fails if the number has more decimal digits than the limit allows.
    pub fn check_digits(&self, magnitude: &UBig) -> Result<(), Stop> {
        if magnitude.bit_len() as u64 > self.safe_bits() && magnitude > self.largest_number()? {
            return Err(Limit::Digits(self.limits.digits).into());
        }
        Ok(())
    }
}

/// The share of a run's memory that one structure holds. Dropping the reservation gives the share back.
#[derive(Debug)]
pub struct Reservation {
    guard: Arc<Guard>,
    bytes: u64,
}

impl Reservation {
    /// Makes a reservation of no bytes.
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self { guard: Arc::clone(guard), bytes: 0 }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Records the present size of the structure. This never fails: the next [`Guard::check`] notices if it is too
    /// much.
    pub fn set(&mut self, bytes: usize) {
        let bytes = bytes as u64;
        if bytes > self.bytes {
            self.guard.charge(bytes - self.bytes);
        } else if bytes < self.bytes {
            self.guard.refund(self.bytes - bytes);
        }
        self.bytes = bytes;
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.set(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digit_limit_is_exact() {
        for digits in [1, 2, 19, 20, 300] {
            let guard = Guard::new(Limits { digits, ..Limits::default() });
            let first_too_long = UBig::from(10u8).pow(digits as usize);
            assert_eq!(guard.check_digits(&(&first_too_long - UBig::ONE)), Ok(()));
            assert_eq!(guard.check_digits(&first_too_long), Err(Limit::Digits(digits).into()));
        }
    }

    #[test]
    fn a_reservation_counts_until_it_is_dropped() {
        let guard = Guard::new(Limits { memory: 1000, ..Limits::default() });
        let mut reservation = Reservation::new(&guard);
        reservation.set(1001);
        assert_eq!(guard.check(), Err(Limit::Memory(1000).into()));
        drop(reservation);
        assert_eq!(guard.check(), Ok(()));
        assert_eq!(guard.peak_memory(), 1001);
    }
}
