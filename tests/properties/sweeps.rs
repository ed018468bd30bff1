//! Sweeps of a loop's length across the thresholds at which a fast path sets in.
//!
//! A fast path learns from the rounds that it has seen, so its faults may show only if the program changes its ways just as
//! the path sets in. Random counts seldom hit that round. These tests take families of programs that change after `COUNT`
//! rounds, and try every count near a threshold. They find the real thresholds by bisection on the engine's counters, so they
//! follow the thresholds when those are tuned.

use std::ops::RangeInclusive;

use burlap::{Choice, Language, Limit, Status};
use burlap_engine::machine::Strategy;
use fastrand::Rng;

use crate::harness::{Case, Coverage, plain_fast, seeds, usual};
use crate::rejoice_programs;

/// A jump that stops, a call that stops, and a loop that only seems endless. A leap once repeated each of them too often.
const EXPONENTS_THAT_RUN_OUT: [&str; 3] = [
    "n^COUNT @L y x/n L^n",
    ": F y ; n^COUNT m^50 @W x/n W^n [a b c d e] @L [F^a a^b b^c c^d d^e]/[a^a b^b c^c d^d e^e] L/m",
    "n^COUNT @W x/n W^n a [b c] @L [L^a a^b b^c]/[a^a b^b c^c]",
];

/// A case whose text has the word `COUNT` in place of a number.
struct Family(Case);

impl Family {
    fn new(language: Language, text: &str, most_steps: u64) -> Self {
        Self(Case::new(language, text.to_owned(), most_steps).with(|options| options.profile(true)))
    }

    fn member(&self, count: u64) -> Case {
        Case { text: self.0.text.replace("COUNT", &count.to_string()), ..self.0.clone() }
    }

    /// A count at which the engine's counter reaches `value`, while it is less at the count before.
    fn threshold(&self, strategy: &Strategy, counter: &str, value: u64) -> u64 {
        let reaches = |count| self.member(count).run(strategy).1.iter().any(|own| own.0 == counter && own.1 >= value);
        let doubled = (1..20).map(|bits| 1 << bits).find(|count| reaches(*count));
        let mut high = doubled.unwrap_or_else(|| panic!("{counter} never reaches {value} in {}", self.0.text));
        let mut low = high / 2;
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if reaches(middle) { &mut high } else { &mut low }) = middle;
        }
        high
    }

    fn sweep(&self, counts: RangeInclusive<u64>, strategy: &Strategy, coverage: &mut Coverage) {
        for count in counts {
            self.member(count).agree(std::slice::from_ref(strategy), coverage).expect("the states are small");
        }
    }

    /// With `--detect-endless`, a member that the reference engine finishes must finish in the same way.
    fn sweep_with_detection(&self, counts: RangeInclusive<u64>, strategy: &Strategy, coverage: &mut Coverage) {
        for count in counts {
            let case = self.member(count);
            let (expected, _) = case.run(&Strategy { reference: true, ..plain_fast() });
            let (seen, _) = case.clone().with(|options| options.detect_endless()).run(strategy);
            let is_called_endless = seen.limit() == Some(Limit::Endless);
            if !is_called_endless || expected.status != Status::Limit {
                assert_eq!(seen, expected, "\n{}\n{strategy:?}", case.text);
            }
            coverage.note("endless", is_called_endless);
        }
    }
}

fn turning_loop(seed: u64, most_steps: u64) -> Family {
    let random = &mut Rng::with_seed(seed);
    let Family(case) = Family::new(Language::Rejoice, &rejoice_programs::turning_loop(random), most_steps);
    let choice = [Choice::First, Choice::First, Choice::Random(seed), Choice::Error][random.usize(..4)];
    Family(case.with(|options| options.choice(choice)))
}

#[test]
fn rejoice_loops_turn_at_every_round_near_the_lowered_thresholds() {
    let (eager, mut coverage) = (Strategy { accelerate: true, ..plain_fast() }, Coverage::default());
    for seed in seeds(100) {
        let family = turning_loop(seed, 1000);
        family.sweep(0..=30, &eager, &mut coverage);
        family.sweep_with_detection(0..=8, &eager, &mut coverage);
    }
    coverage.assert_reached(&["leaps", "proved_leaps", "done", "step_limit", "endless", "output", "fault"], 20);
}

#[test]
fn rejoice_loops_turn_at_every_round_near_the_first_real_look() {
    let mut coverage = Coverage::default();
    for seed in seeds(24) {
        let family = turning_loop(seed, 6000);
        // Some loops end or fail in their first round, whatever the count.
        if family.member(2000).run(&usual()).1.contains(&("loop_looks", 0)) {
            continue;
        }
        let first_look = family.threshold(&usual(), "loop_looks", 1);
        // The loop may go on for 60 rounds after it has turned, and the look then checks one more.
        family.sweep(first_look.saturating_sub(2)..=first_look + 70, &usual(), &mut coverage);
    }
    coverage.assert_reached(&["leaps", "done"], 100);
}

#[test]
fn exponents_run_out_near_the_first_real_looks() {
    let mut coverage = Coverage::default();
    for text in EXPONENTS_THAT_RUN_OUT {
        let family = Family::new(Language::Rejoice, text, 100_000);
        let first_look = family.threshold(&usual(), "loop_looks", 1);
        family.sweep(first_look - 2..=first_look + 70, &usual(), &mut coverage);
        // A run that detects begins with a look for nests, so its first look for a single loop comes later.
        let Family(case) = &family;
        let detecting = Family(case.clone().with(|options| options.detect_endless()));
        let first_look = detecting.threshold(&usual(), "loop_looks", 1);
        family.sweep_with_detection(first_look - 2..=first_look + 70, &usual(), &mut coverage);
    }
    coverage.assert_reached(&["loop_looks", "done"], 200);
}

