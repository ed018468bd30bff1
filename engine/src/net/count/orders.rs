//! The orders of levels that are worth trying. No measure tells reliably which is best, so they differ in kind.

use std::sync::OnceLock;

use super::flows::flows;
use super::hypergraph::{Hypergraph, LevelOrder};
use crate::net::structure::Structure;

/// What an order should keep short.
#[derive(Clone, Copy, Debug)]
pub enum Aim {
    Events,
    /// The flows and the events, with equal weight in all.
    Flows,
}

#[derive(Clone, Copy, Debug)]
pub enum Method {
    /// The author's own.
    Document,
    Force,
    Grow,
    Cluster,
}

/// The likeliest comes first. Each has the length of its turns, in shares.
pub const RECIPES: [(Method, Aim, u32); 6] = [
    (Method::Cluster, Aim::Events, 3),
    (Method::Cluster, Aim::Flows, 2),
    (Method::Force, Aim::Events, 1),
    (Method::Grow, Aim::Events, 2),
    (Method::Document, Aim::Events, 1),
    (Method::Force, Aim::Flows, 1),
];

/// Each is worked out when it is first asked for.
pub struct Orders<'a> {
    structure: &'a Structure,
    graphs: [OnceLock<Hypergraph>; 2],
    orders: [OnceLock<LevelOrder>; RECIPES.len()],
}

impl<'a> Orders<'a> {
    pub fn new(structure: &'a Structure) -> Self {
        Self { structure, graphs: Default::default(), orders: Default::default() }
    }

    fn graph(&self, aim: Aim) -> &Hypergraph {
        self.graphs[aim as usize].get_or_init(|| {
            let Structure { places, events, .. } = self.structure;
            let sets = events.iter().map(|event| (event.effects.iter().map(|effect| effect.place).collect(), 1.0));
            let flows = if matches!(aim, Aim::Flows) { flows(self.structure) } else { Vec::new() };
            let weight = events.len() as f64 / flows.len() as f64;
            Hypergraph::new(places.len(), sets.chain(flows.into_iter().map(|flow| (flow, weight))))
        })
    }

    /// That of a recipe, with its events as low as may be; or else upside down.
    pub fn get(&self, recipe: usize, is_upside_down: bool) -> LevelOrder {
        let mut order = self.orders[recipe].get_or_init(|| self.make(recipe)).clone();
        let events = self.graph(Aim::Events);
        let tops = events.sums(&order).1;
        order.reverse();
        if (events.sums(&order).1 > tops) != is_upside_down {
            order.reverse();
        }
        order
    }

    fn make(&self, recipe: usize) -> LevelOrder {
        const ROUNDS: usize = 60;
        let ((method, aim, _), document) = (RECIPES[recipe], Vec::from_iter(0..self.structure.places.len()));
        let graph = self.graph(aim);
        match method {
            Method::Document => document,
            Method::Force => {
                let starts = graph.starts(3 * ROUNDS).map(|start| graph.grow(start)).chain([document]);
                graph.sift(graph.shortest(starts.map(|order| graph.force(order, ROUNDS))))
            }
            Method::Grow => graph.sift(graph.shortest(graph.starts(50).map(|start| graph.grow(start)))),
            Method::Cluster => graph.cluster(),
        }
    }
}
