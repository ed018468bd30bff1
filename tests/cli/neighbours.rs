//! These tests run Caternary, Nimic and Mogun from the command line. They cover deep nesting, endless recursion,
//! traces, the use of the shell, and the exploration of Caternary's optimizer.

use serde_json::json;

use crate::harness::{Folder, eventually};

pub const THEN: &str = "(macro (#a ; #b) #b) ;";

#[test]
fn deep_nesting_ends_in_a_result() {
    let nest = |open: &str, core: &str, close: &str| format!("{}{core}{}", open.repeat(200_000), close.repeat(200_000));
    let brackets = nest("[", "x", "]");
    let rules = format!("\"{}\" -> \"{}\"", nest("[", "$x", "]"), nest("[", "$x", "]").replacen('[', "[y ", 1));
    for (name, text, options, result) in [
        ("p.caternary", nest("[", "1", "] CALL 1 ADD"), "", "200001".to_owned()),
        ("p.caternary", format!("{brackets} [] MAP [] CURRY"), "", format!("[{brackets}]")),
        ("p.caternary", brackets.clone(), "--rules r --optimize-only", brackets.replacen('[', "[y ", 1)),
        ("p.nimic", nest("(", "(macro a b) c", ") c"), "", nest("(", "defined c", ") c")),
        (
            "p.nimic",
            format!("{THEN} ((macro (f {0}) {0}) ; (f {1}))", nest("(s ", "#x", ")"), nest("(s ", "z", ")")),
            "",
            nest("(s ", "z", ")").strip_prefix('(').unwrap().strip_suffix(')').unwrap().to_owned(),
        ),
        ("p.mogun", format!("1 ( >A ) {}", nest("[ ", "A", " ] call 1+")), "", "200001".to_owned()),
        ("p.mogun", "[ ] 200000 [ ( >Q ) [ Q ] ] times".to_owned(), "", nest("[ ", "[ ]", " ]")),
    ] {
        let report = Folder::with(name, &text).and("r", &rules).run(&format!("--json {options} {name}")).json();
        assert!(
            report["status"] == "done" && report["result"] == result,
            "{}: {}",
            &text[text.len() - 30..],
            report["error"]
        );
    }
}

#[test]
fn endless_growth_ends_at_a_limit() {
    let doubling: String = (0..70).map(|level| format!(": w{} w{level} w{level} ; ", level + 1)).collect();
    for (name, text, options) in [
        ("p.caternary", "[DUP CALL 1] DUP CALL".to_owned(), ""),
        ("p.caternary", "[x] [[DUP COMPOSE] DIP DUP CALL] DUP CALL".to_owned(), ""),
        ("p.caternary", "[[x] [DROP DUP CALL] MAP] DUP CALL".to_owned(), ""),
        ("p.caternary", format!("x {}", "DUP [] CURRY CURRY ".repeat(80)), ""),
        ("p.caternary", "x".to_owned(), "--rules r"),
        ("p.nimic", format!("{THEN} ((macro f (s !f)) ; f)"), ""),
        ("p.nimic", format!("{THEN} ((macro f (f x)) ; f)"), ""),
        ("p.nimic", format!("{THEN} ((macro (f #x) (f (#x #x))) ; (f a))"), ""),
        (
            "p.nimic",
            format!(
                "{THEN} ((macro (f #x) (f !(replace #x q q) !(replace (#x #x) q q))) ; ((macro (f #x #y) (f #y)) ; (f a)))"
            ),
            "",
        ),
        ("p.mogun", ": f f 1 ; f".to_owned(), ""),
        ("p.mogun", "[ 1 rec ] call".to_owned(), ""),
        ("p.mogun", "[ ] 80 [ ( >Q ) [ Q Q ] ] times .".to_owned(), ""),
        ("p.mogun", format!(": w0 dup ; {doubling}"), ""),
    ] {
        let folder = Folder::with(name, &text).and("r", "\"$*a\" -> \"$*a $*a\"");
        let report = folder.run(&format!("--json --max-memory 64M {options} {name}")).json();
        assert!(
            report["error"].as_str().is_some_and(|error| error.contains("--max-memory")),
            "{text}: {}",
            report["error"]
        );
        assert!(report["stats"]["peak_memory_bytes"].as_u64() < Some(128 << 20), "{text}: {}", report["stats"]);
    }
}

