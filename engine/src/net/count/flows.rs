//! The sets of places over which some weighted sum of tokens never changes.
//!
//! Where an order cuts through such a set, the diagram must remember the sum so far. Only the sets matter, and only for
//! speed, so the arithmetic is modulo a prime, and the work is cut short on a large net.

use std::collections::BTreeMap;

use crate::net::structure::Structure;

const PRIME: u64 = (1 << 31) - 1;
/// In entries that are gone through.
const MOST_WORK: usize = 30_000_000;

/// The entries that are not 0, in rising order of index.
type Vector = Vec<(usize, u64)>;

fn entry(vector: &Vector, index: usize) -> Option<u64> {
    vector.binary_search_by_key(&index, |(index, _)| *index).ok().map(|found| vector[found].1)
}

/// The combination of two vectors that has no entry at an index where both have one.
fn cancel(one: &Vector, other: &Vector, index: usize) -> Vector {
    let (factor, other_factor) = (entry(other, index).unwrap_or(0), PRIME - entry(one, index).unwrap_or(0));
    let scaled =
        |vector: &Vector, factor| Vec::from_iter(vector.iter().map(|(index, value)| (*index, value * factor % PRIME)));
    let mut sum = [scaled(one, factor), scaled(other, other_factor)].concat();
    sum.sort_by_key(|(index, _)| *index);
    sum.dedup_by(|later, earlier| {
        earlier.1 = (earlier.1 + if later.0 == earlier.0 { later.1 } else { 0 }) % PRIME;
        later.0 == earlier.0
    });
    sum.retain(|(_, value)| *value != 0);
    sum
}

/// The places of each flow of a basis, which is kept sparse.
pub fn flows(structure: &Structure) -> Vec<Vec<usize>> {
    let (places, mut work) = (structure.places.len(), 0);
    let mut basis: Vec<Vector> = (0..places).map(|place| vec![(place, 1)]).collect();
    // The vectors that have, or once had, each place.
    let mut holders: Vec<Vec<usize>> = (0..places).map(|place| vec![place]).collect();
    let mut events = Vec::from_iter(
        structure.events.iter().map(|event| Vec::from_iter(event.effects.iter().filter(|effect| effect.change != 0))),
    );
    events.sort_by_key(Vec::len);
    for effects in events {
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
        // What the event does to each sum goes after the places, for a moment.
        changes.retain(|_, change| *change != 0);
        changes.iter().for_each(|(holder, change)| basis[*holder].push((places, *change)));
        let Some(pivot) = changes.keys().copied().min_by_key(|holder| basis[*holder].len()) else { continue };
        let dropped = std::mem::take(&mut basis[pivot]);
        for holder in changes.into_keys().filter(|holder| *holder != pivot) {
            basis[holder] = cancel(&basis[holder], &dropped, places);
            dropped.iter().filter(|(place, _)| *place < places).for_each(|(place, _)| holders[*place].push(holder));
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

/// Takes flows out of each other where that leaves fewer places. Returns whether it did.
fn shorten(basis: &mut [Vector], places: usize, work: &mut usize) -> bool {
    let (mut has, mut is_shorter) = (vec![usize::MAX; places], false);
    for own in 0..basis.len() {
        basis[own].iter().for_each(|(place, _)| has[*place] = own);
        for other in (0..basis.len()).filter(|other| *other != own) {
            *work += basis[other].len();
            let shared =
                Vec::from_iter(basis[other].iter().map(|(place, _)| *place).filter(|place| has[*place] == own));
            if *work > MOST_WORK {
                return false;
            } else if 2 * shared.len() > basis[other].len() {
                let rest = cancel(&basis[own], &basis[other], shared[shared.len() / 2]);
                *work += 4 * rest.len();
                if rest.len() < basis[own].len() {
                    basis[own].iter().for_each(|(place, _)| has[*place] = usize::MAX);
                    rest.iter().for_each(|(place, _)| has[*place] = own);
                    (basis[own], is_shorter) = (rest, true);
                }
            }
        }
    }
    is_shorter
}
