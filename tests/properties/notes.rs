//! burlap adds *notes* to a report, to warn of likely mistakes and of results that could mislead. These tests check
//! that what the notes claim about a random Modal program is borne out by running or searching that program.

use burlap::{Language, Options, Program, Search};
use burlap_engine::base::Source;
use burlap_engine::machine::Context;
use burlap_frontends::explore::{Explorable, SpaceOptions};
use burlap_frontends::modal::Modal;
use fastrand::Rng;

use crate::decide::traps;
use crate::harness::{Coverage, plain_fast, seeds, with_strategy};
use crate::modal_programs::pick;

/// The usual search fires only the oldest rule that matches at a position, and a free search fires any. The note that
/// names `--free` must appear exactly if the free search has more moves. Also, no word on the path to an outcome may be
/// called impossible to find.
#[test]
fn a_skipped_rule_is_noted_just_if_free_has_more_moves_and_no_word_of_a_state_is_ruled_out() {
    let mut coverage = Coverage::default();
    let options = with_strategy(&Options::new().max_steps(60), &plain_fast());
    let search = Search::new().max_states(300.try_into().unwrap());
    for seed in seeds(400) {
        let text = traps(&mut Rng::with_seed(seed));
        let program = Program::new(Language::Modal, &text);
        let (oldest, free) = (program.explore(&options, &search), program.explore(&options, &search.clone().free()));
        if !oldest.is_complete() {
            continue;
        }
        let has_note = oldest.notes().iter().any(|note| note.contains("--free"));
        assert_eq!(has_note, !free.is_complete() || free.transitions() > oldest.transitions(), "{text}");
        coverage.note(if has_note { "skipped" } else { "not_skipped" }, true);

        let states = oldest.outcomes().filter_map(|outcome| outcome.path()).flatten();
        let words = states.flat_map(|state| state.split([' ', '(', ')'])).filter(|word| !word.contains('?'));
        let options = SpaceOptions { find: Some(Vec::from_iter(words).join(" ")), ..SpaceOptions::default() };
        let source = Source::new("", &text);
        assert_eq!(
            Modal::default().impossible_word(&source, &options, &plain_fast(), &Context::default()),
            None,
            "{text}"
        );
    }
    coverage.assert_reached(&["skipped", "not_skipped"], 10);
}

/// Returns one to three random picks from `choices`, with spaces between them.
fn items(random: &mut Rng, choices: &[&'static str]) -> String {
    Vec::from_iter((0..random.usize(1..4)).map(|_| pick(random, choices))).join(" ")
}

/// A rule is shadowed if an older rule matches all that it matches. The profile shows how often each rule has fired.
#[test]
fn a_rule_that_is_said_to_be_shadowed_never_fires() {
    const PATTERNS: &[&str] = &["a", "$a", "?x", "?y", "$?x", "$?y", "()", "(?x)", "(?y)", "(a)", "(a ?x)"];
    const ITEMS: &[&str] = &["a", "b", "$a", "$", "()", "(a)", "(b)", "(a a)", "(a b)"];
    let mut coverage = Coverage::default();
    for seed in seeds(500) {
        let random = &mut Rng::with_seed(seed);
        let rules = String::from_iter((0..4).map(|_| format!("<> (f {}) done\n", items(random, PATTERNS))));
        let term = String::from_iter((0..60).map(|_| format!("(f {}) ", items(random, ITEMS))));
        let options = with_strategy(&Options::new(), &plain_fast()).profile(true);
        let report = Program::new(Language::Modal, &format!("{rules}{term}")).run(&options);
        for row in report.profile() {
            let place = format!("<text>:{}:1: the rule for", row.line.unwrap());
            let is_noted = report.notes().iter().any(|note| note.starts_with(&place));
            assert!(!is_noted || row.fired.to_u64() == Some(0), "{rules}{:?}", report.notes());
            coverage.note("shadowed", is_noted);
        }
    }
    coverage.assert_reached(&["shadowed"], 100);
}
