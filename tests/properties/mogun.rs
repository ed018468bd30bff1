//! These tests run random programs of Mogun, a stack language whose programs are checked before they run.
//!
//! A *shuffling word* is a defined word that only rearranges the stack and tests the classes of its values. The checker
//! walks such a word once, and uses a summary of it at each call. The first test compares a program that calls such
//! words with the same program in which their bodies are written out, which makes the checker walk them in place. The
//! second test checks that random sequences of tokens cause no panic.

use burlap::Language;
use burlap::Status;
use fastrand::Rng;

use crate::constructs::{self, Checklist};
use crate::harness::{Case, Coverage, plain_fast, seeds};
use crate::modal_programs::pick;

/// The bodies of the shuffling words are made of these parts, which are stack shuffles and tests of a class.
const SHUFFLES: [&str; 10] =
    ["dup", "drop", "swap", "( A B C <A )", "( <B >A B )", "( A ) A", ":zero", ":uint", ":metre", ":integer"];

/// Returns up to `most` random picks from `words`, with spaces between them.
fn several(random: &mut Rng, words: &[&str], most: usize) -> String {
    (0..random.usize(..=most)).map(|_| pick(random, words)).collect::<Vec<_>>().join(" ")
}

/// The word `outer` may call `inner`, and is itself used either in plain code or in the guards of a quotation's
/// branches.
#[test]
fn a_shuffling_word_is_as_good_as_its_text() {
    let mut coverage = Coverage::default();
    let mut checklist = Checklist::new(constructs::MOGUN_SHUFFLES);
    let values = ["0", "1", "-2", "0", "[ 5 ]", "3 >metre"];
    for seed in seeds(3000) {
        let random = &mut Rng::with_seed(seed);
        let (inner, outer) =
            (several(random, &SHUFFLES, 2), several(random, &[&SHUFFLES[..], &["inner"; 5]].concat(), 3));
        let guard = |random: &mut Rng| several(random, &[&SHUFFLES[..], &["outer"; 9]].concat(), 2);
        let uses = match random.bool() {
            true => format!("[ {} -- 10 | {} -- 20 | -- 30 ] call", guard(random), guard(random)),
            false => format!("outer {}", pick(random, &["1+", "call", ":sgn", ""])),
        };
        let code = format!("{} {} {uses}", several(random, &values, 2), several(random, &values, 5));
        let texts = [
            format!(": inner {inner} ; : outer {outer} ; {code}"),
            code.replace("outer", &outer).replace("inner", &inner),
        ];
        checklist.read(&texts[0]);
        let [called, written] = texts.clone().map(|text| {
            let mut case = Case::new(Language::Mogun, format!("CLASS: metre ; {text}"), 1000);
            case = case.with(|options| options.trace(seed % 4 == 0));
            let seen = case.run(&plain_fast()).0;
            (seen.status == Status::Error, seen.result)
        });
        assert_eq!(called, written, "{texts:?}");
        coverage.note("rejected", called.1.is_none());
        coverage.note("failed", called.0 && called.1.is_some());
        coverage.note("later_branch", called.1.is_some_and(|result| result.ends_with("20") || result.ends_with("30")));
    }
    coverage.assert_reached(&["rejected", "failed", "later_branch"], 50);
    checklist.assert_complete();
}

/// A program keeps a random addition only if it still runs to its end, so that the programs get past the parser and the
/// checker.
#[test]
fn no_soup_of_tokens_makes_it_panic() {
    let words =
        ": f ; [ [ ] ] | -- rec ( A >B <A ) A B f 1 0 call times dip bi* . + :zero >uint CLASS: MIMIC: ? { } min";
    let (words, mut coverage) =
        (words.split(' ').chain(["( A >B )", "[ A [ B A ] ]", "1 2 ( A B )"]).collect::<Vec<_>>(), Coverage::default());
    for seed in seeds(600) {
        let (random, mut text) = (&mut Rng::with_seed(seed), String::new());
        for _ in 0..20 {
            let longer = format!(
                "{text} {}",
                [several(random, &words, 3), format!("[ {} ] dup call", several(random, &words, 4))][random.usize(..2)]
            );
            let seen = Case::new(Language::Mogun, longer.clone(), 200).run(&plain_fast()).0;
            coverage.note("capture", seen.result.as_ref().is_some_and(|result| result.contains("[ 1 [ 2 1 ] ]")));
            text = if seen.status == Status::Done { longer } else { text };
        }
    }
    coverage.assert_reached(&["capture"], 5);
}
