//! Finding a net's *flows*, or place invariants: the sets of places over which some weighted sum of tokens never
//! changes. With the transitions `idle -> busy` and `busy -> idle`, the sum `idle + busy` is constant, so those two
//! form a flow.
//!
//! `orders.rs` tries to keep the places of a flow on neighbouring levels of the decision diagram: at each level between
//! them, the diagram must remember the sum so far. Only the sets matter, and only for speed, so the arithmetic is
//! modulo a prime, and the work is cut short on a large net.
//!
//! The method is Gaussian elimination. It starts with one sum for each place. For each transition, one of the sums that
//! the transition changes is used to cancel that change in the others, and is then dropped.

use std::collections::BTreeMap;

use crate::net::structure::Structure;

const PRIME: u64 = (1 << 31) - 1;
/// The work stops after going through this many entries of vectors.
const MOST_WORK: usize = 30_000_000;

/// A sparse vector of weights: each entry that is not 0, as its index and its value, in rising order of index.
type Vector = Vec<(usize, u64)>;

fn entry(vector: &Vector, index: usize) -> Option<u64> {
    vector.binary_search_by_key(&index, |(index, _)| *index).ok().map(|found| vector[found].1)
}

/// Returns the combination of two vectors that is 0 at `index`. Both must have an entry there.
fn cancel(one: &Vector, other: &Vector, index: usize) -> Vector {
    let factor = entry(other, index).unwrap_or(0);
    let other_factor = PRIME - entry(one, index).unwrap_or(0);
    let scaled =
        |vector: &Vector, factor| Vec::from_iter(vector.iter().map(|(index, value)| (*index, value * factor % PRIME)));
    let mut sum = [scaled(one, factor), scaled(other, other_factor)].concat();
    sum.sort_by_key(|(index, _)| *index);
    sum.dedup_by(|later, earlier| {
        let is_same_index = later.0 == earlier.0;
        if is_same_index {
            earlier.1 = (earlier.1 + later.1) % PRIME;
        }
        is_same_index
    });
    sum.retain(|(_, value)| *value != 0);
    sum
}

/// Returns the sorted places of each flow of a basis, which is kept sparse. Returns no flows if finding them is too
/// much work.
pub fn flows(structure: &Structure) -> Vec<Vec<usize>> {
    let places = structure.places.len();
    let mut work = 0;
    let mut basis: Vec<Vector> = (0..places).map(|place| vec![(place, 1)]).collect();
    // Each place lists the vectors of the basis that have it, or once had it.
    let mut holders: Vec<Vec<usize>> = (0..places).map(|place| vec![place]).collect();
    let mut events = Vec::from_iter(
        structure.events.iter().map(|event| Vec::from_iter(event.effects.iter().filter(|effect| effect.change != 0))),
    );
    events.sort_by_key(Vec::len);
    for effects in events {
        // This maps the index of a vector to what the transition adds to its sum.
        let mut changes = BTreeMap::<usize, u64>::new();
        for effect in effects {
            let holders = &mut holders[effect.place];
            holders.sort_unstable();
            holders.dedup();
            work += holders.len();
            holders.retain(|holder| {
                let Some(weight) = entry(&basis[*holder], effect.place) else { return false };
                let change = changes.entry(*holder).or_default();
                *change = (*change + weight * effect.change.rem_euclid(PRIME as i64) as u64) % PRIME;
                true
            });
        }
        // Each change is appended to its vector at the index `places`, where the elimination then cancels it.
        changes.retain(|_, change| *change != 0);
        for (holder, change) in &changes {
            basis[*holder].push((places, *change));
        }
        let Some(pivot) = changes.keys().copied().min_by_key(|holder| basis[*holder].len()) else { continue };
        let dropped = std::mem::take(&mut basis[pivot]);
        for holder in changes.into_keys().filter(|holder| *holder != pivot) {
            basis[holder] = cancel(&basis[holder], &dropped, places);
            for (place, _) in dropped.iter().filter(|(place, _)| *place < places) {
                holders[*place].push(holder);
            }
            work += 4 * basis[holder].len();
        }
        if work > MOST_WORK {
            return Vec::new();
        }
    }
    basis.retain(|flow| !flow.is_empty());
    while work < MOST_WORK && shorten(&mut basis, places, &mut work) {}
    basis.into_iter().map(|flow| flow.into_iter().map(|(place, _)| place).collect()).collect()
}

/// Subtracts one flow from another wherever that leaves fewer places. Returns true if some flow became shorter, and the
/// work has not run out.
fn shorten(basis: &mut [Vector], places: usize, work: &mut usize) -> bool {
    // `has[place]` equals `target` exactly if the flow being shortened has the place.
    let mut has = vec![usize::MAX; places];
    let mut is_shorter = false;
    for target in 0..basis.len() {
        for (place, _) in &basis[target] {
            has[*place] = target;
        }
        for other in (0..basis.len()).filter(|other| *other != target) {
            *work += basis[other].len();
            let shared =
                Vec::from_iter(basis[other].iter().map(|(place, _)| *place).filter(|place| has[*place] == target));
            if *work > MOST_WORK {
                return false;
            } else if 2 * shared.len() > basis[other].len() {
                let rest = cancel(&basis[target], &basis[other], shared[shared.len() / 2]);
                *work += 4 * rest.len();
                if rest.len() < basis[target].len() {
                    for (place, _) in &basis[target] {
                        has[*place] = usize::MAX;
                    }
                    for (place, _) in &rest {
                        has[*place] = target;
                    }
                    basis[target] = rest;
                    is_shorter = true;
                }
            }
        }
    }
    is_shorter
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::testing::net;

    #[test]
    fn the_flows_are_the_places_with_a_constant_weighted_sum() {
        // The sums a + b and 2c + d are constant, and `e` only grows.
        let mut found = flows(&Structure::of(&net(&[1, 0, 1, 0, 0], &["a>b", "b>ae", "c>dd"])));
        found.sort();
        assert_eq!(found, [[0, 1], [2, 3]]);
    }
}
