//! Stamps that tell one automaton or heap from every other.
//!
//! Machine code has an automaton's states built in, and holds offsets into a heap, so it would be unsafe to run against
//! any other automaton or heap. Each of the two therefore carries a [`Stamp`], and takes a new one when those numbers
//! change their meaning. The code remembers the stamps that it was made for, and they are compared before every call.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp(u64);

impl Stamp {
    /// Makes a stamp that differs from every other one in this process.
    pub fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}
