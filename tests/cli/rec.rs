//! These tests run REC, the format of the Rewrite Engines Competition, from the command line. They cover libraries,
//! META blocks, errors, traces and profiles, very deep terms, conversion to other formats, and benchmark suites.

use serde_json::{Value, json};

use crate::harness::{Folder, Ran, finish, project};

/// Its rules are on lines 13 and 14.
const NAT: &str = "REC-SPEC Nat\nSORTS\n Nat Bool\nCONS\n z : -> Nat\n s : Nat -> Nat\n yes : -> Bool\nOPNS\n \
                   plus : Nat Nat -> Nat\nVARS\n X Y : Nat\nRULES\n plus(X, z) -> X\n plus(X, s(Y)) -> s(plus(X, Y))\n\
                   EVAL\n yes\nEND-SPEC\n";

/// A program that uses the library above. Its body starts on line 2.
fn with_nat(body: &str) -> Folder {
    Folder::with("nat.rec", NAT).and("p.rec", format!("REC-SPEC P : Nat\n{body}\nEND-SPEC\n"))
}

fn nest(open: &str, inner: &str, depth: usize) -> String {
    format!("{}{inner}{}", open.repeat(depth), ")".repeat(depth))
}

fn fired(folder: &Folder) -> Vec<u64> {
    let report = folder.run("p.rec --json --profile --no-memo").json();
    report["stats"]["profile"].as_array().unwrap().iter().map(|row| row["fired"].as_u64().unwrap()).collect()
}

#[test]
fn libraries_are_found_in_any_case_and_read_once() {
    let twice = "REC-SPEC Twice : nat Main Twice\nOPNS\n twice : Nat -> Nat\nRULES\n twice(X) -> plus(X, X)\nEND-SPEC";
    let main = "REC-SPEC Main : TWICE Nat\nEVAL\n twice(s(z))\nEND-SPEC";
    let folder = Folder::with("in/lib/NAT.Rec", NAT).and("in/twice.rec", twice).and("in/main.rec", main);
    let report = folder.run("in/main.rec --json --profile").json();
    assert_eq!((&report["output"], report["stats"]["profile"].as_array().unwrap().len()), (&json!("s(s(z))\n"), 3));
    folder.feed("--lang rec -", main).assert_fails(1, "cannot find the library `TWICE`");
    let program = "REC-SPEC Nat : Nat\nEVAL\n plus(z, z)\nEND-SPEC";
    let folder = Folder::with("lib/nat.rec", NAT);
    assert_eq!(folder.feed("--lang rec -", program).output, "z\n");
    assert_eq!(folder.and("nat.rec", program).run("nat.rec").output, "z\n");
}

#[test]
fn files_may_repeat_declarations_and_give_a_variable_their_own_sorts() {
    let body = "SORTS\n Nat\nCONS\n z : -> Nat\n Y : -> Bool\nOPNS\n f : Bool Bool -> Nat\nVARS\n X : Bool\nRULES\n \
                f(X, Y) -> z\nEVAL\n plus(f(yes, Y), s(f(Y, yes)))";
    assert_eq!(with_nat(body).run("p.rec").output, "s(plus(z,f(Y,yes)))\n");
}

#[test]
fn every_mistake_has_its_place_and_cause() {
    for (body, message) in [
        ("EVAL\n s(nought)", "p.rec:3:4: `nought` is not declared"),
        ("EVAL\n s(yes)", "p.rec:3:4: `yes` has the sort Bool, but Nat is needed"),
        ("EVAL\n plus(z)", "p.rec:3:2: `plus` takes 2 arguments, but is given 1"),
        ("EVAL\n s", "`s` takes 1 argument, but is given none"),
        ("EVAL\n z(z)", "`z` takes no arguments"),
        ("EVAL\n s(X)", "the terms of EVAL must be closed"),
        ("EVAL\n s(z", "p.rec:3:5: expected `,` or `)`, but the line ends"),
        ("EVAL\n z z", "expected one term on a line"),
        ("RULES\n plus(X, X) -> Y", "p.rec:3:16: `Y` is not bound by the left side"),
        ("RULES\n plus(X, X) -> yes", "`yes` has the sort Bool"),
        ("RULES\n plus(X, X) -> X if X = yes", "`yes` has the sort Bool"),
        ("RULES\n plus(X, X) -> X if X", "expected `=` or `<>`"),
        ("RULES\n plus(X, X) -> X when X = z", "expected `if` or the end of the line, but found `when`"),
        ("RULES\n X -> z", "cannot be a left side"),
        ("OPNS\n f : Int -> Nat", "p.rec:3:6: `Int` is not declared in SORTS"),
        ("OPNS\n z : -> Bool", "`z` is already declared with other sorts, `-> Nat`"),
        ("SORTS Int", "alone on its line"),
        ("EVAL\nMETA\nprint 1", "p.rec:3:1: this META has no END-META"),
        ("END-SPEC\nz", "this follows END-SPEC"),
    ] {
        let report = with_nat(body).run("p.rec --json").json();
        assert!(report["error"].as_str().is_some_and(|error| error.contains(message)), "{body}: {report}");
    }
    with_nat("").and("nat.rec", NAT.replace("-> X", "-> Z")).run("p.rec").assert_fails(1, "nat.rec:13:16");
    Folder::with("p.rec", NAT.replace("END-SPEC", "")).run("p.rec").assert_fails(1, "without END-SPEC");
    Folder::with("p.rec", "REC-SPEC P : ../nat").run("p.rec").assert_fails(1, "without a folder");
}

