//! Reading the stored states of a finished search back, and following their parents to the start.
//!
//! A stored state records its parent only as a *key*, which is a short hash. The parent lies one *level* nearer to the
//! start, that is, its *depth* is one less. A *trail* is the list of states from the start to some state, found by
//! following those keys back.
//!
//! If the search was spread over several processes (*ranks*), the states of a trail lie on any of them. Rank 0 makes
//! the report with a [`StateReader`], which *borrows* the states that it needs. Meanwhile all the other ranks wait in
//! [`lend`], and answer each [`LoanRequest`]. In a single process nothing is ever borrowed.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::base::{Guard, Reservation, Stop};
use crate::explore::search::LevelSearch;
use crate::explore::space::{Walker, each_move};
use crate::explore::states::partition::StateKey;
use crate::explore::states::shard::{Record, Shard, StateId, records};

/// A rank lends this many bytes of final states at a time.
const FINAL_BYTES: usize = 4 << 20;
/// Along with the parents that are asked for, a rank lends whole levels up to this many bytes. A deep, narrow space
/// then takes few requests, instead of one for each level.
const LEVEL_BYTES: usize = 128 << 10;
/// The most whole levels that a rank lends at a time.
const MOST_LEVELS: u64 = 4096;

/// What rank 0 asks of all the other ranks.
#[derive(Clone, Serialize, Deserialize)]
enum LoanRequest {
    /// Send the state at which the search halted, if you have it.
    HaltState,
    /// Send some of the final states that you have not sent yet.
    MoreFinals,
    /// Send your states at this depth that have one of these keys.
    Parents { depth: u64, keys: Vec<StateKey> },
    /// The report is done, so stop lending. The other ranks also say this while they listen for a request.
    Nothing,
}

/// What goes with the records that a rank lends.
#[derive(Default, Serialize, Deserialize)]
struct Loan {
    /// The depth of each record.
    depths: Vec<u64>,
    /// From this depth to the one that was asked about, the records are all that the rank has.
    whole_from: u64,
}

/// Answers the requests of rank 0 until it wants nothing more. Every other rank must call this.
pub fn lend(search: &LevelSearch) -> Result<(), Stop> {
    let states = &search.states;
    let mut finals = states.finals.iter();
    loop {
        let mut loan = Loan::default();
        let mut batch = Vec::new();
        // This adds a record to the loan, and returns the size of the loan so far.
        let mut add = |record: Record, depth| {
            record.write(&mut batch);
            loan.depths.push(depth);
            batch.len()
        };
        match search.cluster.gather(LoanRequest::Nothing)?.swap_remove(0) {
            LoanRequest::Nothing => return Ok(()),
            LoanRequest::HaltState => {
                if let Some((id, depth)) = local_halt(search) {
                    add(states.record(id), depth);
                }
            }
            LoanRequest::MoreFinals => {
                for (id, depth) in finals.by_ref() {
                    if add(states.record(*id), *depth) >= FINAL_BYTES {
                        break;
                    }
                }
            }
            LoanRequest::Parents { depth, keys } => {
                // This lists the records of the levels from the depth `least` to the one that was asked about.
                let levels = |least| {
                    states.shards.iter().flat_map(move |shard| {
                        shard
                            .levels(least)
                            .take_while(move |(level_depth, _)| *level_depth <= depth)
                            .map(|(level_depth, range)| (level_depth, &shard.records[range]))
                    })
                };
                let fits = |least: &u64| levels(*least).map(|(_, bytes)| bytes.len()).sum::<usize>() <= LEVEL_BYTES;
                // The number of whole levels to lend is the greatest power of two that fits, if any does.
                let least =
                    (0..=MOST_LEVELS.ilog2()).map(|bits| (depth + 1).saturating_sub(1 << bits)).take_while(fits).last();
                for (level_depth, bytes) in least.into_iter().flat_map(levels) {
                    for record in records(bytes) {
                        add(record, level_depth);
                    }
                }
                for id in keys.into_iter().flat_map(|key| states.with_key(key, depth)) {
                    add(states.record(id), depth);
                }
                loan.whole_from = least.unwrap_or(depth + 1);
            }
        }
        search.cluster.exchange(loan, |rank| if rank == 0 { std::mem::take(&mut batch) } else { Vec::new() }, drop)?;
    }
}

