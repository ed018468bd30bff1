//! Building the decision diagram of a net's reachable markings by saturation, after Ciardo, Lüttgen and Siminiceanu.
//!
//! The diagram has one *level* for each place, and a node stands for a set of markings of the places at and below its
//! level. An *event* is a transition that may fire, and its *chain* lists what it does to each place, from its top
//! level down. A node is *saturated* if no event that lies wholly at or below its level adds a marking to it. Every
//! node is saturated before it is hash-consed, and a union of such nodes is saturated too. So the diagram grows by
//! whole closed sets and not by distance from the start, which tends to keep it far smaller.
//!
//! For example, take `a -> b` with two tokens in `a`, and let `a` be the upper level. No event starts at the lower
//! level, so its first node is just {b = 0}. The upper node starts with one edge, from a = 2 to that node. Firing from
//! this edge adds an edge from a = 1 to {b = 1}, and firing from that adds one from a = 0 to {b = 2}. Nothing fires
//! from the last, so the node is saturated.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::chains::{Chain, Chains, END};
use super::diagram::{BoxedStop, Diagram, EMPTY, Edge, Node, UNIT, cache_bytes};
use crate::base::Limit;
use crate::net::structure::{PlaceEffect, Structure};

/// While a node is saturated, its edges are found by a scan if there are at most this many, and else by a hash map.
const SHORT: usize = 16;

/// The work that is left on the node being saturated at one level. Edges are numbered within that node.
#[derive(Default)]
struct Agenda {
    /// The edges that are new or whose child has grown, so that the events must be fired from them.
    queue: VecDeque<usize>,
    /// For each edge, whether it is in the queue.
    is_queued: Vec<bool>,
    /// The number of the edge that has each count. Newer edges are entered only when a look-up needs them.
    indices: FxHashMap<u32, usize>,
}

/// The caches and buffers of one saturation.
struct Saturation<'a, 'b> {
    diagram: &'a mut Diagram<'b>,
    chains: &'a Chains,
    /// For each level, the events that start there, each as its effect on that level and the rest of its chain.
    tops: &'a [Vec<(PlaceEffect, Chain)>],
    /// One agenda for each level, kept so that its buffers are used again.
    agendas: Vec<Agenda>,
    /// The cached results of [`Self::fire`].
    fired: FxHashMap<(Node, Chain), Node>,
}

/// Checks that a count fits the 32 bits of an edge.
fn narrow(count: u64) -> Result<u32, BoxedStop> {
    u32::try_from(count).map_err(|_| Box::new(Limit::Tokens(u32::MAX.into()).into()))
}

/// Returns the node of all reachable markings. `order` lists the places from the lowest level up.
pub fn reachable(structure: &Structure, order: &[usize], diagram: &mut Diagram) -> Result<Node, BoxedStop> {
    let mut chains = Chains::new(order);
    let moving = structure.events.iter().filter(|event| event.effects.iter().any(|effect| effect.change != 0));
    let events = Vec::from_iter(moving.map(|event| chains.add(event.effects.iter().copied())));
    let tops = chains.by_top(&events);
    let agendas = order.iter().map(|_| Agenda::default()).collect();
    let mut saturation = Saturation { diagram, chains: &chains, tops: &tops, agendas, fired: FxHashMap::default() };
    // The initial marking is built from the bottom up, and each of its nodes is saturated on the way.
    let mut node = UNIT;
    for (level, place) in order.iter().enumerate() {
        saturation.diagram.unfinished.push(Edge { count: narrow(structure.start[*place])?, child: node });
        node = saturation.saturate(level, 0)?;
    }
    Ok(node)
}

impl Saturation<'_, '_> {
    /// Applies a chain of effects to every marking of a saturated node that allows them, and returns the saturated set
    /// of the results. The node spans `levels` levels, so its own is `levels - 1`.
    #[inline]
    fn fire(&mut self, levels: usize, node: Node, chain: Chain) -> Result<Node, BoxedStop> {
        if chain == END {
            return Ok(node);
        }
        match self.fired.get(&(node, chain)) {
            Some(known) => Ok(*known),
            None => self.fire_anew(levels - 1, node, chain),
        }
    }

