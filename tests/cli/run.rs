//! `burlap run`: where programs come from, what is printed, and how errors are reported.

use std::io::{BufRead, BufReader, Read, Write};

use crate::harness::{Folder, finish};

const GREETING: &str = "<> (say ?:) ?:\n<> never used\nsay (hi\\n) left";

#[test]
fn output_and_state_go_to_separate_streams() {
    let folder = Folder::with("Hello.MODAL", GREETING);
    for arguments in ["Hello.MODAL", "run Hello.MODAL -n -j 3", "--max-steps 3 run --no-accel Hello.MODAL"] {
        let ran = folder.run(arguments);
        assert_eq!((ran.code, &*ran.output, &*ran.errors), (Some(0), "hi\n", ".. left\n"), "{arguments}");
    }
    assert_eq!(folder.run("-q Hello.MODAL").errors, "");
    assert_eq!(folder.feed("--lang modal -", GREETING).output, "hi\n");
    assert_eq!(folder.run("--lang Rejoice -e a^2").errors, ".. a^2\n");
}

#[test]
fn wrong_usage_names_its_cause() {
    let folder = Folder::with("a.modal", "").and("a.rejoice", "");
    folder.run("notes.txt").assert_fails(2, ".modal, .rejoice");
    folder.run("a.modal --seed 1").assert_fails(2, "--seed means nothing to a modal program");
    folder.run("a.rejoice --seed 1 --choice first").assert_fails(2, "--seed");
    folder.run("a.modal --max-memory much").assert_fails(2, "512M");
    folder.run("missing.modal").assert_fails(1, "cannot read missing.modal");
    assert_eq!(folder.run("missing.modal --json").json()["status"], "error");
}

#[test]
fn errors_show_their_source_line() {
    let ran = Folder::with("a.modal", "a\n  é (b").run("a.modal");
    ran.assert_fails(1, "a.modal:2:5");
    assert!(ran.errors.contains("2 |   é (b\n  |     ^"), "{}", ran.errors);

    let ran = Folder::with("a.modal", "?(?: ?:) kept\n<> (?0 ?1 `?:) ?:\n1 0 `/").run("a.modal");
    ran.assert_fails(1, "division by zero\n --> a.modal:2:1");
    assert!(ran.output == "kept" && ran.errors.starts_with(".. 1 0 `/\n"));

    Folder::with("a.modal", "?(?_ ?_) b.modal").and("b.modal", "\n)").run("-a a.modal").assert_fails(1, "b.modal:2:1");
    Folder::with("a.modal", b"caf\xe9").run("a.modal").assert_fails(1, "UTF-8");
}

#[test]
fn traces_use_each_languages_notation() {
    let folder = Folder::with("a.modal", "<> a (b c) a >< a ?(?x ?x?x) a").and("a.rejoice", ": F y/x ; x F z");
    let modal = "<> (a) (b c)\n00 b c >< a ?(?x ?x?x) a\n>< (a) (b c)\n-1 b c aa\n.. b c aa\n";
    let rejoice = ["[] x F z", "x F z", "x y/x z", "y z", ".. y z"];
    for engine in ["fast", "reference"] {
        assert_eq!(folder.run(&format!("--trace --engine {engine} a.modal")).errors, modal);
        let trace = folder.run(&format!("--trace --engine {engine} a.rejoice")).errors;
        assert_eq!(
            trace.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" ")).collect::<Vec<_>>(),
            rejoice
        );
    }
}

#[test]
fn the_profile_has_lines_and_unused_rules() {
    let folder = Folder::with("a.modal", GREETING);
    let table = "    1      1  00 <> (say ?:) (?:)\nunused:\n    0      2  01 <> (never) (used)\nsteps: 3\n";
    assert!(folder.run("-p --engine reference a.modal").errors.contains(table));
    assert!(
        folder.run("-p a.modal").errors.contains("fired   line  path\n    1      1  cursor [1]  00 <> (say ?:) (?:)\n")
    );
    assert_eq!(folder.run("-p --json a.modal").json()["stats"]["profile"][1]["line"], 2);
}

