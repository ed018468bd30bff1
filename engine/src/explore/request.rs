//! The input of [`explore`](super::explore): the question to answer about a space, and the limits and settings for the
//! work.
//!
//! The `burlap` crate fills in a [`Request`] from the options of its user, after it has refused those that do not go
//! together. An *outcome* is a state without moves, as the language prints it. The *depth* of a state is its distance
//! from the start.

use std::sync::Arc;

use super::checkpoint::Checkpoints;
use super::ranks::transport::Ranks;
use super::space::Reduction;

/// What the caller wants to know about a space.
///
/// The first three questions are answered by one breadth-first search. That search also stops at a nearest state which
/// the space calls a [goal](super::Walker::is_goal), so "find this state" needs no variant of its own.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Question {
    /// Which outcomes can be reached?
    #[default]
    AllOutcomes,
    /// Which outcomes can be reached, how likely is each in a random run, and can a run go on for ever?
    Analysis,
    /// Which outcome is nearest to the start?
    FirstOutcome,
    /// Does the order of the moves matter, that is, are there two different outcomes?
    Decision {
        /// A sentence that says why the rules alone do not settle the question. It ends the reason of an unknown
        /// verdict.
        obstacle: String,
        /// How much of each run that is found goes into the findings.
        extent: PathExtent,
    },
    /// Where does the run end that takes some given moves, and after them always the first move?
    Replay {
        /// The index of each given move among the moves of its state.
        moves: Vec<usize>,
        /// How much of the run goes into the findings.
        extent: PathExtent,
    },
    /// How often does each outcome turn up in so many random `runs`? The same `seed` gives the same runs.
    Samples { runs: u64, seed: u64 },
}

/// How far the path of a run is reported, when the run consists of some chosen moves and then always the first move.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PathExtent {
    /// The path ends with the last chosen move, because the rest of a run can be very long.
    #[default]
    ChosenMoves,
    /// The path goes on to the outcome.
    WholeRun,
}

/// A question, with the limits and settings under which to answer it. In each optional limit, None means no limit.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub question: Question,
    /// The most states that a search may keep.
    pub max_states: Option<u64>,
    /// The most moves that a search or a run may go from the start.
    pub max_depth: Option<u64>,
    /// The findings list only this many outcomes, the first in sorted order. The others are only counted.
    pub most_outcomes: Option<usize>,
    /// Lets the search leave out orders of moves. With None it tries every order.
    pub reduction: Option<Reduction>,
    /// Each state on a path is cut to about this many bytes, and moves are shortened. With None, they are whole if they
    /// fit in memory.
    pub shown_bytes: Option<usize>,
    /// Asks for a drawing of the paths, and of the first levels up to this many states. With None there is no drawing.
    pub max_drawn: Option<usize>,
    /// The number of threads that this process uses.
    pub threads: usize,
    /// Where the search is saved and resumed. With None it is not saved.
    pub checkpoints: Option<Checkpoints>,
    /// The connection to the other processes, if the search is spread over several. Such a search has no analysis,
    /// drawing or samples.
    pub ranks: Option<Arc<Ranks>>,
}

/// How far the work has come. A callback receives this about ten times a second, once half a second has passed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    /// The depth of the states that are being expanded.
    pub depth: u64,
    /// The number of states found so far, or of random runs started.
    pub states: u64,
    /// The number of states that still wait to be expanded, or of random runs still to start.
    pub frontier: u64,
    /// The number of states that the analysis has finished with. It is None until the search is over.
    pub analyzed: Option<u64>,
}
