//! These tests cover the options that change how a program is read: Modal's `--dialect tree`, with the note that
//! suggests it, and Nimic's `--prelude` and input.

use serde_json::{Value, json};

use crate::harness::Folder;

const PRINTS: &str = "<> (add ?a 0) ?a\n<> (say ?:) (ok)\n(say hi) (add 2 0)";

#[test]
fn a_sign_of_the_tree_dialect_gets_a_note_and_changes_nothing() {
    for (text, line) in [(PRINTS, "line 2 of p.modal"), ("a\n\n<> (a plain comment) \n(b)", "line 3 of p.modal")] {
        let folder = Folder::with("p.modal", text);
        let (mut noted, mut silent) =
            (folder.run("--json p.modal").json(), folder.run("--json --dialect string p.modal").json());
        let note = noted.as_object_mut().unwrap().remove("notes").unwrap()[0].to_string();
        assert!(note.contains(line) && note.contains("--dialect tree"), "{note}");
        (noted["stats"], silent["stats"]) = (Value::Null, Value::Null);
        assert_eq!(noted, silent);
        for command in ["run", "explore"] {
            folder.run(&format!("{command} p.modal")).assert_fails(0, line);
        }
    }
    for text in ["<> (say ?:) (?: done)", "<> (one)\nb", "<> (a b) c", "<> (a ?x)\n(b)", "x<> (a b)\n"] {
        assert_eq!(Folder::with("p.modal", text).run("--json p.modal").json()["notes"], Value::Null, "{text}");
    }
}

#[test]
fn the_tree_dialect_is_traced_profiled_explored_and_typed_in() {
    let folder = Folder::with("p.modal", PRINTS).and("q.modal", "<> (say ?:) (ok ?y)\n(say a?) (say ><)");
    let ran = folder.run("--dialect tree --trace -p p.modal");
    assert!(
        ran.output == "hi"
            && ran.errors.contains("<> (say ?:) (ok)\n")
            && ran.errors.contains("2  cursor [1]  01 <> (say ?:) (ok)"),
        "{ran:?}"
    );
    let report = folder.run("explore --json --dialect tree --reduce q.modal").json();
    let outcome = |output| json!({ "result": "(ok ?y) (ok ?y)", "output": output, "depth": 2 });
    assert_eq!(report["outcomes"], json!([outcome("><a?"), outcome("a?><")]));
    assert_eq!(
        folder.run("explore --json --dialect tree --find (?x) p.modal").json()["witness"],
        json!(["(say hi) (add ((0)) 0)"])
    );
    let typed = folder.feed("repl --lang modal --dialect tree", "<> (pred (?n)) ?n\n(pred 2) (pred ())\n");
    assert!(typed.errors.contains(".. (0) (pred ())"), "{typed:?}");
    folder.run("--dialect tree --lang rejoice -e a").assert_fails(2, "--dialect");
}

#[test]
fn a_numeral_may_be_a_million_and_a_vast_one_meets_the_limit() {
    let folder = Folder::with("p.modal", "<> (same ?: (?n) ?n) yes\n(same 1000000 1000000 999999)")
        .and("q.modal", "<> 99999999999999999999\n99999999999999999999999");
    let ran = folder.run("--dialect tree p.modal");
    assert_eq!((&*ran.output, &*ran.errors), ("1000000", ".. yes\n"));
    folder.run("--dialect tree q.modal").assert_fails(3, "--max-memory");
}

#[test]
fn a_prelude_runs_first_and_input_is_read_like_a_file() {
    let folder = Folder::with("start", "(macro (#a ; #b) #b) ; (macro (pair #a #b) (both !#a !#b))")
        .and("p.nimic", "pair\n(get user input)\n(get user input)")
        .and("q.nimic", "(macro (#a ; #b) #b) ;\n((rassoc 1 ;)\n; rassoc 0 +)");
    assert_eq!(folder.feed("--json --prelude start p.nimic", "a (b)\n\n").json()["result"], "both (a (b)) ()");
    for (input, cause) in
        [("", "p.nimic:2:2: `get user input` has come to the end"), ("a\n", "p.nimic:3:2"), (")\n", "unmatched")]
    {
        let report = folder.feed("--json --prelude start p.nimic", input).json();
        assert!(report["error"].as_str().unwrap().contains(cause), "{report}");
    }
    folder.run("q.nimic").assert_fails(1, "q.nimic:3:3");
    folder.run("--prelude q.nimic p.nimic").assert_fails(1, "q.nimic:3:3");
}
