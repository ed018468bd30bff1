//! Reading a net's statistics off the decision diagram of its reachable markings, without listing those markings.
//!
//! The diagram has one *level* for each place, and each path from its root is a marking. An *event* is a transition
//! that may fire, and the tests that enable it form a *chain*, from its top level down.
//!
//! - The states are the paths from the root.
//! - The moves are, summed over the events, the paths that pass the event's tests. Above an event's top level nothing
//!   is tested, so each node there counts once for each path that leads to it.
//! - The deadlocks are the paths that fail a test of every event. They are built as a diagram, from the bottom up.

use dashu_int::UBig;
use rustc_hash::FxHashMap;

use super::chains::{Chain, Chains, END};
use super::diagram::{BoxedStop, Diagram, EMPTY, Edge, Node, UNIT, cache_bytes};
use crate::net::structure::{PlaceEffect, Structure};

/// Exact facts about the reachable markings of a net.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    /// The number of reachable markings.
    pub states: UBig,
    /// The number of moves: the pairs of a reachable marking and a transition that it enables.
    pub transitions: UBig,
    /// The number of reachable markings that enable no transition.
    pub deadlocks: UBig,
    /// The most tokens that any one place ever holds.
    pub most_in_a_place: u64,
    /// The most tokens that all the places together ever hold.
    pub most_in_a_state: UBig,
    /// Whether some reachable marking is a goal. This is `None` if no goal was given.
    pub reachable: Option<bool>,
}

/// The cache [`Census::passing`] is emptied, between two events, once it has more entries than this.
const MOST_SUMS: usize = 1 << 21;

/// Counts and filters the markings of a diagram's nodes. Each map caches the method of the same name.
struct Census<'a, 'b> {
    diagram: &'a mut Diagram<'b>,
    chains: &'a Chains,
    /// How many markings of a node pass all the tests of a chain.
    passing: FxHashMap<(Node, Chain), UBig>,
    /// How many markings a node has.
    sizes: FxHashMap<Node, UBig>,
    /// The set of the markings of a node that fail some test of a chain.
    failing: FxHashMap<(Node, Chain), Node>,
}

/// Computes the statistics of the diagram at `root`, whose levels have the places of `order`, the lowest first. The
/// places that never change are not in the diagram, so the caller must add their tokens.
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
    let mut guards = Vec::from_iter(structure.events.iter().map(|event| tests_of(&event.effects)));
    let goal = goal.map(&mut tests_of);
    // After sorting, neighbouring chains tend to share their tails, and so their cached sums.
    guards.sort_unstable();
    let mut census = Census {
        diagram,
        chains: &chains,
        passing: FxHashMap::default(),
        sizes: FxHashMap::default(),
        failing: FxHashMap::default(),
    };
    let levels = census.levels(root, order.len())?;
    let mut statistics = Statistics { states: census.size(root)?, ..Statistics::default() };
    for same in guards.chunk_by(|one, other| one == other) {
        statistics.transitions += census.all_passing(&levels, root, same[0])? * same.len();
    }
    if let Some(goal) = goal {
        statistics.reachable = Some(!census.all_passing(&levels, root, goal)?.is_zero());
    }

    // `below` maps each node of the level below to the most tokens in any of its markings, and to the set of its
    // markings that enable no event that starts at or below that level. An event without tests is always enabled.
    let mut below = FxHashMap::from_iter([(UNIT, (0u64, if guards.contains(&END) { EMPTY } else { UNIT }))]);
    for (level, (nodes, tops)) in levels.iter().zip(chains.by_top(&guards)).enumerate() {
        let mut here = FxHashMap::default();
        for (node, _) in nodes {
            let mut most = 0;
            let first = census.diagram.unfinished.len();
            for index in census.diagram.indices(*node) {
                let Edge { count, child } = census.diagram.edge(index);
                let (tokens, dead) = below[&child];
                most = most.max(tokens + u64::from(count));
                statistics.most_in_a_place = statistics.most_in_a_place.max(count.into());
                let mut tests = tops.iter().filter(|(test, _)| test.allows(count.into()));
                let child = tests.try_fold(dead, |dead, (_, rest)| census.failing(level, dead, *rest))?;
                if child != EMPTY {
                    census.diagram.unfinished.push(Edge { count, child });
                }
            }
            here.insert(*node, (most, census.diagram.finish(first)?));
        }
        below = here;
    }
    let (most, dead) = below[&root];
    Ok(Statistics { most_in_a_state: most.into(), deadlocks: census.size(dead)?, ..statistics })
}

