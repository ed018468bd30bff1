//! The orders of a net's places that are worth trying as the levels of its decision diagram.
//!
//! A diagram tends to be small if the places that depend on each other lie close together. No measure tells reliably
//! which order is best, so the counting races several that differ in kind. Each is made by a [`Recipe`]: a heuristic of
//! `hypergraph.rs`, and the sets of places that it is to keep together.

use std::sync::OnceLock;

use super::flows::flows;
use super::hypergraph::{Hypergraph, LevelOrder};
use crate::net::structure::Structure;

/// Which sets of places an order should keep close together.
#[derive(Clone, Copy, Debug)]
pub enum Aim {
    /// The places of each transition that may fire.
    Events,
    /// The places of each transition, and also those of each *flow*, a set whose weighted sum of tokens is constant.
    /// All the flows together weigh as much as all the transitions.
    Flows,
}

/// How an order is made. All but the first are named after a method of [`Hypergraph`].
#[derive(Clone, Copy, Debug)]
pub enum Method {
    /// The places stay in the order of the source, as the net's author wrote them.
    Document,
    Force,
    Grow,
    Cluster,
}

/// One way to make an order.
#[derive(Clone, Copy)]
pub struct Recipe {
    method: Method,
    aim: Aim,
    /// How long this order's turns on a core are, relative to those of the others.
    pub shares: u32,
}

/// The recipe that is likeliest to win comes first.
pub const RECIPES: [Recipe; 6] = [
    Recipe { method: Method::Cluster, aim: Aim::Events, shares: 3 },
    Recipe { method: Method::Cluster, aim: Aim::Flows, shares: 2 },
    Recipe { method: Method::Force, aim: Aim::Events, shares: 1 },
    Recipe { method: Method::Grow, aim: Aim::Events, shares: 2 },
    Recipe { method: Method::Document, aim: Aim::Events, shares: 1 },
    Recipe { method: Method::Force, aim: Aim::Flows, shares: 1 },
];

/// The orders of one net. Each is worked out when a thread first asks for it.
pub struct Orders<'a> {
    structure: &'a Structure,
    /// The hypergraph of each [`Aim`].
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

    /// Returns the order of a recipe, by its index in [`RECIPES`]. An order and its reverse keep the sets equally
    /// close. Saturation prefers the one in which the transitions' top levels are lower, so that one is returned,
    /// unless `is_upside_down` asks for the other.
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
        let Recipe { method, aim, .. } = RECIPES[recipe];
        let document = Vec::from_iter(0..self.structure.places.len());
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
