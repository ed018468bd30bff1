//! Property tests of Modal's compiled calls on programs in ordinary styles, with and without fork and join. Each runs
//! seeded random programs on the reference engine and on the fast one, and demands the same status, result, output, step
//! count and profile. The step limits are random, so they fall inside blocks, forked jobs and joins.

use burlap::Language;
use burlap_engine::machine::Strategy;
use fastrand::Rng;

use crate::harness::{Case, Coverage, plain_fast, seeds, usual};
use crate::ordinary_programs::{independent_calls, program};
use crate::{call_programs, modal_programs};

/// Compares the engines on `cases` programs from `generate`. Returns how often each path was reached.
fn check(cases: u64, generate: fn(&mut Rng) -> String, strategies: &[Strategy]) -> Coverage {
    let mut coverage = Coverage::default();
    for seed in seeds(cases) {
        let random = &mut Rng::with_seed(seed);
        let text = generate(random);
        let steps = text.matches("<>").count() as u64 + [random.u64(..60), random.u64(..300), 500][random.usize(..3)];
        let case = Case::new(Language::Modal, text, steps).with(|options| options.profile(random.bool()));
        case.with(|options| options.max_digits([3, 10, 19, 40, 40, 40][random.usize(..6)]))
            .agree(strategies, &mut coverage);
    }
    coverage
}

fn compiled() -> Strategy {
    Strategy { compile: true, ..plain_fast() }
}

/// Strategies with two threads and with many. The workers take turns on the test's own thread.
fn forking() -> [Strategy; 2] {
    [2, 6].map(|threads| Strategy { threads, ..plain_fast() })
}

#[test]
fn ordinary_programs_take_the_same_steps_as_calls() {
    let coverage = check(900, program, &[plain_fast()]);
    coverage.assert_reached(&["call_steps"], 600);
    coverage.assert_reached(&["done", "step_limit", "young_call_collections", "whole_call_collections"], 25);
    coverage.assert_reached(&["digit_limit", "fault", "output"], 3);
}

#[test]
fn ordinary_programs_take_the_same_steps_in_machine_code() {
    check(200, program, &[compiled()]).assert_reached(&["compiled_call_steps"], 70);
}

#[test]
fn forked_work_never_changes_a_run() {
    let coverage = check(400, independent_calls, &forking());
    coverage.assert_reached(&["forks", "forks_joined"], 120);
    coverage.assert_reached(&["done", "step_limit", "fault"], 2);
    check(150, program, &forking()).assert_reached(&["forks_joined"], 20);
    check(150, call_programs::functions, &forking()).assert_reached(&["forks"], 10);
    check(150, modal_programs::any, &forking()).assert_reached(&["call_steps"], 10);
}

#[test]
fn forks_share_machine_code_and_take_turns_with_the_memo() {
    let strategies = [Strategy { threads: 3, ..compiled() }, Strategy { threads: 3, memoize: true, ..plain_fast() }];
    check(60, independent_calls, &strategies).assert_reached(&["forks_joined", "compiled_call_steps", "memo_hits"], 6);
}

#[test]
fn forks_on_real_threads_agree_too() {
    let on_real_threads =
        |wait_for_workers| forking().map(|strategy| Strategy { take_turns: false, wait_for_workers, ..strategy });
    // The owner waits for the first turn of each job, so the jobs contribute however the threads are scheduled.
    check(30, independent_calls, &on_real_threads(true)).assert_reached(&["forks_joined"], 10);
    check(40, independent_calls, &on_real_threads(false));
}

/// Runs a program that is too long for the reference engine, at the thresholds that users get, with and without calls.
/// Returns the counter `name` of the run with calls on three threads.
fn agree_with_the_cursor(text: &str, steps: u64, name: &str) -> u64 {
    let case = Case::new(Language::Modal, text.to_owned(), steps).with(|options| options.profile(true));
    let (expected, _) = case.run(&Strategy { calls: false, memoize: false, ..usual() });
    let (seen, counters) = case.run(&Strategy { threads: 3, memoize: false, ..usual() });
    assert_eq!(seen, expected, "{text}\n{steps}");
    counters.into_iter().find(|(counter, _)| *counter == name).unwrap().1
}

const FIBONACCI: &str = "<> (?0 ?1 `?:) ?: <> (plus (?a) (?b)) (?a ?b `+) <> (first (?a) ?b) ?a <> (spin ?n) (spin ?n)
    <> (fib (0)) 0 <> (fib (1)) 1 <> (fib (?n)) (plus (fib (?n 1 `-)) (fib (?n 2 `-)))";

#[test]
fn a_step_limit_falls_anywhere_in_a_forked_recursion() {
    let text = format!("{FIBONACCI} fib (23)");
    let joined: u64 =
        (0..12).map(|part| agree_with_the_cursor(&text, 30_011 + part * 23_003, "forked_steps_used")).sum();
    assert!(joined > 100_000, "{joined}");
}

#[test]
fn endless_faulty_and_unneeded_forks_leave_no_trace() {
    for sibling in ["spin 1", "plus (fib (15)) (1 0 `/)", "fib (40)"] {
        assert!(agree_with_the_cursor(&format!("{FIBONACCI} first (fib (21)) ({sibling})"), 500_000, "forks") > 0);
        assert!(
            agree_with_the_cursor(&format!("{FIBONACCI} plus (fib (21)) ({sibling})"), 200_000, "forks_joined") > 0
        );
    }
}

