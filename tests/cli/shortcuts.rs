//! These tests cover the options of `burlap explore` that answer a question without listing every state: `--first`,
//! `--list`, `--reduce`, `--count` and `--decide`. They also check that an outcome can be replayed from its moves.

use crate::explore::corpus;
use crate::harness::Folder;

#[test]
fn a_count_is_exact_beyond_64_bits() {
    let folder =
        Folder::with("p.rejoice", String::from_iter((0..70).map(|index| format!("a{index} b{index}/a{index} "))));
    let ran = folder.run("explore --free --count --json p.rejoice");
    assert!(
        ran.output.contains(r#""states":1180591620717411303424,"#) && ran.json()["most_in_a_state"] == 70,
        "{ran:?}"
    );
    let ran = folder.run("explore --free --count p.rejoice");
    assert!(ran.output.starts_with("1,180,591,620,717,411,303,424 states"), "{ran:?}");
    assert_eq!(folder.run("explore --free --reduce --json p.rejoice").json()["states"], 71);
}

#[test]
fn a_count_that_cannot_end_says_why() {
    let folder = Folder::with("p.rejoice", "a [a b]/a")
        .and("q.rejoice", "a^5000000000 b/a")
        .and("r.rejoice", "a^4000000000 b/a");
    folder.run("explore --free --count p.rejoice").assert_fails(3, "unbounded");
    folder.run("explore --free --count q.rejoice").assert_fails(3, "4294967295 tokens");
    folder.run("explore --free --count --max-memory 64M r.rejoice").assert_fails(3, "--max-memory");
    folder.run("explore --free --max-states 9 p.rejoice").assert_fails(3, "--count");
}

#[test]
fn a_shortcut_that_does_not_apply_is_refused_by_name() {
    let folder = Folder::with("p.rejoice", "a b^a/a").and("p.modal", "a");
    folder.run("explore --count p.modal").assert_fails(2, "needs a net");
    folder.run("explore --reduce p.rejoice").assert_fails(2, "--free");
    folder.run("explore --free --count p.rejoice").assert_fails(1, "variable exponent");
    folder.run("explore --free --reduce --find b p.rejoice").assert_fails(2, "--find");
}

#[test]
fn states_that_show_alike_are_one_outcome_whether_listed_or_not() {
    let folder = Folder::with("p.modal", "<> a (<> x 1 b) <> a (<> x 2 b) <> a c <> a d a");
    for (options, listed) in [("", 3), ("--list 1", 1), ("--list 0", 0)] {
        let report = folder.run(&format!("explore --free --json {options} p.modal")).json();
        assert!(report["outcome_count"] == 3 && report["outcomes"].as_array().unwrap().len() == listed, "{report}");
    }
    assert!(
        folder.run("explore --free --list 1 p.modal").output.ends_with("2 more, which --json lists without --list.\n")
    );
    let first = folder.run("explore --free --json --first p.modal").json();
    assert!(first["outcome_count"] == 1 && first["outcomes"][0]["depth"] == 1 && first["complete"] == false, "{first}");
}

#[test]
fn a_verdict_comes_with_its_reason() {
    for (path, verdict, reason) in [
        ("combinators/ski.modal", "at-most-one-outcome", "orthogonal"),
        ("arithmetic/ackermann.modal", "at-most-one-outcome", "complete search"),
        ("text/fizzbuzz.modal", "order-matters", "Two runs"),
    ] {
        let report = corpus(&format!("modal/{path}")).run("explore --json --decide p.modal").json();
        assert!(report["verdict"] == verdict && report["reason"].as_str().unwrap().contains(reason), "{report}");
    }
}

#[test]
fn an_unknown_verdict_says_what_stood_in_the_way() {
    let folder = Folder::with("p.modal", "<> (a ?x) (b a (?x))\n<> (b a) (a)\na z");
    let ran = folder.run("explore --decide --max-states 500 --max-steps 100 p.modal");
    assert!(
        ran.code == Some(3) && ran.output.contains("unknown") && ran.output.contains("none came to an end"),
        "{ran:?}"
    );
    assert!(ran.output.contains("(a ?x) on line 1 can overlap"), "{ran:?}");
    folder.run("explore --max-states 50 p.modal").assert_fails(3, "--decide");
}

#[test]
fn an_outcome_is_replayed_by_its_moves() {
    let folder = Folder::with("p.modal", "<> (a a) b a a a");
    assert!(folder.run("explore --decide p.modal").output.contains(".. a b  (depth 1, by --replay 2)"));
    assert_eq!(folder.run("explore --json --replay 2 p.modal").json()["outcomes"][0]["result"], "a b");
    folder.run("explore --replay 3 p.modal").assert_fails(1, "move 3 at depth 0, where there are 2");
}

#[test]
fn a_replay_makes_every_move_that_it_is_given() {
    let folder = Folder::with("p.modal", "<> a b a a").and("stuck.modal", "a");
    assert_eq!(folder.run("explore --json --replay 1x2 p.modal").json()["paths"][0].as_array().unwrap().len(), 3);
    folder.run("explore --replay 1x3 p.modal").assert_fails(1, "move 1 at depth 2, where there are 0");
    assert_eq!(folder.run("explore --json --replay 1 stuck.modal").json()["outcomes"][0]["result"], "a");
}

#[test]
fn full_paths_follow_a_run_to_its_outcome() {
    let folder = Folder::with("p.modal", "<> (a a) b <> b c a a a");
    for option in ["--decide", "--replay 2"] {
        let brief = folder.run(&format!("explore {option} p.modal")).output;
        assert!(brief.ends_with("--full-paths shows what is left out.\n"), "{brief}");
        let whole = folder.run(&format!("explore {option} --full-paths p.modal")).output;
        assert!(whole.contains("=>  a c\n") && !whole.contains("always the first move"), "{whole}");
    }
}