#[test]
#[ignore = "takes a minute"]
fn exponents_run_out_at_every_count_up_to_5000() {
    let [jump, call, seemingly_endless] =
        EXPONENTS_THAT_RUN_OUT.map(|text| Family::new(Language::Rejoice, text, 100_000));
    jump.sweep(1..=5000, &usual(), &mut Coverage::default());
    call.sweep(1..=5000, &usual(), &mut Coverage::default());
    seemingly_endless.sweep_with_detection(1..=5000, &usual(), &mut Coverage::default());
}

/// Sweeps the counts around the first at which each counter is above 0, on the real thresholds and the lowered ones.
fn sweep_around(language: Language, text: &str, strategy: &Strategy, counters: &[&str]) {
    let (family, mut coverage) = (Family::new(language, text, 1_000_000), Coverage::default());
    let counters =
        Vec::from_iter(counters.iter().copied().filter(|name| cfg!(feature = "jit") || !name.starts_with("compiled")));
    for counter in &counters {
        let first = family.threshold(strategy, counter, 1);
        family.sweep(first.saturating_sub(1)..=first + 2, strategy, &mut coverage);
    }
    coverage.assert_reached(&counters, 1);
    family.sweep(0..=24, &Strategy { eager: true, ..strategy.clone() }, &mut coverage);
}

#[test]
fn rejoice_loops_turn_as_each_other_fast_path_sets_in() {
    let sweep = |text, strategy, counters| sweep_around(Language::Rejoice, text, &strategy, counters);
    sweep(
        "n^COUNT @L [F L]/n G : F a ; : G '[b^2]/a ;",
        Strategy { accelerate: false, ..usual() },
        &["compiled_steps"],
    );
    sweep("n^COUNT @L [a^5]/n '[b]/a L/[b^5] .#b", usual(), &["loop_looks", "leaps"]);
    sweep("n^COUNT a @L End/k^9 [a^b b L]/n [k L] @End", usual(), &["growth_leaps"]);
    sweep("n^COUNT @L [s^k k]/n '[t]/s End/t^99999999 L^n @End", usual(), &["shortcut_steps"]);
}

#[test]
fn modal_loops_turn_as_each_fast_path_sets_in() {
    let sweep = |text: &str, strategy, counters: &[&str]| {
        sweep_around(Language::Modal, &format!("<> (?0 ?1 `?:) ?: {text}"), &strategy, counters);
    };
    let cursor = || Strategy { calls: false, ..usual() };
    // The sum leaves the 63 bits of the calls in the last round.
    sweep(
        "<> (go (0) (?s)) (?s 1 `+) <> (go (?n) (?s)) (go (?n 1 `-) (?s 1 `+)) go (COUNT) (4611686018427387904 COUNT `-)",
        usual(),
        &["call_steps", "compiled_call_steps"],
    );
    // The sum leaves 32 bits in the last round.
    sweep(
        "<> (go (0) (?s)) (?s 1 `+) <> (go (?n) (?s)) (go (?n 1 `-) (?s 1 `+)) go (COUNT) (2147483648 COUNT `-)",
        cursor(),
        &["compiled_steps", "young_collections"],
    );
    // An outer rule catches the last round but one.
    sweep(
        "<> (mark (go (1))) caught <> ((go (0))) ended <> ((go (?n))) ((go (?n 1 `-))) mark (go (COUNT))",
        cursor(),
        &["compiled_steps"],
    );
    // A rule that has been removed is needed again, and then returns with another right side.
    sweep(
        "<> x 1 <> (go (0)) (x <> x 2 x) <> (go (?n)) (go (?n 1 `-)) x >< x go (COUNT)",
        cursor(),
        &["compiled_steps"],
    );
    // The same list runs three times, and ends with an effect in the third.
    let runs = "<> ((run (0) ?x)) ((?x done)) <> ((run (?n) ?x)) ((run (?n 1 `-) ?x)) <> (loud done) (?(?: ?:) hello)
        (run (COUNT) a) (run (COUNT) a) (run (COUNT) loud) end";
    sweep(runs, usual(), &["memo_hits"]);
    sweep(runs, Strategy { memoize: false, threads: 2, ..cursor() }, &["speculations_used"]);
}

#[test]
fn modal_functions_return_as_calls_set_in() {
    // The program builds a numeral with the cursor, and then counts it down, by functions, to a call that is stuck.
    let text = "<> (?0 ?1 `?:) ?: <> (build (0) ?p) (>< (?0 ?1 `?:) (down (= z) (= ?p)))
        <> (build (?n) ?p) (build (?n 1 `-) (s ?p))
        <> ((down (= ?k) (= (s ?p)))) ((down (flip5 (flip5 (flip5 (flip5 (flip5 (= ?k)))))) (= ?p)))
        <> ((flip5 (= ?k))) ((flip (flip (flip (flip (flip (= ?k)))))))
        <> ((flip (= z))) ((= one)) <> ((flip (= one))) ((= z))
        build (COUNT) z";
    sweep_around(
        Language::Modal,
        text,
        &Strategy { memoize: false, ..usual() },
        &["call_steps", "compiled_call_steps"],
    );
}
