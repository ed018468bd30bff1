//! Place/transition nets: searching their markings one by one, and counting them all at once.

mod conflicts;
mod count;
mod enabling;
mod layout;
mod markings;
mod model;
mod probe;
mod structure;
mod stubborn;

pub use self::conflicts::confluence;
pub use self::count::{Statistics, count};
pub use self::markings::Markings;
pub use self::model::{Goal, MOST_TOKENS, Net, Place, Tokens, Transition};
