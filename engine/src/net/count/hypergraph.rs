//! Heuristics that lay places out on a line, so that the places that belong together lie close together.
//!
//! `orders.rs` uses them to order the levels of a decision diagram. It gives a hypergraph: weighted *sets* of places,
//! such as the places of each transition. The *span* of a set is the distance between its first and last place in an
//! order, and each heuristic tries to make the weighted sum of the spans small. With the sets {0, 2}, {1, 2} and {1,
//! 3}, the order 0 1 2 3 has the total span 2 + 1 + 2, and the order 0 2 1 3 has 1 + 1 + 1.
//!
//! [`Hypergraph::grow`] and [`Hypergraph::cluster`] make an order; [`Hypergraph::force`] and [`Hypergraph::sift`]
//! improve one.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use crate::store::mix;

/// All the places, from the lowest level of the diagram up.
pub type LevelOrder = Vec<usize>;

/// Each way of improving an order goes through about this many members of sets.
const MOST_WORK: usize = 12_000_000;

pub struct Hypergraph {
    /// Each distinct set of two or more places, sorted, with its weight.
    sets: Vec<(Vec<usize>, f64)>,
    /// For each place, the indices of the sets that it is in.
    memberships: Vec<Vec<usize>>,
    /// About how much work one pass over all the places and sets is.
    size: usize,
}

/// Inverts an order: the result has the position of each place.
pub fn positions(order: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; order.len()];
    for (position, place) in order.iter().enumerate() {
        positions[*place] = position;
    }
    positions
}

/// Returns the lowest and the highest of some positions.
fn ends(positions: impl Iterator<Item = usize>) -> (usize, usize) {
    positions.fold((usize::MAX, 0), |(low, high), position| (low.min(position), high.max(position)))
}

impl Hypergraph {
    /// Makes a hypergraph of weighted sets, each of which must be sorted. Equal sets are merged, and their weights
    /// added.
    pub fn new(places: usize, sets: impl Iterator<Item = (Vec<usize>, f64)>) -> Self {
        let mut distinct = BTreeMap::<_, f64>::new();
        for (set, weight) in sets.filter(|(set, _)| set.len() > 1) {
            *distinct.entry(set).or_default() += weight;
        }
        let sets = Vec::from_iter(distinct);
        let mut memberships = vec![Vec::new(); places];
        for (index, (set, _)) in sets.iter().enumerate() {
            for place in set {
                memberships[*place].push(index);
            }
        }
        Self { size: 1 + places + memberships.iter().map(Vec::len).sum::<usize>(), sets, memberships }
    }

    /// Returns the weighted sum of the sets' lowest positions, and that of their highest positions.
    pub fn sums(&self, order: &[usize]) -> (f64, f64) {
        let positions = positions(order);
        self.sets.iter().fold((0.0, 0.0), |(lows, highs), (set, weight)| {
            let (low, high) = ends(set.iter().map(|place| positions[*place]));
            (lows + weight * low as f64, highs + weight * high as f64)
        })
    }

    fn span(&self, order: &[usize]) -> f64 {
        let (lows, highs) = self.sums(order);
        highs - lows
    }

