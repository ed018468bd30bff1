//! These tests cover the notes that burlap adds to a report. Some notes keep the result of a search from misleading,
//! and others point out likely mistakes in a Modal program, such as an unbound variable or a rule that can never fire.

use serde_json::Value;

use crate::harness::{Folder, finish, project};

fn notes_in(report: &Value) -> Vec<String> {
    report["notes"].as_array().into_iter().flatten().map(|note| note.as_str().unwrap().to_owned()).collect()
}

/// The notes of a command on a Modal program.
fn notes(command: &str, text: &str) -> Vec<String> {
    notes_in(&Folder::with("p.modal", text).run(&format!("{command} --json p.modal")).json())
}

/// Asserts that there are as many notes as parts, and that each note has its part.
#[track_caller]
fn assert_notes(notes: &[String], parts: &[&str]) {
    let agree = notes.len() == parts.len() && notes.iter().zip(parts).all(|(note, part)| note.contains(part));
    assert!(agree, "wanted {parts:?}: {notes:?}");
}

/// Its two rules for `go` both match in the first state only, and many states follow.
const EARLY_RIVALS: &str = "<> (go 1) (a a a a a a) <> (go ?n) lost <> a b go 1";

#[test]
fn a_skipped_younger_rule_gets_a_note_that_names_free() {
    for options in ["-j 1", "-j 3", "--find lost", "--reduce", "--first", "--decide", "--samples 3"] {
        assert_notes(&notes(&format!("explore {options}"), EARLY_RIVALS), &["--free tries them all"]);
    }
    assert_notes(&notes("explore --free", EARLY_RIVALS), &[]);
    assert_notes(&notes("explore", &EARLY_RIVALS.replace("b go 1", "b go 2")), &[]);
    assert_notes(&notes("explore", "<> (go 1) a <> learn (<> (go ?n) b go 1) learn"), &["--free"]);
}

#[test]
fn a_resumed_search_knows_of_the_rules_that_it_skipped_earlier() {
    let written_rival = "<> (go 1) (a a a a a a) <> learn (<> (go ?n) lost go 1) <> a b learn";
    let unmet_rival = "<> (go 1) one <> (go ?n) (a a a a a a) <> a b go 2";
    for (text, parts) in [(EARLY_RIVALS, &["--free"][..]), (written_rival, &["--free"]), (unmet_rival, &[])] {
        for threads in [1, 2] {
            let folder = Folder::with("p.modal", text);
            assert_eq!(folder.run("explore --checkpoint saved --max-states 30 p.modal").code, Some(3));
            let resumed = folder.run(&format!("explore --json -j {threads} --resume saved p.modal")).json();
            assert_notes(&notes_in(&resumed), parts);
        }
    }
}

/// The one state with two matching rules lies on one rank, and the padding changes which.
#[cfg(all(target_os = "linux", feature = "cluster"))]
#[test]
fn the_first_rank_hears_of_a_rule_that_another_has_skipped() {
    use crate::ranks::{start, with_hosts};
    for padding in 0..4 {
        let folder = with_hosts(Folder::with("p.modal", format!("{EARLY_RIVALS} {padding}")), 2);
        let [first, second] = [0, 1].map(|rank| start(&folder, rank, "--json p.modal"));
        assert_notes(&notes_in(&finish(first).json()), &["--free"]);
        assert_eq!(finish(second).code, Some(0));
    }
}

