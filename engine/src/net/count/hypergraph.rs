//! Laying places out on a line, so that the sets that belong together are short.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::store::mix;

/// The places, the lowest level first.
pub type LevelOrder = Vec<usize>;

/// Each way of improving an order goes through about this many members of sets.
const MOST_WORK: usize = 12_000_000;

pub struct Hypergraph {
    /// Each set of places, with its weight.
    sets: Vec<(Vec<usize>, f64)>,
    /// The sets that each place is in.
    memberships: Vec<Vec<usize>>,
    size: usize,
}

pub fn positions(order: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, place)| positions[*place] = position);
    positions
}

fn ends(positions: impl Iterator<Item = usize>) -> (usize, usize) {
    positions.fold((usize::MAX, 0), |(low, high), position| (low.min(position), high.max(position)))
}

impl Hypergraph {
    /// Each set is sorted.
    pub fn new(places: usize, sets: impl Iterator<Item = (Vec<usize>, f64)>) -> Self {
        let mut distinct = BTreeMap::<_, f64>::new();
        sets.filter(|(set, _)| set.len() > 1).for_each(|(set, weight)| *distinct.entry(set).or_default() += weight);
        let (sets, mut memberships) = (Vec::from_iter(distinct), vec![Vec::new(); places]);
        for (index, (set, _)) in sets.iter().enumerate() {
            set.iter().for_each(|place| memberships[*place].push(index));
        }
        Self { size: 1 + places + memberships.iter().map(Vec::len).sum::<usize>(), sets, memberships }
    }

    /// The weighted sums of the lowest and of the highest position of each set.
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

