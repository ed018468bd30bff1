//! A net as a [`Space`] for the explorer: a state is a packed marking, and a move fires one enabled transition.
//!
//! This module joins the parts beside it. `structure.rs` gives the *events*, which are the transitions that may fire;
//! `layout.rs` packs the counts into bit fields; `enabling.rs` finds the enabled events; and in a reduced search
//! `stubborn.rs` leaves out those that no deadlock depends on.
//!
//! A successor is not packed afresh. As long as no count crosses the width of its field, firing is one addition for
//! each word of the state that it changes. If `a` has bit 0 and `b` has bits 1 to 3, then `a -> b` adds 2 - 1 to word
//! 0.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::enabling::{Enabling, Marking};
use super::layout::{PackedLayout, Words};
use super::model::{Goal, MOST_TOKENS, Net};
use super::probe::Probe;
use super::structure::{NetEvent, PlaceEffect, Structure};
use super::stubborn::{Dependencies, StubbornSets};
use crate::base::{Guard, Limit, Stop};
use crate::explore::{Label, Moves, Reduction, Shown, Space, Walker};
use crate::store::Printer;

/// What firing one event does to a packed state.
struct Firing {
    /// Each entry has a place, the width of its field, and by how much its count changes. They are sorted by place.
    changes: Box<[(u32, u8, i64)]>,
    /// Each entry has the index of a word, and what is added to that word if no count crosses the width of its field.
    additions: Box<[(u32, u64)]>,
}

impl Firing {
    fn new(event: &NetEvent, layout: &PackedLayout) -> Self {
        let (mut changes, mut additions) = (Vec::new(), BTreeMap::<u32, u64>::new());
        for effect in event.effects.iter().filter(|effect| effect.change != 0) {
            let field = layout.fields[effect.place];
            let sum = additions.entry(field.word).or_default();
            *sum = sum.wrapping_add_signed(effect.change << field.shift);
            changes.push((effect.place as u32, field.width, effect.change));
        }
        Self { changes: changes.into(), additions: additions.into_iter().collect() }
    }
}

/// The reachable markings of a net, with all that the threads of a search share.
pub struct Markings {
    net: Net,
    structure: Structure,
    /// The places that hold tokens and never change, each as its index in the net and its tokens. No state stores them.
    constants: Vec<(usize, u64)>,
    enabling: Enabling,
    layout: PackedLayout,
    /// The firing of each event.
    firings: Vec<Firing>,
    /// The tests that a goal must pass. This is `None` if there is no goal, or if it plainly cannot be reached.
    goal: Option<Vec<PlaceEffect>>,
    /// The tables for stubborn sets, which are worked out only if a search is reduced.
    dependencies: OnceLock<Dependencies>,
    /// The initial marking, packed.
    start: Vec<u8>,
}

impl Markings {
    /// Prepares a net for a search. Fails if an initial count is beyond the limit on digits.
    pub fn new(net: Net, goal: Option<Goal>, guard: &Guard) -> Result<Self, Stop> {
        net.places.iter().try_for_each(|place| guard.check_digits(&place.tokens.into()))?;
        let structure = Structure::of(&net);
        let probe = Probe::of(&structure);
        let layout = PackedLayout::new(&probe.largest);
        let mut start = Vec::new();
        layout.update(&layout.empty(), structure.start.iter().copied().enumerate(), &mut start);
        Ok(Self {
            constants: structure.constants(&net).collect(),
            enabling: Enabling::new(&structure, &probe.frequencies, probe.states),
            firings: structure.events.iter().map(|event| Firing::new(event, &layout)).collect(),
            goal: goal.and_then(|goal| structure.tests_for(&goal, &net)),
            dependencies: OnceLock::new(),
            net,
            structure,
            layout,
            start,
        })
    }

    fn label(&self, event: usize) -> Label {
        let transition = &self.net.transitions[self.structure.events[event].transition];
        Label { text: transition.name.clone(), line: transition.line }
    }

    /// Makes a walker, which offers every enabled event unless it is given `stubborn` sets.
    fn marking_walker<'a>(&'a self, guard: &Guard, stubborn: Option<StubbornSets<'a>>) -> Box<dyn Walker + 'a> {
        let digits = guard.limits().digits;
        Box::new(MarkingWalker {
            space: self,
            digits,
            largest: if digits < 19 { 10u64.pow(digits as u32) - 1 } else { MOST_TOKENS },
            marking: Marking::empty(&self.structure),
            stubborn,
            words: Words::default(),
            next: Vec::new(),
        })
    }
}

