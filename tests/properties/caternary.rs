//! This test compares the two engines of Caternary's peephole optimizer. The reference engine scans the whole program
//! again after each rewrite, while the fast engine remembers where each rule might still apply.
//!
//! Each case has a few rules from a fixed list, a random program of up to 29 words and quotations, and a random step
//! limit, so that states in the middle of a run are compared too. In a rule, `$x` matches one item and `$*x` any number
//! of items. Each length that a `$*x` tries is paid from the rule's budget of backtracks.
//!
//! `tests/caternary.rs` compares burlap with the crate `caternary`, on shorter programs.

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
        // `plain_fast` cuts the hash of a sequence to two bits, so that different sequences often have the same hash.
        let strategies = [plain_fast(), usual()];
        let Some(seen) = case.agree(&strategies, &mut coverage) else { continue };
        // If a finished result can be rewritten further, then the optimizer stopped because it had met a cycle.
        let again = Case { text: seen.result.unwrap(), ..case }.run(&plain_fast()).0;
        coverage.note("cycle", seen.status == Status::Done && again.steps != "0");
    }
    coverage.assert_reached(&["done", "step_limit", "rewrites", "cycle"], 50);
    checklist.assert_complete();
}
