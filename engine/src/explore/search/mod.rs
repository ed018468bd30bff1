//! The search proper: level by level, with findings that depend on no order within a level.
//!
//! So threads and ranks may take the states of a level as they come. A state's parent is the one with the least key. And a level
//! that ends the search, by a limit or by a state that was looked for, is still looked through to its end.
//!
//! Say that the start `s` has moves to `a` and `b`, that both lead to `c`, and that there are two ranks.
//!
//! ```text
//! exchange  rank 0                  rank 1                    then all know
//! 1         expands s, posts b      takes b in                level 0 is done
//! 2         expands a, takes c in   expands b, posts c        level 1 is done; c's parent is a or b, by their keys
//! 3         expands c               nothing                   level 2 is done
//! 4         nothing                 nothing                   level 3 is empty, so the search is complete
//! ```
//!
//! A wide level takes an exchange for each fifth of a second, so that progress is known and a checkpoint can be made.

mod round;
mod rounds;

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use self::round::{HaltState, Pass};
use self::rounds::Rounds;
use super::checkpoint::Checkpoints;
use super::request::{Progress, Question, Request};
use super::states::{StateCounts, States};
use crate::base::{Limit, Stop};
use crate::explore::ranks::cluster::Cluster;
use crate::explore::space::walkers::Walkers;
use crate::explore::states::partition::StateKey;
use crate::explore::states::shard::Record;

const LONGEST_STRETCH: Duration = Duration::from_millis(200);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// A rank's last word in an exchange, or those of all together.
#[derive(Default, Serialize, Deserialize)]
struct RankStatus {
    counts: StateCounts,
    /// No more states than this were on their way when the counts was made.
    under_way: u64,
    level_goes_on: bool,
    wants_checkpoint: bool,
    halt: Option<HaltState>,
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

pub struct LevelSearch<'a> {
    pub(super) walkers: Walkers<'a>,
    pub request: &'a Request,
    pub cluster: Cluster<'a>,
    pub states: States,
    /// The statistics of all ranks. In the end, `held` is the number of states to report.
    pub totals: StateCounts,
    pub halt: Option<HaltState>,
    /// Whether every state was expanded. A checkpoint that cannot be written does not change that.
    pub is_complete: bool,
    /// Whether the states beyond the present level are left out of the report.
    pub ends_with_level: bool,
    /// For each shard: the end of the states that were expanded before the search was resumed.
    pub expanded_earlier: Vec<usize>,
    rounds: Rounds<'a>,
    /// None without checkpoints.
    next_checkpoint: Option<Instant>,
}

impl<'a> LevelSearch<'a> {
    pub(super) fn new(walkers: Walkers<'a>, request: &'a Request) -> Result<Self, Stop> {
        let cluster = Cluster { ranks: request.ranks.as_deref(), pieces: walkers.space.pieces() };
        let mut states = States::new(cluster.partition(request.threads));
        let read = |checkpoints: &Checkpoints| checkpoints.read(&mut states, walkers.space, cluster, walkers.guard);
        if !request.checkpoints.as_ref().map_or(Ok(false), read)? {
            states.restore(Record { state: walkers.space.start(), parent: StateKey::default() }, 0, false)?;
        }
        let (rounds, (totals, halt, is_complete, ends_with_level, next_checkpoint)) =
            (Rounds::new(&states, cluster, request.threads, &walkers), Default::default());
        Ok(Self {
            walkers,
            request,
            cluster,
            expanded_earlier: states.shards.iter().map(|shard| shard.next).collect(),
            states,
            totals,
            halt,
            is_complete,
            ends_with_level,
            rounds,
            next_checkpoint,
        })
    }