impl Space for Markings {
    fn start(&self) -> &[u8] {
        &self.start
    }

    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_> {
        self.marking_walker(guard, None)
    }

    fn reduced_walker(&self, guard: &Arc<Guard>, _: Reduction) -> Box<dyn Walker + '_> {
        let dependencies = self.dependencies.get_or_init(|| Dependencies::of(&self.structure));
        self.marking_walker(guard, Some(StubbornSets::new(&self.structure, dependencies)))
    }

    fn encoding(&self) -> u32 {
        2
    }

    fn shows_all(&self) -> bool {
        true
    }
}

/// Expands states for one thread, and keeps that thread's buffers.
struct MarkingWalker<'a> {
    space: &'a Markings,
    /// The run's limit on the digits of a number.
    digits: u64,
    /// The largest count that is within both that limit and [`MOST_TOKENS`].
    largest: u64,
    /// The state that was last loaded, unpacked.
    marking: Marking,
    stubborn: Option<StubbornSets<'a>>,
    /// The same state, still packed. Successors are made in it, and then undone.
    words: Words,
    /// The buffer for a successor in which a count crosses the width of its field.
    next: Vec<u8>,
}

impl MarkingWalker<'_> {
    /// Unpacks a state. The marked places are listed only if the search for enabled events needs them.
    #[inline]
    fn load(&mut self, state: &[u8]) {
        self.words.load(state);
        if self.space.enabling.is_flat() {
            self.space.layout.decode_all(state, &self.words, &mut self.marking.counts);
        } else {
            self.space.layout.decode(state, &self.words, &mut self.marking);
        }
    }

    /// Names the limit that a count above `largest` breaks.
    #[cold]
    fn too_many_tokens(&self) -> Stop {
        if self.largest < MOST_TOKENS { Limit::Digits(self.digits) } else { Limit::Tokens(MOST_TOKENS) }.into()
    }
}

impl Walker for MarkingWalker<'_> {
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop> {
        let space = self.space;
        self.load(state);
        space.enabling.find(&mut self.marking);
        if let Some(stubborn) = &mut self.stubborn {
            stubborn.reduce(&mut self.marking);
        }
        let counts = &self.marking.counts;
        for event in self.marking.enabled.iter().map(|event| *event as usize) {
            let Firing { changes, additions } = &space.firings[event];
            // `crossed` stays 0 unless some count changes in a bit above its field.
            let mut crossed = 0;
            let mut highest = 0;
            let after = |place: u32, change| counts[place as usize].wrapping_add_signed(change);
            for &(place, width, change) in changes {
                crossed |= (after(place, change) ^ counts[place as usize]) >> width;
                highest = after(place, change).max(highest);
            }
            if highest > self.largest {
                return Err(self.too_many_tokens());
            } else if !moves.wants(1.0, &|_| space.label(event)) {
                continue;
            }
            if crossed == 0 {
                for (word, sum) in additions {
                    self.words.add(*word, *sum);
                }
                moves.lead_to(self.words.bytes(state.len()));
                for (word, sum) in additions {
                    self.words.add(*word, sum.wrapping_neg());
                }
            } else {
                let changed = changes.iter().map(|&(place, _, change)| (place as usize, after(place, change)));
                space.layout.update(state, changed, &mut self.next);
                moves.lead_to(&self.next);
            }
        }
        Ok(())
    }

    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop> {
        let Some(tests) = &self.space.goal else { return Ok(false) };
        self.load(state);
        Ok(tests.iter().all(|test| test.allows(self.marking.counts[test.place])))
    }

    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop> {
        self.load(state);
        if self.space.enabling.is_flat() {
            self.marking.list_marked();
        }
        let Markings { net, structure, constants, .. } = self.space;
        let Marking { counts, marked, .. } = &self.marking;
        let varying = marked.iter().map(|place| (structure.places[*place as usize], counts[*place as usize]));
        let mut tokens: SmallVec<[_; 32]> = varying.chain(constants.iter().copied()).collect();
        tokens.sort_unstable();
        let mut printer = Printer::new(limit);
        for (place, count) in tokens {
            match count {
                _ if printer.is_full() => break,
                1 => printer.text(&net.places[place].name),
                _ => printer.word(format_args!("{}^{count}", net.places[place].name)),
            }
        }
        if printer.position() == 0 {
            printer.word("[]");
        }
        Ok(Shown::new(printer.finish(), &[], limit))
    }
}
