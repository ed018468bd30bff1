//! What persists in the REPL, with its input from a pipe. `terminal.rs` has the tests that need a terminal.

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
        Folder::new().feed(&format!("repl --lang {language}"), "").assert_fails(1, cause);
    }
}
