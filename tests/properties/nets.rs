//! These tests compare each way of exploring a Petri net with a plain breadth-first search, which is written here and
//! keeps each marking as a vector.
//!
//! The random nets reach burlap as PNML. Under test are the full search, which packs markings into bit fields; the
//! reduced search, which leaves out orders of independent transitions; the verdict on whether there are several
//! deadlocks; and the count, which uses a decision diagram. burlap calls a deadlock an *outcome*, and its *depth* is
//! the fewest moves that reach it.

use std::collections::{BTreeMap, VecDeque};

use burlap::{Exploration, Language, Options, Program, Search, Verdict};
use burlap_engine::net::{Net, Place, Tokens, Transition};
use fastrand::Rng;

use crate::harness::{Coverage, seeds};

/// A net with more markings than this is skipped.
const MOST_STATES: usize = 400;

/// Returns a net whose transitions mostly just move tokens about, so that most nets are bounded. Some places hold their
/// tokens in large lots, which gives large counts without more markings.
fn random_net(random: &mut Rng) -> Net {
    let lots = Vec::from_iter(
        (0..random.usize(1..12)).map(|_| [1, 1, 1, 1, 1, 1, 3, 85, 21_845, 1 << 22][random.usize(..10)]),
    );
    let place = |(index, lot): (usize, &u64)| Place {
        name: format!("p{index}"),
        tokens: lot * [0, 0, 1, 1, 1, 2, 6][random.usize(..7)],
    };
    let places = lots.iter().enumerate().map(place).collect();
    let arcs = |random: &mut Rng, count: usize| {
        let arc = |_| (random.usize(..lots.len()), [1, 1, 1, 1, 2][random.usize(..5)]);
        let arcs = BTreeMap::from_iter((0..count).map(arc));
        Vec::from_iter(arcs.into_iter().map(|(place, count)| Tokens { place, count: count * lots[place] }))
    };
    let transition = |index| {
        // A shape gives the numbers of input, output and inhibitor arcs to draw.
        let shapes = [
            [1, 1, 0],
            [1, 1, 0],
            [1, 1, 0],
            [1, 1, 1],
            [2, 2, 0],
            [2, 1, 0],
            [1, 2, 0],
            [1, 0, 1],
            [0, 1, 2],
            [3, 2, 1],
        ];
        let [inputs, outputs, inhibitors] = shapes[random.usize(..shapes.len())].map(|count| arcs(random, count));
        Transition { name: format!("t{index}"), line: None, inputs, outputs, inhibitors }
    };
    Net { places, transitions: (0..lots.len()).map(transition).collect() }
}

/// Writes `net` as PNML.
fn pnml(net: &Net) -> String {
    let mut text = String::new();
    for Place { name, tokens } in &net.places {
        text += &format!("<place id='{name}' initialMarking='{tokens}'/>");
    }
    for Transition { name, inputs, outputs, inhibitors, .. } in &net.transitions {
        text += &format!("<transition id='{name}'/>");
        for (arcs, from, to, kind) in [
            (inputs, "source", "target", "normal"),
            (outputs, "target", "source", "normal"),
            (inhibitors, "source", "target", "inhibitor"),
        ] {
            for Tokens { place, count } in arcs {
                text += &format!(
                    "<arc id='{name}{from}{kind}{place}' {from}='p{place}' {to}='{name}' type='{kind}' weight='{count}'/>"
                );
            }
        }
    }
    format!("<pnml><net id='n'>{text}</net></pnml>")
}

/// These are the findings of the plain search.
struct Plain {
    /// This maps each reachable marking to its depth.
    depths: BTreeMap<Vec<u64>, u64>,
    /// This counts the edges of the reachability graph.
    transitions: u64,
    /// This maps each deadlock, written as burlap prints it, to its depth.
    deadlocks: BTreeMap<String, u64>,
}

/// Searches `net` breadth first. Returns `None` if the net has more than [`MOST_STATES`] markings.
fn plain(net: &Net) -> Option<Plain> {
    let start = Vec::from_iter(net.places.iter().map(|place| place.tokens));
    let mut plain = Plain { depths: [(start.clone(), 0)].into(), transitions: 0, deadlocks: BTreeMap::new() };
    let mut queue = VecDeque::from([start]);
    while let Some(marking) = queue.pop_front() {
        let (depth, before, has) =
            (plain.depths[&marking], plain.transitions, |arc: &Tokens| marking[arc.place] >= arc.count);
        for transition in net
            .transitions
            .iter()
            .filter(|candidate| candidate.inputs.iter().all(has) && !candidate.inhibitors.iter().any(has))
        {
            let mut next = marking.clone();
            transition.inputs.iter().for_each(|arc| next[arc.place] -= arc.count);
            transition.outputs.iter().for_each(|arc| next[arc.place] += arc.count);
            queue.extend((!plain.depths.contains_key(&next)).then(|| next.clone()));
            plain.depths.entry(next).or_insert(depth + 1);
            plain.transitions += 1;
        }
        if plain.transitions == before {
            let marked = marking.iter().enumerate().filter(|(_, count)| **count > 0);
            let words = Vec::from_iter(
                marked
                    .map(|(place, count)| if *count == 1 { format!("p{place}") } else { format!("p{place}^{count}") }),
            );
            plain.deadlocks.insert(if words.is_empty() { "[]".to_owned() } else { words.join(" ") }, depth);
        }
        (plain.depths.len() <= MOST_STATES).then_some(())?;
    }
    Some(plain)
}

