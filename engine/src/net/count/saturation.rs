//! The reachable markings by saturation, after Ciardo, Lüttgen and Siminiceanu.
//!
//! A node is *saturated* if no event that lies wholly at or below its level adds to it. Every node is saturated before it is
//! hash-consed, and a union of such nodes is one too. So the diagram grows by whole closed sets, and not by distance.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::chains::{Chain, Chains, END};
use super::diagram::{BoxedStop, Diagram, EMPTY, Edge, Node, UNIT, cache_bytes};
use crate::base::Limit;
use crate::net::structure::{PlaceEffect, Structure};

/// A node with more edges than this gets an index while it is saturated.
const SHORT: usize = 16;

/// The edges that are still to be fired from, in the node of one level that is being saturated.
#[derive(Default)]
struct Agenda {
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
    /// By count, for the first so many edges.
    indices: FxHashMap<u32, usize>,
}

struct Saturation<'a, 'b> {
    diagram: &'a mut Diagram<'b>,
    chains: &'a Chains,
    tops: &'a [Vec<(PlaceEffect, Chain)>],
    agendas: Vec<Agenda>,
    fired: FxHashMap<(Node, Chain), Node>,
}

fn narrow(count: u64) -> Result<u32, BoxedStop> {
    u32::try_from(count).map_err(|_| Box::new(Limit::Tokens(u32::MAX.into()).into()))
}

pub fn reachable(structure: &Structure, order: &[usize], diagram: &mut Diagram) -> Result<Node, BoxedStop> {
    let mut chains = Chains::new(order);
    let moving = structure.events.iter().filter(|event| event.effects.iter().any(|effect| effect.change != 0));
    let events = Vec::from_iter(moving.map(|event| chains.add(event.effects.iter().copied())));
    let (tops, agendas) = (chains.by_top(&events), order.iter().map(|_| Agenda::default()).collect());
    let mut saturation = Saturation { diagram, chains: &chains, tops: &tops, agendas, fired: FxHashMap::default() };
    order.iter().enumerate().try_fold(UNIT, |child, (level, place)| {
        saturation.diagram.unfinished.push(Edge { count: narrow(structure.start[*place])?, child });
        saturation.saturate(level, 0)
    })
}

impl Saturation<'_, '_> {
    /// The saturated set that a chain leads to from a saturated node, which has `levels` levels.
    #[inline]
    fn fire(&mut self, levels: usize, node: Node, chain: Chain) -> Result<Node, BoxedStop> {
        if chain == END {
            return Ok(node);
        }
        self.fired.get(&(node, chain)).copied().map_or_else(|| self.fire_anew(levels - 1, node, chain), Ok)
    }

    fn fire_anew(&mut self, level: usize, node: Node, chain: Chain) -> Result<Node, BoxedStop> {
        let ((effect, rest), first) = (self.chains.split(chain), self.diagram.unfinished.len());
        let (is_here, indices) = (effect.place == level, self.diagram.indices(node));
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

    /// Makes a saturated node of the unfinished edges from `first` on, whose children are saturated.
    fn saturate(&mut self, level: usize, first: usize) -> Result<Node, BoxedStop> {
        let (mut agenda, length) = (std::mem::take(&mut self.agendas[level]), self.diagram.unfinished.len() - first);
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
                let target = agenda.index_of(count, &self.diagram.unfinished[first..]).unwrap_or_else(|| {
                    self.diagram.unfinished.push(Edge { count, child: EMPTY });
                    agenda.is_queued.push(false);
                    agenda.is_queued.len() - 1
                });
                let before = self.diagram.unfinished[first + target].child;
                let after = self.diagram.union(before, image)?;
                self.diagram.unfinished[first + target].child = after;
                if after != before && !std::mem::replace(&mut agenda.is_queued[target], true) {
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
