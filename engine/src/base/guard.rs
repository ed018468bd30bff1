//! The limits of one run, and the account of its memory.
//!
//! Each large structure holds a [`Reservation`], so runs that share a process have separate limits. A run that has the
//! process to itself also samples the resident size, which catches whatever the account misses.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use super::capacity::Capacity;
use super::diagnostic::{Diagnostic, Remark};
use super::stop::{Limit, Stop};

const SAMPLE_INTERVAL: Duration = Duration::from_millis(5);

#[derive(Clone, Debug)]
pub struct Limits {
    pub steps: Option<UBig>,
    pub time: Option<Duration>,
    /// The most bytes that the run may hold.
    pub memory: u64,
    /// Decimal digits of one integer or count; at least 1.
    pub digits: u64,
    /// Whether this is the only run of its process. Then `memory` also bounds the resident size.
    pub whole_process: bool,
    /// Raised from outside to end the run.
    pub interrupt: Arc<AtomicBool>,
}

impl Default for Limits {
    fn default() -> Self {
        let interrupt = Arc::default();
        Self {
            steps: None,
            time: None,
            memory: Capacity::get().safe.min(4 << 30),
            digits: 1_000_000,
            whole_process: false,
            interrupt,
        }
    }
}

#[derive(Debug)]
pub struct Guard {
    limits: Limits,
    /// The limits on time and memory that the user gave, for messages.
    named: (Option<Duration>, u64),
    started: Instant,
    /// When the time limit last began, in microseconds after `started`.
    restarted: AtomicU64,
    reserved: AtomicU64,
    resident: AtomicU64,
    peak: AtomicU64,
    /// When to sample the memory next, in microseconds after `started`.
    next_sample: AtomicU64,
    largest_number: OnceLock<UBig>,
    /// The flags say whether the locks are worth taking.
    is_cancelled: AtomicBool,
    cancellation: Mutex<Option<Stop>>,
    wants_remark: AtomicBool,
    remark: Mutex<Option<Remark>>,
    notes: Mutex<Vec<Diagnostic>>,
}

impl Guard {
    pub fn new(limits: Limits) -> Arc<Self> {
        Arc::new(Self::of(limits))
    }

