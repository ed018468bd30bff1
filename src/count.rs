//! The public type of counts, such as the steps of a run.
//!
//! Loop acceleration can take a run far past 2^64 steps, so a count has no upper bound. Wrapping the engine's big
//! integer keeps the crate that provides it out of the public API.

use burlap_engine::UBig;
use std::fmt;

/// An exact count of any size. It displays in decimal, and can be parsed from decimal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Count(pub(crate) UBig);

impl Count {
    /// The count as a `u64`, or `None` if it is too large.
    pub fn to_u64(&self) -> Option<u64> {
        (&self.0).try_into().ok()
    }
}

impl fmt::Display for Count {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl From<u64> for Count {
    fn from(count: u64) -> Self {
        Self(count.into())
    }
}