/// Returns the state at which the search halted, with its depth, if there is one and this rank has it.
fn local_halt(search: &LevelSearch) -> Option<(StateId, u64)> {
    let id = search.states.find(&search.halt.as_ref()?.state)?;
    let mut levels = search.states.shards[id.shard as usize].levels(0);
    let (depth, _) = levels.find(|(_, level)| level.contains(&(id.offset as usize)))?;
    Some((id, depth))
}

/// Rank 0's view of the states of a search, wherever they are kept.
pub struct StateReader<'a, 'b> {
    search: &'a LevelSearch<'b>,
    /// The states that other ranks have lent. Their ids name a shard one past this rank's last.
    borrowed: Shard,
    /// The depth of each borrowed state, by its offset.
    depths: FxHashMap<u32, u64>,
    /// The depths of which every state has been borrowed.
    whole: std::ops::Range<u64>,
    guard: &'a Guard,
    memory: Reservation,
}

impl<'a, 'b> StateReader<'a, 'b> {
    pub fn new(search: &'a LevelSearch<'b>, guard: &'a Arc<Guard>) -> Self {
        Self {
            search,
            borrowed: Shard::default(),
            depths: FxHashMap::default(),
            whole: 0..0,
            guard,
            memory: Reservation::new(guard),
        }
    }

    /// Tells the other ranks that they can return from [`lend`].
    pub fn release_other_ranks(search: &LevelSearch) -> Result<(), Stop> {
        search.cluster.gather(LoanRequest::Nothing).map(drop)
    }

    fn borrowed_id(&self, offset: u32) -> StateId {
        StateId { shard: self.search.states.shards.len() as u32, offset }
    }

