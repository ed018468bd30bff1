//! These tests compare the explorer's shortcuts with its full search, on programs that are small enough to search in
//! full.
//!
//! The explorer follows every order in which a program's rules may fire. An *outcome* is a final state with its output,
//! and its *depth* is the fewest moves that reach it. A *free* search lets any rule or fraction that applies fire,
//! whatever its place in the program. The shortcuts are a proof from the rules alone that there is at most one outcome;
//! two *reductions*, which leave out orders of independent moves; and `decide`, which gives a verdict on whether the
//! order matters, with moves that replay its outcomes.
//!
//! Each shortcut is sound only under certain conditions. Random programs seldom break just one of those, so most
//! programs here are put together from *traps*, which are rules written to do so.

use std::collections::BTreeMap;

use burlap::{Language, Options, Program, Search, Verdict};
use burlap_engine::base::{Guard, Limits, Source};
use burlap_engine::explore::{Confluence, Findings, Reduction, Request, Shown, explore};
use burlap_engine::machine::Context;
use burlap_frontends::explore::{Explorable, SpaceOptions};
use burlap_frontends::modal::Modal;
use burlap_frontends::rejoice::Rejoice;
use fastrand::Rng;

use crate::harness::{Coverage, plain_fast, seeds, with_strategy};
use crate::modal_programs::{self, pick};
use crate::rejoice_programs;

/// A program is skipped if its full search needs more states than this.
const MOST_STATES: u64 = 300;
/// This is the least step limit that a search gets. A program of many lines gets a higher one.
const MOST_STEPS: u64 = 60;

