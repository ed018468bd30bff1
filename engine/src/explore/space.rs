//! What a language offers to the search: a first state, and the moves from any state.

use std::sync::Arc;

use crate::base::{Guard, Stop};

pub trait Space: Sync {
    fn start(&self) -> &[u8];

    /// Each thread has its own, so that it can keep scratch space and caches.
    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_>;

    /// The version of the checkpoints that hold its states.
    fn checkpoint_version(&self) -> u32 {
        1
    }

    /// Whether no two states show alike.
    fn shows_all(&self) -> bool {
        false
    }
}

pub trait Walker: Send {
    /// Offers every move from a state, in an order that depends on the state alone.
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop>;

    /// Whether it is what the search was asked to find.
    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop>;

    /// Its text is cut to `limit` bytes.
    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop>;
}

pub trait Moves {
    /// Whether to take a move, whose chance is in proportion to `weight`. If so, [`Self::lead_to`] comes next.
    fn wants(&mut self, weight: f64, label: &dyn Fn() -> String) -> bool;

    fn lead_to(&mut self, state: &[u8]);
}

/// A state as its language prints it, and all that was printed on the way to it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shown {
    pub text: String,
    pub output: String,
}

impl Shown {
    /// The output is cut to `limit` bytes.
    pub fn new(text: String, output: &[u8], limit: usize) -> Self {
        Self { text, output: String::from_utf8_lossy(&output[..output.len().min(limit)]).into_owned() }
    }
}

/// Takes every move, and hands over its weight, its label if that is wanted, and where it leads.
struct EachMove<F> {
    labelled: bool,
    offered: (f64, String),
    take: F,
}

impl<F: FnMut(f64, String, &[u8])> Moves for EachMove<F> {
    fn wants(&mut self, weight: f64, label: &dyn Fn() -> String) -> bool {
        self.offered = (weight, if self.labelled { label() } else { String::new() });
        true
    }

    fn lead_to(&mut self, state: &[u8]) {
        let (weight, label) = std::mem::take(&mut self.offered);
        (self.take)(weight, label, state);
    }
}

pub(super) fn each_move(
    walker: &mut dyn Walker,
    state: &[u8],
    labelled: bool,
    take: impl FnMut(f64, String, &[u8]),
) -> Result<(), Stop> {
    walker.expand(state, &mut EachMove { labelled, offered: Default::default(), take })
}
