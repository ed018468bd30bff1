//! What travels between the *ranks*, the processes of one search.
//!
//! Time is divided into *exchanges*. During one, a rank may send any number of messages, and it ends its part with a
//! last message to every rank. [`Cluster`](super::cluster::Cluster) fills and reads the messages, and the transport
//! only carries them.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

/// One message from a rank to another. Any of its parts may be empty.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Message {
    /// A value that the sender tells all ranks, encoded with postcard. Only the last message of an exchange has one.
    pub payload: ByteBuf,
    /// A batch of states for the receiver, as stored records.
    pub records: ByteBuf,
    /// The large shared parts that those states refer to, unless the receiver was sent them before.
    pub pieces: ByteBuf,
}

/// What the transport hands to the search.
#[cfg_attr(not(feature = "cluster"), expect(dead_code, reason = "nothing arrives without a transport"))]
pub enum Arrival {
    /// A message that was sent in the course of the present exchange.
    Batch(Message),
    /// The exchange is over, and these are the last messages of all the ranks, in order of rank.
    Closed(Vec<Message>),
}
