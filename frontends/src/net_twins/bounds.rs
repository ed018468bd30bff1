//! Finds bounds on the tokens of places that follow from a net's arcs alone, so that [`super::promela`] can safely give
//! a place a small variable.
//!
//! Give the places weights such that no transition raises the weighted sum of the tokens. Then no place ever holds more
//! than the initial sum divided by its weight. The search for weights is greedy: it starts from one place, and whenever
//! a transition raises the sum, it adds weight to a place which that transition drains. It may give up.
//!
//! For example, let `a` start with 3 tokens, and let one transition turn a token of `a` into two of `b`. The search for
//! `b` gives it the weight 1. The transition then raises the sum by 2, so `a` gets the weight 2. The initial sum is 6,
//! and so `b` never holds more than 6 tokens, nor `a` more than 3.

use std::collections::{BTreeMap, VecDeque};

use burlap_engine::base::{Guard, Stop};
use burlap_engine::net::{Net, Transition};
use rustc_hash::FxHashMap;

/// How many arcs may be looked at for one place, and for a whole net.
const EFFORT_PER_PLACE: usize = 200_000;
const EFFORT_PER_NET: usize = 50_000_000;
/// Weights that pass this are taken to grow without end. It also keeps every sum far within 128 bits.
const MOST_WEIGHT: i128 = 1 << 12;

/// Returns each place whose count a transition changes, with the tokens that it gains or (if negative) loses, in order
/// of place.
pub fn changes(transition: &Transition) -> Vec<(usize, i128)> {
    let mut changes = BTreeMap::<usize, i128>::new();
    for (list, sign) in [(&transition.inputs, -1), (&transition.outputs, 1)] {
        for tokens in list {
            *changes.entry(tokens.place).or_default() += sign * i128::from(tokens.count);
        }
    }
    changes.into_iter().filter(|(_, change)| *change != 0).collect()
}

/// Returns for each place a count that it never passes, or None if no bound was found.
pub fn bounds(net: &Net, guard: &Guard) -> Result<Vec<Option<i128>>, Stop> {
    let changes: Vec<_> = net.transitions.iter().map(changes).collect();
    let mut producers = vec![Vec::new(); net.places.len()];
    for (transition, changes) in changes.iter().enumerate() {
        for &(place, change) in changes {
            if change > 0 {
                producers[place].push(transition);
            }
        }
    }
    let effort = EFFORT_PER_PLACE.min(EFFORT_PER_NET / net.places.len().max(1));
    let mut bounds: Vec<Option<i128>> = vec![None; net.places.len()];
    for start in 0..net.places.len() {
        guard.check()?;
        // No variable is smaller than a byte, so a better bound would gain nothing.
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

/// Looks for weights, by place, that include `start` and whose sum no transition raises. Returns None if it gives up.
///
/// `changes` has the [`changes`] of each transition, and `producers` has for each place the transitions that add to it.
/// `effort` is how many arcs may be looked at.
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
        // The best place to add weight to is the lightest. Among those, it is the one that upsets the fewest transitions
        // which have no slack left. The candidates are tuples that sort in that order.
        let mut candidates = Vec::new();
        for (place, change) in changes[transition].iter().filter(|(_, change)| *change < 0) {
            effort = effort.checked_sub(producers[*place].iter().map(|other| changes[*other].len()).sum())?;
            let upset = producers[*place].iter().filter(|other| gain(**other) >= 0).count();
            candidates.push((weight(place), upset, *place, -change));
        }
        let (old, _, place, loss) = candidates.into_iter().min()?;
        let new = old + (excess + loss - 1) / loss;
        if new > MOST_WEIGHT {
            return None;
        }
        weights.insert(place, new);
        unchecked.extend(&producers[place]);
    }
    Some(weights)
}
