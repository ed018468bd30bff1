//! A short random run of a net, to learn what its markings are like before they are searched or counted.
//!
//! The search uses the result to size the bit field of each place, and to test first the places that are seldom marked.
//! The counting uses it to give up at once on a net that is seen to have endlessly many markings.
//!
//! The bytes of a stored state depend on [`Probe::largest`]. So the run is pseudo-random and the same in every process,
//! and a change to it needs a new version of the checkpoints.

use super::enabling::{Enabling, Marking};
use super::model::MOST_TOKENS;
use super::structure::Structure;
use crate::store::mix;

/// The probe fires this many transitions for each place, unless [`MOST_MOVES`] or [`MOST_WORK`] allows fewer.
const MOVES_PER_PLACE: usize = 200;
const MOST_MOVES: usize = 10_000;
/// The bound on the number of moves times the size of the net.
const MOST_WORK: usize = 20_000_000;

/// What the random run saw. Places are numbered as in the [`Structure`].
pub struct Probe {
    /// The most tokens that each place had.
    pub largest: Vec<u64>,
    /// For each place, the number of visited markings in which it had a token.
    pub frequencies: Vec<u64>,
    /// The number of markings visited, with repeats.
    pub states: u64,
    /// A place that can be filled without end, if one was found: some moves added to it, and left all that they need to
    /// be made again.
    pub unbounded: Option<usize>,
}

/// If the moves that led from the counts `earlier` to the counts `now` can be repeated for ever, returns a place that
/// they fill. They can if no place has fallen, and none that inhibits a transition has risen.
fn pumped_place(earlier: &[u64], now: &[u64], inhibits: &[bool]) -> Option<usize> {
    let pairs = || now.iter().zip(earlier);
    let can_repeat = pairs().zip(inhibits).all(|((now, then), inhibits)| now == then || now > then && !inhibits);
    if can_repeat { pairs().position(|(now, then)| now > then) } else { None }
}

impl Probe {
    /// Makes the run. It starts again from the initial marking after a deadlock, or when a count grows too large.
    pub fn of(structure: &Structure) -> Self {
        let start = &structure.start;
        let places = structure.places.len();
        let mut probe = Self { largest: start.clone(), frequencies: vec![0; places], states: 0, unbounded: None };
        let enabling = Enabling::new(structure, start, 1);
        let mut marking = Marking::empty(structure);
        let mut inhibits = vec![false; places];
        let effects = structure.events.iter().flat_map(|event| &event.effects);
        for effect in effects.clone() {
            inhibits[effect.place] |= effect.is_inhibited();
        }
        let moves = (MOVES_PER_PLACE * places).min(MOST_MOVES).min(MOST_WORK / (1 + places + effects.count() / 8));
        // `length` counts the moves since the last start. `earlier` has the counts from when that was last 0 or a power
        // of two, so that a repeatable stretch of any length can be noticed, as in Brent's way of finding cycles.
        let mut length = 0usize;
        let mut earlier = Vec::new();
        for turn in 0..moves {
            if length == 0 {
                marking.counts[..places].copy_from_slice(start);
            } else if probe.unbounded.is_none() {
                probe.unbounded = pumped_place(&earlier, &marking.counts, &inhibits);
            }
            if length == 0 || length.is_power_of_two() {
                earlier.clone_from(&marking.counts);
            }
            probe.states += 1;
            marking.list_marked();
            for place in &marking.marked {
                probe.frequencies[*place as usize] += 1;
            }
            enabling.find(&mut marking);
            if marking.enabled.is_empty() {
                length = 0;
                continue;
            }
            let choice = mix(turn as u64, 1) % marking.enabled.len() as u64;
            length += 1;
            for effect in &structure.events[marking.enabled[choice as usize] as usize].effects {
                let count = marking.counts[effect.place].wrapping_add_signed(effect.change);
                marking.counts[effect.place] = count;
                probe.largest[effect.place] = count.max(probe.largest[effect.place]);
                if count > MOST_TOKENS {
                    length = 0;
                }
            }
        }
        probe
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::testing::net;

    #[test]
    fn a_bounded_net_shows_its_largest_counts() {
        let probe = Probe::of(&Structure::of(&net(&[3, 0], &["a>bb"])));
        assert_eq!(probe.largest, [3, 6]);
        assert_eq!(probe.unbounded, None);
    }

    #[test]
    fn a_cycle_that_gains_a_token_is_unbounded_unless_that_token_inhibits_it() {
        let unbounded = |transitions| Probe::of(&Structure::of(&net(&[1, 0, 0], transitions))).unbounded;
        assert_eq!(unbounded(&["a>b", "b>ac"]), Some(2));
        assert_eq!(unbounded(&["aC>b", "b>ac"]), None);
    }
}
