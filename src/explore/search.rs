//! What to ask of a search, and where it is saved or shared.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use burlap_engine::base::{Guard, Stop};
use burlap_engine::explore::{Checkpoints, Claim, Hosts, Identity, Ranks, Reduction, Request, agree, checkpoint_path};
use burlap_frontends::explore::SpaceOptions;

use crate::observer::Observer;
use crate::source::Source;

/// How many states a drawing has, unless it is asked for another number.
const MOST_DRAWN: usize = 5000;

/// Each shortcut, and all that can go with it. Any other option would get a wrong answer, or none.
const SHORTCUTS: [(&str, &[&str]); 5] = [
    ("--count", &["--find"]),
    ("--decide", &["--max-states", "--max-depth"]),
    ("--replay", &["--max-depth"]),
    (
        "--first",
        &[
            "--reduce",
            "--list",
            "--dot or --html",
            "--max-states",
            "--max-depth",
            "--checkpoint or --resume",
            "--hosts",
        ],
    ),
    (
        "--reduce",
        &["--first", "--list", "--dot or --html", "--max-states", "--max-depth", "--checkpoint or --resume", "--hosts"],
    ),
];

fn conflict<'a>(options: &[&'a str]) -> Option<(&'static str, &'a str)> {
    let mut asked = SHORTCUTS.into_iter().filter(|(shortcut, _)| options.contains(shortcut));
    asked.find_map(|(shortcut, partners)| {
        Some((shortcut, *options.iter().find(|other| **other != shortcut && !partners.contains(other))?))
    })
}

/// What to ask of [`Program::explore`](crate::Program::explore). The limits of the [`Options`](crate::Options) hold too.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Search {
    pub(crate) space: SpaceOptions,
    pub(crate) request: Request,
    /// The patterns to find that a later one has replaced.
    pub(super) dropped_patterns: Vec<String>,
    pub(super) counts: bool,
    pub(super) decides: bool,
    pub(super) replay: Option<String>,
    pub(super) dot_file: Option<PathBuf>,
    pub(super) html_file: Option<PathBuf>,
    checkpoint: Option<PathBuf>,
    resume: Option<PathBuf>,
    checkpoint_interval: Option<Duration>,
    /// The hosts file, and which of its lines this process is.
    cluster: Option<(Source, usize)>,
    rank_timeout: Option<Duration>,
}

impl Search {
    /// Visit every state, and report the outcomes.
    pub fn new() -> Self {
        Self::default()
    }

    /// In Modal, any rule that matches is a move, not only the oldest. Rejoice becomes a Petri net.
    pub fn free(mut self) -> Self {
        self.space.free = true;
        self
    }

    /// Stops at a nearest state that matches a Modal left side anywhere, or holds a Rejoice bag. A search has one
    /// pattern: a second replaces the first, and a [note](crate::Exploration::notes) says so.
    pub fn find(mut self, pattern: impl Into<String>) -> Self {
        self.dropped_patterns.extend(self.space.find.replace(pattern.into()));
        self
    }

