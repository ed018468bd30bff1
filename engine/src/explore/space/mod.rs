//! What a language offers to the search: a first state, and the moves from any state.

pub(super) mod walkers;

use std::sync::Arc;

use crate::base::{Guard, Stop};
use crate::explore::encoding::pieces::Pieces;

/// What a search that leaves out orders of moves must still find.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    KeepsDepths,
    /// An outcome may be found by a longer way.
    KeepsOutcomes,
}

pub trait Space: Sync {
    fn start(&self) -> &[u8];

    /// Each thread has its own, so that it can keep scratch space and caches.
    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_>;

    /// One that offers only some of the moves. A space that knows no reduction offers them all.
    fn reduced_walker(&self, guard: &Arc<Guard>, _: Reduction) -> Box<dyn Walker + '_> {
        self.walker(guard)
    }

    /// The parts that its states share, if they do.
    fn pieces(&self) -> Option<&Pieces> {
        None
    }

    /// Tells the bytes of its states from those that its language had before. Checkpoints hold it.
    fn encoding(&self) -> u32 {
        1
    }

    /// Whether no two states show alike.
    fn shows_all(&self) -> bool {
        false
    }

    /// False if it is certain that [`Walker::has_skipped_rule`] will never be true.
    fn may_skip_rules(&self, _: &Arc<Guard>) -> bool {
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

    /// Takes the first move again and again. Returns the outcome and the number of moves, or none after `most` moves.
    fn finish(&mut self, state: &[u8], most: Option<u64>, guard: &Guard) -> Result<Option<(Shown, u64)>, Stop> {
        let mut state = state.to_vec();
        for moves in 0..=most.unwrap_or(u64::MAX) {
            guard.check()?;
            match take_move(self, &state, 0)? {
                Some(next) => state = next,
                None => return Ok(Some((self.show(&state, usize::MAX)?, moves))),
            }
        }
        Ok(None)
    }

    /// True if [`Self::finish`] uses the engine of a plain run, in which a move costs one step whatever the size of the state.
    fn has_fast_finish(&self) -> bool {
        false
    }

    /// The work that it has done since it was last asked, beyond what the sizes of the states and the numbers of moves
    /// suggest. The unit is about one step of a plain run.
    fn take_effort(&mut self) -> u64 {
        0
    }

    /// True if, in some state that it has expanded, a rule matched but was no move because an older rule matched there too.
    fn has_skipped_rule(&self) -> bool {
        false
    }
}

pub trait Moves {
    /// Whether to take a move, whose chance is in proportion to `weight`. If so, [`Self::lead_to`] comes next.
    /// The label is given how many bytes it may spend on each of its parts.
    fn wants(&mut self, weight: f64, label: &dyn Fn(usize) -> Label) -> bool;

    fn lead_to(&mut self, state: &[u8]);
}

/// A move as people read it, and the line of its rule in the source.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Label {
    pub text: String,
    pub line: Option<usize>,
}

/// A state as its language prints it, and all that was printed on the way to it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shown {
    pub text: String,
    pub output: String,
}

impl Shown {
    pub fn bytes(&self) -> u64 {
        (self.text.len() + self.output.len()) as u64
    }

    /// The output is cut to `limit` bytes.
    pub fn new(text: String, output: &[u8], limit: usize) -> Self {
        Self { text, output: String::from_utf8_lossy(&output[..output.len().min(limit)]).into_owned() }
    }
}

/// Takes every move, and hands over its weight, its label if that is wanted, and where it leads.
struct EachMove<F> {
    label_bytes: Option<usize>,
    offered: (f64, Label),
    take: F,
}

impl<F: FnMut(f64, Label, &[u8])> Moves for EachMove<F> {
    fn wants(&mut self, weight: f64, label: &dyn Fn(usize) -> Label) -> bool {
        self.offered = (weight, self.label_bytes.map(label).unwrap_or_default());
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
    label_bytes: Option<usize>,
    take: impl FnMut(f64, Label, &[u8]),
) -> Result<(), Stop> {
    walker.expand(state, &mut EachMove { label_bytes, offered: Default::default(), take })
}

/// Counts the moves, and takes at most one.
#[derive(Default)]
pub(super) struct OneMove {
    pub wanted: Option<usize>,
    pub label_bytes: Option<usize>,
    pub count: usize,
    pub label: Label,
    pub next: Option<Vec<u8>>,
}

impl Moves for OneMove {
    fn wants(&mut self, _: f64, label: &dyn Fn(usize) -> Label) -> bool {
        let is_wanted = self.wanted == Some(self.count);
        self.count += 1;
        if let Some(bytes) = self.label_bytes.filter(|_| is_wanted) {
            self.label = label(bytes);
        }
        is_wanted
    }

    fn lead_to(&mut self, state: &[u8]) {
        self.next = Some(state.to_vec());
    }
}

/// Where the move with this index leads, if there is one.
pub(super) fn take_move<W: Walker + ?Sized>(
    walker: &mut W,
    state: &[u8],
    index: usize,
) -> Result<Option<Vec<u8>>, Stop> {
    let mut moves = OneMove { wanted: Some(index), ..OneMove::default() };
    walker.expand(state, &mut moves).map(|()| moves.next)
}