#[test]
fn the_profile_says_by_which_path_a_rule_ran_and_why() {
    let counting = "<> (?0 ?1 `?:) ?: <> (loop (0) (?s)) ?s";
    let busiest = |rest: &str, options: &str| {
        let folder = Folder::with("a.modal", format!("{counting} {rest} loop (20000) (1)"));
        let row =
            folder.run(&format!("-p --json --no-memo -j 1 {options} a.modal")).json()["stats"]["profile"][2].clone();
        format!("{} {}", row["path"].as_str().unwrap(), row["why"].as_str().unwrap_or_default())
    };
    let looping = |state: &str| format!("<> (loop (?n) (?s)) (loop (?n 1 `-) ({state}))");
    assert_eq!(busiest(&looping("?s"), ""), "calls ");
    for (rest, options, words) in [
        (looping("?s"), "--no-calls", "leave out --no-calls"),
        (looping("?s") + " <> (?x ?x ?x) ?x", "", "the left side of rule 03 has only registers"),
        (looping("?s say x") + " <> (say ?:) ?:", "", "rule 03 prints"),
        (looping("?s >< x <> x y"), "", "keeps changing the rules"),
        (looping("?s 99999999999999999999 `+"), "", "beyond 2^62"),
        (looping("value #?n") + " <> (value #?v) ?v", "", "too many different words"),
        ("<> (loop (?n) (?s)) (mark loop (?n 1 `-) (?s))".to_owned(), "", "long flat sequence"),
    ] {
        let said = busiest(&rest, options);
        assert!(said.starts_with("cursor ") && said.contains(words), "{rest}: {said}");
    }
}

#[test]
fn a_seed_repeats_a_random_run() {
    let folder = Folder::with("a.rejoice", "n^24 @Flip [H T]/n End @H [.h Flip] @T [.t Flip] @End");
    let drawn = folder.run("--choice random --json a.rejoice").json();
    assert_eq!(folder.run(&format!("--seed {} a.rejoice", drawn["seed"])).output, drawn["output"]);
    // Users keep seeds, so this must never change.
    assert_eq!(folder.run("--seed 1 a.rejoice").output, "ththtthhtthhthhhtthhthth");
    folder.run("--choice error a.rejoice").assert_fails(1, "`H` and `T`");
}

#[test]
fn a_prompt_appears_before_its_answer_is_read() {
    let folder = Folder::with("a.modal", "?(?: ?:) (name?\\n) ?(?~ ?~) line");
    let mut child = folder.spawn("a.modal");
    let mut prompt = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut prompt).unwrap();
    assert_eq!(prompt, "name?\n");
    child.stdin.as_mut().unwrap().write_all(b"Ada\r\n").unwrap();
    assert_eq!(finish(child).errors, ".. Ada\n");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::with("a.rejoice", "'.more");
    let mut child = folder.spawn("a.rejoice");
    child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
    let ran = finish(child);
    assert_eq!((ran.code, &*ran.errors), (Some(0), ""));
}

#[cfg(unix)]
#[test]
fn ctrl_c_reports_what_was_reached() {
    for rest in ["<> spin spin spin", "?(?~ ?~) spin"] {
        let folder = Folder::with("a.modal", format!("?(?: ?:) go {rest}"));
        let mut child = folder.spawn("a.modal");
        let _input_stays_open = child.stdin.take();
        child.stdout.as_mut().unwrap().read_exact(&mut [0; 2]).unwrap();
        crate::harness::signal(&child, "INT");
        finish(child).assert_fails(130, "spin\ninterrupted after");
    }
}

#[test]
fn help_and_completions_know_the_options() {
    for arguments in ["run --help", "a.modal -h", "completions bash", "completions zsh", "completions fish"] {
        assert!(Folder::new().run(arguments).output.contains("max-steps"), "{arguments}");
    }
    assert_eq!(Folder::new().run("-v").output, format!("burlap {}\n", env!("CARGO_PKG_VERSION")));
}
