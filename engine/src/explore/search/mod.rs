//! The breadth-first search, whose findings are the same on any number of threads and processes.
//!
//! The search works *level* by level, where a level is all the states at one distance (*depth*) from the start. To
//! *expand* a state is to make all its moves. Nothing that is reported depends on the order of the work within a level,
//! so threads and *ranks* (the processes that share a search) may take its states as they come. Two rules see to that.
//! A state's parent is the candidate with the least hash key. And a level that ends the search, by a limit or by a
//! *goal* (a state that the user asked to find), is still expanded to its end, without storing what it leads to.
//!
//! The work has three sizes:
//!
//! - In a *round*, the threads of one rank expand a few states and store the results. See [`round`] and [`rounds`].
//! - A *stretch* is a series of rounds. It lasts until the rank has finished the level, but at most about a fifth of a
//!   second, so that progress is known and a checkpoint can be made.
//! - An *exchange* ends each stretch. In it, every rank tells all the others how far it has come.
//!
//! Say that the start `s` has moves to `a` and `b`, that both lead to `c`, and that there are two ranks, of which rank
//! 1 owns `b`.
//!
//! ```text
//! exchange  rank 0                 rank 1                  then all know
//! 1         expands s, sends b     stores b                level 0 is done
//! 2         expands a, stores c    expands b, sends c      level 1 is done; c's parent is a or b, by their keys
//! 3         expands c              nothing                 level 2 is done
//! 4         nothing                nothing                 level 3 is empty, so the search is complete
//! ```

mod round;
mod rounds;

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use self::round::{HaltState, Pass};
use self::rounds::Rounds;
use super::request::{Progress, Question, Request};
use super::states::{StateCounts, States};
use crate::base::{Limit, Stop};
use crate::explore::ranks::cluster::Cluster;
use crate::explore::space::walkers::Walkers;
use crate::explore::states::partition::StateKey;
use crate::explore::states::shard::Record;

const LONGEST_STRETCH: Duration = Duration::from_millis(200);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// What a rank tells the others at the end of a stretch, or the merged status of all ranks.
#[derive(Default, Serialize, Deserialize)]
struct RankStatus {
    counts: StateCounts,
    /// An upper bound on the number of states that were sent but not yet stored when `counts` was taken.
    under_way: u64,
    /// True if some states of the present level are not yet expanded.
    level_goes_on: bool,
    /// True if it is time to save the search.
    wants_checkpoint: bool,
    /// The state that ends the search, if one has been met.
    halt: Option<HaltState>,
    /// The limit, interrupt or fault that cut the stretch short, if any did.
    stop: Option<Stop>,
}

impl RankStatus {
    fn merge(self, other: Self) -> Self {
        Self {
            counts: self.counts.plus(other.counts),
            under_way: self.under_way + other.under_way,
            level_goes_on: self.level_goes_on || other.level_goes_on,
            wants_checkpoint: self.wants_checkpoint || other.wants_checkpoint,
            halt: HaltState::first(self.halt, other.halt),
            stop: self.stop.or(other.stop),
        }
    }
}

/// One rank's part of a breadth-first search. After [`Self::run`], the report is made from it.
pub struct LevelSearch<'a> {
    pub(super) walkers: Walkers<'a>,
    pub request: &'a Request,
    pub cluster: Cluster<'a>,
    pub states: States,
    /// The counts of all ranks together. Once the search has ended, `held` is the number of states to report, which may
    /// be less than the number that are stored.
    pub totals: StateCounts,
    /// The state at which the search ended, if it was a goal, the first outcome, or one from which a move fails.
    pub halt: Option<HaltState>,
    /// True if every state was expanded. A checkpoint that cannot be written does not change that.
    pub is_complete: bool,
    /// True if the states beyond the present level are left out of the report, because which of them were found depends
    /// on the order of the work.
    pub ends_with_level: bool,
    /// For each shard, the offset at which the states end that were expanded before the search was resumed.
    pub expanded_earlier: Vec<usize>,
    rounds: Rounds<'a>,
    /// When to save the search next. It is None without checkpoints.
    next_checkpoint: Option<Instant>,
}

