//! The limits on steps, time, memory and digits: each ends a run with a report, and no term is too deep.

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

#[test]
fn a_state_that_is_not_shown_is_not_printed() {
    let text = format!("<> (f ?x (s ?n)) (f (?x ?x) ?n) f z {}z{}", "(s ".repeat(90), ")".repeat(90));
    assert_eq!(Folder::with("a.modal", text).run("-q a.modal").code, Some(0));
}

#[test]
fn compiling_declines_what_would_pass_the_memory_limit() {
    let text = "<> (?0 ?1 `?:) ?: <> (put ?i (?v)) (<> (table (?i)) ?v) <> (fill (500)) (loop (100000) (0))
        <> (fill (?i)) (put ?i (?i ?i `* 997 `%) fill (?i 1 `+)) <> (plus (?a) ?b) (?a ?b `+ 1009 `%)
        <> (loop (0) (?s)) ?s <> (loop (?n) (?s)) (loop (?n 1 `-) (plus (table (?n 500 `%)) ?s)) fill (0)";
    let report = Folder::with("a.modal", text).run("--json --max-memory 40M a.modal").json();
    assert_eq!((&report["status"], &report["result"]), (&"done".into(), &"1005".into()));
}

#[test]
fn a_thread_that_cannot_start_is_an_error() {
    let folder = Folder::with("a.modal", "a").and("b.nimic", "bash (echo a)");
    for arguments in ["a.modal", "explore -j 2 a.modal", "batch a.modal", "repl a.modal", "--allow-shell b.nimic"] {
        let ran = crate::harness::finish(
            folder.command(arguments).env("RUST_MIN_STACK", (1u64 << 60).to_string()).spawn().unwrap(),
        );
        ran.assert_fails(1, "cannot start");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn endless_growth_is_a_limit_under_a_cap_of_the_system() {
    let rec = "REC-SPEC G\nSORTS\nN\nCONS\nz : -> N\ns : N -> N\nOPNS\nf : N -> N\nVARS\nX : N\nRULES\nf(X) -> s(f(s(X)))\nEVAL\nf(z)\nEND-SPEC";
    let folder = Folder::with("p.modal", "<> (f ?x) (f (s ?x)) f z")
        .and("p.rejoice", ": F [F x] y ; F")
        .and("p.mogun", ": f f 1 ; f")
        .and("p.rec", rec);
    let folder = folder.and("p.caternary", "[DUP CALL 1] DUP CALL").and("ok.modal", "a");
    let folder = folder.and("p.nimic", format!("{0} ((macro f (s !f)) ; f)", crate::neighbours::THEN));
    let net = Folder::with("n.rejoice", "a [a b]/a [a c]/a [a d]/a").run("convert --to pnml n.rejoice").output;
    let folder = folder.and("p.pnml", net);
    let capped = |arguments: &str| folder.run_shell(&format!("ulimit -v 500000; exec \"$0\" {arguments} -j 2"));
    for arguments in ["p.modal", "p.rejoice --max-memory 4G", "explore p.rejoice", "explore p.modal --max-memory 1T"] {
        capped(arguments).assert_fails(3, "--max-memory");
    }
    let ran = capped("batch --json .");
    let statuses =
        ran.output.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["status"].take());
    assert!(
        statuses.eq(["done"].into_iter().chain(["limit"; 7])) && ran.output.matches("--max-memory").count() >= 7,
        "{}",
        ran.errors
    );
}
