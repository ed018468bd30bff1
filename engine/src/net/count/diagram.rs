//! Sets of markings as a hash-consed, multi-valued decision diagram. Saturation builds the reachable markings in it.
//!
//! Each place of the net is a *level*. A node has an edge for each count that its place can have, and the edge leads to
//! the node of what the lower places can then hold. So each path from a node down to [`UNIT`] is one marking. Equal
//! nodes are stored once, so equal sets have the same number. The markings (a, b) = (0, 1), (1, 1) and (2, 0) are:
//!
//! ```text
//! level of a:   root = { 0: x, 1: x, 2: y }
//! level of b:   x = { 1: UNIT }    y = { 0: UNIT }
//! ```
//!
//! No path skips a level, so a node need not know its own. A child is always older than its parent, and no node is ever
//! freed. To make a node, push its edges on [`Diagram::unfinished`] and call [`Diagram::finish`].

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::Stop;

/// The number of a node in its diagram.
pub type Node = u32;

/// The empty set, at any level.
pub const EMPTY: Node = 0;
/// The set that has only the marking of no places. Every path ends here.
pub const UNIT: Node = 1;

/// The limits are looked at each time that about this many edges have been gone through.
const SLICE: usize = 1 << 14;

/// Says that the node's place can hold `count` tokens, together with any marking of `child` in the lower places.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Edge {
    pub count: u32,
    pub child: Node,
}

/// The reason why the work ended early. It is boxed so that a `Result` of a node fits in registers.
pub type BoxedStop = Box<Stop>;

/// A callback that is regularly told how many nodes and bytes the diagram has, and that may end the work by an error.
pub type Pulse<'a> = &'a mut dyn FnMut(usize, usize) -> Result<(), Stop>;

/// The nodes of any number of sets of markings, all over the same order of levels.
pub struct Diagram<'a> {
    /// The edges of all the nodes, one node after another.
    edges: Vec<Edge>,
    /// Node `n` has the edges from `starts[n]` up to `starts[n + 1]`.
    starts: Vec<usize>,
    /// The table that finds a node by its edges. Each entry has 32 bits of their hash, and the node.
    table: HashTable<(u32, Node)>,
    /// The cached results of [`Self::union`], under the older node and the younger.
    unions: FxHashMap<(Node, Node), Node>,
    /// A stack of the edges of the nodes that are being made. A recursive call works above its caller's edges.
    pub unfinished: Vec<Edge>,
    /// The memory of the caches that the diagram's user keeps, which is reported along with the diagram's own.
    pub other_bytes: usize,
    /// How many edges have been gone through since `pulse` was last called.
    work: usize,
    pulse: Pulse<'a>,
}

/// Widens a hash to 64 bits by repeating it, since the table takes bits from both ends.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// Estimates the memory of a cache, with room for the moment at which it grows.
pub fn cache_bytes<K, V>(cache: &FxHashMap<K, V>) -> usize {
    cache.capacity() * size_of::<(K, V)>() * 2
}

impl<'a> Diagram<'a> {
    pub fn new(pulse: Pulse<'a>) -> Self {
        Self {
            edges: Vec::new(),
            // `EMPTY` and `UNIT` have no edges.
            starts: vec![0; 3],
            table: HashTable::new(),
            unions: FxHashMap::default(),
            unfinished: Vec::new(),
            other_bytes: 0,
            work: 0,
            pulse,
        }
    }

    /// Returns a node's edges, in rising order of count. No edge leads to [`EMPTY`].
    #[inline]
    pub fn edges(&self, node: Node) -> &[Edge] {
        &self.edges[self.starts[node as usize]..self.starts[node as usize + 1]]
    }

    /// Returns the indices of a node's edges, for reading them by [`Self::edge`] while more nodes are made.
    #[inline]
    pub fn indices(&self, node: Node) -> std::ops::Range<usize> {
        self.starts[node as usize]..self.starts[node as usize + 1]
    }

    #[inline]
    pub fn edge(&self, index: usize) -> Edge {
        self.edges[index]
    }