impl<'a> LevelSearch<'a> {
    /// Starts from the checkpoint if the request resumes one, and otherwise from the start state. Every rank must call
    /// this.
    pub(super) fn new(walkers: Walkers<'a>, request: &'a Request) -> Result<Self, Stop> {
        let cluster = Cluster { ranks: request.ranks.as_deref(), pieces: walkers.space.pieces() };
        let mut states = States::new(cluster.partition(request.threads));
        let is_resumed = match &request.checkpoints {
            Some(checkpoints) => checkpoints.read(&mut states, walkers.space, cluster, walkers.guard)?,
            None => false,
        };
        if !is_resumed {
            states.restore(Record { state: walkers.space.start(), parent: StateKey::default() }, 0, false)?;
        }
        let rounds = Rounds::new(&states, cluster, request.threads, &walkers);
        Ok(Self {
            walkers,
            request,
            cluster,
            expanded_earlier: states.shards.iter().map(|shard| shard.next).collect(),
            states,
            totals: StateCounts::default(),
            halt: None,
            is_complete: false,
            ends_with_level: false,
            rounds,
            next_checkpoint: None,
        })
    }

    /// Searches until every state is expanded, or a state ends the search: a goal, or the first outcome (state without
    /// moves) if only that is wanted. An error says why the search ended early; what was found until then can still be
    /// reported. Every rank must call this.
    pub fn run(&mut self, progress: &dyn Fn(Progress)) -> Result<(), Stop> {
        self.count_exactly()?;
        self.save()?;
        if self.request.question == Question::FirstOutcome && self.halt_at_saved_outcome()? {
            return Ok(());
        } else if let Some(most) = self.request.max_states.filter(|most| *most < self.totals.settled) {
            return Err(Limit::States(most).into());
        }
        let mut next_report = Instant::now() + 5 * PROGRESS_INTERVAL;
        loop {
            let status = self.stretch(true)?;
            if let Some(stop) = status.stop {
                self.count_exactly()?;
                // Time, memory and interrupts come from outside the program, so it makes sense to resume after them.
                if stop.is_untimely() {
                    self.save()?;
                }
                return Err(stop);
            }
            let (allowed, limit) = self.allowance(self.totals.settled);
            if self.totals.held + status.under_way > allowed {
                self.count_exactly()?;
            }
            if status.halt.is_some() || self.totals.held > allowed {
                // The checkpoint comes first, because looking through the level drops states that a resumed search
                // needs.
                let saved = self.save();
                return saved.and(self.look_through(allowed, limit));
            } else if self.totals.level_size == 0 {
                self.is_complete = true;
                return self.save();
            } else if !status.level_goes_on {
                self.states.next_level();
            }
            if status.wants_checkpoint {
                self.count_exactly()?;
                self.save()?;
            }
            if Instant::now() >= next_report {
                next_report = Instant::now() + PROGRESS_INTERVAL;
                let StateCounts { held, expanded, .. } = self.totals;
                progress(Progress {
                    depth: self.states.depth,
                    states: held,
                    frontier: held.saturating_sub(expanded),
                    analyzed: None,
                });
            }
        }
    }

    /// Returns the depth of the deepest level that has a state.
    pub fn depth(&self) -> u64 {
        self.states.depth.saturating_sub((self.totals.level_size == 0).into())
    }

    /// Sets `totals` by an exchange of its own, during which no states are on their way between ranks.
    fn count_exactly(&mut self) -> Result<(), Stop> {
        self.totals =
            self.cluster.gather(self.states.counts)?.into_iter().fold(StateCounts::default(), StateCounts::plus);
        Ok(())
    }

    /// Halts at the nearest final state that is already stored, and returns true if there is one. A checkpoint may be
    /// of a search that went past its first outcome.
    fn halt_at_saved_outcome(&mut self) -> Result<bool, Stop> {
        let nearest =
            self.states.finals.iter().map(|(id, depth)| (*depth, self.states.record(*id).state.to_vec())).min();
        self.halt = self
            .cluster
            .gather(nearest)?
            .into_iter()
            .flatten()
            .min()
            .map(|(_, state)| HaltState { state, failure: None });
        Ok(self.halt.is_some())
    }

    /// Writes a checkpoint if the request has them, and sets the time of the next, so that saving takes at most a fifth
    /// of the time.
    fn save(&mut self) -> Result<(), Stop> {
        let Some(checkpoints) = &self.request.checkpoints else { return Ok(()) };
        let started = Instant::now();
        checkpoints.write(&self.states, self.totals.transitions, self.walkers.space, self.cluster)?;
        self.next_checkpoint = Instant::now().checked_add(checkpoints.interval.max(4 * started.elapsed()));
        Ok(())
    }