/// For each level from the lowest, its nodes, each with the number of paths that lead to it from the root.
type Levels = Vec<Vec<(Node, UBig)>>;

impl Census<'_, '_> {
    /// Accounts for going through a node's edges, and for the memory of the caches.
    fn spend(&mut self, node: Node) -> Result<(), BoxedStop> {
        self.diagram.other_bytes =
            cache_bytes(&self.passing) + 2 * cache_bytes(&self.sizes) + cache_bytes(&self.failing);
        self.diagram.spend(self.diagram.indices(node).len())
    }

    /// Lists the nodes of the `count` levels under `root`.
    fn levels(&mut self, root: Node, count: usize) -> Result<Levels, BoxedStop> {
        let mut levels = Vec::new();
        let mut nodes = vec![(root, UBig::ONE)];
        for _ in 0..count {
            let mut children = FxHashMap::<Node, UBig>::default();
            for (node, paths) in &nodes {
                for edge in self.diagram.edges(*node) {
                    *children.entry(edge.child).or_default() += paths;
                }
                self.spend(*node)?;
            }
            levels.push(std::mem::replace(&mut nodes, children.into_iter().collect()));
        }
        levels.reverse();
        Ok(levels)
    }

    /// Counts the markings of a node. [`EMPTY`] and [`UNIT`] are numbered as their sizes, 0 and 1.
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
        self.spend(node)?;
        Ok(size)
    }

    /// Counts the reachable markings that pass the tests of a chain. Only the levels that the chain spans are gone
    /// through.
    fn all_passing(&mut self, levels: &Levels, root: Node, chain: Chain) -> Result<UBig, BoxedStop> {
        if chain == END {
            return self.size(root);
        } else if self.passing.len() > MOST_SUMS {
            self.passing.clear();
        }
        let top = self.chains.split(chain).0.place;
        let mut sum = UBig::ZERO;
        for (node, paths) in &levels[top] {
            sum += paths * self.passing(top + 1, *node, chain)?;
        }
        Ok(sum)
    }

    /// Returns the tests of a chain that are left for the child of an edge, or `None` if the edge's count fails the
    /// chain. The edge's node spans `levels` levels.
    fn rest(&self, levels: usize, chain: Chain, edge: Edge) -> Option<Chain> {
        let (test, rest) = self.chains.split(chain);
        if test.place + 1 == levels { test.allows(edge.count.into()).then_some(rest) } else { Some(chain) }
    }

    /// Counts the markings of a node, which spans `levels` levels, that pass all the tests of a chain.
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
        self.spend(node)?;
        Ok(sum)
    }

    /// Returns the set of the markings of a node, which spans `levels` levels, that fail some test of a chain.
    fn failing(&mut self, levels: usize, node: Node, chain: Chain) -> Result<Node, BoxedStop> {
        if chain == END || node == EMPTY {
            return Ok(EMPTY);
        } else if let Some(known) = self.failing.get(&(node, chain)) {
            return Ok(*known);
        }
        let first = self.diagram.unfinished.len();
        for index in self.diagram.indices(node) {
            let edge = self.diagram.edge(index);
            let child = match self.rest(levels, chain, edge) {
                Some(rest) => self.failing(levels - 1, edge.child, rest)?,
                None => edge.child,
            };
            if child != EMPTY {
                self.diagram.unfinished.push(Edge { child, ..edge });
            }
        }
        let result = self.diagram.finish(first)?;
        self.failing.insert((node, chain), result);
        self.spend(node)?;
        Ok(result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::count::saturation::reachable;
    use crate::net::testing::net;

    #[test]
    fn every_order_of_the_levels_gives_the_same_statistics() {
        // The markings are aa, abb, ac, bbbb, bbc and cc. The first three have two moves each, and the others none.
        let structure = Structure::of(&net(&[2, 0, 0], &["a>bb", "a>c"]));
        let three_in_c = [PlaceEffect { place: 2, least: 3, most: u64::MAX, change: 0 }];
        let expected = Statistics {
            states: 6u8.into(),
            transitions: 6u8.into(),
            deadlocks: 3u8.into(),
            most_in_a_place: 4,
            most_in_a_state: 4u8.into(),
            reachable: Some(false),
        };
        for order in [[0, 1, 2], [2, 1, 0], [1, 0, 2]] {
            let mut pulse = |_, _| Ok(());
            let mut diagram = Diagram::new(&mut pulse);
            let root = reachable(&structure, &order, &mut diagram).unwrap();
            assert_eq!(statistics(&structure, &order, Some(&three_in_c), &mut diagram, root).unwrap(), expected);
        }
    }
}
