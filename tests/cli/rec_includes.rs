//! These tests cover `#include` in REC, the format of the Rewrite Engines Competition: where a file's text is put in,
//! which lines errors and traces name, and how limits and batches treat included files.

use serde_json::Value;

use crate::harness::Folder;

const DECLARATIONS: &str = "SORTS\n Light\nCONS\n red : -> Light\n green : -> Light\nOPNS\n next : Light -> Light\n";

/// A program with these lines in its RULES, from line 4 on.
fn with_rules(rules: &str) -> Folder {
    let program = format!("REC-SPEC P\n#include \"lights.rec\"\nRULES\n{rules}\nEVAL\n next(red)\nEND-SPEC\n");
    Folder::with("in/p.rec", program).and("in/lights.rec", DECLARATIONS).and("in/go.rec", "# Go.\nnext(red) -> green")
}

#[test]
fn the_text_of_a_file_is_put_in_at_any_place() {
    for line in
        ["#include \"go.rec\"", "  # include\t\"GO.rec\" % why", "#include<go.rec>", "#include \"../in/go.rec\""]
    {
        assert_eq!(with_rules(&format!("{line}\nnext(red) -> red")).run("in/p.rec").output, "green\n", "{line}");
    }
    assert_eq!(with_rules("next(red) -> red\n#include \"go.rec\"").run("in/p.rec").output, "red\n");

    let nested = with_rules("#include \"sub\\a\"\n#include \"sub/a\"").and("in/sub/a", "#include \"b\"");
    assert_eq!(nested.and("in/sub/b", "\u{feff}next(red) -> green\r\n").run("in/p.rec").output, "green\n");
    let whole = with_rules("#include \"go.rec\"").and("all.rec", "#include \"in/p.rec\"");
    assert_eq!(whole.run("all.rec").output, "green\n");
    let user =
        whole.and("in/q.rec", "REC-SPEC Q : P\nEVAL\n#include \"terms\"\nEND-SPEC").and("in/terms", "next(red)\nred");
    assert_eq!(user.run("in/q.rec").output, "green\nred\n");
}

#[test]
fn comments_that_only_look_like_directives_stay_comments() {
    let comments = "# include \"go.rec\" to go on\n#includes nothing\n#include more rules\n#define the rules\n%#include \"go.rec\"";
    assert_eq!(with_rules(comments).run("in/p.rec").output, "next(red)\n");
}

#[test]
fn errors_and_traces_give_the_included_files_own_lines() {
    let folder = with_rules("#include \"go.rec\"\nnext(green) -> red");
    assert_eq!(folder.run("in/p.rec -q --trace").errors, "2: next(red) -> green  (in in/go.rec)\n");
    assert_eq!(folder.run("in/p.rec --json --profile").json()["stats"]["profile"][1]["line"], 5);
    for (rules, other, message) in [
        ("#include \"other\"", "\n\nnext(red) -> blue", "in/other:3:14: `blue` is not declared"),
        ("#include \"other\"\nnext(red) -> blue", "\n\n\n\n", "in/p.rec:5:14: `blue` is not declared"),
        ("#include \"other\"", "\n#include \"p.rec\"", "in/other:2:1: `p.rec` includes itself"),
        ("#include \"other\"", "#include \"other\"", "in/other:1:1: `other` includes itself"),
        ("#include \"other\"", "REC-SPEC O\nEND-SPEC", "in/other:1:1: this is a second header"),
        ("#include \"absent\"", "", "in/p.rec:4:1: cannot find `absent`"),
        ("#include \"../in/other\"", "", "only if its name ends in .rec"),
        ("#include go.rec", "", "expected `#include \"FILE\"`"),
        ("#include \"go.rec", "", "expected `#include \"FILE\"`"),
        ("#ifdef FAST", "", "`#ifdef` is not supported"),
        ("#define GO green", "", "`#define` is not supported"),
    ] {
        let report = with_rules(rules).and("in/other", other).run("in/p.rec --json").json();
        assert!(report["error"].as_str().is_some_and(|error| error.contains(message)), "{rules}: {report}");
    }
}

#[test]
fn includes_that_double_end_at_the_memory_limit() {
    let doubling = (0..40).fold(with_rules("#include \"0\""), |folder, level| {
        folder.and(&format!("in/{level}"), format!("#include \"{}\"\n", level + 1).repeat(2))
    });
    doubling.and("in/40", "#".repeat(100_000)).run("in/p.rec --max-memory 64M").assert_fails(3, "--max-memory");
}

#[test]
fn a_batch_takes_a_fragment_for_a_library_only_if_it_is_included() {
    let ran = with_rules("#include \"go.rec\"").and("in/stray.rec", DECLARATIONS).run("batch in --json");
    let verdicts =
        Vec::from_iter(ran.output.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["verdict"].clone()));
    assert_eq!(verdicts, ["library", "library", "ran", "failed"]);
}