    /// Stops at a nearest outcome: in a net, a deadlock.
    pub fn first(mut self) -> Self {
        self.request.first = true;
        self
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
    pub fn decide(mut self) -> Self {
        self.decides = true;
        self
    }

    /// Makes one run instead of a search: these moves, as [`Outcome::replay`](crate::Outcome::replay) gives them, and then
    /// always the first.
    pub fn replay(mut self, moves: impl Into<String>) -> Self {
        self.replay = Some(moves.into());
        self
    }

    /// Lets the paths of [`Self::decide`] and [`Self::replay`] go on to their outcomes. Otherwise they end with the last move that
    /// was chosen, since the rest of a run can be long.
    pub fn whole_runs(mut self) -> Self {
        self.request.tells_whole_runs = true;
        self
    }

    /// Cuts each state on a path to about this many bytes, and shortens the moves. Otherwise they are whole if they fit in memory.
    pub fn abridge(mut self, bytes: usize) -> Self {
        self.request.shown_bytes = Some(bytes);
        self
    }

    /// Works out a net's [figures](crate::Exploration::figures) from a decision diagram, without listing its states.
    pub fn count(mut self) -> Self {
        self.counts = true;
        self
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
    pub fn analyze(mut self) -> Self {
        self.request.analyze = true;
        self
    }

    /// Keeps the graph, for [`Exploration::dot`](crate::Exploration::dot) and [`Exploration::html`](crate::Exploration::html).
    pub fn draw(mut self) -> Self {
        self.request.max_drawn.get_or_insert(MOST_DRAWN);
        self
    }

    /// The same, with the first levels up to this many states; by default 5,000. The paths may add as many.
    pub fn draw_up_to(mut self, states: usize) -> Self {
        self.request.max_drawn = Some(states.max(1));
        self
    }

    /// Makes random runs instead of a search. Then only [`Self::free`] and [`Self::max_depth`] have any effect.
    pub fn samples(mut self, runs: u64, seed: u64) -> Self {
        self.request.samples = Some((runs, seed));
        self
    }

    /// Writes the graph for Graphviz. The search does not start unless the file can be written.
    pub fn save_dot(mut self, path: impl Into<PathBuf>) -> Self {
        self.dot_file = Some(path.into());
        self.draw()
    }

    /// Writes the graph as a page that works offline, likewise.
    pub fn save_html(mut self, path: impl Into<PathBuf>) -> Self {
        self.html_file = Some(path.into());
        self.draw()
    }

    /// Saves the search in a folder: at intervals, at a limit and at an interrupt. It is an error if the folder has a
    /// checkpoint already, unless that is the one to [resume](Self::resume) from, or if another search is using it.
    pub fn checkpoint(mut self, folder: impl Into<PathBuf>) -> Self {
        self.checkpoint = Some(folder.into());
        self
    }

    /// Goes on from the checkpoint in a folder, and keeps saving there unless [`Self::checkpoint`] names another. If
    /// both name one folder and it has no checkpoint yet, the search starts afresh.
    pub fn resume(mut self, folder: impl Into<PathBuf>) -> Self {
        self.resume = Some(folder.into());
        self
    }

    /// How often to save; by default once a minute.
    pub fn checkpoint_interval(mut self, interval: Duration) -> Self {
        self.checkpoint_interval = Some(interval);
        self
    }

    /// Spreads the search over the ranks in `hosts`, one `host:port` a line, of which this process is the one at index
    /// `rank`. Only rank 0 learns the outcomes. It needs the feature `cluster` and a trusted network, and its threads
    /// and sockets last until the process ends.
    pub fn cluster(mut self, hosts: Source, rank: usize) -> Self {
        self.cluster = Some((hosts, rank));
        self
    }

    /// How long to wait for a rank that is missing or silent; by default 30 seconds.
    pub fn rank_timeout(mut self, time: Duration) -> Self {
        self.rank_timeout = Some(time);
        self
    }

    fn checkpoint_folder(&self) -> Option<&Path> {
        self.checkpoint.as_deref().or(self.resume.as_deref())
    }

    pub(super) fn checkpoint_files(&self) -> impl Iterator<Item = PathBuf> {
        self.checkpoint.iter().chain(&self.resume).map(|folder| checkpoint_path(folder))
    }

    /// The options that it was given, of those that can be in conflict.
    fn options(&self) -> Vec<&'static str> {
        let request = &self.request;
        let all = [
            ("--count", self.counts),
            ("--decide", self.decides),
            ("--replay", self.replay.is_some()),
            ("--first", request.first),
            ("--reduce", request.reduction.is_some()),
            ("--find", self.space.find.is_some()),
            ("--analyze", request.analyze),
            ("--samples", request.samples.is_some()),
            ("--list", request.most_outcomes.is_some()),
            ("--dot or --html", request.max_drawn.is_some()),
            ("--max-states", request.max_states.is_some()),
            ("--max-depth", request.max_depth.is_some()),
            ("--checkpoint or --resume", self.checkpoint_folder().is_some()),
            ("--hosts", self.cluster.is_some()),
        ];
        all.into_iter().filter(|(_, is_given)| *is_given).map(|(name, _)| name).collect()
    }

    /// Whether a shortcut is not yet asked for, and answers the same question.
    pub(super) fn could_add(&self, shortcut: &str) -> bool {
        let mut options: Vec<&str> = self.options();
        // These only say how a search is made, so a user would drop them.
        options.retain(|option| {
            SHORTCUTS.iter().any(|(name, _)| name == option) || ["--find", "--analyze"].contains(option)
        });
        let is_new = !options.contains(&shortcut);
        options.push(shortcut);
        is_new && conflict(&options).is_none()
    }

    /// Refuses what cannot be combined, saved or shared.
    pub(super) fn check(&self, has_imports: bool) -> Result<(), Stop> {
        if let Some((shortcut, other)) = conflict(&self.options()) {
            return Err(Stop::fault(format!("{shortcut} cannot be used with {other}")));
        }
        let (request, is_saved, is_shared) =
            (&self.request, self.checkpoint_folder().is_some(), self.cluster.is_some());
        let conflicts = [
            ("samples", request.samples.is_some() && (is_saved || is_shared)),
            ("imports", has_imports && (is_saved || is_shared)),
            ("an analysis", request.analyze && is_shared),
            ("a drawing", request.max_drawn.is_some() && is_shared),
        ];
        let Some((what, _)) = conflicts.iter().find(|(_, conflicts)| *conflicts) else { return Ok(()) };
        Err(Stop::fault(format!(
            "a search {} cannot have {what}",
            if is_shared { "over ranks" } else { "with checkpoints" }
        )))
    }

    /// Claims the checkpoint folder, and then settles whether the search starts from it. Every rank must call this.
    pub(super) fn checkpoints(
        &self,
        identity: &Identity,
        ranks: Option<&Ranks>,
        observer: &mut dyn Observer,
    ) -> Result<Option<Checkpoints>, Stop> {
        let Some(folder) = self.checkpoint_folder() else { return Ok(None) };
        let claim = Arc::new(Claim::new(folder, self.resume.as_deref(), ranks)?);
        let (path, mut resume) = (checkpoint_path(folder), self.resume.clone());
        let is_same = resume.as_deref().is_some_and(|other| {
            other == folder || other.canonicalize().ok().is_some_and(|other| folder.canonicalize().ok() == Some(other))
        });
        let would_overwrite = path.exists() && !is_same;
        let refusal =
            || Stop::fault(format!("{} is there already; go on from it with --resume, or remove it", path.display()));
        agree(ranks, if would_overwrite { Err(refusal()) } else { Ok(()) })?;
        if !path.exists() && is_same && self.checkpoint.is_some() {
            if self.cluster.as_ref().is_none_or(|(_, rank)| *rank == 0) {
                observer.note(&format!("there is no {} yet, so the search starts afresh", path.display()));
            }
            resume = None;
        }
        let interval = self.checkpoint_interval.unwrap_or(Duration::from_secs(60));
        Ok(Some(Checkpoints { folder: folder.to_owned(), resume, interval, identity: identity.clone(), claim }))
    }

    /// The limits that shape the report must be the same on every rank. Those on time and memory are each one's own.
    pub(super) fn join(&self, identity: Identity, guard: &Arc<Guard>) -> Result<Option<Ranks>, Stop> {
        let Some((ref file, rank)) = self.cluster else { return Ok(None) };
        let hosts = Hosts::read(&file.0)?;
        if rank >= hosts.count() {
            return Err(Stop::fault(format!(
                "there is no --rank {rank}: {} has the ranks 0 to {}",
                file.name(),
                hosts.count() - 1
            )));
        }
        let identity = identity
            .with("--checkpoint", self.checkpoint_folder().map(|_| true))
            .with("--first", self.request.first.then_some(true))
            .with("--max-states", self.request.max_states)
            .with("--max-depth", self.request.max_depth)
            .with("--max-steps", guard.limits().steps.as_ref())
            .with("--max-digits", Some(guard.limits().digits));
        let patience = self.rank_timeout.unwrap_or(Duration::from_secs(30)).max(Duration::from_millis(100));
        Ranks::join(&hosts, rank, &identity, patience, guard).map(Some)
    }
}