/// A trap is the text of some Modal rules, and a list of terms that bring those rules into play.
type Trap = (&'static str, &'static [&'static str]);

/// These rules change one item into one item, none and two. The terms of the traps are full of the words that they
/// rewrite.
const CHANGES: [Trap; 3] =
    [("<> a b", &["a", "(a)", "a a >< a"]), ("<> c ()", &["c", "(c a)"]), ("<> d (b b)", &["d"])];

/// The rules of each of these traps break one condition of a shortcut.
const TRAPS: &[Trap] = &[
    ("<> e (a) <> (b) (b)", &["e"]),
    ("<> l m <> m l <> (m m) b", &["l", "l l"]),
    ("<> (b b) two", &["b a", "a b", "a c a"]),
    ("<> (a b) ab", &["a a", "a b", "a c b"]),
    ("<> (x b b) wide <> x y <> (x b) pair", &["x a", "x a a", "x b a"]),
    ("<> ((same ?x ?x)) yes <> ((same ?x ?y)) no", &["(same a b)", "(same (a) (b))", "(same a a)"]),
    ("<> ((equal ?x ?x)) ((twins ?x))", &["(equal (a) (a))", "(equal (b) (a))"]),
    ("<> ((drop ?x)) gone", &["(drop a)", "(drop (a a))", "(drop c)", "(drop (say 1))", "(drop (l))"]),
    ("<> ((copy ?x)) ((?x ?x))", &["(copy a)", "(copy (a))", "(copy (say 1))", "(copy (a a a))"]),
    (
        "<> ((both ?x)) ((?x and ?x)) <> (u v) w <> (v u) w",
        &["(both (u v u))", "(both (u v u v))", "(both (a (u v u)))"],
    ),
    ("<> (k b) wide <> k (narrow) <> ((p b)) seen <> ((p ?x)) ((q ?x))", &["k a", "(p a)", "(p a) a"]),
    ("<> (j a) first <> (j ?x z) second <> i j", &["j a z", "i a z", "(j a) z", "j a a"]),
    ("<> (k (b)) wide <> k narrow", &["k (a)"]),
    ("<> flag off <> ((tell ?:)) ((told ?:)) <> (?x flag) (flagged ?x)", &["(tell 1) flag", "(tell a)", "a flag"]),
    ("<> ((tell ?:)) ((told ?:)) <> ((told) (?x) u) hit <> u v", &["(tell 1) () u"]),
    ("<> (say ?:) (?: b) <> (b u) joined <> u v", &["say 1 u"]),
    ("<> ((drop ?x)) gone <> (say ?:) ?:", &["(drop (say 1))"]),
    ("<> five 5 <> (?0 ?1 `?:) (?: ?1)", &["1 five `+"]),
    ("<> ((keep ?x)) ((kept ?x))", &["(keep a)", "(keep d)", "(keep (a))", "(keep x)"]),
    ("<> ((before ?x)) ((?x b b))", &["(before x)", "(before a)"]),
    ("<> ((f b)) one <> ((f ?x)) other", &["(f a)", "(f (a))"]),
    ("<> ((g (?x))) hit <> ((g (?x ?y))) two", &["(g (c))", "(g (c c))", "(g (d))", "(g (a c))"]),
    ("<> ((only (?x))) ?x", &["(keep (only ()))", "(f (only (c)))"]),
    ("<> ((h (b ?x b))) ends", &["(h (b c a b))", "(h (a d))", "(h (b a b))"]),
    ("<> (say ?:) ?: <> (n ?:) (?: a)", &["say 1", "(say 2)", "n 3", "say (a)"]),
    ("<> (?0 ?1 `?:) ?:", &["1 2 `+", "(1 2 `+) 3 `*", "1 (a) `+", "1 2 `+ 3 `*"]),
    ("<> ((join ?^)) ?^", &["(join (x a))", "(join (< >)) a z", "(join (> <)) a"]),
    ("<> ((open ?.)) ?. <> ((glue ?x)) ((w?x))", &["(open (a))", "(open a)", "(glue a)", "(glue (a))"]),
    ("<> ((strip $?x)) ?x", &["(strip $a)", "(strip $><) a", "(strip $<>) a z"]),
    ("<> let (<> a z) <> try (?(?x (?x ?x)))", &["let", "try a", "(let)"]),
    ("<> (?x mark) (marked ?x)", &["a mark", "(a) mark", "a c mark", "x mark"]),
    ("<> (late) (<> b z) <> (((b ?x))) deep", &["((a a))", "(late)", "<> a z", "?(?x) a"]),
];

/// Returns a Modal program that mixes up to four traps with some of the [`CHANGES`], and has up to four of their terms.
pub fn traps(random: &mut Rng) -> String {
    let mut chosen = Vec::from_iter((0..random.usize(1..5)).map(|_| TRAPS[random.usize(..TRAPS.len())]));
    chosen.extend(
        CHANGES.into_iter().zip([3, 1, 1]).filter(|(_, odds)| random.u8(..4) < *odds).map(|(change, _)| change),
    );
    random.shuffle(&mut chosen);
    let term = |random: &mut Rng| {
        let terms = chosen[random.usize(..chosen.len())].1;
        let term = pick(random, terms);
        if random.u8(..4) == 0 { format!("({term})") } else { term.to_owned() }
    };
    let terms = Vec::from_iter((0..random.usize(1..5)).map(|_| term(random)));
    let mut rules = Vec::from_iter(chosen.iter().map(|(rules, _)| *rules));
    rules.dedup();
    format!("{}\n{}", rules.join("\n"), terms.join(" "))
}

/// Maps each outcome of a search to its depth.
fn depths(found: &Findings) -> BTreeMap<&Shown, u64> {
    found.outcomes.iter().map(|outcome| (&outcome.state, outcome.depth)).collect()
}

/// Asserts that every shortcut agrees with the full search of the program `text`, and notes in `coverage` which
/// shortcuts had an effect.
///
/// Returns `None` if the checks could not all be made, as when the program does not load or its full search does not
/// finish.
fn check(language: Language, frontend: &dyn Explorable, text: &str, free: bool, coverage: &mut Coverage) -> Option<()> {
    // The leading definitions count as steps, and a padded program has one on each of many lines.
    let most_steps = MOST_STEPS.max(2 * text.lines().count() as u64);
    let limits = Limits { steps: Some(most_steps.into()), digits: 30, memory: 4 << 20, ..Limits::default() };
    let (context, source) = (&Context::new(Guard::new(limits)), &Source::new("", text));
    let options = &SpaceOptions { free, ..SpaceOptions::default() };
    let space = frontend.space(source, options, &plain_fast(), context).ok()?;
    let search = |reduction| {
        let request = Request {
            reduction,
            threads: 1,
            max_states: Some(MOST_STATES),
            shown_bytes: Some(0),
            ..Request::default()
        };
        explore(&*space, &request, &context.guard, &|_| {})
    };
    let full = Some(search(None)).filter(|full| full.is_complete && full.stop.is_none())?;
    // Both reductions must find every outcome, and the first must find each at its true depth.
    let (same, freer) = (search(Some(Reduction::KeepsDepths)), search(Some(Reduction::KeepsOutcomes)));
    assert!(
        same.is_complete && depths(&same) == depths(&full),
        "free: {free}\n{text}\n{:?}\n{:?}",
        depths(&same),
        depths(&full)
    );
    assert!(
        !freer.is_complete || depths(&freer).keys().eq(depths(&full).keys()),
        "free: {free}\n{text}\n{:?}",
        depths(&freer)
    );
    let is_proved = matches!(frontend.confluence(source, options, &plain_fast(), context), Ok(Confluence::Proved(_)));
    assert!(!is_proved || full.outcome_count < 2, "free: {free}\n{text}");
    coverage.note("complete", true);
    coverage.note("reduced", same.states < full.states);
    coverage.note("reduced_with_several_outcomes", same.states < full.states && full.outcome_count > 1);
    coverage.note(
        "reduced_with_output",
        same.states < full.states && full.outcomes.iter().any(|outcome| !outcome.state.output.is_empty()),
    );
    coverage.note("reduced_further", freer.states < same.states);

    // The verdict must be right, and each outcome that it cites must be a true one, which its moves reach again.
    let (program, search) = (Program::new(language, text), if free { Search::new().free() } else { Search::new() });
    let options = with_strategy(&Options::new().max_steps((2 * most_steps).into()).max_digits(30), &plain_fast());
    let decided = program.explore(&options, &search.clone().decide());
    let verdict = if full.outcome_count > 1 { Verdict::OrderMatters } else { Verdict::AtMostOneOutcome };
    assert_eq!((decided.verdict(), decided.error()), (Some(verdict), None), "free: {free}\n{text}");
    assert!(verdict != Verdict::OrderMatters || decided.outcomes().len() == 2);
    for outcome in decided.outcomes() {
        let shown = Shown { text: outcome.result().to_owned(), output: outcome.output().to_owned() };
        let replayed = program.explore(&options, &search.clone().replay(outcome.replay()?).whole_runs());
        let path = replayed.outcomes().next().and_then(|again| again.links()).unwrap_or_default();
        let end = path.last().map(|link| (link.state(), link.output(), path.len() as u64 - 1));
        assert_eq!(end, Some((outcome.result(), outcome.output(), outcome.depth())), "{text}");
        let again = Vec::from_iter(replayed.outcomes().map(|again| (again.result(), again.output(), again.depth())));
        assert!(
            depths(&full).contains_key(&shown) && again == [(&*shown.text, &*shown.output, outcome.depth())],
            "{text}\n{again:?}"
        );
    }
    for (means, words) in [("by_runs", "Two runs"), ("by_search", "search of")] {
        coverage.note(means, decided.reason()?.contains(words));
    }
    coverage.note("by_rules", is_proved && full.transitions > 1);
    Some(())
}

/// Checks `cases` Modal programs, each made by one of `generators`. About a third of the searches are free.
fn check_modal(cases: u64, generators: &[fn(&mut Rng) -> String]) -> Coverage {
    let mut coverage = Coverage::default();
    for seed in seeds(cases) {
        let random = &mut Rng::with_seed(seed);
        let text = generators[random.usize(..generators.len())](random);
        check(Language::Modal, &Modal::default(), &text, random.u8(..3) == 0, &mut coverage);
    }
    coverage
}

/// Each trap is also tried alone, since a mix can hide a trap, as when another of its rules turns the reduction off.
#[test]
fn the_shortcuts_avoid_each_trap_alone() {
    for (rules, terms) in TRAPS.iter().chain(&CHANGES) {
        for (term, free) in terms.iter().flat_map(|term| [(term, false), (term, true)]) {
            let text = format!("{} {rules}\n{term}", CHANGES[0].0);
            assert!(
                check(Language::Modal, &Modal::default(), &text, free, &mut Coverage::default()).is_some(),
                "{text}"
            );
        }
    }
}

/// The proof from the rules does not cover these rules. No finished search of them alone has two outcomes, so a
/// comparison of outcomes could not show that the proof declines. This test asks for its reason instead.
#[test]
fn a_rule_outside_the_proof_is_named_with_its_flaw() {
    for (text, flaw) in [
        ("<> ((equal ?x ?x)) yes (equal a a)", "has a repeated register"),
        ("<> ((say ?:)) ((?:)) (say a)", "computes or prints"),
    ] {
        let (source, options) = (&Source::new("", text), &SpaceOptions::default());
        let found = Modal::default().confluence(source, options, &plain_fast(), &Context::default());
        assert!(matches!(&found, Ok(Confluence::Unproved(why)) if why.contains(flaw)), "{found:?}");
    }
}

#[test]
fn the_shortcuts_avoid_every_mix_of_traps() {
    let coverage = check_modal(3000, &[traps]);
    coverage.assert_reached(&["complete"], 2000);
    coverage.assert_reached(&["reduced", "reduced_with_several_outcomes", "by_runs", "by_search", "by_rules"], 100);
    coverage.assert_reached(&["reduced_with_output", "reduced_further"], 10);
}

/// The reduction forecasts which rules could come to match. In a program of many rules, it tries only as many rules of
/// each kind as it needs. So this test pads the traps with 70 rules of a kind that the traps have too.
#[test]
fn the_shortcuts_avoid_the_traps_among_many_rules() {
    fn padded_traps(random: &mut Rng) -> String {
        let template = pick(random, &["<> ((pad# ?x)) ((pad ?x))\n", "<> (pad# ?x) (pad ?x)\n", "<> pad# ()\n"]);
        let padding = String::from_iter((0..70).map(|number| template.replace('#', &number.to_string())));
        padding + &traps(random)
    }
    check_modal(300, &[padded_traps]).assert_reached(&["reduced", "reduced_with_several_outcomes", "by_rules"], 10);
}

#[test]
fn the_shortcuts_agree_on_any_modal_program() {
    let coverage = check_modal(
        250,
        &[modal_programs::any, modal_programs::any, modal_programs::equalities, modal_programs::late_rules],
    );
    coverage.assert_reached(&["reduced", "by_runs", "by_search", "by_rules"], 3);
}

#[test]
fn the_shortcuts_agree_on_any_rejoice_program() {
    for (free, generate) in
        [(false, rejoice_programs::choices as fn(&mut Rng) -> String), (true, rejoice_programs::net)]
    {
        let mut coverage = Coverage::default();
        for seed in seeds(1000) {
            check(Language::Rejoice, &Rejoice::default(), &generate(&mut Rng::with_seed(seed)), free, &mut coverage);
        }
        coverage.assert_reached(&["by_runs", "by_search", "by_rules"][..2 + usize::from(free)], 20);
    }
}