#[test]
fn a_word_to_find_that_cannot_occur_is_named_in_every_language() {
    let net = r#"<pnml><net id="n"><place id="open"><initialMarking><text>1</text></initialMarking></place>
        <place id="shut"/><place id="key"/><transition id="t"/><arc id="a" source="open" target="t"/>
        <arc id="b" source="key" target="t"/><arc id="c" source="t" target="shut"/></net></pnml>"#;
    let folder = Folder::with("p.modal", "?(?-) (key) <> (?0 ?1 `?:) ?: <> (open key) shut open 1 2 `+")
        .and("tree.modal", "<> (open key) (shut)\n(open 2)")
        .and("p.rejoice", "open shut/[open key]")
        .and("p.pnml", net)
        .and("p.caternary", "[ open ]")
        .and("p.rules", r#""open key" -> "shut""#);
    for program in [
        "p.modal",
        "--dialect tree tree.modal",
        "p.rejoice",
        "--free p.rejoice",
        "p.pnml",
        "--count p.pnml",
        "--rules p.rules p.caternary",
    ] {
        let is_named = |word: &str| {
            let notes = notes_in(&folder.run(&format!("explore --json --find {word} {program}")).json());
            notes.iter().any(|note| note.contains(&format!("neither starts with `{word}`")))
        };
        assert!(is_named("key") && !is_named("shut"), "{program}");
    }
}

#[test]
fn a_word_that_a_rule_could_make_is_not_ruled_out() {
    for (rule, word, other) in [
        ("(?0 ?1 `?:) ?:", "-12", "twelve"),
        ("(tag ?x) p-?x", "p-one", "q-one"),
        ("(spell ?*) ?*", "e", "en"),
        ("(strip o?x) ?x", "ne", "on"),
        ("(learn ?x) (<> (get ?y) (?x ?y))", "get", "got"),
    ] {
        let text = format!("<> {rule} one");
        assert_notes(&notes(&format!("explore --find {word}"), &text), &[]);
        assert_notes(&notes(&format!("explore --find {other}"), &text), &[other]);
    }
    for rule in ["(join ?^) ?^", "(glue ?x ?y) ?x?y", "learn (<> (glue ?x) ?xs)"] {
        assert_notes(&notes("explore --find anything", &format!("<> {rule} one")), &[]);
    }
}

#[test]
fn a_pattern_that_a_later_one_replaces_is_named() {
    assert_notes(&notes("explore --find a --find b", "<> a b a"), &["looked for `b`, and not for `a`"]);
    assert_notes(&notes("explore --find b --find b", "<> a b a"), &[]);
}

#[test]
fn rules_without_a_term_get_a_note() {
    for options in ["--decide --free", "--free"] {
        assert_notes(&notes(&format!("explore {options}"), "?(?-) (a) <> a b <> a c ?(?x ()) (the end)"), &["no term"]);
    }
    assert_notes(&notes("explore --decide", "z <> a b"), &[]);
    assert_notes(&notes("explore --decide --dialect tree", "<> (a) (b)\n<> (a comment)"), &["no term"]);
    let folder = Folder::with("p.rejoice", "b/a c/a").and("p.caternary", "").and("p.rules", r#""a" -> "b""#);
    folder.run("explore --decide --free p.rejoice").assert_fails(0, "the first bag is empty");
    folder.run("explore --decide --rules p.rules p.caternary").assert_fails(0, "no term");
}

#[test]
fn an_unbound_register_gets_a_note_with_its_place() {
    for (text, place, name) in [
        ("<> a b\n<> (first (?x ?y)) (got ?z) a", "p.modal:2:25:", "`?z`"),
        ("<> (tag ?x) (#?y) a", "p.modal:1:14:", "`?y`"),
        ("<> (show ?x) (?:) a", "p.modal:1:15:", "`?:`"),
        ("<> (learn ?v) (<> (get ?k) (?k ?v ?w)) a", "p.modal:1:35:", "`?w`"),
        ("<> (put ?k ?v) (<> (table ?k) ?v) <> (f ?x) ?y a", "p.modal:1:45:", "`?y`"),
    ] {
        for command in ["run", "explore --free"] {
            assert_notes(&notes(command, text), &[&format!("{place} the left side does not bind {name}")]);
        }
    }
    assert_notes(&notes("run --dialect tree", "<> (f ?x) (g ?xs)"), &["`?xs`"]);
    for text in [
        "<> (plural ?x) ?xs <> ask (why?! page?id ?)",
        "?(?-) (<> a ?x) <> () (a comment on ?x)",
        "<> twice (?(?x (?x ?x)))",
        "<> (def ?p ?b) (<> ?p ?b) <> go (def (f ?x) zero)",
        "<> (def ?p ?b) (<> (call ?p) ?b) <> go (def ?x (?x ?x))",
        "<> (f ?x) (?y",
    ] {
        assert_notes(&notes("run", text), &[]);
    }
}

#[test]
fn a_shadowed_rule_gets_a_note_with_both_places() {
    let report = Folder::with("p.modal", "<> (size ?n) big\n<> (size 0) none\nsize 0").run("--json p.modal").json();
    let note = "p.modal:2:1: the rule for `size 0` never fires, since the older rule for `size ?n` on line 1";
    assert_notes(&notes_in(&report), &[note]);
    assert_eq!(report["result"], "big");
    for (older, younger, is_shadowed) in [
        ("a", "a b", true),
        ("f ?x", "f ?y", true),
        ("f ?x b", "f (g ?y) b", true),
        ("f $?x", "f $a?y", true),
        ("eq ?x ?x", "eq (a ?y) (a ?y)", true),
        ("a b", "a", false),
        ("f 0", "f ?n", false),
        ("f $?x", "f ?y", false),
        ("f (?x)", "f (a b)", false),
        ("eq ?x ?x", "eq ?x ?y", false),
    ] {
        assert_eq!(
            notes("run", &format!("<> ({older}) 1 <> ({younger}) 2")).len(),
            usize::from(is_shadowed),
            "{older}"
        );
    }
    assert_notes(&notes("run", "<> (get x) 1 <> (get x) 2 <> set (>< (get x))"), &[]);
    assert_notes(&notes("run", "<> a 1 <> a 2 <> set (>< (get x))"), &["never fires"]);
    assert_notes(&notes("run", "?(?-) (Explore this with --free) <> a 1 <> a 2"), &[]);
    assert_notes(&notes("explore --free", "<> a 1 <> a 2 a"), &[]);
    assert_notes(&notes("run --dialect tree", "<> (f ?n) (big)\n<> (f 0) (none)"), &["never fires"]);
}

#[test]
fn a_slip_in_each_of_many_rules_gets_only_a_few_notes() {
    let rules = String::from_iter((0..10_000).map(|number| format!("<> (f {number}) ?y\n")));
    assert_eq!(notes("run", &format!("<> (f ?x) a\n{rules}")).len(), 10);
}

#[test]
fn an_unknown_operator_is_printed_and_gets_a_note_with_its_place() {
    let alu = "<> (?0 ?1 `?:) ?:\n";
    for (text, output, note) in [
        (&*format!("{alu}1 2 `< 3 4 `<="), "<=", "p.modal:2:12: the ALU has no operator `<=`"),
        (&format!("{alu}7 2 `mod"), "mod", "p.modal:2:5: the ALU has no operator `mod`"),
        ("<> (do ?: ?0 ?1) ?:\ndo ** 2 3", "**", "p.modal:2:4: the ALU has no operator `**`"),
    ] {
        for options in ["-j 1", "-j 3", "--engine reference"] {
            let report = Folder::with("p.modal", text).run(&format!("--json {options} p.modal")).json();
            assert_notes(&notes_in(&report), &[note]);
            assert_eq!(report["output"], output);
        }
    }
    assert_notes(&notes("explore", &format!("{alu}3 4 `<= 3 4 `<=")), &["p.modal:2:5: the ALU has no operator `<=`"]);
    for command in ["run", "explore"] {
        let notes_on_own_rule = notes(command, &format!("<> (?a ?b `<=) (?a ?b `> 0 `=) {alu}3 4 `<="));
        assert!(notes_on_own_rule.iter().all(|note| !note.contains("ALU")), "{notes_on_own_rule:?}");
        assert_notes(&notes(command, "<> (say ?:) ?: say <="), &[]);
    }
}

#[test]
fn no_modal_program_of_the_corpus_has_a_note() {
    let mut checked = 0;
    for topic in std::fs::read_dir(project("corpus/modal")).unwrap().map(|entry| entry.unwrap().path()) {
        let dialect = if topic.ends_with("tree-dialect") { "tree" } else { "string" };
        for path in std::fs::read_dir(&topic).unwrap().map(|entry| entry.unwrap().path()) {
            if path.extension().is_some_and(|extension| extension == "modal") {
                let text = std::fs::read_to_string(&path).unwrap();
                let notes = notes(&format!("run --max-steps 0 --dialect {dialect}"), &text);
                assert!(notes.is_empty(), "{}: {notes:?}", path.display());
                checked += 1;
            }
        }
    }
    assert!(checked > 50);
}
