//! These tests cover `burlap explore`, which searches every order in which a program's rules may fire. They check what
//! its report says of final states, paths, loops and probabilities, and that a search keeps its findings at a limit or
//! a signal.

use serde_json::{Value, json};

use crate::harness::{Folder, project};

/// It has an outcome at every depth, and no end.
pub const ENDLESS: &str = "<> (go) (stop) <> (go) (x go) go";

pub fn corpus(path: &str) -> Folder {
    let name = format!("p.{}", path.rsplit('.').next().unwrap());
    Folder::with(&name, std::fs::read(project("corpus").join(path)).unwrap())
}

fn results(report: &Value) -> Vec<&str> {
    report["outcomes"].as_array().unwrap().iter().map(|outcome| outcome["result"].as_str().unwrap()).collect()
}

#[test]
fn the_report_says_where_outcomes_part() {
    let ran = Folder::with("p.modal", "<> (go) (a b c) <> (a b) x <> (b c) y go").run("explore --analyze p.modal");
    let report = "\
4 states, 3 transitions, depth 2. The search is complete.
2 outcomes: the order matters.
Every run ends.
Their paths part at depth 1, in: a b c
    go
    (go) (a b c) at 1  =>  a b c

.. a y  (depth 2, probability 0.5)
    (b c) (y) at 2  =>  a y

.. x c  (depth 2, probability 0.5)
    (a b) (x) at 1  =>  x c
";
    assert_eq!((ran.code, ran.output.as_str()), (Some(0), report));
}

#[test]
fn the_answer_to_find_comes_first_and_stands_alone() {
    let folder = Folder::with("p.modal", "<> (a b) x <> (b c) y <> z w a b c").and("p.rejoice", "a b/a");
    let output = |options: &str| folder.run(&format!("explore {options}")).output;
    assert_eq!(
        output("--find w p.modal"),
        "No state matches.\n3 states, 2 transitions, depth 1. The search is complete.\n"
    );
    assert!(output("--find y p.modal").starts_with("Found, after 1 move:\n    a b c\n"));
    assert!(output("--find w --max-depth 0 p.modal").starts_with("No match so far.\n"));
    assert!(output("--find b --free --count p.rejoice").starts_with("Some state matches.\n"));
    let analyzed = output("--find w --analyze p.modal");
    assert!(analyzed.contains("\n2 outcomes.\n") && analyzed.contains("probability 0.5"), "{analyzed}");
}

#[test]
fn a_run_that_can_go_on_for_ever_is_shown_with_its_loop() {
    let rules = "<> a end <> a b <> b c <> c d <> d e <> e c <> d c <> end far <> far farther <> farther farther";
    let folder =
        Folder::with("p.modal", format!("{rules} a")).and("self.modal", "<> a a a").and("ends.modal", "<> a b a");
    let shown = "\
One such run makes 2 moves:
    a
    (a) (b) at 1  =>  b
    (b) (c) at 1  =>  c
and then repeats a loop of 2 moves:
    (c) (d) at 1  =>  d
    (d) (c) at 1  =>  c
";
    let output = folder.run("explore --free --analyze p.modal").output;
    assert!(output.ends_with(shown), "{output}");
    for threads in [1, 3] {
        let report = folder.run(&format!("explore --free --analyze --json -j {threads} p.modal")).json();
        assert_eq!((&report["endless_path"], &report["loop_start"]), (&json!(["a", "b", "c", "d", "c"]), &json!(2)));
        assert_eq!(report["endless_moves"][3], json!({ "move": "(d) (c) at 1", "line": 1 }));
    }
    let report = folder.run("explore --analyze --json self.modal").json();
    assert_eq!((&report["endless_path"], &report["loop_start"]), (&json!(["a", "a"]), &json!(0)));
    assert_eq!(folder.run("explore --analyze --json ends.modal").json().get("endless_path"), None);
}

#[test]
fn a_deadlock_is_found_with_its_path() {
    let folder = corpus("rejoice/petri-nets/philosophers.rejoice");
    let mut command = folder.command("explore --json --free p.rejoice --find");
    let report = crate::harness::finish(command.arg("waits1 waits2 waits3").spawn().unwrap()).json();
    assert_eq!(report["witness"].as_array().unwrap().len(), 4);
    assert_eq!(folder.run("explore --json --free p.rejoice --find eats1^2").json()["witness"], Value::Null);
}

