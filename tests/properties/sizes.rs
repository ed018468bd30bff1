//! Sweeps of the sizes of words, numbers, lists, rules and programs across the points where an engine changes its
//! representation, or leaves a path to a plainer one. Random programs are too small to reach most of those points.

use burlap::{Language, Options, Program, Status};
use burlap_engine::machine::Strategy;
use fastrand::Rng;

use crate::harness::{Case, Coverage, plain_fast, seeds, usual, with_strategy};

/// Checks the program of each size within 2 of each edge.
fn sweep(language: Language, edges: &[usize], program: impl Fn(usize) -> String) {
    let mut coverage = Coverage::default();
    for size in edges.iter().flat_map(|edge| edge - 2..=edge + 2) {
        let case = Case::new(language, program(size), 20_000).with(|options| options.profile(true));
        // Compiling takes long, and the longest texts are there for other paths.
        let eager = Strategy { compile: case.text.len() < 2000, accelerate: true, memoize: true, ..plain_fast() };
        case.agree(&[usual(), eager], &mut coverage).expect("the states are small");
    }
    coverage.assert_reached(&["done"], 5 * edges.len() as u64);
}

/// A Modal program with these rules, which writes `body` a dozen times so that its rules get hot. `?n` is the round.
fn in_a_loop(rules: &str, body: &str) -> String {
    format!("<> (?0 ?1 `?:) ?: {rules} <> (loop (0)) () <> (loop (?n)) (({body}) loop (?n 1 `-)) loop (12)")
}

/// So many words, each made from `form` by putting its number in place of `_`.
fn numbered(form: &str, count: usize) -> String {
    Vec::from_iter((0..count).map(|index| form.replace('_', &index.to_string()))).join(" ")
}

fn nested(depth: usize, core: &str) -> String {
    format!("{}{core}{}", "(s ".repeat(depth), ")".repeat(depth))
}

#[test]
fn modal_words_and_numbers_of_every_length_agree() {
    let rules = "<> (same ?x ?x) yes <> (strip #?w) ?w <> (join ?a ?b) ?a?b";
    for letter in ["w", "7"] {
        sweep(Language::Modal, &[14, 19, 100, 256], |length| {
            let word = letter.repeat(length - 1);
            in_a_loop(rules, &format!("(same (join {word} ?n) ({word}7)) (strip #{word}?n) ({word}?n 1 `+)"))
        });
    }
    sweep(Language::Modal, &[8, 31, 63], |bits| {
        let power = 1u128 << bits;
        let rules = format!("<> ({power}) edge <> (-{power}) low");
        in_a_loop(&rules, &format!("({} ?n `+) (-{} ?n `-) ({power}0 ?n `/) (-{power} -1 `*)", power - 6, power - 6))
    });
}

#[test]
fn modal_rules_of_every_width_and_depth_agree() {
    // These sweep the registers of a rule, the length of a list that is entered, and the lists that are open at once.
    sweep(Language::Modal, &[8, 64], |width| {
        let (registers, items) = (numbered("?r_.", width), numbered("w_", width - 1));
        in_a_loop(
            &format!("<> (take ({registers})) (({registers}) ?r0.) <> x y"),
            &format!("take ({items} ?n) ({items} x)"),
        )
    });
    sweep(Language::Modal, &[64], |depth| {
        in_a_loop(
            "<> (same ?x ?x) yes <> a b",
            &format!("same {} {} {}", nested(depth, "a"), nested(depth, "b"), nested(depth, "a")),
        )
    });
    // These sweep the classes of the automaton, the integers that rules notice, and the text of a closure.
    sweep(Language::Modal, &[253], |rules| {
        format!("{} {}", numbered("<> (k_ on) v_", rules), numbered("on k_ on", rules))
    });
    sweep(Language::Modal, &[8], |rules| in_a_loop(&numbered("<> (is 30_) v_", rules), "is (?n 298 `+) is 30?n"));
    sweep(Language::Modal, &[2042], |words| in_a_loop("", &format!("?(?x (?x ?n {})) a", "w ".repeat(words))));
}

#[test]
fn rejoice_counts_and_programs_of_every_size_agree() {
    sweep(Language::Rejoice, &[31, 62], |bits| {
        let power = 1u128 << bits;
        format!(
            "a^{} b^{} n^200 @L [a L]/[b n] c/a^{power} d/b^{power} e^{power}/[a^{}]",
            power - 100,
            power + 100,
            power - 1
        )
    });
    // These sweep the depth of calls, the counters that feed each other, and the calls in one choice.
    sweep(Language::Rejoice, &[256], |depth| format!(": F [F]/n a ; m^5 @L n^{depth} F L/m"));
    sweep(Language::Rejoice, &[11], |counters| {
        let sums = Vec::from_iter((0..counters).map(|own| format!("c{own}^c{}", (own + 1) % counters))).join(" ");
        format!("c0 n^150 @L [{sums} L]/n")
    });
    sweep(Language::Rejoice, &[8], |calls| {
        format!("n^20 @L [{} L]/n {}", numbered("F_", calls), numbered(": F_ a_ ;", calls))
    });
}

