//! A short random run, to learn what a net's markings are like before they are searched or counted.
//!
//! The bytes of a state depend on [`Probe::largest`]. So it is the same in every process, and a change to it needs a new
//! version of the checkpoints.

use super::enabling::{Enabling, Marking};
use super::model::MOST_TOKENS;
use super::structure::Structure;
use crate::store::mix;

/// It makes this many moves for each place, within the bounds below.
const MOVES_PER_PLACE: usize = 200;
const MOST_MOVES: usize = 10_000;
/// Of the number of moves times the size of the net.
const MOST_WORK: usize = 20_000_000;

pub struct Probe {
    /// For each place: the most tokens that it had, and in how many states it had any.
    pub largest: Vec<u64>,
    pub frequencies: Vec<u64>,
    pub states: u64,
    /// A place that can be filled without end: some moves added to it, and left all that they need to be made again.
    pub unbounded: Option<usize>,
}

impl Probe {
    pub fn of(structure: &Structure) -> Self {
        let (start, places) = (&structure.start, structure.places.len());
        let mut probe = Self { largest: start.clone(), frequencies: vec![0; places], states: 0, unbounded: None };
        let (enabling, mut marking) = (Enabling::new(structure, start, 1), Marking::empty(structure));
        let mut inhibits = vec![false; places];
        let effects = structure.events.iter().flat_map(|event| &event.effects);
        effects.clone().for_each(|effect| inhibits[effect.place] |= effect.is_inhibited());
        let moves = (MOVES_PER_PLACE * places).min(MOST_MOVES).min(MOST_WORK / (1 + places + effects.count() / 8));
        // An earlier state of the present run, and how long that run is.
        let (mut earlier, mut length) = (Vec::new(), 0usize);
        for turn in 0..moves {
            if length == 0 {
                marking.counts[..places].copy_from_slice(start);
            } else if marking
                .counts
                .iter()
                .zip(&earlier)
                .zip(&inhibits)
                .all(|((now, then), inhibits)| now == then || now > then && !inhibits)
            {
                probe.unbounded =
                    probe.unbounded.or(marking.counts.iter().zip(&earlier).position(|(now, then)| now > then));
            }
            if length == 0 || length.is_power_of_two() {
                earlier.clone_from(&marking.counts);
            }
            probe.states += 1;
            marking.list_marked();
            marking.marked.iter().for_each(|place| probe.frequencies[*place as usize] += 1);
            enabling.find(&mut marking);
            let Some(choice) = mix(turn as u64, 1).checked_rem(marking.enabled.len() as u64) else {
                length = 0;
                continue;
            };
            length += 1;
            for effect in &structure.events[marking.enabled[choice as usize] as usize].effects {
                let count = marking.counts[effect.place].wrapping_add_signed(effect.change);
                (marking.counts[effect.place], probe.largest[effect.place]) =
                    (count, count.max(probe.largest[effect.place]));
                length = if count > MOST_TOKENS { 0 } else { length };
            }
        }
        probe
    }
}
