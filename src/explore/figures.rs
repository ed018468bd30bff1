//! [`Figures`], the public result of counting the states of a Petri net without listing them.
//!
//! A state of a net says how many tokens each place holds. There can be far more than 2^64 states, so each figure is a
//! [`Count`].

use burlap_engine::net;

use crate::count::Count;

/// The exact figures of a net's reachable states, after [`Search::count`](crate::Search::count).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Figures<'a>(pub(super) &'a net::Statistics);

impl Figures<'_> {
    /// How many states can be reached.
    pub fn states(&self) -> Count {
        Count(self.0.states.clone())
    }

    /// How many moves all the reachable states have together.
    pub fn transitions(&self) -> Count {
        Count(self.0.transitions.clone())
    }

    /// How many reachable states have no move. These are the outcomes of the net.
    pub fn deadlocks(&self) -> Count {
        Count(self.0.deadlocks.clone())
    }

    /// The most tokens that one place ever holds.
    pub fn most_in_a_place(&self) -> Count {
        self.0.most_in_a_place.into()
    }

    /// The most tokens that all places ever hold together.
    pub fn most_in_a_state(&self) -> Count {
        Count(self.0.most_in_a_state.clone())
    }

    /// Whether some state holds what [`Search::find`](crate::Search::find) asked for. None if nothing was to be found.
    pub fn reachable(&self) -> Option<bool> {
        self.0.reachable
    }
}
