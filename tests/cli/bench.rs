//! These tests cover `burlap bench`, which times several commands, called *contenders*, on the programs of a suite.
//! They check that answers are verified before anything is timed, and that suites are read and reports written
//! correctly. No test here depends on how long anything takes.

use serde_json::{Value, json};

use crate::harness::{Folder, finish, project};

const PROBLEM: &str = "[[problem]]\nname = 'p'\nprogram = 'p.rejoice'\n";

fn suite(text: &str) -> Folder {
    Folder::with("p.rejoice", "a^3").and("s.toml", format!("runs = 2\n{text}"))
}

fn contender(name: &str, how: &str) -> String {
    format!("[[contender]]\nname = '{name}'\n{how}\n")
}

fn column(report: &Value, name: &str) -> Value {
    report["results"].as_array().unwrap().iter().map(|row| row[name].clone()).collect()
}

#[test]
fn only_a_right_contender_gets_a_ratio() {
    let contenders = [
        "burlap = []",
        "command = ['echo', ' a^3 ']",
        "command = ['echo', 'a^4']",
        "command = ['sh', '-c', 'test -e seen && echo a^5 || echo a^3; touch seen']",
        "command = ['no-such-peer']",
        "command = ['cat', '{file}']\nextension = 'maude'",
        "command = ['sh', '-c', 'sleep 600; echo a^3']",
        "command = ['sh', '-c', 'echo a^3; echo broken >&2; exit 4']",
    ];
    let text: String = contenders.iter().enumerate().map(|(name, how)| contender(&name.to_string(), how)).collect();
    let ran = suite(&(text + PROBLEM)).run("bench s.toml --json --timeout 3s");
    let report = ran.json();
    assert_eq!(
        column(&report, "status"),
        json!(["ok", "ok", "wrong", "wrong", "missing", "missing", "timeout", "failed"])
    );
    for (index, row) in report["results"].as_array().unwrap().iter().enumerate() {
        assert_eq!(
            (row["ratio"].is_number(), row["seconds"].as_array().unwrap().len()),
            (index < 2, if index < 2 { 2 } else { 0 })
        );
    }
    assert_eq!((ran.code, &report["results"][2]["error"]), (Some(1), &json!(r#"answered "a^4", not "a^3""#)));
}

#[test]
fn a_wrong_first_contender_is_no_baseline() {
    let text = contender("a", "command = ['echo', 'b']") + &contender("b", "burlap = []") + PROBLEM + "answer = 'a^3'";
    let report = suite(&text).run("bench s.toml --json").json();
    assert_eq!((column(&report, "status"), column(&report, "ratio")), (json!(["wrong", "ok"]), json!([null, null])));
}

#[test]
fn runs_are_interleaved_after_every_answer_is_checked() {
    let logger =
        |name| contender(name, &format!("command = ['sh', '-c', 'printf {name} >> \"$0\"/log', '{{folder}}']"));
    let folder = suite(&(logger("a") + &logger("b") + PROBLEM));
    assert_eq!(folder.run("bench s.toml --runs 3").code, Some(0));
    assert_eq!(std::fs::read_to_string(folder.path("log")).unwrap(), "ababbaab");
}

#[test]
fn the_first_version_of_the_format_is_read_whole() {
    let folder = Folder::new();
    let ran = finish(
        folder.command("bench --json --svg c.svg").arg(project("tests/fixtures/suite-v1/suite.toml")).spawn().unwrap(),
    );
    let report = ran.json();
    assert_eq!(
        (ran.code, column(&report, "answer")),
        (Some(0), json!(["3", "3", "3", "50", "50", "50", "3", "3"])),
        "{report}"
    );
    assert_eq!(column(&report, "threads"), json!([1, 2, null, 1, 2, null, 1, 2]));
    assert!(std::fs::read_to_string(folder.path("c.svg")).unwrap().contains("<polyline"));
}

#[test]
fn names_stay_text_in_every_report() {
    let name = "=1+<b>|\"&; $(touch x)";
    let folder =
        suite(&(contender(name, "command = ['cat', '{file}']") + &PROBLEM.replace("p.rejoice", "$(x) {size}.rejoice")));
    let folder = folder.and("$(x) {size}.rejoice", "a");
    let ran = folder.run("bench s.toml --csv r.csv --svg r.svg");
    assert!(ran.code == Some(0) && ran.output.contains(r#"| =1+\<b>\|"\&; $(touch x) |"#), "{ran:?}");
    let row = csv::Reader::from_path(folder.path("r.csv")).unwrap().records().next().unwrap().unwrap();
    assert_eq!((&row[2], &row[4], &row[8]), (&*format!("'{name}"), "ok", "1.0"));
    let svg = std::fs::read_to_string(folder.path("r.svg")).unwrap();
    assert!(
        roxmltree::Document::parse(&svg)
            .unwrap()
            .descendants()
            .any(|node| node.text().is_some_and(|text| text.trim() == name))
    );
}

#[test]
fn no_name_becomes_markdown() {
    let contenders = ["_a_ ~~b~~ $c$", "# d", "1. e"].map(|name| contender(name, "command = ['false']"));
    let table = suite(&(contenders.concat() + PROBLEM)).run("bench s.toml").output;
    for text in [r"| \_a\_ \~\~b\~\~ \$c\$ |", "\n- \\# d on p", "\n- 1\\. e on p"] {
        assert!(table.contains(text), "{table}");
    }
}

#[test]
fn a_missing_program_is_reported_with_the_path_that_was_tried() {
    let folder = Folder::with("suites/s.toml", contender("a", "command = ['true']\nextension = 'twin'") + PROBLEM);
    let suites = folder.path("suites").canonicalize().unwrap();
    folder.run("bench suites/s.toml").assert_fails(1, suites.join("p.rejoice").to_str().unwrap());
    let report = folder.and("suites/p.rejoice", "a").run("bench --json suites/s.toml").json();
    assert_eq!(report["results"][0]["error"], format!("there is no {}", suites.join("p.twin").display()));
}

#[test]
fn a_mistake_in_a_suite_is_named() {
    let good = contender("a", "burlap = []") + PROBLEM;
    for (text, message) in [
        (good.clone() + "anwser = 1", "unknown key `anwser`"),
        (good.clone() + "contenders = ['b']", "no contender `b`"),
        (good.clone() + "sizes = [1]", "has no `{size}` to replace"),
        (good.clone() + "keep = '('", "unclosed group"),
        (good.replace("burlap = []", ""), "needs either `burlap` or `command`"),
        (good.replace("p.rejoice", "q.rejoice"), "not there"),
    ] {
        suite(&text).run("bench s.toml").assert_fails(1, message);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_contender_inherits_no_memory_from_one_that_printed_much() {
    let loud = contender("loud", "command = ['sh', '-c', 'head -c 30000000 /dev/zero | tr \"\\\\0\" x']");
    let report = suite(&(contender("a", "command = ['echo', 'a']") + &loud + PROBLEM + "answer = 'a'"))
        .run("bench s.toml --json")
        .json();
    assert_eq!(report["results"][1]["answer"].as_str().unwrap().len(), 30_000_000);
    assert!(report["results"][0]["peak_memory_bytes"].as_u64().unwrap() < 25 << 20, "{}", report["results"][0]);
}

#[test]
fn a_chart_has_points_around_a_line_at_one_in_steady_colours() {
    let colours = |names: [&str; 2]| {
        let folder = suite(&(names.map(|name| contender(name, "command = ['echo', 'a']")).concat() + PROBLEM));
        folder.run("bench s.toml --svg r.svg");
        let svg = folder.read("r.svg");
        let chart = roxmltree::Document::parse(&svg).unwrap();
        let [points, lines] =
            ["circle", "polyline"].map(|tag| Vec::from_iter(chart.descendants().filter(|node| node.has_tag_name(tag))));
        let at_one =
            lines.iter().find(|line| line.attribute("stroke") == Some("#000000")).unwrap().attribute("points").unwrap();
        assert!(at_one.split(',').next() == points[0].attribute("cx") && lines.len() >= 5, "{svg}");
        Vec::from_iter(points.iter().map(|point| point.attribute("fill").unwrap().to_owned()))
    };
    let (one, other) = (colours(["burlap", "Maude"]), colours(["Maude", "SPIN"]));
    assert!(one[1] == other[0] && one[0] != one[1] && other[0] != other[1], "{one:?} {other:?}");
}