    /// Returns the order with the least total span. There must be at least one order.
    pub fn shortest(&self, orders: impl Iterator<Item = LevelOrder>) -> LevelOrder {
        let spans = orders.map(|order| (self.span(&order), order));
        spans.min_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, order)| order).unwrap_or_default()
    }

    /// Picks pseudo-random places to grow orders from: as many as there is time for, if each order takes this many
    /// passes.
    pub fn starts(&self, passes: usize) -> impl Iterator<Item = usize> {
        let places = self.memberships.len().max(1);
        let count = (MOST_WORK / passes / self.size).clamp(1, 24).min(places);
        (0..count).map(move |start| mix(start as u64, 2) as usize % places)
    }

    /// Improves an order by FORCE, of Aloul, Markov and Sakallah: in each round, each place moves to the mean centre of
    /// its sets. Returns the best order of any round.
    pub fn force(&self, mut order: LevelOrder, rounds: usize) -> LevelOrder {
        let mut best = (self.span(&order), order.clone());
        for _ in 0..rounds.min(1 + MOST_WORK / self.size) {
            let positions = positions(&order);
            // Each place has a weighted sum of centres, and the sum of the weights. A faint pull towards its present
            // position keeps a place that is in no set where it is.
            let mut pulls = Vec::from_iter(positions.iter().map(|position| (1e-6 * *position as f64, 1e-6)));
            for (set, weight) in &self.sets {
                let centre = set.iter().map(|place| positions[*place]).sum::<usize>() as f64 / set.len() as f64;
                let weight = weight / set.len() as f64;
                for place in set {
                    pulls[*place].0 += weight * centre;
                    pulls[*place].1 += weight;
                }
            }
            order.sort_by(|one, other| (pulls[*one].0 / pulls[*one].1).total_cmp(&(pulls[*other].0 / pulls[*other].1)));
            let span = self.span(&order);
            if span < best.0 {
                best = (span, order.clone());
            }
        }
        best.1
    }

    /// Builds an order greedily from the place `start`. The next place is always the neighbour that opens the fewest
    /// new sets, and comes nearest to completing the most.
    pub fn grow(&self, start: usize) -> LevelOrder {
        let places = self.memberships.len();
        // This is what a set adds to the score of each of its `missing` places, which are not yet in the order.
        let share = |set: usize, missing: usize| {
            let (members, weight) = &self.sets[set];
            (1e6 * weight * if missing == members.len() { -0.5 / missing as f64 } else { 1.0 / missing as f64 }) as i64
        };
        let mut missing = Vec::from_iter(self.sets.iter().map(|(set, _)| set.len()));
        let mut scores = Vec::from_iter(
            self.memberships.iter().map(|sets| sets.iter().map(|set| share(*set, missing[*set])).sum::<i64>()),
        );
        let mut order = Vec::new();
        let mut is_placed = vec![false; places];
        let mut frontier = BinaryHeap::new();
        // The later seeds reach the places that no set connects with `start`.
        for seed in (start..places).chain(0..start.min(places)) {
            frontier.push((scores[seed], Reverse(seed)));
            while let Some((_, Reverse(place))) = frontier.pop() {
                if std::mem::replace(&mut is_placed[place], true) {
                    continue;
                }
                order.push(place);
                for &set in &self.memberships[place] {
                    missing[set] -= 1;
                    let members = &self.sets[set].0;
                    let now = missing[set];
                    // While many of its places are missing, a set's share changes too little to be worth a pass over
                    // them.
                    if now > 0 && (now < 32 || now + 1 == members.len()) {
                        let gain = share(set, now) - share(set, now + 1);
                        for &other in members.iter().filter(|other| !is_placed[**other]) {
                            scores[other] += gain;
                            frontier.push((scores[other], Reverse(other)));
                        }
                    }
                }
            }
        }
        order
    }

    /// Improves an order by moving one place at a time to where the total span is least, until no place moves or the
    /// work runs out.
    pub fn sift(&self, mut order: LevelOrder) -> LevelOrder {
        let places = order.len();
        let mut unmoved = 0;
        for place in (0..places).cycle().take((4 * MOST_WORK / self.size).min(20 * places)) {
            let mut positions = positions(&order);
            let from = positions[place];
            order.remove(from);
            for position in &mut positions {
                *position -= usize::from(*position > from);
            }
            // The cost of putting the place before each position is kept as differences, so that one sweep adds it up.
            // Another set is one longer if the place lands inside it, which is a step up and a step down. A set of the
            // place itself grows with the distance from its other members, which is a bend in the slope at each end.
            let (mut steps, mut bends) = (vec![0.0; places + 1], vec![0.0; places + 1]);
            for (set, weight) in &self.sets {
                let (low, high) = ends(set.iter().filter(|other| **other != place).map(|other| positions[*other]));
                if set.binary_search(&place).is_ok() {
                    bends[0] -= weight;
                    bends[low + 1] += weight;
                    bends[high + 2] += weight;
                } else {
                    steps[low + 1] += weight;
                    steps[high + 1] -= weight;
                }
            }
            let mut slope = 0.0;
            let mut cost = 0.0;
            // This is the least cost so far, and its position.
            let mut best = (f64::INFINITY, from);
            for position in 0..places {
                slope += bends[position];
                cost += slope + steps[position];
                // In a tie the place stays where it was.
                let biased = cost - if position == from { 1e-6 } else { 0.0 };
                if biased < best.0 {
                    best = (biased, position);
                }
            }
            order.insert(best.1, place);
            unmoved = if best.1 == from { unmoved + 1 } else { 0 };
            if unmoved == places {
                break;
            }
        }
        order
    }

    /// Builds an order in which clusters of places stay whole. It joins the closest places in pairs, and those again,
    /// to get ever coarser graphs. It orders the coarsest, and then splits the pairs again, sifting at each stage.
    pub fn cluster(&self) -> LevelOrder {
        // Each layer has a coarser graph, after a list that gives the places of the finer graph in each of its places.
        let mut layers: Vec<(Vec<Vec<usize>>, Self)> = Vec::new();
        // Each place of the coarsest graph so far stands for this many of the original places.
        let mut sizes = vec![1.0; self.memberships.len()];
        loop {
            let graph = layers.last().map_or(self, |(_, graph)| graph);
            let pairs = graph.pairs(&sizes);
            if pairs.len() < 4 || 20 * pairs.len() > 19 * sizes.len() {
                break;
            }
            let mut owners = vec![0; sizes.len()];
            for (owner, pair) in pairs.iter().enumerate() {
                for place in pair {
                    owners[*place] = owner;
                }
            }
            let coarse = |(set, weight): &(Vec<usize>, f64)| {
                let members = BTreeSet::from_iter(set.iter().map(|place| owners[*place]));
                (Vec::from_iter(members), *weight)
            };
            let coarser = Self::new(pairs.len(), graph.sets.iter().map(coarse));
            sizes = pairs.iter().map(|pair| pair.iter().map(|place| sizes[*place]).sum()).collect();
            layers.push((pairs, coarser));
        }
        let coarsest = layers.last().map_or(self, |(_, graph)| graph);
        let mut order = coarsest.sift(coarsest.shortest(coarsest.starts(50).map(|start| coarsest.grow(start))));
        while let Some((pairs, _)) = layers.pop() {
            let finer = order.iter().flat_map(|pair| pairs[*pair].iter().copied()).collect();
            order = layers.last().map_or(self, |(_, graph)| graph).sift(finer);
        }
        order
    }

    /// Groups the places into pairs and singles. Only about half of the places are paired, those with the strongest
    /// ties first. A tie counts for less between places that stand for many, by `sizes`, so that the clusters grow
    /// evenly.
    fn pairs(&self, sizes: &[f64]) -> Vec<Vec<usize>> {
        /// Larger sets say little about any two of their places.
        const LARGEST_SET: usize = 64;
        let mut ties = Vec::new();
        for (place, sets) in self.memberships.iter().enumerate() {
            let mut shared = BTreeMap::<usize, f64>::new();
            for (set, weight) in sets.iter().map(|set| &self.sets[*set]).filter(|(set, _)| set.len() <= LARGEST_SET) {
                let others = set.iter().filter(|other| **other > place);
                for other in others {
                    *shared.entry(*other).or_default() += weight / (set.len() - 1) as f64;
                }
            }
            ties.extend(
                shared.into_iter().map(|(other, weight)| (weight / (sizes[place] * sizes[other]), place, other)),
            );
        }
        ties.sort_by(|one, other| other.0.total_cmp(&one.0));
        let (mut pairs, mut is_paired) = (Vec::new(), vec![false; sizes.len()]);
        for (_, one, other) in ties {
            if !is_paired[one] && !is_paired[other] && 4 * pairs.len() < sizes.len() {
                is_paired[one] = true;
                is_paired[other] = true;
                pairs.push(vec![one, other]);
            }
        }
        pairs.extend((0..sizes.len()).filter(|place| !is_paired[*place]).map(|place| vec![place]));
        pairs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_of_places_is_laid_out_in_a_row() {
        let graph = Hypergraph::new(4, [[0, 2], [1, 2], [1, 3]].into_iter().map(|set| (set.to_vec(), 1.0)));
        assert_eq!(graph.span(&[0, 1, 2, 3]), 5.0);
        assert_eq!(graph.grow(0), [0, 2, 1, 3]);
        assert_eq!(graph.span(&graph.sift(vec![0, 1, 2, 3])), 3.0);
    }
}
