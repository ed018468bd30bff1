//! These tests compare the leaps of the fraction machine, which runs Rejoice and FRACTRAN, with its reference engine.
//!
//! A *leap* applies many rounds of a loop at once, and a *nest* is a loop with loops inside it. The proof behind a leap
//! can also show that a run never ends. The tests run random nests to random step limits, compare FRACTRAN with a model
//! that multiplies fractions, and check that no program which halts is called endless.
//!
//! In Rejoice, the state is a bag of counted names, `[a b]/c` takes a `c` and gives an `a` and a `b`, and `@Loop` is a
//! label, to which a fraction jumps by giving `Loop`.

use burlap::{Format, Language, Limit, Options, Program, Status};
use burlap_engine::machine::Strategy;
use fastrand::Rng;

use crate::harness::{Case, Coverage, plain_fast, seeds, with_strategy};
use crate::modal_programs::pick;
use crate::rejoice_programs;

/// Returns the plainest strategy that leaps.
fn accelerated() -> Strategy {
    Strategy { accelerate: true, ..plain_fast() }
}

/// Returns a Rejoice loop with `depth` more loops nested inside it. The loop counts its counter down, such as `n1` at
/// depth 1, and then restores it from `kept1`, so that an outer loop can run it again. Now and then the loop gets a
/// trap, which changes its course at some count, and which a leap must not jump over.
fn level(random: &mut Rng, depth: usize) -> String {
    let extra = |random: &mut Rng| {
        let options =
            ["", "", "", "sum", "sum", "sum^2", "n0", "n0", "n1", "total^sum", "total^n0", "Helper", "Helper^n0", ".x"];
        let extra = pick(random, &options);
        // A loop that feeds itself or one around it would never end.
        if extra.strip_prefix('n').is_some_and(|fed| fed >= &*depth.to_string()) || extra == ".x" && random.u8(..4) > 0
        {
            ""
        } else {
            extra
        }
    };
    let inner = if depth == 0 { String::new() } else { level(random, depth - 1) };
    let trap = match random.u8(..14) {
        0 => format!("End/sum^{}", random.u32(..3000)),
        1 => format!("[mark]/sum^{}", random.u32(2..200)),
        2 if depth > 0 => "[]/n0".to_owned(),
        3 => format!("[mark]/[total^{} kept{depth}^3]", random.u32(1..900)),
        4 => "[mark]/kept0^n0".to_owned(),
        5 => "End^mark".to_owned(),
        _ => String::new(),
    };
    let (step, [down, back]) = ([1, 1, 1, 2][random.usize(..4)], [(); 2].map(|()| extra(random)));
    format!(
        "@Loop{depth} [kept{depth}^{step} {down} Body{depth}]/n{depth}^{step} Back{depth}
         @Body{depth} {inner} {trap} Loop{depth}
         @Back{depth} [n{depth} {back} Back{depth}]/kept{depth}"
    )
}

/// Returns a Rejoice program of two or three nested loops, which may be repeated for ever.
pub fn nest(random: &mut Rng) -> String {
    let depth = random.usize(1..3);
    let start =
        Vec::from_iter((0..=depth).map(|loop_depth| format!("n{loop_depth}^{}", random.u8(3..[30, 12][depth - 1]))));
    let again = pick(random, &["", "", "", "[n0 Again]", "Again"]);
    format!("{} @Again {} {again} @End : Helper sum ;", start.join(" "), level(random, depth))
}

/// Returns a FRACTRAN program of five fractions over the primes up to 11, and a number to start from, such as
/// `2^9*3^4*35`.
pub fn fractran(random: &mut Rng) -> (String, String) {
    let mut product = |counts: std::ops::RangeInclusive<usize>| {
        (0..random.usize(counts)).map(|_| [2u32, 3, 5, 7, 11][random.usize(..5)]).product::<u32>()
    };
    let fractions = Vec::from_iter((0..5).map(|_| format!("{}/{}", product(0..=4), product(1..=2))));
    (fractions.join(", "), format!("2^{}*3^{}*{}", random.u8(1..40), random.u8(..20), random.u8(1..80)))
}

#[test]
fn leaps_over_nests_agree_at_any_step_limit() {
    let mut coverage = Coverage::default();
    for seed in seeds(700) {
        let random = &mut Rng::with_seed(seed);
        let case = Case::new(Language::Rejoice, nest(random), random.u64(..12_000));
        let case =
            case.with(|options| options.profile(true).max_digits([2, 3, 4, 1000, 1000, 1000][random.usize(..6)]));
        case.agree(&[accelerated()], &mut coverage);
    }
    coverage.assert_reached(&["second_level_leaps", "deeper_leaps", "done", "step_limit", "digit_limit", "output"], 20);
}

/// Multiplies `state`, which holds an exponent for each of the [`primes`], by a fraction. Returns `None` if the product
/// is no integer.
fn multiply(state: &[u64], (numerator, denominator): (u64, u64)) -> Option<Vec<u64>> {
    let next = |(count, prime): (&u64, u64)| (count + power(numerator, prime)).checked_sub(power(denominator, prime));
    state.iter().zip(primes()).map(next).collect()
}

/// Lists the primes below 80, which are all that can occur in a program of [`fractran`] or in its start.
fn primes() -> impl Iterator<Item = u64> {
    [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79].into_iter()
}

