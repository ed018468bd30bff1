//! [`Search`], the public builder with which a user says what to find out about a program, and how.
//!
//! A *move* is any one step that the program could take in a state, and an *outcome* is a state without moves. The
//! *depth* of a state is its distance from the start. A *rank* is one of several processes that share a search.
//!
//! The builder's methods only record what they are told, and cannot fail. `explore` in the parent module checks the
//! [`conflicts`](super::conflicts) between the options when the search starts.

use std::mem::discriminant;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::time::Duration;

use burlap_engine::explore::{PathExtent, Reduction, Request};
use burlap_frontends::explore::SpaceOptions;

use super::conflicts::SearchOption;
use super::scale::Scale;
use crate::options::Options;
use crate::source::Source;

/// How many states a drawing has, unless it is asked for another number.
const MOST_DRAWN: usize = 5000;

/// A question other than "which outcomes are there?", as the user put it. The library answers a count itself, and turns
/// each of the others into a `Question` of the engine once it has read the program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum UserQuestion {
    Count,
    Decide,
    /// The moves are still the user's text, such as `2,1x3`.
    Replay(String),
    First,
    Analyze,
    Samples {
        runs: u64,
        seed: u64,
    },
}

impl UserQuestion {
    /// Returns the option that stands for this question in the table of conflicts.
    fn option(&self) -> SearchOption {
        match self {
            Self::Count => SearchOption::Count,
            Self::Decide => SearchOption::Decide,
            Self::Replay(_) => SearchOption::Replay,
            Self::First => SearchOption::First,
            Self::Analyze => SearchOption::Analyze,
            Self::Samples { .. } => SearchOption::Samples,
        }
    }
}

/// What to ask of [`Program::explore`](crate::Program::explore). The limits of the [`Options`](crate::Options) hold
/// too.
///
/// Not all options go together: [`SearchOption::conflicts_with`] says which do not. A search with such a pair ends at
/// once, with an error that names the two.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Search {
    /// The questions that were put, at most one of each kind. All are kept, so that two which conflict can be refused.
    questions: Vec<UserQuestion>,
    /// The options that decide the states and the moves.
    pub(crate) space: SpaceOptions,
    /// The limits and settings for the engine. The question, threads, checkpoints and ranks are filled in when the
    /// search starts.
    pub(crate) request: Request,
    /// How much of the runs of a decision or a replay is reported.
    pub(super) path_extent: PathExtent,
    /// The patterns to find that a later one has replaced.
    pub(super) dropped_patterns: Vec<String>,
    pub(super) dot_file: Option<PathBuf>,
    pub(super) html_file: Option<PathBuf>,
    pub(super) scale: Scale,
}

impl Search {
    /// Makes a search that visits every state, and reports the outcomes: the states in which no move is left.
    pub fn new() -> Self {
        Self::default()
    }

    /// Drops the order of the rules too. In Modal, any rule that matches is then a move, not only the oldest. A Rejoice
    /// program becomes a Petri net, in which any fraction may fire.
    pub fn free(mut self) -> Self {
        self.space.free = true;
        self
    }

    /// Stops at a nearest state that matches a Modal left side anywhere, or holds a Rejoice bag. A search has one
    /// pattern: a second replaces the first, and a [note](crate::Exploration::notes) says so.
    pub fn find(mut self, pattern: impl Into<String>) -> Self {
        if let Some(earlier) = self.space.find.replace(pattern.into()) {
            self.dropped_patterns.push(earlier);
        }
        self
    }

    /// Stops at a nearest outcome: in a net, a deadlock.
    pub fn first(self) -> Self {
        self.ask(UserQuestion::First)
    }

    /// Lists only the first so many outcomes. The others are counted, and take no more memory than their states.
    pub fn list(mut self, outcomes: usize) -> Self {
        self.request.most_outcomes = Some(outcomes);
        self
    }

    /// In Modal or a net, leaves out orders of moves that cannot matter. Every outcome and its depth stay as they are.
    pub fn reduce(mut self) -> Self {
        self.request.reduction = Some(Reduction::KeepsDepths);
        self
    }

    /// Gives only a [verdict](crate::Exploration::verdict) on whether the order matters, by the cheapest sound means.
    pub fn decide(self) -> Self {
        self.ask(UserQuestion::Decide)
    }

    /// Makes one run instead of a search: these moves, as [`Outcome::replay`](crate::Outcome::replay) gives them, and
    /// then always the first.
    pub fn replay(self, moves: impl Into<String>) -> Self {
        self.ask(UserQuestion::Replay(moves.into()))
    }

    /// Lets the paths of [`Self::decide`] and [`Self::replay`] go on to their outcomes. Otherwise they end with the
    /// last move that was chosen, since the rest of a run can be long.
    pub fn whole_runs(mut self) -> Self {
        self.path_extent = PathExtent::WholeRun;
        self
    }

    /// Cuts each state on a path to about this many bytes, and shortens the moves. Otherwise they are whole if they fit
    /// in memory.
    pub fn abridge(mut self, bytes: usize) -> Self {
        self.request.shown_bytes = Some(bytes);
        self
    }

    /// Works out a net's [figures](crate::Exploration::figures) from a decision diagram, without listing its states.
    pub fn count(self) -> Self {
        self.ask(UserQuestion::Count)
    }