    /// Until every state is expanded, or the one looked for is found.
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
            let summary = self.stretch(true)?;
            if let Some(stop) = summary.stop {
                self.count_exactly()?;
                return if stop.is_untimely() { self.save() } else { Ok(()) }.and(Err(stop));
            }
            let (allowed, limit) = self.allowance(self.totals.settled);
            if self.totals.held + summary.under_way > allowed {
                self.count_exactly()?;
            }
            if summary.halt.is_some() || self.totals.held > allowed {
                let saved = self.save();
                return saved.and(self.look_through(allowed, limit));
            } else if self.totals.level_size == 0 {
                self.is_complete = true;
                return self.save();
            } else if !summary.level_goes_on {
                self.states.next_level();
            }
            if summary.wants_checkpoint {
                self.count_exactly().and_then(|()| self.save())?;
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

    /// The deepest level that has a state.
    pub fn depth(&self) -> u64 {
        self.states.depth.saturating_sub((self.totals.level_size == 0).into())
    }

    fn count_exactly(&mut self) -> Result<(), Stop> {
        self.totals =
            self.cluster.gather(self.states.counts)?.into_iter().fold(StateCounts::default(), StateCounts::plus);
        Ok(())
    }

    /// A checkpoint may be of a search that went past its first outcome.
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

    fn save(&mut self) -> Result<(), Stop> {
        let (Some(checkpoints), started) = (&self.request.checkpoints, Instant::now()) else { return Ok(()) };
        checkpoints.write(&self.states, self.totals.transitions, self.walkers.space, self.cluster)?;
        self.next_checkpoint = Instant::now().checked_add(checkpoints.interval.max(4 * started.elapsed()));
        Ok(())
    }

    /// How many states there may be while this level is expanded, and the limit that says so.
    fn allowance(&self, settled: u64) -> (u64, Limit) {
        let (depth, most_states) = (self.states.depth, self.request.max_states.unwrap_or(u64::MAX));
        match (self.request.max_depth, &self.walkers.guard.limits().steps) {
            (Some(most), _) if depth >= most => (settled, Limit::Depth(most)),
            (_, Some(most)) if *most <= depth.into() => (settled, Limit::Steps(most.clone())),
            _ => (most_states, Limit::States(most_states)),
        }
    }

    /// Goes through the rest of the last level, for its outcomes and for what is to be found.
    fn look_through(&mut self, allowed: u64, limit: Limit) -> Result<(), Stop> {
        let summary = loop {
            let summary = self.stretch(false)?;
            if summary.stop.is_some() || !summary.level_goes_on {
                break summary;
            }
        };
        (self.halt, self.ends_with_level) = (summary.halt, true);
        self.totals.held = if self.halt.is_some() { self.totals.settled } else { allowed.max(self.totals.settled) };
        match &self.halt {
            Some(halt) => halt.failure.clone().map_or(Ok(()), Err),
            None => Err(summary.stop.unwrap_or(limit.into())),
        }
    }

    /// Makes rounds until this rank has no more of the level, or something else is due. Then all ranks tell how it went.
    fn stretch(&mut self, keeps_successors: bool) -> Result<RankStatus, Stop> {
        let (started, transitions) = (Instant::now(), self.states.counts.transitions);
        let deadline =
            self.next_checkpoint.filter(|_| keeps_successors).into_iter().fold(started + LONGEST_STRETCH, Instant::min);
        let stop = self.work(keeps_successors, deadline).err().inspect(|stop| self.cluster.alarm(stop));
        let Self { states, rounds, walkers, cluster, .. } = self;
        let own = RankStatus {
            counts: states.counts,
            under_way: if cluster.count() > 1 { states.counts.transitions - transitions } else { 0 },
            level_goes_on: !states.active.is_empty(),
            wants_checkpoint: self.next_checkpoint.is_some_and(|due| due <= Instant::now()),
            halt: rounds.halt.clone(),
            stop,
        };
        if cluster.ranks.is_none() {
            self.totals = own.counts;
            return Ok(own);
        }
        let (mut outgoing, mut taken) =
            (std::mem::replace(&mut rounds.outgoing, vec![Vec::new(); cluster.count()]), Ok(()));
        let mut take_in = |batches: Vec<Vec<u8>>| {
            let batches = Vec::from_iter(batches.iter().map(Vec::as_slice).filter(|batch| !batch.is_empty()));
            taken = rounds.make(states, None, &batches, walkers).and(taken.clone());
        };
        let (summaries, batches): (Vec<_>, _) =
            cluster.exchange(own, |rank| std::mem::take(&mut outgoing[rank]), &mut take_in)?.into_iter().unzip();
        take_in(batches);
        taken?;
        let summary = summaries.into_iter().fold(RankStatus::default(), RankStatus::merge);
        self.totals = summary.counts;
        Ok(summary)
    }

    /// Makes at least one round, if it has anything to expand.
    fn work(&mut self, keeps_successors: bool, deadline: Instant) -> Result<(), Stop> {
        let pass = Pass { keeps_successors, halts_at_outcome: self.request.question == Question::FirstOutcome };
        // Beyond this, its own states alone pass the limit.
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