#[test]
fn meta_goes_to_awk_as_it_is_written() {
    let script = "n = 7 % 5 # it's $(touch x)\nfunction number(k)\n{\n  if (k == 0) { return \"z\" }\n  \
                  return \"s(\" number(k - 1) \")\"\n}\nprintf \"%s # '}\\n\", number(n)";
    let folder = with_nat(&format!("EVAL\n z\nMETA\n{script}\nEND-META\n yes"));
    assert_eq!(folder.run("p.rec --allow-shell").output, "z\ns(s(z))\nyes\n");
    assert!(!folder.path("x").exists());
    folder.run("p.rec").assert_fails(1, "--allow-shell");
    folder.run("convert --to modal p.rec").assert_fails(1, "--allow-shell");
    let user = folder.and("q.rec", "REC-SPEC Q : P\nEVAL\n z\nEND-SPEC");
    assert_eq!(user.run("q.rec").output, "z\n");
}

#[test]
fn meta_fails_clearly_and_obeys_the_limits() {
    let run = |script: &str, limit: &str| {
        with_nat(&format!("EVAL\nMETA\n{script}\nEND-META")).run(&format!("p.rec --allow-shell {limit}"))
    };
    run("print (", "").assert_fails(1, "META runs awk, which ended with");
    run("print \"z\"; print \"nought\"", "").assert_fails(1, "p.rec (printed by the META of line 3):2:1");
    run("while (1) n++", "--timeout 200ms").assert_fails(3, "--timeout");
    run("while (1) print \"plus(z, z)\"", "--max-memory 64M").assert_fails(3, "--max-memory");
}

const CONDITIONAL: &str = "OPNS\n f : Nat -> Nat\nRULES\n f(X) -> z if plus(X, z) = z\n f(Y) -> plus(Y, z) if plus(Y, z) <> z\n\
                    EVAL\n f(s(z))";

#[test]
fn the_trace_and_the_profile_show_the_authors_rules() {
    let expected = "13: plus(X, z) -> X  (in nat.rec)\n6: f(Y) -> plus(Y, z) if plus(Y, z) <> z\n";
    for engine in ["fast", "reference"] {
        let ran = with_nat(CONDITIONAL).run(&format!("p.rec -q --trace --engine {engine}"));
        assert_eq!((&*ran.errors, &*ran.output), (expected, "s(z)\n"));
    }
    let profile = &with_nat(CONDITIONAL).run("p.rec --json --profile --engine reference").json()["stats"]["profile"];
    assert_eq!(profile[0], json!({ "text": "plus(X, z) -> X  (in nat.rec)", "line": 13, "fired": 1 }));
    assert_eq!(profile[2], json!({ "text": "f(X) -> z if plus(X, z) = z", "line": 5, "fired": 0 }));
}