    /// Keeps no more than this many states.
    pub fn max_states(mut self, states: NonZeroU64) -> Self {
        self.request.max_states = Some(states.get());
        self
    }

    /// Goes no more than this many moves from the start.
    pub fn max_depth(mut self, depth: u64) -> Self {
        self.request.max_depth = Some(depth);
        self
    }

    /// Works out whether a run can go on for ever, and each outcome's probability.
    pub fn analyze(self) -> Self {
        self.ask(UserQuestion::Analyze)
    }

    /// Keeps the graph, for [`Exploration::dot`](crate::Exploration::dot) and
    /// [`Exploration::html`](crate::Exploration::html).
    pub fn draw(mut self) -> Self {
        self.request.max_drawn.get_or_insert(MOST_DRAWN);
        self
    }

    /// Keeps the graph as [`Self::draw`] does, with the first levels up to this many states; by default 5,000. The
    /// paths may add as many again.
    pub fn draw_up_to(mut self, states: usize) -> Self {
        self.request.max_drawn = Some(states.max(1));
        self
    }

    /// Makes so many random runs instead of a search, and counts their outcomes. The same seed gives the same runs. Of
    /// the other options, only [`Self::free`], [`Self::list`] and [`Self::max_depth`] have an effect on them.
    pub fn samples(self, runs: u64, seed: u64) -> Self {
        self.ask(UserQuestion::Samples { runs, seed })
    }

    /// Writes the graph for Graphviz. The search does not start unless the file can be written.
    pub fn save_dot(mut self, path: impl Into<PathBuf>) -> Self {
        self.dot_file = Some(path.into());
        self.draw()
    }

    /// Writes the graph as a page that works offline. The search does not start unless the file can be written.
    pub fn save_html(mut self, path: impl Into<PathBuf>) -> Self {
        self.html_file = Some(path.into());
        self.draw()
    }

    /// Saves the search in a folder: at intervals, at a limit and at an interrupt. It is an error if the folder has a
    /// checkpoint already, unless that is the one to [resume](Self::resume) from, or if another search is using it.
    pub fn checkpoint(mut self, folder: impl Into<PathBuf>) -> Self {
        self.scale.checkpoint = Some(folder.into());
        self
    }

    /// Goes on from the checkpoint in a folder, and keeps saving there unless [`Self::checkpoint`] names another. If
    /// both name one folder and it has no checkpoint yet, the search starts afresh.
    pub fn resume(mut self, folder: impl Into<PathBuf>) -> Self {
        self.scale.resume = Some(folder.into());
        self
    }

    /// Sets how often the search is saved; by default once a minute.
    pub fn checkpoint_interval(mut self, interval: Duration) -> Self {
        self.scale.checkpoint_interval = Some(interval);
        self
    }

    /// Spreads the search over the ranks in `hosts`, one `host:port` a line, of which this process is the one at index
    /// `rank`. Only rank 0 learns the outcomes. It needs the feature `cluster` and a trusted network, and its threads
    /// and sockets last until the process ends.
    pub fn cluster(mut self, hosts: Source, rank: usize) -> Self {
        self.scale.cluster = Some((hosts, rank));
        self
    }

    /// Sets how long to wait for a rank that is missing or silent; by default 30 seconds.
    pub fn rank_timeout(mut self, time: Duration) -> Self {
        self.scale.rank_timeout = Some(time);
        self
    }

    /// Records a question, in place of an earlier one of the same kind.
    fn ask(mut self, question: UserQuestion) -> Self {
        self.questions.retain(|earlier| discriminant(earlier) != discriminant(&question));
        self.questions.push(question);
        self
    }

    /// Returns true if this question was put, whether or not it conflicts with another.
    pub(super) fn asks(&self, question: &UserQuestion) -> bool {
        self.questions.contains(question)
    }

    /// Returns the question to answer, or None for a plain search. Only random runs and an analysis can both be asked
    /// for without being refused, and then the random runs are made.
    pub(super) fn question(&self) -> Option<&UserQuestion> {
        let samples = self.questions.iter().find(|question| matches!(question, UserQuestion::Samples { .. }));
        samples.or(self.questions.first())
    }

    /// Returns the options of this search, and of the `options` that it runs with, which can conflict with others.
    pub(super) fn given_options(&self, options: &Options) -> Vec<SearchOption> {
        let is_given = |option: &SearchOption| match option {
            SearchOption::Count
            | SearchOption::Decide
            | SearchOption::Replay
            | SearchOption::First
            | SearchOption::Analyze
            | SearchOption::Samples => self.questions.iter().any(|question| question.option() == *option),
            SearchOption::Reduce => self.request.reduction.is_some(),
            SearchOption::Find => self.space.find.is_some(),
            SearchOption::List => self.request.most_outcomes.is_some(),
            SearchOption::Draw => self.request.max_drawn.is_some(),
            SearchOption::MaxStates => self.request.max_states.is_some(),
            SearchOption::MaxDepth => self.request.max_depth.is_some(),
            SearchOption::Checkpoint => self.scale.checkpoint_folder().is_some(),
            SearchOption::Cluster => self.scale.cluster.is_some(),
            SearchOption::MaxSteps => options.limits.steps.is_some(),
            SearchOption::Imports => options.permissions.imports.is_some(),
        };
        SearchOption::ALL.into_iter().filter(is_given).collect()
    }
}
