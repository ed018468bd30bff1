//! The tools with which a language writes its states as bytes.
//!
//! The search knows a state only as its *canonical bytes*: two states are the same exactly if their bytes are, and the
//! bytes are the same in every process, so that they can be sent to another machine or saved in a checkpoint.
//!
//! - [`bytes`] writes and reads numbers and slices, and hashes a state.
//! - [`codec`] writes terms.
//! - [`pieces`] stores each large part that many states share just once, so that a state holds only the part's key.
//! - [`piece_codec`] writes terms whose large lists are such pieces.

pub mod bytes;
pub(crate) mod codec;
pub(crate) mod piece_codec;
pub(crate) mod pieces;
