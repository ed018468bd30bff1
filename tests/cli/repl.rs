//! These tests feed the REPL from a pipe, and check its commands and what persists from one entry to the next.
//! `terminal.rs` has the tests that need a terminal.

use crate::harness::Folder;

#[test]
fn definitions_and_state_outlast_errors() {
    for (language, entries, states) in [
        (
            "modal",
            "<> (twice ?x)(\n?x ?x) twice a\nb)\n<> l l l\ntwice c\n\\clear\ntwice d\n\\undo\ne",
            "a a|a a c c|d d|e",
        ),
        ("rejoice", ": Swap\nb/a ; a^2 97\nSwap\n[x/y\n@L L\nc Swap\n\\reset\nSwap", "a^2 97|b a 97|b^2 c 97|Swap"),
        ("caternary", "1 [2\nADD]\nDROP DROP DROP\nCALL", "1 [2 ADD]|3"),
        ("nimic", "rassoc 1 +\nmacro (#a + #b)(\nsum #b)\nrassoc 0 x\n1 + 2 + 3", "defined|defined|sum (2 + 3)"),
        ("mogun", ": square\ndup * ; 3 ( N ) [ N ]\n0 0 /\nnone\ncall square N\n\\clear\nN", "3 [ 3 ]|3 9 3|3"),
    ] {
        let ran = Folder::new().feed(&format!("repl --lang {language} --max-steps 1000"), entries);
        let shown: Vec<_> = ran.errors.lines().filter_map(|line| line.strip_prefix(".. ")).collect();
        assert_eq!((ran.code, &*shown.join("|")), (Some(0), states), "{}", ran.errors);
        assert!(ran.errors.contains("error"), "{}", ran.errors);
    }
}

#[test]
fn each_entry_has_the_whole_time_limit() {
    let ran = Folder::with("p.mogun", ": one 1 ;")
        .feed("repl --timeout 3s p.mogun", "[ rec ] call\n0 5000 [ one + ] times .");
    assert!(ran.errors.contains("--timeout") && ran.output == "5000\n", "{ran:?}");
}

#[test]
fn a_format_without_a_repl_is_refused_at_once() {
    for (language, cause) in [("rec", "no REPL"), ("fractran", "no REPL"), ("pnml", "explore")] {
        Folder::new().feed(&format!("repl --lang {language}"), "").assert_fails(2, cause);
    }
}

#[test]
fn load_enters_a_file_as_one_entry() {
    let folder = Folder::with("my rules.modal", "<> a b\n<> b c").and("other.rejoice", "x");
    let entries = "\\load my rules.modal\na\n\\undo\n\\undo\n\\load gone\n\\load other.rejoice\n\\load\na";
    let ran = folder.feed("repl --lang modal", entries);
    let expected =
        [".. ", ".. c", "undone", "undone", "cannot read gone", "is a rejoice program", "needs a file", ".. a"];
    assert!(
        ran.errors.lines().count() == 8 && ran.errors.lines().zip(expected).all(|(line, part)| line.contains(part)),
        "{ran:?}"
    );

    let ran = Folder::with("bad.rejoice", "a\nb ]").feed("repl --lang rejoice", "x\ny\n\\load bad.rejoice");
    ran.assert_fails(0, "bad.rejoice:2:3");
}

#[test]
fn rules_lists_what_is_in_force() {
    let folder = Folder::with("peephole", r#""SWAP SWAP" -> """#);
    for (options, entries, listed) in [
        ("modal", "<> a b <> (f ?x) (?x ?x) <> gone x\n>< gone", "<> (a) (b)\n<> (f ?x) (?x ?x)"),
        ("rejoice", ": Swap\nb/a 'c/d ; x @Loop [y Loop]/x", ": Swap b/a 'c/d ;\n@Loop [y Loop]/x"),
        ("nimic", "rassoc 1 +\nmacro (#a + #b) (sum #b)", "rassoc 1 +\nmacro (#a + #b) (sum #b)"),
        ("mogun", "1 : square ! A comment.\ndup * ; CLASS: red ;", ": square dup * ;\nCLASS: red ;"),
        ("caternary --rules peephole", "1", r#""SWAP SWAP" -> """#),
        ("modal", "<> a b\n\\reset", "there are no rules or definitions yet"),
    ] {
        let ran = folder.feed(&format!("repl --lang {options}"), format!("{entries}\n\\trace\n\\rules"));
        assert_eq!(ran.errors.split_once("the trace is on\n").unwrap().1.trim_end(), listed, "{ran:?}");
    }
}

#[test]
fn a_faulty_command_never_becomes_words() {
    let ran =
        Folder::new().feed("repl --lang modal", "\\laod x\n\\q\n\\?\n\\save-as x\n\\undo 2\n\\n (\n\\sword)\n \\word");
    assert_eq!(ran.errors.matches("there is no command").count(), 4, "{ran:?}");
    assert!(
        ran.errors.ends_with("\\undo takes nothing after it\n.. \\n (\\sword)\n.. \\n (\\sword) \\word\n"),
        "{ran:?}"
    );
}