#[test]
fn machine_code_is_exact_at_the_edges_of_its_integers() {
    let edges = ["2147483648", "4611686018427387903", "-4611686018427387904", "3037000500", "-1", "0"];
    for operator in ["+", "-", "*", "/", "%", "&", "|", "^", "=", "!", "<", ">"] {
        // The loop is compiled on small numbers, and then meets each pair of edges, also as an unboxed result.
        let pairs = edges.iter().rev().flat_map(|second| edges.map(|first| format!("{first} {second}")));
        let pairs = pairs.chain((1..40).map(|number| format!("{number} 3")));
        let list = pairs.fold("nil".to_owned(), |rest, pair| format!("({pair} {rest})"));
        let text = format!(
            "<> (?0 ?1 `?:) ?: <> (all nil ?.) ?.
            <> (all (?a ?b ?rest) ?done) (keep (?a ?b `{operator}) (?a 2 `* ?b `{operator} 2 `/) ?rest ?done)
            <> (keep (?c) (?d) ?rest ?done) (all ?rest (?c ?d ?done)) all {list} ()"
        );
        let mut coverage = Coverage::default();
        Case::new(Language::Modal, text, 5000).agree(&[compiled()], &mut coverage);
        coverage.assert_reached(&["compiled_call_steps"], 1);
    }
}

/// Asserts that a loop agrees with the reference engine, and that it has run as machine code.
fn agree_in_machine_code(rules_and_start: &str, digits: u64) {
    let mut coverage = Coverage::default();
    let case = Case::new(Language::Modal, format!("<> (?0 ?1 `?:) ?: {rules_and_start}"), 1500);
    case.with(|options| options.max_digits(digits)).agree(&[compiled()], &mut coverage);
    coverage.assert_reached(&["compiled_call_steps"], 1);
}

#[test]
fn machine_code_keeps_the_limit_on_digits() {
    for (digits, start) in [(4, 9), (4, -9), (12, 9), (12, -9), (18, 9)] {
        agree_in_machine_code(&format!("<> (grow (?x)) (grow (?x ?x 8 `/ `+)) grow ({start})"), digits);
    }
}

#[test]
fn machine_code_remembers_that_a_list_has_a_call_deep_inside() {
    let rules = "<> (bury (0) ?l) ?l <> (bury (?n) ?l) (bury (?n 1 `-) (?l ?n))";
    // A list that passed for mere data would be left as it is, while the endless loop took all the steps.
    agree_in_machine_code(&format!("{rules} <> spin spin (bury (60) (1 2 `+)) spin"), 40);
}

/// Asserts that `start` agrees with the reference engine when it comes after a loop, in which the calls have set in.
fn agree_after_a_loop(rules: &str, start: &str) {
    let text = format!("<> (?0 ?1 `?:) ?: {rules} <> (wait (0)) ({start}) <> (wait (?n)) (wait (?n 1 `-)) wait (20)");
    let case = Case::new(Language::Modal, text, 1000);
    let mut coverage = Coverage::default();
    assert!(case.agree(&[plain_fast()], &mut coverage).is_some());
    coverage.assert_reached(&["call_steps"], 1);
}

#[test]
fn a_repeated_register_with_a_prefix_is_seen_in_passing() {
    let rules = "<> ($a) ($b) <> ($b) ($c) <> (f ($c) ?y) no";
    for left in ["f ($?x) ?x", "f ($?x) #?x", "(f ($?x) ?x)"] {
        agree_after_a_loop(&format!("<> ({left}) yes {rules}"), "(f ($a) b) (f ($a) #b)");
    }
}

#[test]
fn deep_and_vast_lambdas_are_left_to_the_cursor() {
    for innermost in ["b", "?x"] {
        let deep = format!("{}{innermost}{}", "?(a ".repeat(5000), ")".repeat(5000));
        agree_after_a_loop(&format!("<> (drop ?y) () <> (go ?x) (drop ({deep}))"), "go 1");
    }
    // The cursor builds a lambda with 2⁴⁰ leaves before the calls set in, and the calls come to try it after a loop.
    let count = (0..40).fold("z".to_owned(), |inner, _| format!("(s {inner})"));
    let text = format!(
        "<> (?0 ?1 `?:) ?: <> (grow (s ?n) ?x) (grow ?n (?(a (?x ?x)) a)) <> (grow z ?x) (wait (4000) ?x)
        <> (wait (0) ?x) (drop ?x) <> (wait (?n) ?x) (wait (?n 1 `-) ?x) <> (drop (?p ?q)) done grow {count} b"
    );
    let mut coverage = Coverage::default();
    Case::new(Language::Modal, text, 10_000).agree(&[Strategy { memoize: false, ..usual() }], &mut coverage);
    coverage.assert_reached(&["call_steps", "done"], 1);
}

/// The calls compare terms item by item, so they must leave a program to the cursor if most of its work is comparing.
#[test]
fn long_comparisons_do_not_stay_with_the_calls() {
    let text = "<> (?0 ?1 `?:) ?: <> (peano (0) ?p) ((n ?p)) <> (peano (?n) ?p) (peano (?n 1 `-) (s ?p))
        <> (count (?k) ?i (n ?i)) ?k <> (count (?k) ?i (n ?j)) (count (?k 1 `+) (s ?i) (n ?j))
        count (0) z peano (20000) z";
    let (seen, counters) = Case::new(Language::Modal, text.to_owned(), 1 << 20).run(&usual());
    let (_, call_steps) = counters.into_iter().find(|(name, _)| *name == "call_steps").unwrap();
    // Making the numeral takes 40,000 steps, and so does counting up to it.
    assert!(seen.result.as_deref() == Some("20000") && call_steps < 50_000, "{call_steps}");
}
