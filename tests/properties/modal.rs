//! Property tests of Modal's fast engine. Each runs seeded random programs on the reference engine and under some
//! strategies of the fast one, and demands the same status, result, output, step count and profile.
//!
//! Agreement says nothing about a fast path that never ran. So the tests also assert, through the engine's counters,
//! that enough of the programs reached each path. The programs are small; `plain_fast` lowers every threshold so that
//! they take the paths of large ones.

use burlap::Language;
use burlap_engine::machine::Strategy;
use fastrand::Rng;

use crate::call_programs;
use crate::harness::{Case, Coverage, plain_cursor, plain_fast, seeds, usual};
use crate::modal_programs as programs;

/// Compares the engines on `cases` programs from `generate`, with random limits and options. Returns how often each
/// path was reached.
fn check(cases: u64, generate: fn(&mut Rng) -> String, strategies: &[Strategy]) -> Coverage {
    let mut coverage = Coverage::default();
    for seed in seeds(cases) {
        let random = &mut Rng::with_seed(seed);
        let (text, most_steps) = (generate(random), [12, 60, 300][random.usize(..3)]);
        // Most limits should fall after the definitions.
        let definitions = if random.u8(..10) == 0 { 0 } else { text.matches("<>").count() as u64 };
        let mut case = Case::new(Language::Modal, text, definitions + random.u64(..most_steps));
        case = case.with(|options| options.profile(random.bool()));
        case = case.with(|options| options.trace(random.u8(..8) == 0 && most_steps < 100));
        case = case.with(|options| options.max_digits([2, 5, 12, 30, 300, 300][random.usize(..6)]));
        let Some(seen) = case.agree(strategies, &mut coverage) else { continue };
        let fired =
            |part: &str| seen.profile.iter().any(|row| row.text.contains(part) && row.fired.to_u64() != Some(0));
        coverage.note("lambda", fired("lambdas"));
        coverage.note("erasure", fired(") ()"));
        coverage.note("deep_pattern", fired("<> (((("));
        coverage.note("repeated_register", fired("?x ?x"));
        coverage.note(
            "rule_made_at_run_time",
            seen.profile.iter().any(|row| row.line.is_none() && row.text.contains("<>")),
        );
    }
    coverage
}

#[test]
fn the_interpreter_agrees_on_any_program() {
    let coverage = check(1200, programs::any, &[plain_cursor(), Strategy { eager: false, ..plain_cursor() }]);
    coverage.assert_reached(
        &["done", "step_limit", "output", "young_collections", "whole_collections", "restarts", "equality_rechecks"],
        8,
    );
    coverage.assert_reached(
        &["paused_searches", "lambda", "erasure", "deep_pattern", "repeated_register", "rule_made_at_run_time"],
        4,
    );
}

#[test]
fn machine_code_agrees_on_any_program() {
    check(400, programs::any, &[Strategy { compile: true, ..plain_cursor() }]).assert_reached(&["compiled_steps"], 30);
}

#[test]
fn equality_is_seen_in_passing() {
    check(1500, programs::equalities, &[plain_cursor()]).assert_reached(&["equality_rechecks"], 250);
}

#[test]
fn late_rules_reach_earlier_text() {
    check(2500, programs::late_rules, &[plain_cursor(), Strategy { eager: false, ..plain_cursor() }])
        .assert_reached(&["restarts", "done"], 500);
}

#[test]
fn arithmetic_is_exact_across_representations() {
    let coverage = check(600, programs::arithmetic, &[plain_cursor(), Strategy { compile: true, ..plain_cursor() }]);
    coverage.assert_reached(&["compiled_steps", "digit_limit", "fault"], 10);
}

#[test]
fn machine_code_agrees_on_hot_list_rules() {
    check(600, programs::conveyor, &[Strategy { compile: true, ..plain_cursor() }])
        .assert_reached(&["compiled_steps"], 100);
}

#[test]
fn rules_come_and_go_while_they_are_in_use() {
    let strategies = [plain_cursor(), Strategy { eager: false, ..plain_cursor() }];
    check(750, programs::variables, &strategies).assert_reached(&["changes_in_place", "restarts", "done"], 100);
    check(
        100,
        programs::variables,
        &[Strategy { compile: true, ..plain_cursor() }, Strategy { memoize: true, ..plain_cursor() }],
    )
    .assert_reached(&["compiled_steps", "changes_in_place"], 15);
}

#[test]
fn machine_code_does_not_outlive_a_right_side() {
    let text = "<> (?0 ?1 `?:) ?: <> (get x) 1 <> (set ?v) (>< (get x) <> (get x) ?v)
        <> (sum (0) (?s)) ?s <> (sum (?n) (?s)) (sum (?n 1 `-) (get x ?s `+))
        sum (8000) (0) set 2 sum (500) (0)";
    let (strategy, mut coverage) = (Strategy { compile: true, eager: false, ..plain_cursor() }, Coverage::default());
    let seen = Case::new(Language::Modal, text.to_owned(), 50_000).agree(&[strategy], &mut coverage);
    assert_eq!(seen.and_then(|seen| seen.result).as_deref(), Some("8000 1000"));
    coverage.assert_reached(&["compiled_steps", "changes_in_place"], 1);
}

#[test]
fn bound_values_go_into_lambdas_and_words() {
    check(750, programs::bound_values, &[plain_cursor()]).assert_reached(&["closure_steps", "digit_limit", "done"], 15);
    check(
        100,
        programs::bound_values,
        &[Strategy { compile: true, ..plain_cursor() }, Strategy { memoize: true, ..plain_cursor() }],
    )
    .assert_reached(&["compiled_steps", "closure_steps"], 10);
}