#[test]
fn no_call_is_evaluated_twice() {
    let rules = "OPNS\n f : Nat -> Nat\n one : -> Nat\nRULES\n one -> s(z)\n";
    let counts = |rest: &str| fired(&with_nat(&format!("{rules}{rest}")))[2];
    assert_eq!(counts("EVAL\n plus(s(one), plus(one, s(one)))"), 1);
    assert_eq!(
        counts(&format!(
            "EVAL\n {}",
            (0..50).fold("one".into(), |rest, k| format!("plus({}, {rest})", nest("s(", "one", k)))
        )),
        1
    );
    assert_eq!(counts(" f(X) -> plus(one, one) if s(one) <> X and-if one <> X\nEVAL\n f(z)"), 1);
    assert_eq!(counts(" f(X) -> z if s(one) = X\n f(X) -> one\nEVAL\n f(z)"), 1);
}

#[test]
fn the_lowered_rules_are_few() {
    let rules = |body: String| with_nat(&body).run("convert --to modal p.rec").output.matches("<>").count();
    let number = |k| nest("s(", "z", k);
    let terms =
        |count| (0..count).map(|k| format!("plus(plus({0}, z), plus({0}, z))\n", number(k))).collect::<String>();
    assert_eq!(rules(format!("EVAL\n{}", terms(100))), rules(format!("EVAL\n{}", terms(1))));
    let overlapping = (0..100)
        .map(|k| format!("plus(X, {0}) -> X if X <> z and-if X = {0}\nplus(X, Y) -> Y if X = {0}\n", number(k)));
    assert!((200..2000).contains(&rules(format!("RULES\n{}", overlapping.collect::<String>()))));
}

#[test]
fn a_term_may_be_a_million_levels_deep() {
    let folder = with_nat(&format!("EVAL\n plus(z, {})", nest("s(", "plus(z, z)", 1_000_000)));
    assert!(folder.run("p.rec").output == nest("s(", "z", 1_000_000) + "\n");
    assert_eq!(folder.run("convert --to maude p.rec").output.matches("s(s(").count(), 500_000);
}

#[test]
fn a_rule_may_be_deep_too() {
    let [deep, right] = ["X", "plus(plus(X, z), plus(X, z))"].map(|inner| nest("s(", inner, 100_000));
    let rule = format!("OPNS\n f : Nat Nat -> Nat\nRULES\n f(X, Y) -> {right} if {deep} <> Y");
    let folder = with_nat(&format!("{rule}\nEVAL\n f(z, z)"));
    let twin = folder.run("convert --to modal p.rec").output;
    assert!(folder.run("p.rec").output == nest("s(", "z", 100_000) + "\n");
    assert_eq!(folder.and("p.modal", twin).run("p.modal").output.matches('s').count(), 100_000);
    let patterns = with_nat(&format!("RULES\n plus({deep}, z) -> z if X = z\n plus({deep}, Y) -> Y"));
    assert_eq!(patterns.run("convert --to modal p.rec").code, Some(0));
}

#[test]
fn a_batch_tells_libraries_from_failures() {
    let library = "REC-SPEC L\nRULES\n plus(z, z) -> z\n";
    let folder = with_nat("EVAL\n z")
        .and("a.rec", format!("{library}END-SPEC"))
        .and("b.rec", format!("{library}EVAL\n z\nEND-SPEC"))
        .and("c.rec", "REC-SPEC C\nSORTS\n (\nEND-SPEC");
    let verdict = |line| serde_json::from_str::<Value>(line).unwrap()["verdict"].clone();
    let ran = folder.run("batch . --json");
    assert_eq!(
        ran.output.lines().map(verdict).collect::<Value>(),
        json!(["library", "failed", "failed", "ran", "ran"])
    );
    assert_eq!(folder.run("batch a.rec p.rec --bless").code, Some(0));
    assert!(folder.path("p.rec.toml").exists() && !folder.path("a.rec.toml").exists());
    folder.run("a.rec").assert_fails(1, "if this file is a library");
}

#[test]
fn what_rec_cannot_do_is_refused() {
    let folder = with_nat("EVAL\n z").and("p.modal", "a");
    folder.run("convert --to maude p.modal").assert_fails(2, "a modal program cannot be converted");
    folder.run("convert --to cobol p.rec").assert_fails(2, "possible values");
    folder.run("explore p.rec").assert_fails(2, "nothing to explore");
}

fn bench(folder: &Folder, suite: &str, arguments: &str) -> Ran {
    finish(folder.command(&format!("bench --json --runs 1 {arguments}")).arg(project(suite)).spawn().unwrap())
}

fn rows(ran: &Ran, field: &str) -> Vec<String> {
    let row =
        |row: &Value| format!("{}: {}", row["problem"].as_str().unwrap(), row[field].as_str().unwrap_or_default());
    ran.json()["results"].as_array().unwrap().iter().map(row).collect()
}

