//! These tests compare burlap's results for REC, the format of the Rewrite Engines Competition, with those of the plain
//! innermost evaluator in `rec_systems.rs`, on random conditional rewrite systems.
//!
//! burlap has no machine for REC. It *lowers* a system, which means that it translates the rules into Modal's. It can
//! also write a system as a program for Modal or Maude, which is called a *twin*, and which must print the same normal
//! forms.

use std::process::Command;

use burlap::{Format, Language, Options, Program, Status};
use burlap_engine::machine::Strategy;
use fastrand::Rng;

use crate::harness::{Case, Coverage, plain_fast, seeds, usual};
use crate::rec_systems::{Evaluation, System};

/// The plain evaluator notes these situations as it meets them. The lowering must handle each, so the tests require
/// that each occurs.
const FEATURES: [&str; 11] = [
    "stuck_call",
    "stuck_after_a_condition",
    "non_linear_left_side",
    "function_in_a_pattern",
    "call_repeated_on_the_right",
    "call_repeated_in_eval",
    "call_of_a_condition_reused",
    "several_conditions_held",
    "later_condition_failed",
    "overlap_after_a_condition",
    "same_term_tested_again",
];

/// Makes `cases` random systems with `terms` terms to evaluate in each. Yields the text and the expected evaluation of
/// those that the plain evaluator finishes.
fn systems(cases: u64, terms: usize) -> impl Iterator<Item = (String, Evaluation)> {
    let systems = seeds(cases).map(move |seed| System::random(&mut Rng::with_seed(seed), terms));
    systems.filter_map(|system| Some((system.text(), system.evaluate()?)))
}

/// Returns the fast engine at its plainest, as users get it, with the memo, and with the memo and a worker.
fn strategies() -> [Strategy; 4] {
    [
        plain_fast(),
        usual(),
        Strategy { memoize: true, ..plain_fast() },
        Strategy { memoize: true, threads: 2, ..plain_fast() },
    ]
}

/// Asserts that each of the [`systems`] has the plain evaluator's normal forms, on the reference engine and under each
/// of `strategies`, and that no rule fires more often than it does in that evaluator.
fn check(cases: u64, terms: usize, strategies: &[Strategy]) -> Coverage {
    let mut coverage = Coverage::default();
    for (text, expected) in systems(cases, terms) {
        let case = Case::new(Language::Rec, text, 100_000).with(|options| options.profile(true));
        let seen = case.agree(strategies, &mut coverage).expect("the terms are small");
        assert_eq!((seen.status, &seen.output), (Status::Done, &expected.output), "\n{}", case.text);
        assert_eq!((seen.result.as_deref(), seen.profile.len()), (Some(""), expected.fired.len()));
        for (row, most) in seen.profile.iter().zip(expected.fired) {
            // The lowering evaluates a repeated call only once. That saves repetitions, but never a rule's first
            // firing.
            let fired = row.fired.to_u64().unwrap();
            assert!((most.min(1)..=most).contains(&fired), "{row:?} against {most}\n{}", case.text);
            coverage.note("work_saved", fired < most);
        }
        expected.features.into_iter().for_each(|feature| coverage.note(feature, true));
    }
    coverage
}

#[test]
fn the_lowering_finds_the_normal_forms() {
    let coverage = check(600, 5, &[usual()]);
    coverage.assert_reached(&FEATURES, 20);
    coverage.assert_reached(&["work_saved"], 5);
    check(150, 5, &strategies()).assert_reached(&["memo_hits"], 2);
    // Few of these small systems leave a worker anything to do, so that strategy gets more of them.
    check(450, 5, &strategies()[3..]).assert_reached(&["speculations_used"], 2);
}

/// Each system has many terms to evaluate, so that its rules fire often enough to be compiled.
#[test]
fn machine_code_finds_them_too() {
    check(40, 150, &[Strategy { compile: true, ..plain_fast() }]).assert_reached(&["compiled_call_steps"], 5);
}

#[test]
fn the_engines_agree_on_traces_and_at_any_step_limit() {
    let mut coverage = Coverage::default();
    for seed in seeds(100) {
        let random = &mut Rng::with_seed(seed);
        let case = Case::new(Language::Rec, System::random(random, 3).text(), random.u64(..60));
        case.with(|options| options.trace(random.bool()).profile(random.bool())).agree(&strategies(), &mut coverage);
    }
    coverage.assert_reached(&["done", "step_limit", "output"], 10);
}

/// Converts the REC program `text` to `format`.
fn twin(text: &str, format: Format) -> String {
    Program::new(Language::Rec, text).convert(format, &Options::new()).unwrap()
}

#[test]
fn the_modal_twin_prints_the_same_terms() {
    // Each name has one number of arguments, so the names alone tell the term.
    let names = |output: &str| output.replace(['(', ')', ',', ' '], "");
    for (text, expected) in systems(200, 5) {
        let report = Program::new(Language::Modal, &twin(&text, Format::Modal)).run(&Options::new().threads(1));
        assert_eq!((names(report.output()), report.result()), (names(&expected.output), ""), "\n{text}");
    }
}

#[test]
#[ignore = "needs maude"]
fn the_maude_twin_prints_the_same_terms() {
    let (texts, expected): (Vec<_>, Vec<_>) = systems(1000, 5).unzip();
    // One process takes them all, since each start loads the prelude.
    let script: String = texts.iter().map(|text| twin(text, Format::Maude).replace("quit\n", "")).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, script + "quit\n").unwrap();
    let ran = Command::new("maude").args(["-no-banner", "-no-advise", "-no-wrap"]).arg(file.path()).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&ran.stderr), "");
    let printed = String::from_utf8(ran.stdout).unwrap();
    let mut results = printed.lines().filter_map(|line| Some(line.strip_prefix("result T: ")?.replace(' ', "") + "\n"));
    for (text, Evaluation { output, .. }) in texts.iter().zip(expected) {
        assert_eq!(results.by_ref().take(output.lines().count()).collect::<String>(), output, "\n{text}");
    }
}