#[test]
fn hot_rules_use_the_devices_in_order() {
    let (folder, mut coverage) = (tempfile::tempdir().unwrap(), Coverage::default());
    std::fs::write(folder.path().join("items"), "(1 2 `+) <> absent gone").unwrap();
    let events = "(Tic 0) (Key (0 a)) (Move (1 2 0)) ".repeat(4);
    for seed in seeds(200) {
        let random = &mut Rng::with_seed(seed);
        let case = Case::new(Language::Modal, programs::devices(random), random.u64(..200));
        let case = case.with(|options| options.events(&events).allow_import(folder.path()).profile(true));
        case.agree(&[plain_cursor(), Strategy { memoize: true, threads: 2, ..plain_cursor() }], &mut coverage);
    }
    coverage.assert_reached(&["done", "step_limit", "fault", "output", "general_steps"], 10);
}

#[test]
fn calls_take_the_steps_of_the_cursor() {
    let coverage = check(500, call_programs::functions, &[plain_fast()]);
    coverage.assert_reached(&["call_steps", "done", "step_limit"], 50);
    coverage.assert_reached(&["young_call_collections", "whole_call_collections"], 12);
}

#[test]
fn compiled_calls_take_the_steps_of_the_cursor() {
    check(250, call_programs::functions, &[Strategy { compile: true, ..plain_fast() }])
        .assert_reached(&["compiled_call_steps"], 30);
}

#[test]
fn calls_agree_on_every_kind_of_program() {
    use programs::{any, arithmetic, bound_values, conveyor, equalities, late_rules, subtrees, variables};
    for generate in [any, arithmetic, bound_values, conveyor, equalities, late_rules, subtrees, variables] {
        check(250, generate, &[plain_fast()]).assert_reached(&["call_steps"], 15);
        check(25, generate, &[Strategy { compile: true, ..plain_fast() }]);
    }
}

#[test]
fn calls_can_be_switched_off() {
    let text = "<> ((add (= z) (= ?y))) ((= ?y))
        <> ((add (= (s ?x)) (= ?y))) ((succ (add (= ?x) (= ?y))))
        <> ((succ (= ?n))) ((= (s ?n)))
        (add (= (s (s (s (s (s (s (s (s z))))))))) (= z))";
    let case = Case::new(Language::Modal, text.to_owned(), 1000);
    let run = |calls| {
        let (seen, counters) = case.run(&Strategy { calls, ..plain_fast() });
        let (_, call_steps) = counters.into_iter().find(|(name, _)| *name == "call_steps").unwrap();
        (seen, call_steps)
    };
    let (seen_with_calls, call_steps_with_calls) = run(true);
    let (seen_without_calls, call_steps_without_calls) = run(false);
    assert_eq!(seen_without_calls, seen_with_calls);
    assert!(call_steps_with_calls > 0);
    assert_eq!(call_steps_without_calls, 0);
    check(60, call_programs::functions, &[plain_cursor()]).assert_reached(&["done"], 5);
}

#[test]
fn calls_take_turns_with_the_memo_and_the_workers() {
    check(60, call_programs::functions, &threads_and_memo()).assert_reached(&["call_steps", "memo_hits"], 6);
}

/// Strategies with the memo, with workers, and with both, some with calls and some without. The workers take turns on the test's own thread.
fn threads_and_memo() -> Vec<Strategy> {
    let strategy = |(threads, memoize, calls)| Strategy {
        threads,
        memoize,
        calls,
        compile: threads == 2 && memoize,
        ..plain_fast()
    };
    [(1, true, true), (2, false, false), (2, true, true), (8, false, true), (8, true, false)].map(strategy).into()
}

#[test]
fn the_memo_and_the_workers_avoid_every_trap() {
    let coverage = check(100, programs::subtrees, &threads_and_memo());
    coverage.assert_reached(&["memo_hits", "speculations_used"], 10);
    coverage.assert_reached(&["fault", "output"], 2);
    let memo = [Strategy { memoize: true, ..plain_fast() }, usual()];
    check(800, programs::subtrees, &memo).assert_reached(&["memo_hits", "step_limit", "done"], 60);
}

#[test]
fn the_memo_and_the_workers_agree_on_any_program() {
    check(200, programs::any, &threads_and_memo()).assert_reached(&["memo_hits", "speculations_used"], 8);
    for generate in [programs::any, programs::equalities, programs::late_rules, programs::conveyor] {
        check(200, generate, &[Strategy { memoize: true, threads: 2, ..plain_fast() }]);
    }
}

#[test]
fn workers_on_real_threads_agree_too() {
    let on_real_threads = |wait_for_workers| -> Vec<Strategy> {
        let strategies = threads_and_memo().into_iter().filter(|strategy| strategy.threads > 1);
        strategies.map(|strategy| Strategy { take_turns: false, wait_for_workers, ..strategy }).collect()
    };
    // The owner waits for a worker's first turn at each job, so the workers contribute however they are scheduled.
    check(40, programs::subtrees, &on_real_threads(true)).assert_reached(&["speculated_steps_used"], 10);
    // Here the owner races the workers, as it does for users. Who wins depends on the scheduling, so only the agreement
    // is checked.
    check(60, programs::subtrees, &on_real_threads(false));
}