/// Returns the exponent of `prime` in `number`.
fn power(number: u64, prime: u64) -> u64 {
    if number.is_multiple_of(prime) { 1 + power(number / prime, prime) } else { 0 }
}

/// The model multiplies the state by the first fraction that gives an integer. The *twin* is the program converted to
/// Rejoice, where the prime 2 becomes the name `p2`.
#[test]
fn fractran_agrees_with_multiplying_and_with_its_twin() {
    let mut coverage = Coverage::default();
    for seed in seeds(700) {
        let random = &mut Rng::with_seed(seed);
        let ((text, start), most_steps) = (fractran(random), random.u64(..1500));
        let pair = |text: &str, sign| {
            text.split_once(sign).map_or_else(
                || (text.parse().unwrap(), 1),
                |(one, other)| (one.parse().unwrap(), other.parse().unwrap()),
            )
        };
        let fractions = Vec::from_iter(text.split(", ").map(|fraction| pair(fraction, '/')));
        let exponent = |prime| {
            start.split('*').map(|factor| pair(factor, '^')).map(|(base, times)| power(base, prime) * times).sum()
        };
        let next = |state: &Vec<u64>| fractions.iter().find_map(|fraction| multiply(state, *fraction));
        let (steps, state) = std::iter::successors(Some(primes().map(exponent).collect()), next)
            .enumerate()
            .take(most_steps as usize + 1)
            .last()
            .unwrap();
        let factors = primes().zip(&state).filter(|(_, count)| **count > 0);
        let factors = Vec::from_iter(
            factors.map(|(prime, count)| if *count == 1 { prime.to_string() } else { format!("{prime}^{count}") }),
        );

        let case = Case::new(Language::Fractran, text.clone(), most_steps)
            .with(|options| options.start(&start).profile(true).trace(seed % 16 == 0));
        let seen =
            case.agree(&[accelerated(), Strategy { compile: seed % 8 == 0, ..plain_fast() }], &mut coverage).unwrap();
        let result = if factors.is_empty() { "1".to_owned() } else { factors.join("*") };
        assert_eq!(
            (seen.status == Status::Done, seen.steps, seen.result),
            (next(&state).is_none(), steps.to_string(), Some(result)),
            "{text} {start}"
        );
        if seen.status == Status::Done && !factors.is_empty() {
            let twin = Program::new(Language::Fractran, &text).convert(Format::Rejoice, &case.options).unwrap();
            assert_eq!(
                Case::new(Language::Rejoice, twin, 10_000).run(&plain_fast()).0.result,
                Some(format!("p{}", factors.join(" p")))
            );
        }
    }
    coverage.assert_reached(&["done", "step_limit", "proved_leaps", "compiled_steps"], 20);
    coverage.assert_reached(&["second_level_leaps"], 3);
}

/// A run that is called endless must have stopped in the state that the reference engine has after as many steps, and
/// the reference engine must still be running 5,000 steps later. Any other run must be unchanged by the detection.
#[test]
fn no_program_that_halts_is_called_endless() {
    let mut coverage = Coverage::default();
    for seed in seeds(2000) {
        let random = &mut Rng::with_seed(seed);
        let (language, (text, start)) = match seed % 5 {
            0 | 1 => (Language::Fractran, fractran(random)),
            _ => (
                Language::Rejoice,
                ([nest, rejoice_programs::loops, rejoice_programs::any][random.usize(..3)](random), String::new()),
            ),
        };
        // The other generators seldom print within a loop that nothing ends.
        let text = if seed % 5 == 4 { text.replacen("Back0]", ".x Back0]", 1) } else { text };
        let program = Program::new(language, &text);
        let run = |options: Options, strategy: &Strategy| {
            program.run(&with_strategy(&options.start(&start).max_digits(40).max_memory(1 << 20), strategy))
        };
        let detected =
            run(Options::new().max_steps(4000).detect_endless(), &Strategy { eager: seed % 2 == 0, ..accelerated() });
        let (reference, steps) =
            (&Strategy { reference: true, ..plain_fast() }, detected.steps().to_u64().unwrap().into());
        let is_cut = |report: &burlap::Report| {
            report.error().is_some_and(|error| matches!(error.limit(), Some(Limit::Memory(_))))
        };
        let same = run(Options::new().max_steps(if detected.is_endless() { steps } else { 4000 }), reference);
        if is_cut(&same) || is_cut(&detected) {
            continue;
        }
        assert_eq!(
            (detected.status(), detected.result(), detected.output(), detected.steps()),
            (same.status(), same.result(), same.output(), same.steps()),
            "{text} {start}"
        );
        if detected.is_endless() {
            assert_eq!(
                run(Options::new().max_steps(steps + 5000), reference).status(),
                Status::Limit,
                "{text} {start}"
            );
            let why = detected.error().unwrap().to_string();
            [("nested", "nested"), ("growing", "changes only"), ("repeating", "as it was")]
                .into_iter()
                .for_each(|(kind, words)| coverage.note(kind, why.contains(words)));
            coverage.note("printing", !detected.output().is_empty());
        }
        coverage.note("done", detected.status() == Status::Done);
    }
    coverage.assert_reached(&["done", "nested", "growing", "repeating", "printing"], 10);
}
