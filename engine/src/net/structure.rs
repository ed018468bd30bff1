//! The part of a net that can move: the transitions that are not plainly dead, over the places that they change.

use std::collections::BTreeMap;

use super::model::{Net, Tokens, Transition};

/// All that a transition has to do with one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PlaceEffect {
    pub place: usize,
    /// It needs a count within these.
    pub least: u64,
    pub most: u64,
    pub change: i64,
}

impl PlaceEffect {
    #[inline]
    pub fn allows(&self, count: u64) -> bool {
        (self.least..=self.most).contains(&count)
    }

    pub fn is_inhibited(&self) -> bool {
        self.most < u64::MAX
    }

    pub fn is_test(&self) -> bool {
        self.least > 0 || self.is_inhibited()
    }
}

/// A transition that may fire.
pub struct NetEvent {
    /// Its index in the net.
    pub transition: usize,
    /// Sorted by place.
    pub effects: Vec<PlaceEffect>,
}

/// It numbers its places by itself, in the net's order.
pub struct Structure {
    /// The index of each place in the net.
    pub places: Vec<usize>,
    pub start: Vec<u64>,
    pub events: Vec<NetEvent>,
}

fn effects_of(transition: &Transition) -> Vec<PlaceEffect> {
    let mut effects = BTreeMap::new();
    let mut update = |arcs: &[Tokens], update: fn(&mut PlaceEffect, u64)| {
        for &Tokens { place, count } in arcs {
            update(effects.entry(place).or_insert(PlaceEffect { place, least: 0, most: u64::MAX, change: 0 }), count);
        }
    };
    update(&transition.inputs, |effect, count| (effect.least, effect.change) = (count, -(count as i64)));
    update(&transition.outputs, |effect, count| effect.change += count as i64);
    update(&transition.inhibitors, |effect, count| effect.most = count - 1);
    effects.into_values().collect()
}

/// Those whose tests can each pass: at the start, or after another such transition has moved the place the right way.
fn possible_events(net: &Net) -> Vec<NetEvent> {
    let all: Vec<_> = net.transitions.iter().map(effects_of).collect();
    // For each place: the transitions that wait for it to fall, and to rise.
    let (mut waiting, mut missing) = (vec![[Vec::new(), Vec::new()]; net.places.len()], vec![0; all.len()]);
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
                ready.extend((missing[other] == 0).then_some(other));
            }
        }
    }
    let events = all.into_iter().enumerate().map(|(transition, effects)| NetEvent { transition, effects });
    events.filter(|event| missing[event.transition] == 0).collect()
}

impl Structure {
    pub fn of(net: &Net) -> Self {
        let (mut events, mut varies) = (possible_events(net), vec![false; net.places.len()]);
        events.iter().flat_map(|event| &event.effects).for_each(|effect| varies[effect.place] |= effect.change != 0);
        let places = Vec::from_iter((0..varies.len()).filter(|place| varies[*place]));
        // The tests of the other places pass, or their transitions would not be here.
        for event in &mut events {
            event
                .effects
                .retain_mut(|effect| places.binary_search(&effect.place).map(|own| effect.place = own).is_ok());
        }
        Self { start: places.iter().map(|place| net.places[*place].tokens).collect(), places, events }
    }

    /// The marked places that never change, by their indices in the net, with their tokens.
    pub fn constants<'a>(&'a self, net: &'a Net) -> impl Iterator<Item = (usize, u64)> {
        let places = net.places.iter().map(|place| place.tokens).enumerate();
        places.filter(|(index, tokens)| *tokens > 0 && self.places.binary_search(index).is_err())
    }

    /// None if a place that never changes has too few tokens.
    pub fn tests_for(&self, goal: &[Tokens], net: &Net) -> Option<Vec<PlaceEffect>> {
        let mut tests = Vec::new();
        for tokens in goal {
            match self.places.binary_search(&tokens.place) {
                Ok(place) => tests.push(PlaceEffect { place, least: tokens.count, most: u64::MAX, change: 0 }),
                Err(_) => (net.places[tokens.place].tokens >= tokens.count).then_some(())?,
            }
        }
        Some(tests)
    }
}