    /// Of at least one order.
    pub fn shortest(&self, orders: impl Iterator<Item = LevelOrder>) -> LevelOrder {
        let spans = orders.map(|order| (self.span(&order), order));
        spans.min_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, order)| order).unwrap_or_default()
    }

    /// Some places to start from: as many as there is time for, if each takes this many passes.
    pub fn starts(&self, passes: usize) -> impl Iterator<Item = usize> {
        let places = self.memberships.len().max(1);
        let count = (MOST_WORK / passes / self.size).clamp(1, 24).min(places);
        (0..count).map(move |start| mix(start as u64, 2) as usize % places)
    }

    /// FORCE, by Aloul, Markov and Sakallah: each place moves to the mean centre of its sets, again and again.
    pub fn force(&self, mut order: LevelOrder, rounds: usize) -> LevelOrder {
        let mut best = (self.span(&order), order.clone());
        for _ in 0..rounds.min(1 + MOST_WORK / self.size) {
            let positions = positions(&order);
            let mut pulls = Vec::from_iter(positions.iter().map(|position| (1e-6 * *position as f64, 1e-6)));
            for (set, weight) in &self.sets {
                let centre = set.iter().map(|place| positions[*place]).sum::<usize>() as f64 / set.len() as f64;
                let weight = weight / set.len() as f64;
                set.iter()
                    .for_each(|place| pulls[*place] = (pulls[*place].0 + weight * centre, pulls[*place].1 + weight));
            }
            order.sort_by(|one, other| (pulls[*one].0 / pulls[*one].1).total_cmp(&(pulls[*other].0 / pulls[*other].1)));
            let span = self.span(&order);
            if span < best.0 {
                best = (span, order.clone());
            }
        }
        best.1
    }

    /// Goes on each time with the place that opens the fewest sets and comes nearest to closing the most.
    pub fn grow(&self, start: usize) -> LevelOrder {
        let places = self.memberships.len();
        // What a set that lacks this many places gives to each of them.
        let share = |set: usize, missing: usize| {
            let (members, weight) = &self.sets[set];
            (1e6 * weight * if missing == members.len() { -0.5 / missing as f64 } else { 1.0 / missing as f64 }) as i64
        };
        let mut missing = Vec::from_iter(self.sets.iter().map(|(set, _)| set.len()));
        let mut scores = Vec::from_iter(
            self.memberships.iter().map(|sets| sets.iter().map(|set| share(*set, missing[*set])).sum::<i64>()),
        );
        let (mut order, mut is_placed, mut frontier) = (Vec::new(), vec![false; places], BinaryHeap::new());
        for seed in (start..places).chain(0..start.min(places)) {
            frontier.push((scores[seed], Reverse(seed)));
            while let Some((_, Reverse(place))) = frontier.pop() {
                if std::mem::replace(&mut is_placed[place], true) {
                    continue;
                }
                order.push(place);
                for &set in &self.memberships[place] {
                    missing[set] -= 1;
                    let (members, now) = (&self.sets[set].0, missing[set]);
                    // Far from its end, a large set changes too little to be worth a pass over its members.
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

    /// Moves one place at a time to where the total span is least.
    pub fn sift(&self, mut order: LevelOrder) -> LevelOrder {
        let (places, mut unmoved) = (order.len(), 0);
        for place in (0..places).cycle().take((4 * MOST_WORK / self.size).min(20 * places)) {
            let mut positions = positions(&order);
            let from = positions[place];
            order.remove(from);
            positions.iter_mut().for_each(|position| *position -= usize::from(*position > from));
            // The first and second differences of the cost of putting it before each position.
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
            let (mut slope, mut cost, mut best) = (0.0, 0.0, (f64::INFINITY, from));
            for position in 0..places {
                slope += bends[position];
                cost += slope + steps[position];
                let own = cost - if position == from { 1e-6 } else { 0.0 };
                best = if own < best.0 { (own, position) } else { best };
            }
            order.insert(best.1, place);
            unmoved = if best.1 == from { unmoved + 1 } else { 0 };
            if unmoved == places {
                break;
            }
        }
        order
    }

    /// Joins the closest places in pairs, orders the pairs likewise, and sifts on the way back. So clusters stay whole.
    pub fn cluster(&self) -> LevelOrder {
        // From each graph to the next coarser one, by the members of each of that one's places.
        let mut layers: Vec<(Vec<Vec<usize>>, Self)> = Vec::new();
        let mut sizes = vec![1.0; self.memberships.len()];
        loop {
            let graph = layers.last().map_or(self, |(_, graph)| graph);
            let pairs = graph.pairs(&sizes);
            if pairs.len() < 4 || 20 * pairs.len() > 19 * sizes.len() {
                break;
            }
            let mut owners = vec![0; sizes.len()];
            pairs.iter().enumerate().for_each(|(owner, pair)| pair.iter().for_each(|place| owners[*place] = owner));
            let coarse = |(set, weight): &(Vec<usize>, f64)| {
                (
                    std::collections::BTreeSet::from_iter(set.iter().map(|place| owners[*place])).into_iter().collect(),
                    *weight,
                )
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

    /// Each place, alone or with its closest neighbour. Only the closer half of them are joined.
    fn pairs(&self, sizes: &[f64]) -> Vec<Vec<usize>> {
        /// Larger sets say little about any two of their places.
        const LARGEST_SET: usize = 64;
        let mut ties = Vec::new();
        for (place, sets) in self.memberships.iter().enumerate() {
            let mut shared = BTreeMap::<usize, f64>::new();
            for (set, weight) in sets.iter().map(|set| &self.sets[*set]).filter(|(set, _)| set.len() <= LARGEST_SET) {
                let others = set.iter().filter(|other| **other > place);
                others.for_each(|other| *shared.entry(*other).or_default() += weight / (set.len() - 1) as f64);
            }
            ties.extend(
                shared.into_iter().map(|(other, weight)| (weight / (sizes[place] * sizes[other]), place, other)),
            );
        }
        ties.sort_by(|one, other| other.0.total_cmp(&one.0));
        let (mut pairs, mut is_paired) = (Vec::new(), vec![false; sizes.len()]);
        for (_, one, other) in ties {
            if !is_paired[one] && !is_paired[other] && 4 * pairs.len() < sizes.len() {
                (is_paired[one], is_paired[other]) = (true, true);
                pairs.push(vec![one, other]);
            }
        }
        pairs.extend((0..sizes.len()).filter(|place| !is_paired[*place]).map(|place| vec![place]));
        pairs
    }
}
