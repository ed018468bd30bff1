//! These tests write random Petri nets as PNML, with names that are awkward to quote, and check burlap's reader and its
//! twins against a plain search that is written here.
//!
//! A *twin* is the same net converted to another format: PNML, Rejoice or Promela. A net's *figures* are its numbers of
//! reachable markings, of moves and of dead markings. The PNML and Rejoice twins must have the figures of their net.
//! The Promela twin is not run, so only its text is checked.

use std::collections::BTreeSet;

use burlap::{Exploration, Format, Language, Options, Program, Search};
use fastrand::Rng;

use crate::harness::{Coverage, seeds};

/// The names are made of these pieces, most of which have a special meaning in XML, Rejoice or Promela.
const PIECES: &[&str] = &[
    "a", "7", " ", "\n", "\"", "'", "<", "&", "]]>", "(", ")", "[", "/", "^", ".", "#", "@", ":", ";", "*/", "/*",
    "\\", "é", "~2", "\u{85}",
];

/// A transition has a weight for each place and each kind of arc. A weight of 0 means that there is no such arc.
struct Transition {
    takes: Vec<u64>,
    gives: Vec<u64>,
    /// The transition cannot fire while a place holds this many tokens or more.
    inhibited_at: Vec<u64>,
}

/// This is the model of a net. Its places are the indices of `marking`, which holds their initial tokens.
struct Net {
    marking: Vec<u64>,
    transitions: Vec<Transition>,
}

impl Net {
    /// Returns a small net in which no transition gives more tokens than it takes, so that there are few markings.
    fn random(random: &mut Rng) -> Self {
        let (places, inhibitors) = (random.usize(..5), random.u64(..2));
        let marking = (0..places).map(|_| random.u64(..5)).collect();
        let mut transitions = Vec::new();
        for _ in 0..random.usize(..6) {
            let mut weights = || (0..places).map(|_| random.u64(..6).saturating_sub(3)).collect::<Vec<_>>();
            let mut sides = [weights(), weights()];
            sides.sort_by_key(|side| side.iter().sum::<u64>());
            let [gives, takes] = sides;
            let inhibited_at = weights().iter().map(|weight| weight * inhibitors).collect();
            transitions.push(Transition { takes, gives, inhibited_at });
        }
        Self { marking, transitions }
    }

    /// Writes the net as PNML, with random names. An input of weight 2 is written as two arcs, which the reader must
    /// add up.
    fn text(&self, random: &mut Rng) -> String {
        let mut name = || {
            let name: String = (0..random.usize(1..4)).map(|_| PIECES[random.usize(..PIECES.len())]).collect();
            let escaped: String = name.chars().map(|character| format!("&#{};", u32::from(character))).collect();
            format!("<name><text>{escaped}</text></name>")
        };
        let mut text = String::new();
        for (place, tokens) in self.marking.iter().enumerate() {
            text += &format!("<place id='p{place}' initialMarking='{tokens}'>{}</place>", name());
        }
        for (index, Transition { takes, gives, inhibited_at }) in self.transitions.iter().enumerate() {
            text += &format!("<transition id='t{index}'>{}</transition>", name());
            for place in 0..self.marking.len() {
                let inward = format!("source='p{place}' target='t{index}'");
                text += &format!("<arc {inward}/>").repeat(takes[place] as usize);
                text += &format!("<arc source='t{index}' target='p{place}' weight='{}'/>", gives[place]);
                if inhibited_at[place] > 0 {
                    text += &format!("<inhibitorArc {inward} weight='{}'/>", inhibited_at[place]);
                }
            }
        }
        format!("<pnml><net>{text}</net></pnml>")
    }

