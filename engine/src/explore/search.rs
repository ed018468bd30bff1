//! The search proper: level by level, in rounds.
//!
//! In a round each shard first expands its next few states, and sorts their successors into parcels by shard; then each
//! shard takes in its parcels, in order of their source. Neither half needs a lock, and nothing depends on timing.
//!
//! Say that the start `s` lies in shard 5 and has moves to `a` and `b`, which hash to the shards 9 and 2, and that both
//! lead to `c`.
//!
//! ```text
//! round  shard expands  parcels             taken in
//! 1      5: s           9: a,  2: b         a and b, with the parent s
//! 2      2: b,  9: a    c from 2, c from 9  c, with the parent b: shard 2 comes first, whichever thread was quicker
//! 3      c              none                nothing, so c is final and the search is complete
//! ```

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::bytes::hash;
use super::checkpoint::{Checkpoints, Saved};
use super::cluster::Cluster;
use super::position::SearchPosition;
use super::request::{Progress, Request};
use super::round::{Outbox, RoundSummary, members, take_in};
use super::shard::{Full, SHARDS, Shard, StateId, shard_of};
use super::walkers::Walkers;
use crate::base::{Limit, Reservation, Stop};

/// After an expansion as short as this, waking the other threads for a small one would cost more than it saves.
const SHORT_ROUND: Duration = Duration::from_micros(40);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// A position, with how many final states there were then, and how long each shard's records.
type RoundStart = (SearchPosition, usize, Vec<usize>);

pub struct Search<'a> {
    pub(super) walkers: Walkers<'a>,
    pub request: &'a Request,
    pub cluster: Cluster<'a>,
    /// The shards of other ranks stay empty.
    pub shards: Vec<Shard>,
    pub position: SearchPosition,
    /// The states without a move, each with its depth.
    pub finals: Vec<(StateId, u64)>,
    /// The state that was looked for, the first outcome if that was asked for, or the state that could not be expanded.
    pub halted_at: Option<StateId>,
    /// Whether it is the last of those.
    pub has_failed: bool,
    /// Whether every state was expanded. A checkpoint that cannot be written does not change that.
    pub is_complete: bool,
    outboxes: Vec<Outbox>,
    is_parallel: bool,
    memory: Reservation,
}

impl<'a> Search<'a> {
    pub(super) fn new(walkers: Walkers<'a>, request: &'a Request) -> Result<Self, Stop> {
        let cluster = Cluster(request.ranks.as_deref(), walkers.space.pieces());
        let saved = request
            .checkpoints
            .as_ref()
            .map(|checkpoints| checkpoints.read(walkers.space, walkers.guard))
            .transpose()?
            .flatten();
        let Saved { position, finals, shards } = saved.unwrap_or_else(|| {
            let (mut shards, start): (Vec<_>, _) =
                ((0..SHARDS).map(|_| Shard::default()).collect(), walkers.space.start());
            if cluster.own_shards().contains(&shard_of(hash(start))) {
                shards[shard_of(hash(start))].insert(&[(hash(start), start, StateId::NONE)]).ok();
            }
            let levels = shards.iter().map(|shard| (0, shard.records.len())).collect();
            let position =
                SearchPosition { depth: 0, states: 1, expanded: 0, transitions: 0, levels, level_goes_on: true };
            Saved { position, finals: Vec::new(), shards }
        });
        let (outboxes, memory) = ((0..SHARDS).map(|_| Outbox::default()).collect(), Reservation::new(walkers.guard));
        Ok(Self {
            walkers,
            request,
            cluster,
            shards,
            position,
            finals,
            halted_at: None,
            has_failed: false,
            is_complete: false,
            outboxes,
            is_parallel: false,
            memory,
        })
    }