/// Maps each deadlock that burlap has listed to its depth, for comparison with [`Plain::deadlocks`].
fn outcomes(found: &Exploration) -> BTreeMap<String, u64> {
    found.outcomes().map(|outcome| (outcome.result().to_owned(), outcome.depth())).collect()
}

#[test]
fn the_plain_reduced_and_counted_searches_agree() {
    let mut coverage = Coverage::default();
    for seed in seeds(700) {
        let random = &mut Rng::with_seed(seed);
        let net = random_net(random);
        let Some(Plain { depths, transitions, deadlocks }) = plain(&net) else { continue };
        let (text, options) = (pnml(&net), Options::new().threads([1, 4][random.usize(..2)]));
        let explore = |search: Search| Program::new(Language::Pnml, &text).explore(&options, &search);
        let expected = (depths.len() as u64, transitions, deadlocks.len() as u64);

        let full = explore(Search::new());
        assert_eq!((full.states(), full.transitions(), full.outcome_count()), expected, "{text} {:?}", full.error());
        let reduced = explore(Search::new().reduce());
        assert!(outcomes(&full) == deadlocks && outcomes(&reduced) == deadlocks && reduced.is_complete(), "{text}");
        let (first, few) = (explore(Search::new().reduce().first()), explore(Search::new().list(1)));
        assert_eq!(Vec::from_iter(outcomes(&first).values()), Vec::from_iter(deadlocks.values().min()), "{text}");
        assert!(outcomes(&few).iter().eq(deadlocks.iter().take(1)) && few.outcome_count() == expected.2, "{text}");
        let decided = explore(Search::new().decide());
        let verdict = if deadlocks.len() > 1 { Verdict::OrderMatters } else { Verdict::AtMostOneOutcome };
        assert_eq!(decided.verdict(), Some(verdict), "{text}");

        let place = random.usize(..net.places.len());
        let wanted = (depths.keys().map(|marking| marking[place]).max().unwrap() + random.u64(..2)).max(1);
        let (goal, exists) = (format!("p{place}^{wanted}"), depths.keys().any(|marking| marking[place] >= wanted));
        assert_eq!(explore(Search::new().find(&goal)).witness().is_some(), exists, "{text} {goal}");
        let counted = explore(Search::new().count().find(&goal));
        let figures = counted.figures().unwrap_or_else(|| panic!("{text} {:?}", counted.error()));
        assert_eq!((counted.states(), counted.transitions(), counted.outcome_count()), expected, "{text}");
        let most = (depths.keys().flatten().copied().max(), depths.keys().map(|marking| marking.iter().sum()).max());
        assert_eq!((figures.most_in_a_place().to_u64(), figures.most_in_a_state().to_u64()), most, "{text}");
        assert_eq!(figures.reachable(), Some(exists), "{text} {goal}");

        coverage.note("reduction", reduced.states() < full.states());
        coverage.note("several_deadlocks", deadlocks.len() > 1);
        coverage.note(
            "no_conflict",
            depths.len() > 2 && decided.reason().is_some_and(|reason| reason.contains("no conflict")),
        );
        coverage.note("no_deadlock", deadlocks.is_empty());
        coverage.note("many_states", depths.len() > 50);
    }
    coverage.assert_reached(&["reduction", "several_deadlocks", "no_conflict", "no_deadlock", "many_states"], 20);
}

/// burlap sizes the bit field of each place by a short random run. Here that run stops long before the last tokens have
/// moved, so the fields are too narrow for the later counts.
#[test]
fn counts_outgrow_their_fields() {
    let text = "a^3000 [b^2 c]/a [d^5]/[b^5000 c]";
    let explore = |search: Search| Program::new(Language::Rejoice, text).explore(&Options::new(), &search.free());
    for found in [explore(Search::new()), explore(Search::new().count())] {
        assert_eq!((found.states(), found.transitions(), found.outcome_count()), (3502, 4001, 1));
    }
    assert_eq!(outcomes(&explore(Search::new())), [("b^1000 c^2999 d^5".to_owned(), 3001)].into());
}
