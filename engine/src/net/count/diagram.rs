//! Sets of markings as a hash-consed decision diagram.
//!
//! Each place is a level, and a node has an edge for each count that its place can have. No path skips a level, so a node
//! need not know its own. A child is always older than its parent.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::Stop;

pub type Node = u32;

/// The empty set, and the set that has only the marking of no places.
pub const EMPTY: Node = 0;
pub const UNIT: Node = 1;

/// Edges between two looks at the limits.
const SLICE: usize = 1 << 14;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Edge {
    pub count: u32,
    pub child: Node,
}

/// It is boxed so that a node's result fits in registers.
pub type BoxedStop = Box<Stop>;

/// It hears how many nodes and bytes there are, and may end the work.
pub type Pulse<'a> = &'a mut dyn FnMut(usize, usize) -> Result<(), Stop>;

pub struct Diagram<'a> {
    edges: Vec<Edge>,
    /// Where the edges of each node start, and one more.
    starts: Vec<usize>,
    /// Each node, with a part of its hash.
    table: HashTable<(u32, Node)>,
    unions: FxHashMap<(Node, Node), Node>,
    /// The edges of the nodes that are being made.
    pub unfinished: Vec<Edge>,
    /// What the caches of its user take.
    pub other_bytes: usize,
    work: usize,
    pulse: Pulse<'a>,
}

/// Its table takes bits from both ends of a hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// About how many bytes a cache takes, while it grows too.
pub fn cache_bytes<K, V>(cache: &FxHashMap<K, V>) -> usize {
    cache.capacity() * size_of::<(K, V)>() * 2
}

impl<'a> Diagram<'a> {
    pub fn new(pulse: Pulse<'a>) -> Self {
        let (edges, table, unions, unfinished) = Default::default();
        Self { edges, starts: vec![0; 3], table, unions, unfinished, other_bytes: 0, work: 0, pulse }
    }

    /// In rising order of count. No child is empty.
    #[inline]
    pub fn edges(&self, node: Node) -> &[Edge] {
        &self.edges[self.starts[node as usize]..self.starts[node as usize + 1]]
    }

    /// The indices of a node's edges, for going through them while more nodes are made.
    #[inline]
    pub fn indices(&self, node: Node) -> std::ops::Range<usize> {
        self.starts[node as usize]..self.starts[node as usize + 1]
    }

    #[inline]
    pub fn edge(&self, index: usize) -> Edge {
        self.edges[index]
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), BoxedStop> {
        self.work += work;
        if self.work < SLICE { Ok(()) } else { self.report() }
    }

    #[cold]
    pub fn report(&mut self) -> Result<(), BoxedStop> {
        self.work = 0;
        let own = size_of_val(&self.edges[..]) + size_of_val(&self.starts[..]) + 16 * self.table.capacity();
        let bytes = own + cache_bytes(&self.unions) + 8 * size_of_val(&self.unfinished[..]) + self.other_bytes;
        Ok((self.pulse)(self.starts.len(), bytes)?)
    }

    /// Makes a node of the unfinished edges from `first` on.
    pub fn finish(&mut self, first: usize) -> Result<Node, BoxedStop> {
        let Self { edges, starts, table, unfinished, .. } = self;
        let own = &unfinished[first..];
        let (hash, work) = (FxBuildHasher.hash_one(own) as u32, own.len() + 1);
        let is_same = |&(other, node): &(u32, Node)| {
            other == hash && edges[starts[node as usize]..starts[node as usize + 1]] == *own
        };
        let node = match table.find(spread(hash), is_same) {
            _ if own.is_empty() => EMPTY,
            Some((_, node)) => *node,
            None => {
                let node = Node::try_from(starts.len() - 1)
                    .map_err(|_| Stop::fault("the decision diagram has run out of node numbers"))?;
                edges.extend_from_slice(own);
                starts.push(edges.len());
                table.insert_unique(spread(hash), (hash, node), |(hash, _)| spread(*hash));
                node
            }
        };
        unfinished.truncate(first);
        self.spend(work).map(|()| node)
    }

    #[inline]
    pub fn union(&mut self, one: Node, other: Node) -> Result<Node, BoxedStop> {
        let (older, younger) = (one.min(other), one.max(other));
        if older == EMPTY || older == younger { Ok(younger) } else { self.merge(older, younger) }
    }

    fn merge(&mut self, one: Node, other: Node) -> Result<Node, BoxedStop> {
        if let Some(known) = self.unions.get(&(one, other)) {
            return Ok(*known);
        }
        let (first, mut own, mut theirs) = (self.unfinished.len(), self.indices(one), self.indices(other));
        while !own.is_empty() && !theirs.is_empty() {
            let (left, right) = (self.edges[own.start], self.edges[theirs.start]);
            own.start += usize::from(left.count <= right.count);
            theirs.start += usize::from(right.count <= left.count);
            let edge = match left.count.cmp(&right.count) {
                std::cmp::Ordering::Less => left,
                std::cmp::Ordering::Greater => right,
                std::cmp::Ordering::Equal => Edge { child: self.union(left.child, right.child)?, ..left },
            };
            self.unfinished.push(edge);
        }
        self.unfinished.extend_from_slice(&self.edges[if own.is_empty() { theirs } else { own }]);
        let node = self.finish(first)?;
        self.unions.insert((one, other), node);
        Ok(node)
    }
}