    pub fn record(&self, id: StateId) -> Record<'_> {
        self.search.states.shards.get(id.shard as usize).unwrap_or(&self.borrowed).record(id.offset as usize).0
    }

    /// Makes a request of the other ranks, and keeps what they send. Returns those states with their depths, and the
    /// least depth from which on every rank sent whole levels.
    fn borrow(&mut self, request: LoanRequest) -> Result<(Vec<(StateId, u64)>, u64), Stop> {
        let cluster = self.search.cluster;
        let mut lent = Vec::new();
        let mut whole_from = 0;
        if cluster.count() > 1 {
            self.guard.check()?;
            cluster.gather(request)?;
            for (loan, batch) in cluster.exchange(Loan::default(), |_| Vec::new(), drop)? {
                for (record, depth) in records(&batch).zip(loan.depths) {
                    let offset = self.borrowed.insert(record)?;
                    self.depths.insert(offset, depth);
                    lent.push((self.borrowed_id(offset), depth));
                }
                whole_from = loan.whole_from.max(whole_from);
            }
            self.memory.set(self.borrowed.bytes() + 32 * self.depths.len());
        }
        Ok((lent, whole_from))
    }

    /// Returns the state at which the search halted, with its depth, or None if it did not halt at a state.
    pub fn halt(&mut self) -> Result<Option<(StateId, u64)>, Stop> {
        match local_halt(self.search) {
            None if self.search.halt.is_some() => Ok(self.borrow(LoanRequest::HaltState)?.0.pop()),
            halt => Ok(halt),
        }
    }

    /// Returns the final states of all ranks with their depths, in order of depth.
    pub fn finals(&mut self) -> Result<Vec<(StateId, u64)>, Stop> {
        let mut finals = self.search.states.finals.clone();
        while let (more, _) = self.borrow(LoanRequest::MoreFinals)?
            && !more.is_empty()
        {
            finals.extend(more);
        }
        finals.sort_by_key(|(_, depth)| *depth);
        Ok(finals)
    }

    /// Borrows the parents of these states where other ranks have them. The parents lie at `depth`.
    fn fetch_parents(&mut self, children: impl Iterator<Item = StateId>, depth: u64) -> Result<(), Stop> {
        let partition = self.search.states.partition;
        if partition.ranks > 1 && !self.whole.contains(&depth) {
            let keys = FxHashSet::from_iter(
                children.map(|id| self.record(id).parent).filter(|key| partition.shard(*key).is_none()),
            );
            if !keys.is_empty() {
                let (_, whole_from) = self.borrow(LoanRequest::Parents { depth, keys: keys.into_iter().collect() })?;
                self.whole = whole_from..depth + 1;
            }
        }
        Ok(())
    }

    /// Returns the parent of a state, which lies at `depth` and must be here already. Several states of a level may
    /// have the parent's key. Then they are expanded in the order of their bytes, and the first that leads to the child
    /// counts.
    fn parent(&self, child: StateId, depth: u64, walker: &mut dyn Walker) -> Result<StateId, Stop> {
        let Record { state, parent } = self.record(child);
        let borrowed = self
            .borrowed
            .with_key(parent)
            .filter(|offset| self.depths[offset] == depth)
            .map(|offset| self.borrowed_id(offset));
        let mut candidates: SmallVec<[_; 2]> = self.search.states.with_key(parent, depth).chain(borrowed).collect();
        candidates.sort_by_key(|id| self.record(*id).state);
        for &candidate in &candidates {
            let mut leads_there = candidates.len() == 1;
            if !leads_there {
                each_move(walker, self.record(candidate).state, None, |_, _, next| leads_there |= next == state)?;
            }
            if leads_there {
                return Ok(candidate);
            }
        }
        Err(Stop::fault("the parent of a state is missing"))
    }

    /// Returns the trail to each of the `ends`, which come with their depths. All trails are followed back together, so
    /// that the ranks are asked at most once for each level.
    pub fn trails(&mut self, ends: &[(StateId, u64)], walker: &mut dyn Walker) -> Result<Vec<Vec<StateId>>, Stop> {
        self.guard.room_for(ends.iter().map(|(_, depth)| (depth + 1) * size_of::<StateId>() as u64).sum())?;
        let mut trails = Vec::from_iter(ends.iter().map(|(end, depth)| vec![*end; *depth as usize + 1]));
        for depth in (0..trails.iter().map(|trail| trail.len() - 1).max().unwrap_or(0)).rev() {
            self.guard.check()?;
            self.fetch_parents(trails.iter().filter_map(|trail| trail.get(depth + 1).copied()), depth as u64)?;
            // Trails mostly run together, so the latest child and its parent are remembered.
            let mut known = None;
            for trail in trails.iter_mut().filter(|trail| trail.len() > depth + 1) {
                let child = trail[depth + 1];
                trail[depth] = match known {
                    Some((known_child, parent)) if known_child == child => parent,
                    _ => self.parent(child, depth as u64, walker)?,
                };
                known = Some((child, trail[depth]));
            }
        }
        Ok(trails)
    }

    /// Returns the depth of the last state that lies on the trails to all the `ends`. They come with their depths, in
    /// rising order.
    pub fn fork(&mut self, mut ends: &[(StateId, u64)], walker: &mut dyn Walker) -> Result<usize, Stop> {
        // `level` has the states at `depth` that lie on some trail. Each end joins it when its depth is reached.
        let mut level = FxHashSet::default();
        let mut depth = ends.last().map_or(0, |(_, depth)| *depth);
        loop {
            self.guard.check()?;
            let joining =
                ends.split_off(ends.partition_point(|(_, level_depth)| *level_depth < depth)..).unwrap_or_default();
            level.extend(joining.iter().map(|(id, _)| *id));
            if depth == 0 || ends.is_empty() && level.len() == 1 {
                return Ok(depth as usize);
            }
            depth -= 1;
            self.fetch_parents(level.iter().copied(), depth)?;
            level = level.iter().map(|id| self.parent(*id, depth, walker)).collect::<Result<_, _>>()?;
        }
    }
}
