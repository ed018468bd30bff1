//! Bounds on places that follow from the arcs alone, so that a twin can use small variables safely.
//!
//! Give places weights such that no transition raises the weighted sum of the tokens. Then no place ever holds more
//! than the first sum over its weight. The search for weights is greedy: it starts from one place, and whenever a
//! transition raises the sum, it adds weight to a place which that transition drains. It may give up.

use std::collections::{BTreeMap, VecDeque};

use burlap_engine::base::{Guard, Stop};
use burlap_engine::net::{Net, Transition};
use rustc_hash::FxHashMap;

/// How many arcs may be looked at for one place, and for a whole net.
const EFFORT_PER_PLACE: usize = 200_000;
const EFFORT_PER_NET: usize = 50_000_000;
/// Weights that pass this are taken to grow without end. It also keeps every sum far within 128 bits.
const MOST_WEIGHT: i128 = 1 << 12;

/// What a transition adds to each place that it changes, in order of place.
pub fn changes(transition: &Transition) -> Vec<(usize, i128)> {
    let mut changes = BTreeMap::<usize, i128>::new();
    for (list, sign) in [(&transition.inputs, -1), (&transition.outputs, 1)] {
        list.iter().for_each(|tokens| *changes.entry(tokens.place).or_default() += sign * i128::from(tokens.count));
    }
    changes.into_iter().filter(|(_, change)| *change != 0).collect()
}

/// For each place, a count that it never passes, if one was found.
pub fn bounds(net: &Net, guard: &Guard) -> Result<Vec<Option<i128>>, Stop> {
    let changes: Vec<_> = net.transitions.iter().map(changes).collect();
    let mut producers = vec![Vec::new(); net.places.len()];
    for (transition, changes) in changes.iter().enumerate() {
        changes.iter().filter(|(_, change)| *change > 0).for_each(|(place, _)| producers[*place].push(transition));
    }
    let effort = EFFORT_PER_PLACE.min(EFFORT_PER_NET / net.places.len().max(1));
    let mut bounds: Vec<Option<i128>> = vec![None; net.places.len()];
    for start in 0..net.places.len() {
        guard.check()?;
        if bounds[start].is_some_and(|bound| bound <= u8::MAX.into()) {
            continue;
        }
        let Some(weights) = weights(start, &changes, &producers, effort) else { continue };
        let sum: i128 = weights.iter().map(|(place, weight)| weight * i128::from(net.places[*place].tokens)).sum();
        for (place, weight) in weights {
            bounds[place] = Some(bounds[place].unwrap_or(i128::MAX).min(sum / weight));
        }
    }
    Ok(bounds)
}

fn weights(
    start: usize,
    changes: &[Vec<(usize, i128)>],
    producers: &[Vec<usize>],
    mut effort: usize,
) -> Option<FxHashMap<usize, i128>> {
    let mut weights = FxHashMap::from_iter([(start, 1)]);
    let mut unchecked = VecDeque::from_iter(&producers[start]);
    while let Some(&transition) = unchecked.pop_front() {
        let weight = |place: &usize| weights.get(place).copied().unwrap_or(0);
        let gain = |transition: usize| -> i128 {
            changes[transition].iter().map(|(place, change)| weight(place) * change).sum()
        };
        effort = effort.checked_sub(changes[transition].len())?;
        let excess = gain(transition);
        if excess <= 0 {
            continue;
        }
        // The best place to weigh is the one that upsets the fewest transitions which are now in balance.
        let mut candidates = Vec::new();
        for (place, change) in changes[transition].iter().filter(|(_, change)| *change < 0) {
            effort = effort.checked_sub(producers[*place].iter().map(|other| changes[*other].len()).sum())?;
            let upset = producers[*place].iter().filter(|other| gain(**other) >= 0).count();
            candidates.push((weight(place), upset, *place, -change));
        }
        let (old, _, place, loss) = candidates.into_iter().min()?;
        weights.insert(place, Some(old + (excess + loss - 1) / loss).filter(|new| *new <= MOST_WEIGHT)?);
        unchecked.extend(&producers[place]);
    }
    Some(weights)
}
