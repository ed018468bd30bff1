//! The part of a net that can move: the transitions that are not plainly dead, over the places that they change.
//!
//! The search, the counting and the proof of confluence all work on this [`Structure`] and not on the [`Net`], so that
//! they spend nothing on the rest. As in the literature on saturation, a transition that is kept is called an *event*.
//! Its input, output and inhibitor arcs are merged into one *effect* for each place.
//!
//! For example, take the transitions `a key -> b key` and `c -> a`, with one token in each of `a` and `key`. Nothing
//! fills `c`, so the second transition is dead, and neither `c` nor `key` ever changes. The structure has the places
//! `a` and `b`, and one event, which needs a token in `a` and moves it to `b`.

use std::collections::BTreeMap;

use super::model::{Net, Tokens, Transition};

/// What a transition needs of one place, and what it does to that place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PlaceEffect {
    pub place: usize,
    /// The transition is enabled only if the place has from `least` to `most` tokens, inclusive.
    pub least: u64,
    /// This is `u64::MAX` unless there is an inhibitor arc.
    pub most: u64,
    /// The tokens that firing adds, less those that it takes.
    pub change: i64,
}

impl PlaceEffect {
    /// True if `count` tokens in the place do not keep the transition from firing.
    #[inline]
    pub fn allows(&self, count: u64) -> bool {
        (self.least..=self.most).contains(&count)
    }

    pub fn is_inhibited(&self) -> bool {
        self.most < u64::MAX
    }

    /// True if some count of the place would disable the transition. A mere output arc is no test.
    pub fn is_test(&self) -> bool {
        self.least > 0 || self.is_inhibited()
    }
}

/// An event: a transition that may be able to fire, with its effects on the places that change.
pub struct NetEvent {
    /// An index into [`Net::transitions`].
    pub transition: usize,
    /// The effects are sorted by place, and use the [`Structure`]'s numbering of the places.
    pub effects: Vec<PlaceEffect>,
}

/// The events of a net, and the places that they change. These places are numbered anew from 0, in the net's order.
pub struct Structure {
    /// For each place of the structure, its index in [`Net::places`].
    pub places: Vec<usize>,
    /// The initial number of tokens in each place of the structure.
    pub start: Vec<u64>,
    pub events: Vec<NetEvent>,
}

/// Merges the arcs of a transition into one effect for each place, sorted by place and in the net's numbering.
fn effects_of(transition: &Transition) -> Vec<PlaceEffect> {
    let mut effects = BTreeMap::new();
    let no_effect = |place| PlaceEffect { place, least: 0, most: u64::MAX, change: 0 };
    for &Tokens { place, count } in &transition.inputs {
        effects.insert(place, PlaceEffect { least: count, change: -(count as i64), ..no_effect(place) });
    }
    for &Tokens { place, count } in &transition.outputs {
        effects.entry(place).or_insert(no_effect(place)).change += count as i64;
    }
    for &Tokens { place, count } in &transition.inhibitors {
        effects.entry(place).or_insert(no_effect(place)).most = count - 1;
    }
    effects.into_values().collect()
}

/// Returns the transitions that are not plainly dead. A transition is kept if each of its tests passes at the start, or
/// if another kept transition moves the tested place in the right direction. A kept one may still never fire.
fn possible_events(net: &Net) -> Vec<NetEvent> {
    let all: Vec<_> = net.transitions.iter().map(effects_of).collect();
    // Each place lists the transitions that wait for it to fall (at index 0) and to rise (at index 1).
    let mut waiting = vec![[Vec::new(), Vec::new()]; net.places.len()];
    // Each transition has this many tests that nothing is yet known to make pass.
    let mut missing = vec![0; all.len()];
    for (transition, effects) in all.iter().enumerate() {
        for effect in effects.iter().filter(|effect| !effect.allows(net.places[effect.place].tokens)) {
            missing[transition] += 1;
            if effect.least <= effect.most {
                waiting[effect.place][usize::from(net.places[effect.place].tokens < effect.least)].push(transition);
            }
        }
    }
    let mut ready = Vec::from_iter((0..all.len()).filter(|transition| missing[*transition] == 0));
    while let Some(transition) = ready.pop() {
        for effect in all[transition].iter().filter(|effect| effect.change != 0) {
            for other in std::mem::take(&mut waiting[effect.place][usize::from(effect.change > 0)]) {
                missing[other] -= 1;
                if missing[other] == 0 {
                    ready.push(other);
                }
            }
        }
    }
    let events = all.into_iter().enumerate().map(|(transition, effects)| NetEvent { transition, effects });
    events.filter(|event| missing[event.transition] == 0).collect()
}

