//! What the diagram of the reachable markings says about a net.

use dashu_int::UBig;
use rustc_hash::FxHashMap;

use super::chains::{Chain, Chains, END};
use super::diagram::{BoxedStop, Diagram, EMPTY, Edge, Node, UNIT, cache_bytes};
use crate::net::structure::{PlaceEffect, Structure};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub states: UBig,
    pub transitions: UBig,
    pub deadlocks: UBig,
    pub most_in_a_place: u64,
    pub most_in_a_state: UBig,
    /// Whether some state is a goal. None if there is no goal.
    pub reachable: Option<bool>,
}

/// A cache of partial sums is emptied, between two transitions, when it has this many.
const MOST_SUMS: usize = 1 << 21;

struct Census<'a, 'b> {
    diagram: &'a mut Diagram<'b>,
    chains: &'a Chains,
    /// How many markings of a node pass the tests of a chain.
    passing: FxHashMap<(Node, Chain), UBig>,
    sizes: FxHashMap<Node, UBig>,
    /// The markings of a node that fail them.
    failing: FxHashMap<(Node, Chain), Node>,
}

/// The statistics of the places that change. `reachable` is left out unless `goal` is given.
pub fn statistics(
    structure: &Structure,
    order: &[usize],
    goal: Option<&[PlaceEffect]>,
    diagram: &mut Diagram,
    root: Node,
) -> Result<Statistics, BoxedStop> {
    let mut chains = Chains::new(order);
    let mut tests_of = |effects: &[PlaceEffect]| {
        chains.add(effects.iter().filter(|effect| effect.is_test()).map(|effect| PlaceEffect { change: 0, ..*effect }))
    };
    let (mut guards, goal) =
        (Vec::from_iter(structure.events.iter().map(|event| tests_of(&event.effects))), goal.map(&mut tests_of));
    // Neighbours share their ends, and so their sums.
    guards.sort_unstable();
    let (passing, sizes, failing) = Default::default();
    let mut census = Census { diagram, chains: &chains, passing, sizes, failing };
    let levels = census.levels(root, order.len())?;
    let mut statistics = Statistics { states: census.size(root)?, ..Statistics::default() };
    for same in guards.chunk_by(|one, other| one == other) {
        statistics.transitions += census.all_passing(&levels, root, same[0])? * same.len();
    }
    statistics.reachable =
        goal.map(|goal| census.all_passing(&levels, root, goal)).transpose()?.map(|count| !count.is_zero());

    // For each node: the most tokens below it, and its markings that enable nothing that starts at or below it.
    let mut below = FxHashMap::from_iter([(UNIT, (0u64, if guards.contains(&END) { EMPTY } else { UNIT }))]);
    for (level, (nodes, tops)) in levels.iter().zip(chains.by_top(&guards)).enumerate() {
        let mut here = FxHashMap::default();
        for (node, _) in nodes {
            let (mut most, first) = (0, census.diagram.unfinished.len());
            for index in census.diagram.indices(*node) {
                let Edge { count, child } = census.diagram.edge(index);
                let (tokens, dead) = below[&child];
                most = most.max(tokens + u64::from(count));
                statistics.most_in_a_place = statistics.most_in_a_place.max(count.into());
                let mut tests = tops.iter().filter(|(test, _)| test.allows(count.into()));
                let child = tests.try_fold(dead, |dead, (_, rest)| census.failing(level, dead, *rest))?;
                census.diagram.unfinished.extend((child != EMPTY).then_some(Edge { count, child }));
            }
            here.insert(*node, (most, census.diagram.finish(first)?));
        }
        below = here;
    }
    let (most, dead) = below[&root];
    Ok(Statistics { most_in_a_state: most.into(), deadlocks: census.size(dead)?, ..statistics })
}

/// For each level from the lowest: its nodes, each with the number of paths that lead to it.
type Levels = Vec<Vec<(Node, UBig)>>;

impl Census<'_, '_> {
    fn spend(&mut self, node: Node) -> Result<(), BoxedStop> {
        self.diagram.other_bytes =
            cache_bytes(&self.passing) + 2 * cache_bytes(&self.sizes) + cache_bytes(&self.failing);
        self.diagram.spend(self.diagram.indices(node).len())
    }

    fn levels(&mut self, root: Node, count: usize) -> Result<Levels, BoxedStop> {
        let (mut levels, mut nodes) = (Vec::new(), vec![(root, UBig::ONE)]);
        for _ in 0..count {
            let mut children = FxHashMap::<Node, UBig>::default();
            for (node, paths) in &nodes {
                self.diagram.edges(*node).iter().for_each(|edge| *children.entry(edge.child).or_default() += paths);
                self.spend(*node)?;
            }
            levels.push(std::mem::replace(&mut nodes, children.into_iter().collect()));
        }
        levels.reverse();
        Ok(levels)
    }

    fn size(&mut self, node: Node) -> Result<UBig, BoxedStop> {
        if node <= UNIT {
            return Ok(node.into());
        } else if let Some(known) = self.sizes.get(&node) {
            return Ok(known.clone());
        }
        let mut size = UBig::ZERO;
        for index in self.diagram.indices(node) {
            size += self.size(self.diagram.edge(index).child)?;
        }
        self.sizes.insert(node, size.clone());
        self.spend(node).map(|()| size)
    }

    /// How many reachable markings pass the tests of a chain. Only the levels that it spans are gone through.
    fn all_passing(&mut self, levels: &Levels, root: Node, chain: Chain) -> Result<UBig, BoxedStop> {
        if chain == END {
            return self.size(root);
        } else if self.passing.len() > MOST_SUMS {
            self.passing.clear();
        }
        let top = self.chains.split(chain).0.place;
        levels[top]
            .iter()
            .try_fold(UBig::ZERO, |sum, (node, paths)| Ok(sum + paths * self.passing(top + 1, *node, chain)?))
    }

    /// The edges of a node with `levels` levels pass on this chain, or none if they fail it.
    fn rest(&self, levels: usize, chain: Chain, edge: Edge) -> Option<Chain> {
        let (test, rest) = self.chains.split(chain);
        if test.place + 1 == levels { test.allows(edge.count.into()).then_some(rest) } else { Some(chain) }
    }

    fn passing(&mut self, levels: usize, node: Node, chain: Chain) -> Result<UBig, BoxedStop> {
        if chain == END {
            return self.size(node);
        } else if let Some(known) = self.passing.get(&(node, chain)) {
            return Ok(known.clone());
        }
        let mut sum = UBig::ZERO;
        for index in self.diagram.indices(node) {
            let edge = self.diagram.edge(index);
            if let Some(rest) = self.rest(levels, chain, edge) {
                sum += self.passing(levels - 1, edge.child, rest)?;
            }
        }
        self.passing.insert((node, chain), sum.clone());
        self.spend(node).map(|()| sum)
    }

    fn failing(&mut self, levels: usize, node: Node, chain: Chain) -> Result<Node, BoxedStop> {
        if chain == END || node == EMPTY {
            return Ok(EMPTY);
        } else if let Some(known) = self.failing.get(&(node, chain)) {
            return Ok(*known);
        }
        let first = self.diagram.unfinished.len();
        for index in self.diagram.indices(node) {
            let edge = self.diagram.edge(index);
            let child = self
                .rest(levels, chain, edge)
                .map_or(Ok(edge.child), |rest| self.failing(levels - 1, edge.child, rest))?;
            self.diagram.unfinished.extend((child != EMPTY).then_some(Edge { child, ..edge }));
        }
        let result = self.diagram.finish(first)?;
        self.failing.insert((node, chain), result);
        self.spend(node).map(|()| result)
    }
}
