//! Reading states back for the report. Rank 0 makes that, and borrows what the others hold.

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
/// With the parents that are asked for, it lends whole levels up to this size, so that a deep, narrow space takes few exchanges.
const LEVEL_BYTES: usize = 128 << 10;
const MOST_LEVELS: u64 = 4096;

#[derive(Clone, Serialize, Deserialize)]
enum LoanRequest {
    /// The state at which the search halted.
    HaltState,
    MoreFinals,
    Parents {
        depth: u64,
        keys: Vec<StateKey>,
    },
    Nothing,
}

/// What goes with the records that a rank lends.
#[derive(Default, Serialize, Deserialize)]
struct Loan {
    depths: Vec<u64>,
    /// From this depth to the one that was asked about, the records are all that the rank has.
    whole_from: u64,
}

/// Answers rank 0 until it wants nothing more.
pub fn lend(search: &LevelSearch) -> Result<(), Stop> {
    let (states, mut finals) = (&search.states, search.states.finals.iter());
    loop {
        let (mut loan, mut batch) = (Loan::default(), Vec::new());
        let mut add = |record: Record, depth| {
            record.write(&mut batch);
            loan.depths.push(depth);
            batch.len()
        };
        match search.cluster.gather(LoanRequest::Nothing)?.swap_remove(0) {
            LoanRequest::Nothing => return Ok(()),
            LoanRequest::HaltState => {
                own_halt(search).into_iter().for_each(|(id, depth)| _ = add(states.record(id), depth))
            }
            LoanRequest::MoreFinals => _ = finals.find(|(id, depth)| add(states.record(*id), *depth) >= FINAL_BYTES),
            LoanRequest::Parents { depth, keys } => {
                let levels = |least| {
                    states.shards.iter().flat_map(move |shard| {
                        shard
                            .levels(least)
                            .take_while(move |(own, _)| *own <= depth)
                            .map(|(own, range)| (own, &shard.records[range]))
                    })
                };
                let fits = |least: &u64| levels(*least).map(|(_, bytes)| bytes.len()).sum::<usize>() <= LEVEL_BYTES;
                let least =
                    (0..=MOST_LEVELS.ilog2()).map(|bits| (depth + 1).saturating_sub(1 << bits)).take_while(fits).last();
                least
                    .into_iter()
                    .flat_map(levels)
                    .for_each(|(own, bytes)| records(bytes).for_each(|record| _ = add(record, own)));
                keys.into_iter()
                    .flat_map(|key| states.with_key(key, depth))
                    .for_each(|id| _ = add(states.record(id), depth));
                loan.whole_from = least.unwrap_or(depth + 1);
            }
        }
        search.cluster.exchange(loan, |rank| if rank == 0 { std::mem::take(&mut batch) } else { Vec::new() }, drop)?;
    }
}

fn own_halt(search: &LevelSearch) -> Option<(StateId, u64)> {
    let (states, id) = (&search.states, search.states.find(&search.halt.as_ref()?.state)?);
    Some((id, states.shards[id.shard as usize].levels(0).find(|(_, level)| level.contains(&(id.offset as usize)))?.0))
}

/// The states of a search, wherever they are kept. Those that are borrowed lie in one more shard.
pub struct StateReader<'a, 'b> {
    search: &'a LevelSearch<'b>,
    borrowed: Shard,
    depths: FxHashMap<u32, u64>,
    /// The depths of which it has borrowed every state.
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

    /// Lets the other ranks go.
    pub fn release_other_ranks(search: &LevelSearch) -> Result<(), Stop> {
        search.cluster.gather(LoanRequest::Nothing).map(drop)
    }

    fn borrowed_id(&self, offset: u32) -> StateId {
        StateId { shard: self.search.states.shards.len() as u32, offset }
    }

    pub fn record(&self, id: StateId) -> Record<'_> {
        self.search.states.shards.get(id.shard as usize).unwrap_or(&self.borrowed).record(id.offset as usize).0
    }

    /// Returns the states that came, with their depths, and from which depth on all did.
    fn borrow(&mut self, request: LoanRequest) -> Result<(Vec<(StateId, u64)>, u64), Stop> {
        let (cluster, mut lent, mut whole_from) = (self.search.cluster, Vec::new(), 0);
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

    /// The state at which the search halted, with its depth.
    pub fn halt(&mut self) -> Result<Option<(StateId, u64)>, Stop> {
        match own_halt(self.search) {
            None if self.search.halt.is_some() => Ok(self.borrow(LoanRequest::HaltState)?.0.pop()),
            own => Ok(own),
        }
    }

    /// The final states of all ranks, by depth.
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

    /// Makes sure that it has the parents of these states, which lie one level below `depth`.
    fn fetch_parents(&mut self, children: impl Iterator<Item = StateId>, depth: u64) -> Result<(), Stop> {
        let partition = self.search.states.partition;
        if partition.ranks > 1 && !self.whole.contains(&depth) {
            let keys = FxHashSet::from_iter(
                children.map(|id| self.record(id).parent).filter(|key| partition.shard(*key).is_none()),
            );
            if !keys.is_empty() {
                self.whole =
                    self.borrow(LoanRequest::Parents { depth, keys: keys.into_iter().collect() })?.1..depth + 1;
            }
        }
        Ok(())
    }

    /// Several states of a level may have one key. Then the first that leads to the child counts.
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

    /// The states from the start to each end. All go back together, so that ranks are asked at most once for each level.
    pub fn trails(&mut self, ends: &[(StateId, u64)], walker: &mut dyn Walker) -> Result<Vec<Vec<StateId>>, Stop> {
        self.guard.room_for(ends.iter().map(|(_, depth)| (depth + 1) * size_of::<StateId>() as u64).sum())?;
        let mut trails = Vec::from_iter(ends.iter().map(|(end, depth)| vec![*end; *depth as usize + 1]));
        for depth in (0..trails.iter().map(|trail| trail.len() - 1).max().unwrap_or(0)).rev() {
            self.guard.check()?;
            self.fetch_parents(trails.iter().filter_map(|trail| trail.get(depth + 1).copied()), depth as u64)?;
            // Trails mostly run together.
            let mut known = None;
            for trail in trails.iter_mut().filter(|trail| trail.len() > depth + 1) {
                let child = trail[depth + 1];
                trail[depth] = known
                    .filter(|(own, _)| *own == child)
                    .map_or_else(|| self.parent(child, depth as u64, walker), |(_, parent)| Ok(parent))?;
                known = Some((child, trail[depth]));
            }
        }
        Ok(trails)
    }

    /// The depth of the last state that lies on the way to all these. They come with their depths, in rising order.
    pub fn fork(&mut self, mut ends: &[(StateId, u64)], walker: &mut dyn Walker) -> Result<usize, Stop> {
        let (mut level, mut depth) = (FxHashSet::default(), ends.last().map_or(0, |(_, depth)| *depth));
        loop {
            self.guard.check()?;
            let own = ends.split_off(ends.partition_point(|(_, own)| *own < depth)..).unwrap_or_default();
            level.extend(own.iter().map(|(id, _)| *id));
            if depth == 0 || ends.is_empty() && level.len() == 1 {
                return Ok(depth as usize);
            }
            depth -= 1;
            self.fetch_parents(level.iter().copied(), depth)?;
            level = level.iter().map(|id| self.parent(*id, depth, walker)).collect::<Result<_, _>>()?;
        }
    }
}
