//! The optimizer that never rescans against the one that always does, on longer programs and at any step.

use burlap::{Language, Status};
use fastrand::Rng;

use crate::constructs::{self, Checklist};
use crate::harness::{Case, Coverage, plain_fast, seeds, usual};
use crate::modal_programs::pick;

#[test]
fn the_optimizer_agrees_with_its_reference() {
    let rules = [
        ("a b", "b a"),
        ("b a", "a b"),
        ("a a", ""),
        ("b c", "c b"),
        ("c c", "a"),
        ("a $x c", "c $x"),
        ("$x $x", "$x"),
        ("c", "b b"),
        ("b b b", "c"),
        ("[$*x] a", "$*x"),
        ("b [$*x c $*y]", "[$*y $*x]"),
        ("[$*x] [$*x]", "c"),
        ("a $*x b c", "[$*x]"),
        ("$x $y a", "$y $x a"),
        ("[]", ""),
        ("$x [$*y]", "[$x $*y]"),
        ("a b c a b", "c"),
    ];
    let (mut coverage, mut checklist) = (Coverage::default(), Checklist::new(constructs::CATERNARY_RULES));
    for seed in seeds(2500) {
        let random = &mut Rng::with_seed(seed);
        // Some cases have only the rules whose cost lies in brackets, with a budget that runs out on the way.
        let is_tight = seed % 3 == 0;
        let chosen =
            (0..random.usize(1..5)).map(|_| rules[random.usize(if is_tight { 9..12 } else { 0..rules.len() })]);
        let file: String =
            chosen.map(|(pattern, replacement)| format!("\"{pattern}\" -> \"{replacement}\"\n")).collect();
        checklist.read(&file);
        let words: Vec<_> =
            (0..random.usize(..30)).map(|_| pick(random, &["a", "b", "c", "a", "b", "[a c b]", "[]", "[c]"])).collect();
        let mut case = Case::new(Language::Caternary, words.join(" "), random.u64(..120));
        case = case.with(|options| options.rules(&file).optimize_only());
        if is_tight || random.bool() {
            case = case.with(|options| options.max_backtracks(random.u64(..if is_tight { 10 } else { 25 })));
        }
        case = case.with(|options| options.trace(seed % 8 == 0));
        // Eager, the hash has two bits, so that sequences which only look alike are common.
        let strategies = [plain_fast(), usual()];
        let Some(seen) = case.agree(&strategies, &mut coverage) else { continue };
        let again = Case { text: seen.result.unwrap(), ..case }.run(&plain_fast()).0;
        coverage.note("cycle", seen.status == Status::Done && again.steps != "0");
    }
    coverage.assert_reached(&["done", "step_limit", "rewrites", "cycle"], 50);
    checklist.assert_complete();
}
