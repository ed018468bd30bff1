//! Spreading one search over several processes, which may be on different machines.
//!
//! Each process is a *rank*, and the ranks are numbered from 0. A hash assigns every state to one rank, which stores
//! and expands it. Rank 0 makes the report.
//!
//! - [`hosts`] reads the file that lists the ranks' addresses.
//! - [`cluster`] has the operations that the search uses, such as "tell everyone this, and hear what they say". They
//!   also work in a single process, so the search has no separate code for that case.
//! - [`messages`] defines what travels between ranks.
//! - [`transport`] connects the processes and carries the messages. A build without the feature `cluster` has a
//!   stand-in.

pub(super) mod cluster;
pub(super) mod hosts;
mod messages;
#[cfg_attr(not(feature = "cluster"), path = "no_transport.rs")]
pub(super) mod transport;
