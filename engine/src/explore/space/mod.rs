//! The traits through which a language offers a program to the search: a start state, and the moves from any state.
//!
//! A *state* is a string of bytes that only the language can read. Two states are the same exactly if their bytes are.
//! A *move* is one step that the program could take, and a state without moves is *final*. What the language prints for
//! a final state is an *outcome*. The *plain run* is the run that always takes the first move.
//!
//! - A [`Space`] describes one program, and is shared by all threads.
//! - A [`Walker`] does the work on states for one thread. [`walkers`] lends them out.
//! - A walker offers each move to a [`Moves`], in two stages, so that a state that nobody wants is never built.
//!
//! A walker whose states are one-byte numbers, each of which has a move to the next, would expand a state like this:
//!
//! ```text
//! if moves.wants(1.0, &|_| Label { text: "add 1".to_owned(), line: None }) {
//!     moves.lead_to(&[state[0] + 1]);
//! }
//! ```

pub(super) mod walkers;

use std::sync::Arc;

use crate::base::{Guard, Stop};
use crate::explore::encoding::pieces::Pieces;

/// What a *reduced* search must still find. Such a search leaves out orders of moves that cannot matter, for example
/// one of the two orders of two independent moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    /// Every outcome is found, and by as few moves as in a full search.
    KeepsDepths,
    /// Every outcome is found, but maybe by a longer way.
    KeepsOutcomes,
}

/// All the states and moves of one program.
pub trait Space: Sync {
    /// Returns the state in which every run begins.
    fn start(&self) -> &[u8];

    /// Makes a walker that works within the limits of `guard`. Each thread has its own, so that it can keep scratch
    /// space and caches.
    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_>;

    /// Makes a walker that leaves out the orders of moves that the [`Reduction`] lets it ignore. A space that knows no
    /// reduction offers all the moves.
    fn reduced_walker(&self, guard: &Arc<Guard>, _: Reduction) -> Box<dyn Walker + '_> {
        self.walker(guard)
    }

    /// Returns the table of large parts that the states refer to by key, or None if each state is whole in itself.
    fn pieces(&self) -> Option<&Pieces> {
        None
    }

    /// Returns the version of the way in which this space writes its states as bytes. A checkpoint records it, so that
    /// saved states are never read in another encoding.
    fn encoding(&self) -> u32 {
        1
    }

    /// Returns true if different states always print differently, so that outcomes need no check for duplicates.
    fn shows_all(&self) -> bool {
        false
    }

    /// Returns false if it is certain that [`Walker::has_skipped_rule`] will never be true.
    fn may_skip_rules(&self, _: &Arc<Guard>) -> bool {
        false
    }
}

/// One thread's means of expanding, testing and printing the states of a [`Space`].
pub trait Walker: Send {
    /// Offers every move from a state. The order must depend on the state alone, because paths and replays name a move
    /// by its index.
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop>;

    /// Returns true if the state is one that the user asked to find. The search then stops.
    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop>;

    /// Prints a state for people, with its text cut to `limit` bytes.
    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop>;

    /// Takes the first move again and again. Returns the outcome and the number of moves, or None if the run needs more
    /// than `most` moves.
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

    /// True if [`Self::finish`] uses the engine of a plain run, in which a move costs one step whatever the size of the
    /// state.
    fn has_fast_finish(&self) -> bool {
        false
    }

    /// Returns the work that this walker has done since the last call, beyond what the sizes of the states and the
    /// numbers of moves suggest. The unit is about one step of a plain run.
    fn take_effort(&mut self) -> u64 {
        0
    }

    /// Returns true if, in some state that this walker has expanded, a rule matched but was no move because an older
    /// rule matched at the same position.
    fn has_skipped_rule(&self) -> bool {
        false
    }
}

/// The receiver of the moves that [`Walker::expand`] offers.
pub trait Moves {
    /// Offers a move, whose chance in a random run is in proportion to `weight`. If this returns true, the walker must
    /// call [`Self::lead_to`] next. `label` describes the move on demand, and is told how many bytes it may spend on
    /// each part of the description.
    fn wants(&mut self, weight: f64, label: &dyn Fn(usize) -> Label) -> bool;

    /// Hands over the state to which the move just wanted leads.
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
    /// Returns the memory that the two texts take.
    pub fn bytes(&self) -> u64 {
        (self.text.len() + self.output.len()) as u64
    }

    /// Pairs the text of a state with the program's output, which is cut to `limit` bytes and need not be valid UTF-8.
    pub fn new(text: String, output: &[u8], limit: usize) -> Self {
        Self { text, output: String::from_utf8_lossy(&output[..output.len().min(limit)]).into_owned() }
    }
}

/// The receiver behind [`each_move`].
struct EachMove<F> {
    label_bytes: Option<usize>,
    /// The weight and the label of the move that was offered last.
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

/// Calls `take` with the weight, the label and the resulting state of every move from `state`. Each part of a label
/// gets `label_bytes` bytes; with None the labels are left empty, which is cheaper.
pub(super) fn each_move(
    walker: &mut dyn Walker,
    state: &[u8],
    label_bytes: Option<usize>,
    take: impl FnMut(f64, Label, &[u8]),
) -> Result<(), Stop> {
    walker.expand(state, &mut EachMove { label_bytes, offered: Default::default(), take })
}

/// A receiver that counts the moves of a state, and takes at most one of them.
#[derive(Default)]
pub(super) struct OneMove {
    /// The index of the move to take. With None the moves are only counted.
    pub wanted: Option<usize>,
    /// The bytes that each part of the taken move's label may have. With None no label is made.
    pub label_bytes: Option<usize>,
    /// The number of moves offered so far.
    pub count: usize,
    /// The label of the move that was taken.
    pub label: Label,
    /// The state to which the wanted move leads, once that move has been offered.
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

/// Returns the state to which the move with this index leads, or None if the state has no such move.
pub(super) fn take_move<W: Walker + ?Sized>(
    walker: &mut W,
    state: &[u8],
    index: usize,
) -> Result<Option<Vec<u8>>, Stop> {
    let mut moves = OneMove { wanted: Some(index), ..OneMove::default() };
    walker.expand(state, &mut moves).map(|()| moves.next)
}