#[test]
fn a_left_side_that_overlaps_itself_is_left_to_the_reference_engine() {
    let wide = |width: usize| format!("<> x y x <> ({0}) hit x b {0} <> hit (late x)", "a ".repeat(width));
    let deep = |depth: usize| format!("<> x y x <> ({}) (?n x) {}", nested(depth, "?n"), nested(depth, "z"));
    for program in [wide, deep] {
        let mut coverage = Coverage::default();
        for (size, most_steps) in [(1024, 99), (1025, 1), (1025, 2), (1025, 3), (1025, 4), (1025, 99)] {
            Case::new(Language::Modal, program(size), most_steps)
                .with(|options| options.profile(true))
                .agree(&[usual()], &mut coverage);
        }
        coverage.assert_reached(&["reference_steps"], 3);
        let report = Program::new(Language::Modal, &program(20_000)).run(&Options::new().max_memory(100 << 20));
        assert!(report.status() == Status::Done && report.peak_memory() < 30 << 20, "{}", report.peak_memory());
    }
}

#[test]
fn the_reference_engine_takes_over_a_rule_with_20000_registers() {
    let (registers, words) = (numbered("?r_", 20_000), numbered("w_", 20_000));
    let text = format!("<> (go {registers}) (({registers}) ?r19990) go {words}");
    let report = Program::new(Language::Modal, &text).run(&Options::new());
    assert_eq!(report.result(), format!("({words}) w19990"));
}

/// In a random row of `a` and `b`, nearly every item leads the automaton of this rule to a new state.
#[test]
fn a_search_that_fills_the_memory_with_states_is_left_to_the_reference_engine() {
    let random = &mut Rng::with_seed(0);
    let row = Vec::from_iter((0..30_000).map(|_| if random.bool() { "a" } else { "b" })).join(" ");
    let rule = format!("<> (a {} c) hit", numbered("?r_.", 40));
    // The row lies in the source, or is written by one step.
    for text in [format!("{rule} <> x y {row} x"), format!("{rule} <> x y <> (go ?v) (({row} ?v)) go x")] {
        let report = Program::new(Language::Modal, &text).run(&Options::new().max_memory(16 << 20).threads(1));
        assert_eq!(report.status(), Status::Done, "{:?}", report.error());
        assert_eq!(report.result().trim_matches(['(', ')']), format!("{row} y"));
        assert!(report.counters().any(|(name, count)| name == "reference_steps" && count.to_u64() != Some(0)));
    }
}

/// Plans a series of terms, each of which is a pair of recent ones. Returns the rules that `rule` writes from the number
/// of each term and those of its parts, and the number of the last term. That term has 3 to 6 MiB of text, nearly all of
/// it repeated, so the fast engine prints it in several pieces.
fn towers(random: &mut Rng, rule: impl Fn(usize, [usize; 2]) -> String) -> (String, usize) {
    let mut lengths = vec![2];
    let mut rules = String::new();
    while lengths[lengths.len() - 1] < 3 << 20 {
        let next = lengths.len();
        let parts = [next - 1, random.usize(next.saturating_sub(4)..next)];
        let parts = if random.bool() { parts } else { [parts[1], parts[0]] };
        rules += &rule(next, parts);
        lengths.push(lengths[parts[0]] + lengths[parts[1]] + 5);
    }
    (rules, lengths.len() - 1)
}

/// Asserts that the fast engine prints what the reference engine does, and that the text is longer than two pieces.
fn assert_prints_long_text(language: Language, text: &str) {
    let [fast, reference] = [false, true].map(|reference| {
        let options = with_strategy(&Options::new(), &Strategy { reference, ..usual() });
        Program::new(language, text).run(&options)
    });
    assert_eq!((fast.status(), fast.steps()), (Status::Done, reference.steps()), "{text}");
    assert!(fast.output().len() > 2 << 20 && fast.output() == reference.output(), "{text}");
}

#[test]
fn long_texts_are_printed_whole() {
    for seed in seeds(2) {
        let random = &mut Rng::with_seed(seed);
        // Each step has all the terms so far as its registers, and adds one.
        let (rules, last) = towers(random, |next, [left, right]| {
            let known = numbered("?t_.", next);
            format!("<> (at{next} {known}) (at{} {known} (p ?t{left}. ?t{right}.)) ", next + 1)
        });
        let print = format!("<> (at{} {} ?:) (?:)", last + 1, numbered("?t_.", last));
        assert_prints_long_text(Language::Modal, &format!("{rules} {print} at1 é\\s"));

        let (rules, last) = towers(random, |next, [left, right]| {
            let known = numbered("T_", next).replace(' ', ",");
            let sorts = "T ".repeat(next + 1);
            format!(
                "OPNS\nat{0} : {sorts}-> T\nRULES\nat{next}({known}) -> at{0}({known},p(T{left},T{right}))\n",
                next + 1
            )
        });
        let variables = numbered("T_", last + 1);
        let head =
            format!("REC-SPEC Long\nSORTS\nT\nCONS\né : -> T\np : T T -> T\nat1 : T -> T\nVARS\n{variables} : T");
        let end = format!("at{}({}) -> T{last}", last + 1, variables.replace(' ', ","));
        assert_prints_long_text(Language::Rec, &format!("{head}\n{rules}{end}\nEVAL\nat1(é)\né\nEND-SPEC"));
    }
}
