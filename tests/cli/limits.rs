use crate::harness::Folder;

#[test]
fn endless_growth_ends_within_twice_the_memory_limit() {
    let programs = [
        ("depth.modal", "<> (f ?x) (f (s ?x)) f z"),
        ("open-depth.modal", "<> f ((s f)) f"),
        ("width.modal", "<> f (a f) f"),
        ("doubling.modal", "<> (f ?.) (f (?. ?.)) f (a)"),
        ("text.modal", "<> (f ?x) (f (?x ?x)) f z"),
        ("word.modal", "<> (f ?x) (f ?x?x) f z"),
        ("stack.rejoice", ": F F a ; F"),
        ("calls.rejoice", ": F F^2 ; F"),
        ("output.rejoice", "'.0123456789012345678901234567890123456789^50"),
    ];
    for (name, text) in programs {
        let report = Folder::with(name, text).run(&format!("--json --max-memory 48M {name}")).json();
        assert!(report["error"].as_str().unwrap().contains("--max-memory"), "{name}");
        assert!(report["stats"]["peak_memory_bytes"].as_u64().unwrap() < 96 << 20, "{name}");
        assert!(report["result"].as_str().unwrap().len() <= 64 << 10, "{name}");
    }
}

#[test]
fn memory_follows_the_live_state() {
    // Each round makes a new list, a new word and a new big number, and drops the old ones.
    let text = "<> (?0 ?1 `?:) ?: <> (?n ?old go) (?n 1 `+ (w?n) go) 100000000000000000000 () go";
    let report = Folder::with("a.modal", text).run("--json --max-memory 40M --max-steps 1000001 a.modal").json();
    assert_eq!(report["result"], "100000000000000499999 1 `+ (w100000000000000499999) go");
}

#[test]
fn a_result_that_sharing_made_vast_is_a_limit() {
    let text = format!("<> (f ?x (s ?n)) (f (?x ?x) ?n) f z {}z{}", "(s ".repeat(90), ")".repeat(90));
    for engine in ["fast", "reference"] {
        let report = Folder::with("a.modal", &text).run(&format!("--json --engine {engine} a.modal")).json();
        assert_eq!((&report["status"], &report["steps"]), (&"limit".into(), &91.into()));
    }
}

#[test]
fn a_term_a_million_levels_deep_parses_rewrites_and_prints() {
    let nested = |word| format!("{}{word}{}", "(".repeat(1_000_000), ")".repeat(1_000_000));
    let folder = Folder::with("a.modal", format!("<> a b {}", nested("a")));
    for engine in ["fast", "reference"] {
        assert!(folder.run(&format!("--json --engine {engine} a.modal")).json()["result"] == nested("b"));
    }
}

#[test]
fn each_limit_names_its_option() {
    let folder =
        Folder::with("spin.modal", "<> a a a").and("square.modal", "<> (?0 ?1 `?:) ?: <> (?x go) (?x ?x `* go) 3 go");
    folder.run("spin.modal --max-steps 0").assert_fails(3, "--max-steps");
    folder.run("spin.modal --timeout 50ms").assert_fails(3, "--timeout");
    folder
        .run("square.modal --max-digits 4")
        .assert_fails(3, ".. 6561 6561 `* go\nlimit: a number grew past the limit of 4");
}