    /// Visits every reachable marking. Returns the numbers of markings, moves and dead markings, and then the most
    /// tokens that each place ever holds.
    fn search(&self) -> ((u64, u64, usize), Vec<u64>) {
        let (mut seen, mut open) = (BTreeSet::from([self.marking.clone()]), vec![self.marking.clone()]);
        let (mut moves, mut dead) = (0, 0);
        while let Some(marking) = open.pop() {
            let fire = |transition: &Transition| -> Option<Vec<u64>> {
                let after = |(place, tokens): (usize, &u64)| {
                    let is_free = !(1..=*tokens).contains(&transition.inhibited_at[place]);
                    Some(tokens.checked_sub(transition.takes[place]).filter(|_| is_free)? + transition.gives[place])
                };
                marking.iter().enumerate().map(after).collect()
            };
            let next: Vec<_> = self.transitions.iter().filter_map(fire).collect();
            moves += next.len() as u64;
            dead += usize::from(next.is_empty());
            open.extend(next.into_iter().filter(|marking| seen.insert(marking.clone())));
        }
        let most = (0..self.marking.len()).map(|place| seen.iter().map(|marking| marking[place]).max().unwrap());
        ((seen.len() as u64, moves, dead), most.collect())
    }
}

/// Runs `search` with any transition free to fire, and asserts that no error or limit ends it.
fn explore(program: &Program, search: Search) -> Exploration {
    let found = program.explore(&Options::new().threads(1), &search.free());
    assert_eq!(found.error(), None, "{program:?}");
    found
}

/// Returns the numbers of markings, moves and dead markings that burlap finds.
fn figures(program: &Program) -> (u64, u64, usize) {
    let found = explore(program, Search::new());
    (found.states(), found.transitions(), found.outcomes().len())
}

#[test]
fn twins_have_the_figures_of_their_net() {
    let (options, mut coverage) = (Options::new(), Coverage::default());
    for seed in seeds(300) {
        let random = &mut Rng::with_seed(seed);
        let net = Net::random(random);
        let (program, (expected, _)) = (Program::new(Language::Pnml, &net.text(random)), net.search());
        assert_eq!(figures(&program), expected, "{program:?}");
        coverage.note("branches", expected.0 > 5);

        let twin = program.convert(Format::Pnml, &options).unwrap();
        assert_eq!(figures(&Program::new(Language::Pnml, &twin)), expected, "{twin}");
        assert_eq!(Program::new(Language::Pnml, &twin).convert(Format::Pnml, &options).unwrap(), twin);

        // Every state that is printed can be asked for.
        for outcome in explore(&program, Search::new()).outcomes() {
            assert!(explore(&program, Search::new().find(outcome.result())).witness().is_some(), "{program:?}");
        }

        let inhibits = net.transitions.iter().flat_map(|transition| &transition.inhibited_at).any(|weight| *weight > 0);
        let twin = program.convert(Format::Rejoice, &options);
        assert_eq!(twin.is_err(), inhibits);
        coverage.note("inhibitors", inhibits);
        if let Ok(twin) = twin {
            let twin = Program::new(Language::Rejoice, &twin);
            let back = Program::new(Language::Pnml, &twin.convert(Format::Pnml, &options).unwrap());
            assert_eq!([figures(&twin), figures(&back)], [expected; 2], "{twin:?}");
        }
    }
    coverage.assert_reached(&["branches", "inhibitors"], 20);
}

#[test]
fn promela_variables_hold_their_places_and_names_stay_in_comments() {
    let mut coverage = Coverage::default();
    for seed in seeds(300) {
        let random = &mut Rng::with_seed(seed);
        let mut net = Net::random(random);
        // Scaled up, the counts lie on both sides of 255.
        let arcs = net
            .transitions
            .iter_mut()
            .flat_map(|transition| [&mut transition.takes, &mut transition.gives, &mut transition.inhibited_at]);
        arcs.chain([&mut net.marking]).flatten().for_each(|count| *count *= 64);
        let twin = Program::new(Language::Pnml, &net.text(random)).convert(Format::Promela, &Options::new()).unwrap();
        for (place, most) in net.search().1.into_iter().enumerate() {
            let is_byte = twin.contains(&format!("\nbyte p{place} ="));
            assert!(!is_byte || most <= 255, "{twin}");
            coverage.note("byte", is_byte);
            coverage.note("wider", most > 255);
        }
        let comments = 1 + net.marking.len() + net.transitions.len();
        assert_eq!(twin.matches("*/").count(), comments, "{twin}");
        assert_eq!(twin.matches(" */\n").count(), comments, "{twin}");
    }
    coverage.assert_reached(&["byte", "wider"], 20);
}