#[test]
fn samples_repeat_and_come_near_the_probability() {
    let folder = corpus("rejoice/random/random-walk.rejoice");
    let [one, four] = [1, 4].map(|threads| {
        folder.run(&format!("explore --json --samples 5000 --seed 3 -j {threads} p.rejoice")).json()["outcomes"].take()
    });
    assert_eq!(one, four);
    // The gambler's ruin gives 7 in 31.
    assert!((one[0]["count"].as_f64().unwrap() / 5000.0 - 7.0 / 31.0).abs() < 0.03, "{one}");
    let exact = folder.run("explore --json --analyze p.rejoice").json()["outcomes"][0]["probability"].as_f64();
    assert!((exact.unwrap() - 7.0 / 31.0).abs() < 1e-12);
}

#[test]
fn an_infinite_space_ends_at_each_limit_with_its_findings() {
    let folder = Folder::with("p.modal", ENDLESS);
    for limit in ["--max-states 50", "--max-depth 9", "--max-steps 9", "--timeout 300ms", "--max-memory 28M"] {
        let ran = folder.run(&format!("explore --free --analyze {limit} p.modal"));
        ran.assert_fails(3, limit.split(' ').next().unwrap());
        // How far it comes in a given time depends on the machine.
        let has_findings = ran.output.contains(".. x stop") || limit.starts_with("--timeout");
        assert!(ran.output.contains("The search is incomplete") && has_findings, "{ran:?}");
        assert!(!ran.output.contains("probability"), "{ran:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_keeps_the_findings() {
    let folder = Folder::with("p.modal", ENDLESS);
    let child = folder.spawn("explore --free p.modal");
    crate::harness::wait_until_busy(&child);
    crate::harness::signal(&child, "INT");
    let ran = crate::harness::finish(child);
    assert!(ran.code == Some(130) && ran.output.contains("is incomplete") && ran.output.contains(".. stop"), "{ran:?}");
}

#[test]
fn a_failing_move_is_shown_with_its_path() {
    let report = Folder::with("p.modal", "<> (a) (read x) <> (read ?~) ?~ a").run("explore --json p.modal").json();
    assert_eq!((&report["status"], &report["failure"]), (&json!("error"), &json!(["a", "read x"])));
    assert!(report["error"].as_str().unwrap().contains("?~"));
}

#[test]
fn the_fork_is_that_of_all_outcomes_listed_or_not() {
    let folder = Folder::with("p.rejoice", "n^8 @L [A B]/n End @A [.a L] @B [.b L] @End");
    assert!(
        folder
            .run("explore p.rejoice")
            .output
            .contains("256 outcomes: the order matters.\nTheir paths part at depth 0")
    );
    for listed in ["", "--list 1", "--list 150"] {
        assert_eq!(folder.run(&format!("explore --json {listed} p.rejoice")).json()["fork"], "n^7");
    }
}

#[test]
fn a_witness_is_whole_if_it_fits_and_else_marked() {
    let folder = Folder::with(
        "p.modal",
        "<> (?0 ?1 `?:) ?: <> (n (0)) done <> (n (?x)) (a-word-of-some-length n (?x 1 `-)) n (1100)",
    );
    let witness = |options: &str| {
        let report = folder.run(&format!("explore --json --find done {options} p.modal")).json();
        let states = Vec::from_iter(report["witness"].as_array().unwrap().iter().filter_map(Value::as_str));
        assert!(states.len() == 2202 && states[2201].ends_with("length done"));
        (report["cut"].clone(), states.iter().any(|state| state.ends_with('…')))
    };
    assert_eq!((witness(""), witness("--max-memory 64M")), ((Value::Null, false), (json!(true), true)));
}

#[test]
fn a_single_outcome_has_its_path() {
    for (path, name) in
        [("rejoice/petri-nets/philosophers.rejoice", "p.rejoice"), ("modal/puzzles/river-crossing.modal", "p.modal")]
    {
        let output = corpus(path).run(&format!("explore --free {name}")).output;
        assert!(output.contains("1 outcome: every run") && output.matches("  =>  ").count() >= 3, "{output}");
    }
}

#[test]
fn full_paths_show_every_move_with_its_line() {
    let folder = Folder::with("p.rejoice", "a^10\nb/a\nc/b").and("p.modal", "<> a b\n<> b c\n(x a)");
    assert!(folder.run("explore --free --find c^10 p.rejoice").output.contains("9 more moves …"));
    let full = folder.run("explore --free --find c^10 --full-paths p.rejoice").output;
    assert_eq!((full.matches("b/a, line 2  =>").count(), full.matches("c/b, line 3  =>").count()), (10, 10), "{full}");
    let report = folder.run("explore --json --free --find c p.rejoice").json();
    assert_eq!(report["witness_moves"], json!([{ "move": "b/a", "line": 2 }, { "move": "c/b", "line": 3 }]));
    let moves = json!([[{ "move": "(a) (b) at 1.2", "line": 1 }, { "move": "(b) (c) at 1.2", "line": 2 }]]);
    assert_eq!(folder.run("explore --json p.modal").json()["moves"], moves);
}

#[test]
fn one_state_comes_with_a_note_where_it_could_mislead() {
    let philosophers = corpus("rejoice/petri-nets/philosophers.rejoice");
    philosophers.run("explore p.rejoice").assert_fails(0, "--free lets the instructions fire in any order");
    philosophers.run("explore --decide p.rejoice").assert_fails(0, "--free");
    assert_eq!(philosophers.run("explore --free p.rejoice").errors, "");
    let report = Folder::new().run("explore --json --free --lang rejoice -e c/[]").json();
    assert!(
        results(&report) == ["c"] && report["notes"][0].as_str().unwrap().contains("part of the first bag"),
        "{report}"
    );
}

#[test]
fn a_grid_that_mixes_slowly_is_analyzed_or_said_to_be_cut() {
    let walk = "[a^2 c d]/[a b c d] [b^2 c d]/[a b c d] [c^2 a b]/[a b c d] [d^2 a b]/[a b c d]";
    let folder = Folder::with("p.rejoice", format!("a^30 b^30 c^30 d^30 {walk}"));
    let report = folder.run("explore --json --free --analyze p.rejoice").json();
    let without_a = report["outcomes"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|outcome| !outcome["result"].as_str().unwrap().contains('a'));
    assert!((without_a.map(|outcome| outcome["probability"].as_f64().unwrap()).sum::<f64>() - 0.25).abs() < 1e-9);

    // The search fits in this memory, and its moves do not.
    let program = burlap::Program::new(burlap::Language::Rejoice, &format!("a^99 b^99 c^99 d^99 {walk}"));
    let found = program.explore(&burlap::Options::new().max_memory(4 << 20), &burlap::Search::new().free().analyze());
    assert!(found.is_complete() && found.is_cut() && found.status() == burlap::Status::Limit, "{:?}", found.error());
    assert!(
        found.notes()[0].contains("no probabilities")
            && found.outcomes().all(|outcome| outcome.probability().is_none())
    );
}

/// At a cost that grew with the square, these would take hours.
#[test]
fn a_long_chain_of_rules_labels_or_transitions_is_searched() {
    const LENGTH: u64 = 20_000;
    let chain = |link: fn(u64, u64) -> String| String::from_iter((0..LENGTH).map(|index| link(index, index + 1)));
    let folder = Folder::with("p.modal", chain(|from, to| format!("<> ((at {from})) ((at {to}))\n")) + "(at 0)")
        .and("p.rejoice", chain(|from, to| format!("@L{from} [L{to} End]\n")) + &format!("@L{LENGTH} @End"))
        .and("net.rejoice", "p0 ".to_owned() + &chain(|from, to| format!("p{to}/p{from}\n")));
    for options in ["p.modal", "p.rejoice", "--free net.rejoice"] {
        assert_eq!(folder.run(&format!("explore --json --list 0 {options}")).json()["states"], LENGTH + 1, "{options}");
    }
}

/// Each lambda doubles the list, so that every state has a term whose text would fill any memory.
#[test]
fn paths_and_drawings_of_vast_terms_stay_within_the_limits() {
    let doubled = (0..60).rev().fold("(?x60 go)".to_owned(), |rest, level| {
        format!("(?(?x{:02} {rest}) (?x{level:02} ?x{level:02}))", level + 1)
    });
    let folder = Folder::with("p.modal", format!("<> go on <> on stop ?(?x00 {doubled}) z"));
    let report = folder.run("explore --json --find stop --max-memory 96M --html g.html p.modal").json();
    assert!(
        report["witness"].as_array().is_some_and(|states| states.len() == 3) && report["cut"] == true,
        "{}",
        report["error"]
    );
    assert!(folder.path("g.html").metadata().unwrap().len() < 200_000);
    folder.run("explore --max-memory 96M p.modal").assert_fails(3, "cut short while the outcomes were listed");
}

#[test]
fn states_share_a_large_list() {
    let stored = |beside: &str| {
        let folder = Folder::with("p.modal", format!("<> a b <> ((n ?x)) ((done)) a a a a a a ({beside}) a a a a"));
        let report = folder.run("explore --json p.modal").json();
        assert!(report["states"] == 1024 && results(&report) == [format!("b b b b b b ({beside}) b b b b")]);
        report["stats"]["stored_bytes"].as_u64().unwrap()
    };
    assert!(stored(&["word"; 10_000].join(" ")) < 2 * stored("word"));
}
