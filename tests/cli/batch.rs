//! These tests cover `burlap batch`, which runs many programs and compares each with its stored expectations. They
//! check its verdicts, its JUnit report, and *blessing*, which records what the programs do now as their expectations.

use serde_json::Value;

use crate::harness::{Folder, Ran, finish, project};

/// Without `stats`, which holds the timings.
fn lines(ran: &Ran) -> Vec<Value> {
    let parse = |line| {
        let mut report: serde_json::Map<_, _> = serde_json::from_str(line).unwrap();
        report.remove("stats").unwrap();
        report.into()
    };
    ran.output.lines().map(parse).collect()
}

fn corpus(options: &str) -> Vec<Value> {
    let ran = finish(
        Folder::new().command(&format!("batch corpus --json {options}")).current_dir(project("")).spawn().unwrap(),
    );
    let reports = lines(&ran);
    let failed: Vec<_> = reports.iter().filter(|report| report["verdict"] != "passed").collect();
    assert!(ran.code == Some(0) && failed.is_empty(), "{failed:#?}\n{}", ran.errors);
    reports
}

#[test]
fn the_corpus_passes_alike_on_any_threads_and_in_shards() {
    let whole = corpus("-j 1");
    assert!(whole.len() >= 60 && whole.iter().all(|report| report["notes"].is_null()));
    let shards = [1, 2, 3].map(|index| corpus(&format!("-j 4 --shard {index}/3")));
    assert_eq!(shards.iter().map(Vec::len).sum::<usize>(), whole.len());
    assert!(whole.iter().enumerate().all(|(index, report)| *report == shards[index % 3][index / 3]));

    let index = std::fs::read_to_string(project("corpus/README.md")).unwrap();
    for path in whole.iter().map(|report| report["path"].as_str().unwrap().replace('\\', "/")) {
        assert!(index.contains(&format!("({})", &path["corpus/".len()..])), "the index lacks {path}");
    }
    // The reference engine pays for the whole term at every step.
    let quick = whole.iter().filter(|report| report["steps"].as_u64().is_some_and(|steps| steps < 20_000));
    corpus(&quick.fold("--engine reference".to_owned(), |options, report| {
        options + " --filter " + report["path"].as_str().unwrap()
    }));
}

#[test]
fn one_bad_program_spoils_no_other() {
    let folder = Folder::with("a-hungry.modal", "<> (grow ?x) (grow (?x ?x a) ?x) grow b")
        .and("b-endless.modal", "<> a a a")
        .and("c-malformed.rejoice", "[a")
        .and("d-good.modal", "<> (say ?:) ?: say hello");
    let timed = folder.run("batch b-endless.modal --json --timeout 100ms");
    assert!(timed.code == Some(1) && timed.output.contains("raise it with --timeout"), "{timed:?}");
    let ran = folder.run("batch . --json --max-steps 20000000 --max-memory 16M");
    let verdicts =
        [("limit", "--max-memory"), ("limit", "--max-steps"), ("error", "c-malformed.rejoice:1:1"), ("done", "")];
    assert_eq!((ran.code, lines(&ran).len()), (Some(1), 4));
    for (report, (status, error)) in lines(&ran).iter().zip(verdicts) {
        assert!(report["status"] == status && report["error"].as_str().unwrap_or("").contains(error), "{report}");
        assert_eq!(report["verdict"], if status == "done" { "ran" } else { "failed" });
    }
}

#[test]
fn the_first_version_of_the_format_is_read_whole() {
    let folder = Folder::new();
    let ran = finish(folder.command("batch --json").arg(project("tests/fixtures/expectations-v1")).spawn().unwrap());
    assert!(lines(&ran).len() == 3 && lines(&ran).iter().all(|report| report["verdict"] == "passed"), "{ran:?}");
}

