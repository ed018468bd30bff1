//! A net as a space for the search. A move is mostly one addition for each word of the state that it changes.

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

/// What an event does to a state.
struct Firing {
    /// A place, the width of its field, and by how much it changes.
    changes: Box<[(u32, u8, i64)]>,
    /// A word, and what is added to it as long as no count crosses the width of its field.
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

pub struct Markings {
    net: Net,
    structure: Structure,
    /// The marked places that never change, with their tokens.
    constants: Vec<(usize, u64)>,
    enabling: Enabling,
    layout: PackedLayout,
    firings: Vec<Firing>,
    /// None unless there is a goal that could be reached.
    goal: Option<Vec<PlaceEffect>>,
    /// They are worked out when a search is reduced.
    dependencies: OnceLock<Dependencies>,
    start: Vec<u8>,
}

impl Markings {
    pub fn new(net: Net, goal: Option<Goal>, guard: &Guard) -> Result<Self, Stop> {
        net.places.iter().try_for_each(|place| guard.check_digits(&place.tokens.into()))?;
        let structure = Structure::of(&net);
        let probe = Probe::of(&structure);
        let (layout, mut start) = (PackedLayout::new(&probe.largest), Vec::new());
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

struct MarkingWalker<'a> {
    space: &'a Markings,
    /// The limit on digits, and the largest count that there may be.
    digits: u64,
    largest: u64,
    marking: Marking,
    stubborn: Option<StubbornSets<'a>>,
    words: Words,
    next: Vec<u8>,
}

impl MarkingWalker<'_> {
    #[inline]
    fn load(&mut self, state: &[u8]) {
        self.words.load(state);
        if self.space.enabling.is_flat() {
            self.space.layout.decode_all(state, &self.words, &mut self.marking.counts);
        } else {
            self.space.layout.decode(state, &self.words, &mut self.marking);
        }
    }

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
        self.stubborn.iter_mut().for_each(|stubborn| stubborn.reduce(&mut self.marking));
        let counts = &self.marking.counts;
        for event in self.marking.enabled.iter().map(|event| *event as usize) {
            let (Firing { changes, additions }, mut crossed, mut highest) = (&space.firings[event], 0, 0);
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
                additions.iter().for_each(|(word, sum)| self.words.add(*word, *sum));
                moves.lead_to(self.words.bytes(state.len()));
                additions.iter().for_each(|(word, sum)| self.words.add(*word, sum.wrapping_neg()));
            } else {
                let changed = changes.iter().map(|&(place, _, change)| (place as usize, after(place, change)));
                space.layout.update(state, changed, &mut self.next);
                moves.lead_to(&self.next);
            }
        }
        Ok(())
    }

    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop> {
        Ok(self.space.goal.as_ref().is_some_and(|tests| {
            self.load(state);
            tests.iter().all(|test| test.allows(self.marking.counts[test.place]))
        }))
    }

    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop> {
        self.load(state);
        if self.space.enabling.is_flat() {
            self.marking.list_marked();
        }
        let (Markings { net, structure, constants, .. }, Marking { counts, marked, .. }) = (self.space, &self.marking);
        let own = marked.iter().map(|place| (structure.places[*place as usize], counts[*place as usize]));
        let mut tokens: SmallVec<[_; 32]> = own.chain(constants.iter().copied()).collect();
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
