//! What goes between ranks.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Letter {
    /// Only the last letter of an exchange has one.
    pub word: ByteBuf,
    pub records: ByteBuf,
    pub pieces: ByteBuf,
}

#[cfg_attr(not(feature = "cluster"), expect(dead_code, reason = "nothing arrives without a transport"))]
pub enum Arrival {
    Parcel(Letter),
    /// The exchange is over, and these are the last letters, by rank.
    Closed(Vec<Letter>),
}
