use burlap_engine::machine::Strategy;
use burlap_frontends::modal::Modal;
use fastrand::Rng;

use crate::harness::{Case, Coverage, plain_fast, seeds};
use crate::modal_programs as programs;

fn check(cases: u64, generate: fn(&mut Rng) -> String, strategies: &[Strategy]) -> Coverage {
    let mut coverage = Coverage::default();
    for seed in seeds(cases) {
        let random = &mut Rng::with_seed(seed);
        let most_steps = [12, 40, 250][random.usize(..3)];
        let mut case = Case::new(&Modal, generate(random), random.u64(..most_steps));
        case.settings.strategy.profile = random.bool();
        case.settings.trace = random.u8(..8) == 0 && most_steps < 100;
        case.limits.digits = [2, 5, 12, 30, 300, 300][random.usize(..6)];
        let Some(seen) = case.agree(strategies, &mut coverage) else { continue };
        let fired = |part: &str| seen.profile.iter().any(|row| row.text.contains(part) && !row.fired.is_zero());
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
    let coverage = check(3000, programs::any, &[plain_fast(), Strategy { eager: false, ..plain_fast() }]);
    coverage.assert_reached(&["done", "step_limit", "output", "collections", "restarts", "equality_rechecks"], 20);
    coverage.assert_reached(&["lambda", "erasure", "deep_pattern", "repeated_register", "rule_made_at_run_time"], 10);
}

#[test]
fn machine_code_agrees_on_any_program() {
    check(1200, programs::any, &[Strategy { compile: true, ..plain_fast() }]).assert_reached(&["compiled_steps"], 100);
}

#[test]
fn equality_is_seen_in_passing() {
    check(3000, programs::equalities, &[plain_fast()]).assert_reached(&["equality_rechecks"], 500);
}

#[test]
fn late_rules_reach_earlier_text() {
    check(5000, programs::late_rules, &[plain_fast(), Strategy { eager: false, ..plain_fast() }])
        .assert_reached(&["restarts", "done"], 1000);
}

#[test]
fn arithmetic_is_exact_across_representations() {
    let coverage = check(600, programs::arithmetic, &[plain_fast(), Strategy { compile: true, ..plain_fast() }]);
    coverage.assert_reached(&["compiled_steps", "digit_limit", "fault"], 10);
}

#[test]
fn machine_code_agrees_on_hot_list_rules() {
    check(600, programs::conveyor, &[Strategy { compile: true, ..plain_fast() }])
        .assert_reached(&["compiled_steps"], 100);
}
