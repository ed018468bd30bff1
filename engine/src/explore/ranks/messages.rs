//! What goes between ranks.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Message {
    /// Only the last message of an exchange has one.
    pub payload: ByteBuf,
    pub records: ByteBuf,
    pub pieces: ByteBuf,
}

#[cfg_attr(not(feature = "cluster"), expect(dead_code, reason = "nothing arrives without a transport"))]
pub enum Arrival {
    Batch(Message),
    /// The exchange is over, and these are the last messages, by rank.
    Closed(Vec<Message>),
}