const SUITE: &str = "tests/fixtures/suite-v2/suite.toml";

#[test]
fn the_second_version_of_suites_is_read_whole() {
    let mut command = Folder::new().command("bench --json suite.toml --programs programs");
    let ran = finish(command.current_dir(project("tests/fixtures/suite-v2")).spawn().unwrap());
    assert_eq!(rows(&ran, "answer"), ["parity three: sz", "parity three: sz", "parity two: z", "parity two: z"]);
    assert_eq!(ran.code, Some(0));
}

#[test]
fn a_suite_needs_its_folder_and_its_version() {
    let folder = Folder::with("[a]/p.rec", NAT.replace("EVAL", "EVAL\nMETA\nprint \"z\"\nEND-META")).and("empty/x", "");
    assert_eq!(rows(&bench(&folder, SUITE, "--programs [a]"), "status"), ["parity p: failed"; 2]);
    assert_eq!(rows(&bench(&folder, SUITE, "--programs [a] --allow-shell"), "answer"), ["parity p: z yes"; 2]);
    bench(&folder, SUITE, "").assert_fails(1, "name it with --programs");
    bench(&folder, SUITE, "--programs empty").assert_fails(1, "no program in empty matches");
    bench(&folder, SUITE, "--programs absent").assert_fails(1, "cannot read absent");
    bench(&folder, "tests/fixtures/suite-v1/suite.toml", "--programs empty").assert_fails(1, "no use for --programs");
    let suite = std::fs::read_to_string(project(SUITE)).unwrap();
    for (version, message) in [("version = 1", "needs `version = 2`"), ("version = 3", "only versions 1 to 2")] {
        Folder::with("s.toml", suite.replacen("version = 2", version, 1)).run("bench s.toml").assert_fails(1, message);
    }
}

#[test]
fn long_answers_are_compared_to_their_ends() {
    let long = nest("s(", "z", 5000);
    let peer = |name| format!("[[contender]]\nname = '{name}'\ncommand = ['cat', '{{folder}}/{name}']\n");
    let suite = "version = 2\n[[problem]]\nglob = 'p.*'\nfield = 'output'\n[[contender]]\nname = 'b'\nburlap = []\n";
    let folder = with_nat(&format!("EVAL\n {long}")).and("same", &long).and("other", long.replace('z', "y"));
    let ran =
        folder.and("s.toml", suite.to_owned() + &peer("same") + &peer("other")).run("bench s.toml --json --programs .");
    assert_eq!(rows(&ran, "status"), ["p: ok", "p: ok", "p: wrong"]);
    assert!(ran.output.len() < long.len());
}

#[test]
#[ignore = "needs maude"]
fn the_shipped_suite_agrees_with_maude_on_awkward_names() {
    let body = "SORTS\n from\nCONS\n 0 : -> from\n ___ : -> from\n true : -> from\n a_b\" : from Nat -> from\nOPNS\n \
                if : from -> from\n 'eq : -> from\nVARS\n F : from\nRULES\n if(F) -> a_b\"(F, z) if F <> true\nEVAL\n \
                if(0)\n if(true)\n if(___)\n 'eq\n";
    let folder = with_nat(&format!("{body} plus(z, {})", nest("s(", "z", 100)));
    let ran = bench(&folder, "benches/suites/rec.toml", "--programs .");
    assert_eq!(rows(&ran, "status"), [["nat: ok"; 4], ["p: ok"; 4]].concat(), "{ran:?}");
}

#[cfg(unix)]
#[test]
#[ignore = "needs maude"]
fn the_maude_command_of_the_manual_survives_deep_recursion() {
    let manual = std::fs::read_to_string(project("docs/rec.md")).unwrap();
    let command = manual.split('`').find(|code| code.ends_with("twin.maude")).unwrap();
    let rules = "OPNS\n twice : Nat -> Nat\nRULES\n twice(z) -> z\n twice(s(X)) -> s(s(twice(X)))\nEVAL\n";
    let folder = with_nat(&format!("{rules} {}", nest("twice(", "s(z)", 19)));
    let twin = folder.run("convert --to maude p.rec").output;
    let ran = folder.and("twin.maude", twin).run_shell(command);
    assert_eq!(ran.output.matches("s(").count(), 1 << 19, "{}", ran.errors);
}