    /// Until every state is expanded, or the one looked for is found.
    pub fn run(&mut self, progress: &dyn Fn(Progress)) -> Result<(), Stop> {
        let (mut next_report, mut saved): (_, Option<(Instant, Duration)>) =
            (Instant::now() + 5 * PROGRESS_INTERVAL, None);
        if let Some(&(nearest, _)) = self.finals.first().filter(|_| self.request.first) {
            self.halted_at = Some(nearest);
            return Ok(());
        }
        loop {
            // A limit can cut a round short, so what is saved is always the start of one.
            let mark = self.request.checkpoints.as_ref().map(|checkpoints| (checkpoints, self.mark()));
            if let Some((checkpoints, mark)) = &mark
                && saved.is_none_or(|(ended, took)| ended.elapsed() >= checkpoints.interval.max(took * 4))
            {
                let started = Instant::now();
                self.save(checkpoints, mark)?;
                saved = Some((Instant::now(), started.elapsed()));
            }
            let (started, SearchPosition { depth, states, expanded, .. }) = (Instant::now(), &self.position);
            if started >= next_report {
                next_report = started + PROGRESS_INTERVAL;
                progress(Progress { depth: *depth, states: *states, frontier: states - expanded, analyzed: None });
            }
            if !self.position.level_goes_on {
                self.position
                    .levels
                    .iter_mut()
                    .zip(&self.shards)
                    .for_each(|(level, shard)| level.1 = shard.records.len());
                (self.position.depth, self.position.level_goes_on) = (self.position.depth + 1, true);
            }
            let outcome = self.round();
            if outcome.is_err() || self.position.expanded == self.position.states || self.halted_at.is_some() {
                self.is_complete = outcome.is_ok() && self.halted_at.is_none();
                return mark.map_or(Ok(()), |(checkpoints, mark)| self.save(checkpoints, &mark)).and(outcome);
            }
        }
    }

    pub fn find(&self, state: &[u8]) -> Option<StateId> {
        let shard = shard_of(hash(state));
        Some(StateId { shard: shard as u8, offset: self.shards[shard].find(state)? })
    }

    fn mark(&self) -> RoundStart {
        (self.position.clone(), self.finals.len(), self.shards.iter().map(|shard| shard.records.len()).collect())
    }

    fn save(&self, checkpoints: &Checkpoints, (position, finals, ends): &RoundStart) -> Result<(), Stop> {
        let records: Vec<_> = self.shards.iter().zip(ends).map(|(shard, end)| &shard.records[..*end]).collect();
        checkpoints.write(self.walkers.space, position, &self.finals[..*finals], &records)
    }

    fn round(&mut self) -> Result<(), Stop> {
        let summary = self.expand()?;
        if summary.halt.is_some() {
            return self.gather(summary);
        }
        let ends: Vec<usize> = self.shards.iter().map(|shard| shard.records.len()).collect();
        let added = self.take_in()?;
        let total: u64 = added.iter().sum();
        let (allowed, limit) = self.allowance();
        self.gather(summary)?;
        self.position.states += total.min(allowed);
        if total <= allowed {
            return Ok(());
        }
        // Keep the first ones, in order of shard.
        let mut left = allowed;
        for ((shard, end), added) in self.shards.iter_mut().zip(ends).zip(added) {
            let first_dropped = shard.offsets(end..shard.records.len()).nth(left.min(added) as usize);
            shard.records.truncate(first_dropped.unwrap_or(usize::MAX));
            left = left.saturating_sub(added);
        }
        // The deepest level allowed is still looked through for outcomes, and for what is to be found.
        while !matches!(limit, Limit::States(_)) && self.position.level_goes_on && self.halted_at.is_none() {
            let summary = self.expand()?;
            self.gather(summary)?;
        }
        if self.halted_at.is_some() { Ok(()) } else { Err(limit.into()) }
    }