impl Structure {
    pub fn of(net: &Net) -> Self {
        let mut events = possible_events(net);
        let mut varies = vec![false; net.places.len()];
        for effect in events.iter().flat_map(|event| &event.effects) {
            varies[effect.place] |= effect.change != 0;
        }
        let places = Vec::from_iter((0..varies.len()).filter(|place| varies[*place]));
        // The tests of the places that never change can be dropped: they pass, or their transitions would be dead.
        for event in &mut events {
            event.effects.retain_mut(|effect| {
                let Ok(renumbered) = places.binary_search(&effect.place) else { return false };
                effect.place = renumbered;
                true
            });
        }
        Self { start: places.iter().map(|place| net.places[*place].tokens).collect(), places, events }
    }

    /// Lists the places that hold tokens and never change, each as its index in the net and its number of tokens.
    pub fn constants<'a>(&'a self, net: &'a Net) -> impl Iterator<Item = (usize, u64)> {
        let places = net.places.iter().map(|place| place.tokens).enumerate();
        places.filter(|(index, tokens)| *tokens > 0 && self.places.binary_search(index).is_err())
    }

    /// Translates a goal into tests of the structure's places. Returns `None` if the goal cannot be reached, because a
    /// place that never changes has too few tokens.
    pub fn tests_for(&self, goal: &[Tokens], net: &Net) -> Option<Vec<PlaceEffect>> {
        let mut tests = Vec::new();
        for tokens in goal {
            match self.places.binary_search(&tokens.place) {
                Ok(place) => tests.push(PlaceEffect { place, least: tokens.count, most: u64::MAX, change: 0 }),
                Err(_) if net.places[tokens.place].tokens < tokens.count => return None,
                Err(_) => {}
            }
        }
        Some(tests)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::testing::net;

    #[test]
    fn dead_transitions_and_constant_places_are_dropped() {
        // `a` is never filled, and `b` is taken and put back.
        let net = net(&[0, 1, 1, 0], &["a>c", "bc>bd"]);
        let structure = Structure::of(&net);
        assert_eq!(structure.places, [2, 3]);
        assert_eq!(structure.start, [1, 0]);
        assert_eq!(Vec::from_iter(structure.constants(&net)), [(1, 1)]);
        let [NetEvent { transition: 1, effects }] = &structure.events[..] else { panic!("only `bc>bd` can fire") };
        let takes_c = PlaceEffect { place: 0, least: 1, most: u64::MAX, change: -1 };
        let fills_d = PlaceEffect { place: 1, least: 0, most: u64::MAX, change: 1 };
        assert_eq!(effects, &[takes_c, fills_d]);
    }

    #[test]
    fn an_inhibited_transition_is_kept_only_if_the_place_can_fall() {
        assert_eq!(Structure::of(&net(&[1, 1], &["Ab>"])).events.len(), 0);
        assert_eq!(Structure::of(&net(&[1, 1], &["Ab>", "a>"])).events.len(), 2);
    }

    #[test]
    fn a_goal_on_a_constant_place_is_decided_at_once() {
        let net = net(&[2, 1], &["b>"]);
        let tests_for = |count| Structure::of(&net).tests_for(&[Tokens { place: 0, count }], &net);
        assert_eq!(tests_for(2), Some(Vec::new()));
        assert_eq!(tests_for(3), None);
    }
}
