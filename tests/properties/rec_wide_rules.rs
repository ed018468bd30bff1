//! These tests cover REC rules with dozens or hundreds of variables and conditions, which the systems of
//! `rec_systems.rs` never have.
//!
//! burlap translates a conditional rule into a chain of Modal *helper* functions, which evaluate the conditions and
//! carry along the values that are still needed. When those values are many, they travel packed in one *bundle*. The
//! tests check that the bundles mix up no values, against results that are known by construction, and that the
//! translation grows linearly.

use burlap::{Format, Language, Options, Program};
use fastrand::Rng;

use crate::harness::{Case, Coverage, seeds, usual};

/// Returns a program that evaluates `wide(c0, c1, ...)`, with `width` distinct constants. Each of `rules` is the right
/// side and the conditions of a rule whose left side is `wide(X0, X1, ...)`. The only other rule rewrites `f(X)` to
/// `s(X)`.
fn program(width: usize, rules: &[String]) -> String {
    let numbered =
        |letter: &str, between: &str| Vec::from_iter((0..width).map(|index| format!("{letter}{index}"))).join(between);
    let rules: String = rules.iter().map(|rule| format!("wide({}) -> {rule}\n", numbered("X", ","))).collect();
    format!(
        "REC-SPEC Wide\nSORTS\nT\nCONS\nnil {} : -> T\ns : T -> T\np : T T -> T\nOPNS\nf : T -> T\nwide : {}-> T\n\
         VARS\n{} : T\nRULES\nf(X0) -> s(X0)\n{rules}EVAL\nwide({})\nEND-SPEC\n",
        numbered("c", " "),
        "T ".repeat(width),
        numbered("X", " "),
        numbered("c", ",")
    )
}

/// Writes `items` as nested pairs, such as `p(a,p(b,nil))`.
fn list(items: &[String]) -> String {
    format!("{}nil{}", items.iter().map(|item| format!("p({item},")).collect::<String>(), ")".repeat(items.len()))
}

#[test]
fn wide_rules_keep_each_value_apart() {
    let mut coverage = Coverage::default();
    for seed in seeds(6) {
        let random = &mut Rng::with_seed(seed);
        let width = random.usize(20..70);
        let value = |random: &mut Rng| {
            let depth = random.usize(..3);
            format!("{}X{}{}", "f(".repeat(depth), random.usize(..width), ")".repeat(depth))
        };
        let (mut rules, mut applied) = (Vec::new(), None);
        for _ in 0..3 {
            let right = list(&Vec::from_iter((0..random.usize(..80)).map(|_| value(random))));
            // Different terms have different values, so it is known which conditions hold.
            let (count, fails) = (random.usize(1..60), random.u8(..3) > 0);
            let failing = fails.then(|| random.usize(..count));
            let condition = |index| {
                let (first, second) = (value(random), if random.bool() { value(random) } else { "nil".to_owned() });
                let wants_equal = (first == second) != (failing == Some(index));
                format!("{first} {} {second}", if wants_equal { "=" } else { "<>" })
            };
            rules.push(format!("{right} if {}", Vec::from_iter((0..count).map(condition)).join(" and-if ")));
            if !fails {
                applied.get_or_insert(right.replace('f', "s").replace('X', "c"));
            }
        }
        coverage.note("stuck", applied.is_none());
        coverage.note("applied", applied.is_some());
        let stuck = format!("wide({})", Vec::from_iter((0..width).map(|index| format!("c{index}"))).join(","));
        let case = Case::new(Language::Rec, program(width, &rules), 100_000);
        let seen = case.agree(&[usual()], &mut coverage).expect("the terms are small");
        assert_eq!(seen.output, applied.unwrap_or(stuck) + "\n", "\n{}", case.text);
    }
    coverage.assert_reached(&["stuck", "applied"], 1);
}

/// Four times as many conditions must give less than five times as much Modal text.
#[test]
fn the_lowered_program_grows_in_step_with_the_conditions() {
    /// A shape writes a rule's right side and conditions for a given number of variables.
    type Shape = fn(usize) -> String;
    /// Returns `count` copies of `text`, each with its index in place of `#`.
    fn each(count: usize, text: &str) -> Vec<String> {
        (0..count).map(|index| text.replace('#', &index.to_string())).collect()
    }
    let shapes: [Shape; 3] = [
        |count| format!("nil if {}", each(count, "X# = c#").join(" and-if ")),
        |count| format!("{} if {}", list(&each(count, "f(X#)")), each(count, "f(X#) <> nil").join(" and-if ")),
        |count| {
            format!("nil if {}", [each(count, "f(X#) <> nil"), each(count, "f(X#) <> c0")].concat().join(" and-if "))
        },
    ];
    for shape in shapes {
        let [small, large] = [150, 600].map(|count| {
            let program = Program::new(Language::Rec, &program(count, &[shape(count)]));
            program.convert(Format::Modal, &Options::new()).unwrap().len()
        });
        assert!(large < 5 * small, "{small} bytes, and then {large}, for {}", shape(2));
    }
}
