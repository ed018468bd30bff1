//! The questions that one breadth-first search does not answer.
//!
//! - [`decide`] says whether the order of moves matters. It takes turns between [`runs`] and reduced searches.
//! - [`sample`] makes random runs, and counts how often each outcome is reached.
//! - [`replay`] makes one run along moves that the user gives.

pub(super) mod decide;
pub(super) mod replay;
mod runs;
pub(super) mod sample;