    /// Returns how many states may be stored while the present level is expanded, and the limit that says so. At the
    /// greatest allowed depth these are only the `settled` states, those up to the present level, so any new state
    /// passes the limit.
    fn allowance(&self, settled: u64) -> (u64, Limit) {
        let depth = self.states.depth;
        let most_states = self.request.max_states.unwrap_or(u64::MAX);
        match (self.request.max_depth, &self.walkers.guard.limits().steps) {
            (Some(most), _) if depth >= most => (settled, Limit::Depth(most)),
            (_, Some(most)) if *most <= depth.into() => (settled, Limit::Steps(most.clone())),
            _ => (most_states, Limit::States(most_states)),
        }
    }

    /// Ends the search with the present level. The rest of that level is still expanded, without storing what it leads
    /// to, so that all its outcomes and goals are seen. If none of its states halts the search, the error is `limit`,
    /// which `allowed` so many states.
    fn look_through(&mut self, allowed: u64, limit: Limit) -> Result<(), Stop> {
        let status = loop {
            let status = self.stretch(false)?;
            if status.stop.is_some() || !status.level_goes_on {
                break status;
            }
        };
        self.halt = status.halt;
        self.ends_with_level = true;
        self.totals.held = if self.halt.is_some() { self.totals.settled } else { allowed.max(self.totals.settled) };
        match &self.halt {
            Some(halt) => halt.failure.clone().map_or(Ok(()), Err),
            None => Err(status.stop.unwrap_or(limit.into())),
        }
    }

    /// Makes rounds until this rank has no more of the level, or something else is due, and then an exchange. Returns
    /// the merged status of all ranks. Without `keeps_successors`, the states that moves lead to are dropped.
    fn stretch(&mut self, keeps_successors: bool) -> Result<RankStatus, Stop> {
        let transitions_before = self.states.counts.transitions;
        let mut deadline = Instant::now() + LONGEST_STRETCH;
        if keeps_successors && let Some(due) = self.next_checkpoint {
            deadline = deadline.min(due);
        }
        let stop = self.work(keeps_successors, deadline).err();
        if let Some(stop) = &stop {
            self.cluster.alarm(stop);
        }
        let Self { states, rounds, walkers, cluster, .. } = self;
        let local = RankStatus {
            counts: states.counts,
            under_way: if cluster.count() > 1 { states.counts.transitions - transitions_before } else { 0 },
            level_goes_on: !states.active.is_empty(),
            wants_checkpoint: self.next_checkpoint.is_some_and(|due| due <= Instant::now()),
            halt: rounds.halt.clone(),
            stop,
        };
        if cluster.ranks.is_none() {
            self.totals = local.counts;
            return Ok(local);
        }
        let mut outgoing = std::mem::replace(&mut rounds.outgoing, vec![Vec::new(); cluster.count()]);
        // A failure to store what arrives is kept until the exchange is over, so that the ranks stay in step.
        let mut taken = Ok(());
        let mut take_in = |batches: Vec<Vec<u8>>| {
            let batches = Vec::from_iter(batches.iter().map(Vec::as_slice).filter(|batch| !batch.is_empty()));
            taken = rounds.make(states, None, &batches, walkers).and(taken.clone());
        };
        let (statuses, batches): (Vec<_>, _) =
            cluster.exchange(local, |rank| std::mem::take(&mut outgoing[rank]), &mut take_in)?.into_iter().unzip();
        take_in(batches);
        taken?;
        let status = statuses.into_iter().fold(RankStatus::default(), RankStatus::merge);
        self.totals = status.counts;
        Ok(status)
    }

    /// Makes rounds until this rank has finished the level, the `deadline` has passed, or the search must end. If there
    /// is anything to expand, at least one round is made.
    fn work(&mut self, keeps_successors: bool, deadline: Instant) -> Result<(), Stop> {
        let pass = Pass { keeps_successors, halts_at_outcome: self.request.question == Question::FirstOutcome };
        // Beyond this number, this rank's states alone pass the limit, whatever the other ranks hold.
        let most_held = self.allowance(self.states.counts.settled).0;
        while !self.states.active.is_empty() {
            self.walkers.guard.check()?;
            let arrived = self.cluster.arrivals()?;
            let arrived = Vec::from_iter(arrived.iter().map(Vec::as_slice));
            self.rounds.make(&mut self.states, Some(pass), &arrived, &self.walkers)?;
            let must_end = keeps_successors && (self.rounds.halt.is_some() || self.states.counts.held > most_held);
            if must_end || self.states.active.is_empty() || Instant::now() >= deadline {
                break;
            }
        }
        Ok(())
    }
}