    /// Accounts for going through `work` edges, and calls the pulse if a slice is full.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), BoxedStop> {
        self.work += work;
        if self.work < SLICE { Ok(()) } else { self.report() }
    }

    /// Tells the pulse the present size.
    #[cold]
    pub fn report(&mut self) -> Result<(), BoxedStop> {
        self.work = 0;
        let nodes = size_of_val(&self.edges[..]) + size_of_val(&self.starts[..]) + 16 * self.table.capacity();
        let bytes = nodes + cache_bytes(&self.unions) + 8 * size_of_val(&self.unfinished[..]) + self.other_bytes;
        Ok((self.pulse)(self.starts.len(), bytes)?)
    }

    /// Pops the unfinished edges from `first` on, and returns the node that has them. They must be in rising order of
    /// count, and none may lead to [`EMPTY`].
    pub fn finish(&mut self, first: usize) -> Result<Node, BoxedStop> {
        let Self { edges, starts, table, unfinished, .. } = self;
        let new_edges = &unfinished[first..];
        let hash = FxBuildHasher.hash_one(new_edges) as u32;
        let work = new_edges.len() + 1;
        let is_same = |&(other, node): &(u32, Node)| {
            other == hash && edges[starts[node as usize]..starts[node as usize + 1]] == *new_edges
        };
        let node = match table.find(spread(hash), is_same) {
            _ if new_edges.is_empty() => EMPTY,
            Some((_, node)) => *node,
            None => {
                let node = Node::try_from(starts.len() - 1)
                    .map_err(|_| Stop::fault("the decision diagram has run out of node numbers"))?;
                edges.extend_from_slice(new_edges);
                starts.push(edges.len());
                table.insert_unique(spread(hash), (hash, node), |(hash, _)| spread(*hash));
                node
            }
        };
        unfinished.truncate(first);
        self.spend(work)?;
        Ok(node)
    }

    /// Returns the union of two sets of the same level.
    #[inline]
    pub fn union(&mut self, one: Node, other: Node) -> Result<Node, BoxedStop> {
        let (older, younger) = (one.min(other), one.max(other));
        if older == EMPTY || older == younger { Ok(younger) } else { self.merge(older, younger) }
    }

    /// Does the work of [`Self::union`] for two different nodes that are not empty, by merging their sorted edges.
    fn merge(&mut self, one: Node, other: Node) -> Result<Node, BoxedStop> {
        if let Some(known) = self.unions.get(&(one, other)) {
            return Ok(*known);
        }
        let first = self.unfinished.len();
        let mut lefts = self.indices(one);
        let mut rights = self.indices(other);
        while !lefts.is_empty() && !rights.is_empty() {
            let (left, right) = (self.edges[lefts.start], self.edges[rights.start]);
            lefts.start += usize::from(left.count <= right.count);
            rights.start += usize::from(right.count <= left.count);
            let edge = match left.count.cmp(&right.count) {
                std::cmp::Ordering::Less => left,
                std::cmp::Ordering::Greater => right,
                std::cmp::Ordering::Equal => Edge { child: self.union(left.child, right.child)?, ..left },
            };
            self.unfinished.push(edge);
        }
        self.unfinished.extend_from_slice(&self.edges[if lefts.is_empty() { rights } else { lefts }]);
        let node = self.finish(first)?;
        self.unions.insert((one, other), node);
        Ok(node)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Makes the node with these counts and children.
    fn node(diagram: &mut Diagram, edges: &[(u32, Node)]) -> Node {
        diagram.unfinished.extend(edges.iter().map(|&(count, child)| Edge { count, child }));
        diagram.finish(0).unwrap()
    }

    #[test]
    fn a_union_merges_the_children_of_equal_counts_and_equal_sets_are_one_node() {
        let mut pulse = |_, _| Ok(());
        let diagram = &mut Diagram::new(&mut pulse);
        let zero = node(diagram, &[(0, UNIT)]);
        let one = node(diagram, &[(1, UNIT)]);
        let left = node(diagram, &[(0, one), (1, one)]);
        let right = node(diagram, &[(1, zero), (2, zero)]);
        let union = diagram.union(left, right).unwrap();

        let either = node(diagram, &[(0, UNIT), (1, UNIT)]);
        assert_eq!(union, node(diagram, &[(0, one), (1, either), (2, zero)]));
        assert_eq!(diagram.union(union, left), Ok(union));
        assert_eq!(diagram.union(left, EMPTY), Ok(left));
        assert_eq!(node(diagram, &[]), EMPTY);
    }

    #[test]
    fn the_pulse_can_end_the_work_once_a_slice_is_full() {
        let mut pulse = |_, _| Err(Stop::Interrupted);
        let mut diagram = Diagram::new(&mut pulse);
        assert_eq!(diagram.spend(SLICE - 1), Ok(()));
        assert_eq!(diagram.spend(1), Err(Box::new(Stop::Interrupted)));
    }
}