    /// Does the work of [`Self::fire`] for a node at `level`, and caches the result.
    fn fire_anew(&mut self, level: usize, node: Node, chain: Chain) -> Result<Node, BoxedStop> {
        let (effect, rest) = self.chains.split(chain);
        let first = self.diagram.unfinished.len();
        // If the chain's first effect is on a lower level, the whole chain is handed down and the counts here stay.
        let is_here = effect.place == level;
        let indices = self.diagram.indices(node);
        self.diagram.spend(indices.len())?;
        for index in indices {
            let Edge { count, child } = self.diagram.edge(index);
            if is_here && !effect.allows(count.into()) {
                continue;
            }
            let child = self.fire(level, child, if is_here { rest } else { chain })?;
            if child != EMPTY {
                let count = if is_here { narrow(u64::from(count).wrapping_add_signed(effect.change))? } else { count };
                self.diagram.unfinished.push(Edge { count, child });
            }
        }
        let result = match &self.diagram.unfinished[first..] {
            [] => EMPTY,
            edges if edges == self.diagram.edges(node) => {
                self.diagram.unfinished.truncate(first);
                node
            }
            _ if self.tops[level].is_empty() => self.diagram.finish(first)?,
            _ => self.saturate(level, first)?,
        };
        self.fired.insert((node, chain), result);
        self.diagram.other_bytes = cache_bytes(&self.fired);
        Ok(result)
    }

    /// Makes a saturated node of the diagram's unfinished edges from `first` on, whose children must be saturated. It
    /// fires the events that start at this level until no edge changes any more.
    fn saturate(&mut self, level: usize, first: usize) -> Result<Node, BoxedStop> {
        let mut agenda = std::mem::take(&mut self.agendas[level]);
        let length = self.diagram.unfinished.len() - first;
        agenda.queue.extend(0..length);
        agenda.is_queued.clear();
        agenda.is_queued.resize(length, true);
        while let Some(source) = agenda.queue.pop_front() {
            agenda.is_queued[source] = false;
            self.diagram.spend(self.tops[level].len())?;
            let count = u64::from(self.diagram.unfinished[first + source].count);
            for (effect, rest) in self.tops[level].iter().filter(|(effect, _)| effect.allows(count)) {
                let image = self.fire(level, self.diagram.unfinished[first + source].child, *rest)?;
                if image == EMPTY {
                    continue;
                }
                let count = narrow(count.wrapping_add_signed(effect.change))?;
                let target = match agenda.index_of(count, &self.diagram.unfinished[first..]) {
                    Some(target) => target,
                    None => {
                        self.diagram.unfinished.push(Edge { count, child: EMPTY });
                        agenda.is_queued.push(false);
                        agenda.is_queued.len() - 1
                    }
                };
                let before = self.diagram.unfinished[first + target].child;
                let after = self.diagram.union(before, image)?;
                self.diagram.unfinished[first + target].child = after;
                if after != before && !agenda.is_queued[target] {
                    agenda.is_queued[target] = true;
                    agenda.queue.push_back(target);
                }
            }
        }
        if !agenda.indices.is_empty() {
            agenda.indices = FxHashMap::default();
        }
        self.agendas[level] = agenda;
        self.diagram.unfinished[first..].sort_unstable_by_key(|edge| edge.count);
        self.diagram.finish(first)
    }
}

impl Agenda {
    /// Finds the edge with this count among the edges of the node being saturated.
    #[inline]
    fn index_of(&mut self, count: u32, edges: &[Edge]) -> Option<usize> {
        if edges.len() <= SHORT {
            return edges.iter().position(|edge| edge.count == count);
        }
        let known = self.indices.len();
        self.indices.extend(edges[known..].iter().map(|edge| edge.count).zip(known..));
        self.indices.get(&count).copied()
    }
}