    /// How many more states may be added at this depth, and the limit that says so.
    fn allowance(&self) -> (u64, Limit) {
        let SearchPosition { depth, states, .. } = self.position;
        let most_states = self.request.max_states.unwrap_or(u64::MAX);
        match (self.request.max_depth, &self.walkers.guard.limits().steps) {
            (Some(most), _) if depth >= most => (0, Limit::Depth(most)),
            (_, Some(most)) if *most <= depth.into() => (0, Limit::Steps(most.clone())),
            _ => (most_states.saturating_sub(states), Limit::States(most_states)),
        }
    }

    /// Counts a round's findings in.
    fn gather(&mut self, summary: RoundSummary) -> Result<(), Stop> {
        let position = &mut self.position;
        position.expanded += summary.expanded;
        position.transitions += summary.transitions;
        position.level_goes_on = summary.level_goes_on;
        self.finals.extend(summary.finals.into_iter().map(|state| (state, position.depth)));
        position.levels.iter_mut().zip(&self.outboxes).for_each(|(level, outbox)| level.0 = outbox.next);
        let Some((state, stop)) = summary.halt else { return Ok(()) };
        (self.halted_at, self.has_failed) = (Some(state), stop.is_some());
        stop.map_or(Ok(()), Err)
    }

    /// The first half of a round. If time or memory runs out, or Ctrl-C comes, the round has not happened.
    fn expand(&mut self) -> Result<RoundSummary, Stop> {
        let own = self.expand_own();
        self.cluster.trade(own, &mut self.outboxes)
    }

    fn expand_own(&mut self) -> Result<RoundSummary, Stop> {
        let parcels = self.outboxes.iter().map(|outbox| outbox.bytes.capacity());
        self.memory
            .set(parcels.chain(self.shards.iter().map(Shard::bytes)).sum::<usize>() + size_of_val(&self.finals[..]));
        self.walkers.guard.check()?;
        let (own, started) = (self.cluster.own_shards(), Instant::now());
        let Self { walkers, shards, position, request, .. } = self;
        let expand = |(outbox, index): (&mut Outbox, usize)| {
            outbox.fill(index, &shards[index], position.levels[index], walkers, request.first)
        };
        let outboxes = &mut self.outboxes[own.clone()];
        if self.is_parallel {
            outboxes.par_iter_mut().zip(own).with_max_len(1).for_each(expand);
        } else {
            outboxes.iter_mut().zip(own).for_each(expand);
        }
        self.is_parallel = request.threads != 1 && started.elapsed() > SHORT_ROUND;
        let summaries = outboxes.iter_mut().map(|outbox| std::mem::take(&mut outbox.summary));
        let mut summary = summaries.fold(RoundSummary::default(), RoundSummary::merge);
        match summary.halt.take_if(|(_, stop)| stop.as_ref().is_some_and(Stop::is_untimely)) {
            Some((_, Some(stop))) => Err(stop),
            _ => Ok(summary),
        }
    }

    /// The second half of a round. Returns how many states each shard added.
    fn take_in(&mut self) -> Result<Vec<u64>, Stop> {
        // For each shard, a bit for each outbox that has a parcel for it.
        let mut senders = [0u64; SHARDS];
        for (sender, outbox) in self.outboxes.iter().enumerate() {
            members(outbox.receivers()).for_each(|receiver| senders[receiver] |= 1 << sender);
        }
        let take_in = |(shard, index): (&mut Shard, usize)| take_in(shard, index, senders[index], &self.outboxes);
        let own = self.cluster.own_shards();
        let added: Result<Vec<u64>, Full> = if self.is_parallel {
            self.shards[own.clone()].par_iter_mut().zip(own).with_max_len(1).map(take_in).collect()
        } else {
            self.shards[own.clone()].iter_mut().zip(own).map(take_in).collect()
        };
        let added: Option<Vec<_>> = self.cluster.gather(added.ok())?.into_iter().collect();
        added
            .map(|added| added.concat())
            .ok_or_else(|| Stop::fault("the states take more than 256 GiB, which is the most that a search can hold"))
    }
}