    fn of(limits: Limits) -> Self {
        Self {
            named: (limits.time, limits.memory),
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

    /// The limits for telling what was found, once these may be used up: all that is left of them, and a little more.
    pub fn with_grace(&self) -> Arc<Self> {
        const LEAST_TIME: Duration = Duration::from_millis(400);
        /// How long a report may take after Ctrl-C.
        const PATIENCE: Duration = Duration::from_secs(5);
        let Limits { time, memory, interrupt, .. } = &self.limits;
        let (is_interrupted, grace) = (interrupt.load(Relaxed), time.map(|time| (time / 10).max(LEAST_TIME)));
        let left = self.time_left().zip(grace).map(|(left, grace)| left.saturating_add(grace));
        let mut guard = Self::of(Limits {
            time: left.into_iter().chain(is_interrupted.then_some(PATIENCE)).min(),
            memory: self.free_memory().saturating_add((memory / 16).max(1 << 20)),
            whole_process: false,
            interrupt: if is_interrupted { Arc::default() } else { Arc::clone(interrupt) },
            ..self.limits.clone()
        });
        guard.named = (*time, *memory);
        Arc::new(guard)
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// None if there is no time limit.
    pub fn time_left(&self) -> Option<Duration> {
        let used = self.elapsed().saturating_sub(Duration::from_micros(self.restarted.load(Relaxed)));
        self.limits.time.map(|time| time.saturating_sub(used))
    }

    /// Gives the whole time limit again, for the next thing that a user asks for.
    pub fn restart(&self) {
        self.restarted.store(self.elapsed().as_micros() as u64, Relaxed);
        *self.cancellation.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }

    /// Ends the run from another thread. The first reason counts.
    pub fn cancel(&self, stop: Stop) {
        self.cancellation.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(stop);
        self.is_cancelled.store(true, Relaxed);
    }

    /// Says whether steps should be watched for something to remark on. The first remark ends that.
    pub fn listen_for_remark(&self, listens: bool) {
        self.wants_remark.store(listens, Relaxed);
    }

    #[inline]
    pub fn wants_remark(&self) -> bool {
        self.wants_remark.load(Relaxed)
    }

    /// Only the first is kept.
    pub fn remark(&self, remark: impl FnOnce() -> Remark) {
        self.listen_for_remark(false);
        self.remark.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_with(remark);
    }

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

    /// Looks at the interrupt, the clock and the memory. Costs one reading of the clock.
    pub fn check(&self) -> Result<(), Stop> {
        if self.limits.interrupt.load(Relaxed) {
            return Err(Stop::Interrupted);
        } else if self.is_cancelled.load(Relaxed) {
            self.cancellation.lock().unwrap_or_else(PoisonError::into_inner).clone().map_or(Ok(()), Err)?;
        }
        let elapsed = self.elapsed();
        if let Some(time) = self
            .limits
            .time
            .filter(|time| elapsed.saturating_sub(*time).as_micros() as u64 > self.restarted.load(Relaxed))
        {
            return Err(Limit::Time(self.named.0.unwrap_or(time)).into());
        }
        if elapsed.as_micros() as u64 >= self.next_sample.load(Relaxed) {
            self.next_sample.store((elapsed + SAMPLE_INTERVAL).as_micros() as u64, Relaxed);
            self.sample();
        }
        self.room_for(0)
    }

    fn sample(&self) {
        if let Some(usage) = self.limits.whole_process.then(memory_stats::memory_stats).flatten() {
            self.resident.store(usage.physical_mem as u64, Relaxed);
            self.peak.fetch_max(usage.physical_mem as u64, Relaxed);
        }
    }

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

    /// Asks before an allocation whose size the program controls.
    pub fn room_for(&self, bytes: u64) -> Result<(), Stop> {
        let used = self.used_memory();
        if !self.limits.whole_process && used > self.peak.load(Relaxed) {
            self.peak.fetch_max(used, Relaxed);
        }
        if used.saturating_add(bytes) > self.limits.memory { Err(self.out_of_memory()) } else { Ok(()) }
    }

    pub fn out_of_memory(&self) -> Stop {
        Limit::Memory(self.named.1).into()
    }

    pub(crate) fn charge(&self, bytes: u64) {
        self.reserved.fetch_add(bytes, Relaxed);
    }

    pub(crate) fn refund(&self, bytes: u64) {
        self.reserved.fetch_sub(bytes, Relaxed);
    }

    /// A number of this many bits is surely within the digit limit.
    pub fn safe_bits(&self) -> u64 {
        // Just under the binary logarithm of ten.
        (u128::from(self.limits.digits) * 33_219 / 10_000).try_into().unwrap_or(u64::MAX)
    }

    /// The largest number within the digit limit, if it could fit in memory. Slow to work out the first time.
    pub fn largest_number(&self) -> Result<&UBig, Stop> {
        if self.largest_number.get().is_none() {
            self.room_for(self.limits.digits.saturating_mul(4))?;
        }
        Ok(self.largest_number.get_or_init(|| UBig::from(10u8).pow(self.limits.digits as usize) - UBig::ONE))
    }

    pub fn check_digits(&self, magnitude: &UBig) -> Result<(), Stop> {
        if magnitude.bit_len() as u64 > self.safe_bits() && magnitude > self.largest_number()? {
            return Err(Limit::Digits(self.limits.digits).into());
        }
        Ok(())
    }
}

/// A share of a run's memory, given back when dropped.
#[derive(Debug)]
pub struct Reservation {
    guard: Arc<Guard>,
    bytes: u64,
}

impl Reservation {
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self { guard: Arc::clone(guard), bytes: 0 }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Records the owner's present size. The next [`Guard::check`] judges it.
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