#[test]
fn every_expectation_can_fail() {
    let program = "<> (say ?:) ?: <> (dot ?: ?0 ?1 ?2) ?: say (a\\nb\\n) dot pixel 1 2 #ff0000 x";
    let folder = Folder::with("p.modal", program.replace("#ff", "#0f"));
    assert_eq!(folder.run("batch --bless .").code, Some(0));
    let mut folder = folder.and("p.modal", program).and("q.rejoice", "[A B^3] @A [a End] @B b @End");
    for (program, expectation, message) in [
        ("p.modal", "result = 'y'", "-y\n    +x"),
        ("p.modal", r#"output = "a\nc\n""#, " a\n    -c\n    +b"),
        ("p.modal", "steps = '5'", "steps: expected 5, got 4"),
        ("p.modal", "status = 'limit'", "status: expected limit, got done"),
        ("p.modal", "error = 'zero'", "status: expected error, got done"),
        ("p.modal", "max_steps = 1\nerror = 'zero'", "error: expected \"zero\""),
        ("p.modal", "picture = 'p.modal.png'", "1 pixels differ; at 1, 2 expected #0f0000, got #ff0000"),
        ("p.modal", "picture = '../p.png'", "with no folder"),
        ("p.modal", "\nresutl = 'x'", "p.modal.toml:2:1: unknown key `resutl`"),
        ("p.modal", "result =\u{a0}'x'", "1:9: this is the special space U+00A0"),
        ("p.modal", "result\u{a0}= 'x'", "special space U+00A0"),
        ("p.modal", "result = “x”", "curly quote"),
        ("p.modal", "```toml\nresult = 'x'\n```", "fence of Markdown"),
        ("p.modal", "allow_shell = true", "unknown key `allow_shell`"),
        ("p.modal", "version = 2\nnovel = 1", "only version 1"),
        ("p.modal", "seed = 1", "`seed` means nothing to a modal program"),
        ("q.rejoice", "explore = { states = 9 }", "states: expected 9, got 3"),
        ("q.rejoice", "explore.outcomes = [{ result = 'a' }]", "+b"),
        ("q.rejoice", "explore.outcomes = [{ result = 'b', probability = 0.5 }, { result = 'a' }]", "0.5, got 0.75"),
    ] {
        folder = folder.and(&format!("{program}.toml"), expectation);
        let ran = folder.run(&format!("batch {program}"));
        assert!(ran.code == Some(1) && ran.output.contains(message), "{expectation}: {}", ran.output);
    }
}

#[test]
fn blessing_keeps_settings_and_comments() {
    let folder = Folder::with("p.modal", "<> (read ?~) ?~ read line")
        .and("p.modal.toml", "# Why.\ninput = 'hello'\nresult = 'old' # Checked.\nstatus = 'limit'\n")
        .and("q.modal", "<> a a a");
    assert_eq!(folder.run("batch --bless --timeout 100ms q.modal").code, Some(1));
    let ran = folder.run("batch --bless --max-steps 1000 .");
    assert!(ran.code == Some(1) && ran.output.contains("1 blessed, 1 failed") && !folder.path("q.modal.toml").exists());
    let blessed = "# Why.\ninput = 'hello'\nresult = \"hello\" # Checked.\nversion = 1\nsteps = 2\noutput = \"\"\n";
    assert_eq!(std::fs::read_to_string(folder.path("p.modal.toml")).unwrap(), blessed);
    assert_eq!(folder.run("batch --bless --max-steps 1 p.modal").code, Some(1));
    assert!(folder.run("batch --bless p.modal").output.contains("1 passed"));
}

#[test]
fn a_killed_bless_leaves_no_file_half_written() {
    let names = || (0..300).map(|number| format!("{number:03}.rejoice"));
    let folder = names().fold(Folder::new(), |folder, name| folder.and(&name, ".words^20000"));
    for awaited in ["003", "040", "090"] {
        let mut child = folder.spawn("batch --bless -q .");
        while !folder.path(&format!("{awaited}.rejoice.toml")).exists() {
            assert!(child.try_wait().unwrap().is_none());
        }
        child.kill().unwrap();
        child.wait().unwrap();
        for text in names().filter_map(|name| std::fs::read_to_string(folder.path(&format!("{name}.toml"))).ok()) {
            assert_eq!(text.parse::<toml::Table>().unwrap()["output"].as_str().unwrap().len(), 100_000);
        }
    }
}

#[test]
fn junit_keeps_text_as_text() {
    let folder = Folder::with("a&b.modal", "</failure> \u{ffff}")
        .and("a&b.modal.toml", "result = \"\\u0001]]>\"")
        .and("c.modal", "");
    assert_eq!(folder.run("batch --junit out.xml .").code, Some(1));
    let text = std::fs::read_to_string(folder.path("out.xml")).unwrap();
    let document = roxmltree::Document::parse(&text).unwrap();
    let failure = document.descendants().find(|node| node.has_tag_name("failure")).unwrap();
    assert!(failure.text().unwrap().contains("+</failure>") && document.root_element().attribute("tests") == Some("2"));
    assert!(failure.parent().unwrap().attribute("name").unwrap().ends_with("a&b.modal"));
}

#[test]
fn junit_loses_no_white_space_and_spells_out_other_control_characters() {
    let folder =
        Folder::with("a\tb.rejoice", ".one\\ttwo\\n").and("a\tb.rejoice.toml", r#"output = "one \u001b[1mtwo\r\n""#);
    assert_eq!(folder.run("batch --junit out.xml .").code, Some(1));
    let text = folder.read("out.xml");
    let document = roxmltree::Document::parse(&text).unwrap();
    let element = |name| document.descendants().find(|node| node.has_tag_name(name)).unwrap();
    assert!(element("failure").text().unwrap().contains("-one \\u{1b}[1mtwo\r\n+one\ttwo"), "{text}");
    assert_eq!(element("system-out").text(), Some("one\ttwo\n"));
    assert_eq!(element("testcase").attribute("name"), Some("./a\tb.rejoice"));
}

#[test]
fn a_closed_pipe_hides_no_failure() {
    let folder = Folder::with("a.modal", "(").and("b.modal", "");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let ran = finish(folder.command("batch --junit out.xml .").stdout(writer).spawn().unwrap());
    assert!(ran.code == Some(1) && ran.errors.is_empty() && folder.path("out.xml").exists(), "{ran:?}");
}

#[test]
fn running_nothing_is_an_error() {
    let folder = Folder::with("notes/a.txt", "").and("p.modal", "");
    folder.run("batch missing").assert_fails(1, "cannot read missing");
    folder.run("batch notes").assert_fails(1, "found no file");
    folder.run("batch . --filter zzz").assert_fails(1, "--filter");
    folder.run("batch . --shard 0/2").assert_fails(2, "from 1 to N");
}

#[test]
fn blessing_records_how_a_program_was_read() {
    let folder = Folder::with("p.modal", "<> (p ?x) ok\n(p 3)").and("q.fractran", "3/2");
    assert_eq!(folder.run("batch . --bless --dialect tree --start 2^5").code, Some(0));
    let reports = lines(&folder.run("batch . --json"));
    assert!(reports.iter().all(|report| report["verdict"] == "passed"), "{reports:?}");
    assert!(reports.iter().map(|report| &report["result"]).eq(["ok", "3^5"]), "{reports:?}");
}

#[test]
fn blessing_records_a_prelude_that_lies_beside_the_program() {
    let folder =
        Folder::with("start", "(macro (#a ; #b) #b)").and("p.nimic", "a").and("far/p.nimic", "a").and("far/start", "b");
    assert_eq!(folder.run("batch . --bless --prelude start").code, Some(0));
    assert!(
        folder.read("p.nimic.toml").contains("prelude = \"start\"")
            && !folder.read("far/p.nimic.toml").contains("prelude")
    );
    assert_eq!(folder.run("batch p.nimic --json").json()["verdict"], "passed");
}