#[test]
fn a_traced_run_obeys_the_limits() {
    for (name, text) in
        [("p.caternary", "[DUP CALL] DUP CALL"), ("p.mogun", ": f f ; f"), ("p.nimic", "macro defined defined")]
    {
        let mut command = Folder::new().command("--trace --timeout 200ms --lang");
        command.args([&name[2..], "-e", text]).current_dir(".").stderr(std::process::Stdio::null());
        assert_eq!(command.status().unwrap().code(), Some(3), "{name}");
    }
}

#[test]
fn a_call_in_last_place_takes_no_memory() {
    for (name, text) in [("p.caternary", "[DUP CALL] DUP CALL"), ("p.mogun", ": f 1 ( >A ) [ f ] call ; f")] {
        Folder::with(name, text)
            .run(&format!("--max-memory 32M --max-steps 6000000 {name}"))
            .assert_fails(3, "--max-steps");
    }
}

#[test]
fn the_shell_needs_the_command_lines_leave_and_obeys_the_timeout() {
    let folder = Folder::with("p.nimic", "bash (touch made)");
    folder.run("p.nimic").assert_fails(1, "--allow-shell");
    assert!(folder.run("batch .").output.contains("--allow-shell") && !folder.path("made").exists());
    assert!(folder.run("batch --allow-shell .").code == Some(0) && folder.path("made").exists());

    let folder = folder.and("p.nimic", "bash (sleep 600 & echo $! > child; wait)");
    folder.run("--allow-shell --timeout 3s p.nimic").assert_fails(3, "--timeout");
    let child = std::fs::read_to_string(folder.path("child")).unwrap();
    let status = || std::fs::read_to_string(format!("/proc/{}/stat", child.trim())).unwrap_or(" Z ".to_owned());
    eventually("the command's end", || status().contains(" Z ").then_some(()));
    folder.and("p.nimic", "bash yes").run("--allow-shell --max-memory 64M p.nimic").assert_fails(3, "--max-memory");
}

#[test]
fn the_optimizer_is_explored_at_any_rule_and_position() {
    let folder = Folder::with("p.caternary", "a b c [b c]").and("r", "\"b c\" -> \"y\"\n\"a $x\" -> \"[$x]\"");
    let report = folder.run("explore --json --rules r p.caternary").json();
    assert_eq!((&report["states"], &report["paths"][0]), (&json!(4), &json!(["a b c [b c]", "[b] c [b c]"])));
    assert_eq!(report["outcomes"][1]["result"], "[y] [b c]");
    assert_eq!(folder.run("explore --json --rules r --find [y] p.caternary").json()["witness"][1], "a y [b c]");
    folder.run("explore p.caternary").assert_fails(2, "--rules");
    folder.run("--rules r --lang modal -e a").assert_fails(2, "--rules means nothing");
    folder.and("r", "# Fine.\n\"a\" => \"b\"").run("--rules r p.caternary").assert_fails(1, "r:2:1");
}

#[test]
fn each_has_a_trace() {
    let folder = Folder::with("p.caternary", "2 DUP DROP DUP").and("r", "\"DUP DROP\" -> \"\"");
    let trace = "2 DUP DROP DUP    by \"DUP DROP\" -> \"\"\n│ 2 DUP\n2 │ DUP\n.. 2 2\n";
    assert_eq!(folder.run("--trace --rules r p.caternary").errors, trace);
    assert_eq!(
        folder.and("p.mogun", "1 ( A ) A").run("--trace p.mogun").errors,
        "│ 1 ( A ) A\n1 │ ( A ) A\n1 │ A\n.. 1 1\n"
    );
    let trace = "macro defined x    by (macro #p #t)\ndefined    by macro defined x\n.. x\n";
    assert_eq!(Folder::with("p.nimic", "macro defined x").run("--trace p.nimic").errors, trace);
}

#[test]
fn a_file_may_end_as_dos_ends_it() {
    for (name, text, result) in
        [("p.caternary", "1 2 ADD", "3"), ("p.mogun", "1 2 +", "3"), ("p.nimic", "macro defined x", "x")]
    {
        let report = Folder::with(name, format!("\u{feff}{text}\r\n\x1a")).run(&format!("--json {name}")).json();
        assert_eq!(report["result"], result, "{report}");
    }
}
