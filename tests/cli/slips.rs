//! These tests check what burlap tells a user after a small mistake, such as a mistyped command, an option that does
//! not suit the language, or an expectation that no program uses.

use crate::harness::Folder;

#[test]
fn a_wrong_command_is_named() {
    let folder = Folder::with("a.modal", "a").and("explor", "b");
    folder.run("repl").assert_fails(2, "--lang modal");
    folder.run("-j 1 exploer a.modal").assert_fails(2, "'explore'");
    assert_eq!(folder.run("explor --lang modal").errors, ".. b\n");
    assert_eq!(
        folder.feed("repl --lang modal", "\\rulez\n\\n").errors,
        "there is no command \\rulez; \\help lists them\n.. \\n\n"
    );
}

#[test]
fn what_does_not_suit_the_language_is_wrong_usage() {
    let folder =
        ["p.modal", "p.rejoice", "p.nimic", "p.pnml"].iter().fold(Folder::new(), |folder, name| folder.and(name, "a"));
    let folder = folder.and("p.fractran", "3/2").and("p.caternary", "1");
    for (arguments, cause) in [
        ("explore --count p.modal", "--count needs a net"),
        ("explore --count p.rejoice", "--count needs a net"),
        ("explore --reduce p.caternary", "--reduce needs"),
        ("explore p.nimic", "nothing to explore"),
        ("convert --to maude p.fractran", "only to rejoice"),
        ("convert --to modal p.rejoice", "a net converts only to"),
        ("run p.pnml", "burlap explore"),
        ("repl p.fractran", "no REPL"),
        ("batch --each-line p.modal --lang modal", "--each-line is for FRACTRAN"),
        ("batch --lang modal --start 3 .", "--start means nothing to a modal program"),
    ] {
        folder.run(arguments).assert_fails(2, cause);
    }
    for arguments in ["explore --count --json p.modal", "run --json p.pnml"] {
        let ran = folder.run(arguments);
        assert!(ran.code == Some(2) && ran.json()["status"] == "error", "{ran:?}");
    }
    // Here the option suits the language, and it is the program that has what a net cannot.
    folder.and("p.rejoice", "@L a").run("explore --free --count p.rejoice").assert_fails(1, "labels");
}

#[test]
fn what_is_silently_allowed_gets_one_note_with_its_place() {
    let alu = "<> (?0 ?1 `?:) ?:\n";
    let late = format!("{alu}<> (f (0)) (1 x `+) <> (f (?n)) (f (?n 1 `-))\n(f (90000)) (f (90000)) (f (90001))");
    for (name, text, result, note) in [
        ("p.rejoice", "b a^-1 a^-2", "b", "p.rejoice:1:5: `-1` is read as a name"),
        ("p.rejoice", "b\n[a^2.5]", "b", "p.rejoice:2:4: `2.5` is read as a name"),
        (
            "p.modal",
            &format!("{alu}two\n#0 1 `+ 3 two `* a 1 `+"),
            "two 1 0 1",
            "p.modal:3:11: `two` is no number, so the ALU's `*` takes it for 0",
        ),
        ("p.modal", &late, "(1) (1) (1)", "p.modal:2:15: `x` is no number"),
        ("p.caternary", "1 a'b c", "1 ab c", "p.caternary:1:4: this quote is never closed"),
    ] {
        let folder = Folder::with(name, text);
        for options in ["-j 1", "-j 3", "--engine reference"] {
            let report = folder.run(&format!("--json {options} {name}")).json();
            let [only] = &report["notes"].as_array().unwrap()[..] else { panic!("{report}") };
            assert!(report["result"] == result && only.as_str().unwrap().starts_with(note), "{report}");
        }
        folder.run(name).assert_fails(0, &format!("note: {note}"));
    }
    Folder::with("p.rejoice", "a^-1").run("explore --free p.rejoice").assert_fails(0, "note: p.rejoice:1:3:");
    assert_eq!(Folder::with("p.rejoice", "n1^2 a^n1 b^\"-1\" c^inf").run("p.rejoice").errors, ".. n1^2 a^2\n");
}

#[test]
fn expectations_that_no_program_uses_get_a_warning() {
    let folder = Folder::with("g.modal", "a").and("g.toml", "").and("gone.rejoice.toml", "").and("other.toml", "");
    let ran = folder.run("batch .");
    ran.assert_fails(0, "g.toml is not used; the expectations of ./g.modal belong in ./g.modal.toml");
    assert!(ran.errors.lines().count() == 2 && ran.errors.contains("there is no ./gone.rejoice"), "{ran:?}");
    folder.run("batch g.modal").assert_fails(0, "warning: g.toml");
}

#[test]
fn standard_input_is_read_like_a_file() {
    let (folder, entries) =
        (Folder::with("p.modal", "<> (read ?~) (?~ /) read a read a read a"), "<> (read ?~) ?~\rread a\r\né\rb");
    let wide = |text: &str| Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    for (lines, entries) in [("é\rb\r\nc".into(), entries.into()), (wide("é\r\nb\rc\n"), wide(entries))] {
        assert_eq!(folder.feed("p.modal", lines).errors, ".. é / b / c /\n");
        assert!(folder.feed("repl --lang modal", entries).errors.ends_with(".. é b\n"));
    }
}
