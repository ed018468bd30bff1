//! Rejoice's flat code, machine code and leaps against the reference engine, on the programs of `rejoice_programs.rs`.

use burlap::Choice;
use burlap::Language;
use burlap_engine::machine::Strategy;
use fastrand::Rng;

use crate::harness::{Case, Coverage, plain_fast, seeds};
use crate::rejoice_programs as programs;

fn check(cases: u64, generate: fn(&mut Rng) -> String, strategies: &[Strategy]) -> Coverage {
    let mut coverage = Coverage::default();
    for seed in seeds(cases) {
        let random = &mut Rng::with_seed(seed);
        let most_steps = [40, 400, 4000][random.usize(..3)];
        let mut case = Case::new(Language::Rejoice, generate(random), random.u64(..most_steps));
        case = case.with(|options| options.profile(true));
        case = case.with(|options| options.trace(random.u8(..8) == 0 && most_steps < 100));
        case = case.with(|options| {
            options.choice([Choice::First, Choice::First, Choice::Random(seed), Choice::Error][random.usize(..4)])
        });
        case = case.with(|options| options.max_digits([3, 12, 19, 20, 1000, 1000][random.usize(..6)]));
        case.agree(strategies, &mut coverage);
    }
    coverage
}

#[test]
fn flat_code_agrees_on_any_program() {
    let coverage = check(4000, programs::any, &[plain_fast(), Strategy { eager: false, ..plain_fast() }]);
    coverage.assert_reached(&["done", "step_limit", "digit_limit", "fault", "output", "general_steps"], 50);
}

#[test]
fn machine_code_agrees_on_any_program() {
    check(1000, programs::any, &[Strategy { compile: true, ..plain_fast() }]).assert_reached(&["compiled_steps"], 100);
}

#[test]
fn leaps_and_shortcuts_agree() {
    let accelerated = Strategy { accelerate: true, ..plain_fast() };
    let coverage = check(5000, programs::loops, std::slice::from_ref(&accelerated));
    coverage.assert_reached(&["leaps", "growth_leaps", "shortcut_steps", "step_limit", "digit_limit"], 50);
    check(2000, programs::any, std::slice::from_ref(&accelerated)).assert_reached(&["leaps"], 100);
    let threads = [2, 8].map(|threads| Strategy { compile: true, threads, ..accelerated.clone() });
    check(700, programs::loops, &threads).assert_reached(&["shortcut_steps", "compiled_steps"], 50);
}
